"""0, 1 and 3 are verdicts and nothing else."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

SOURCE = """
import asyncio, ctypes, os, pathlib, sys, time, atexit

def good(rng, n):
    return rng.standard_normal(), 1.0

def c_exit(*arguments):
    ctypes.CDLL(None).exit(0)

def crash(*arguments):
    ctypes.string_at(0)

def hard_exit(*arguments):
    os._exit(1)

def soft_exit(*arguments):
    sys.exit(0)

def cancelled(*arguments):
    raise asyncio.CancelledError

def end_of_input(*arguments):
    raise EOFError

def late_exit(rng, n):
    atexit.register(os._exit, 0)
    return good(rng, n)

def slow(rng, n, calls=[]):
    calls.append(0)
    if len(calls) == 10:
        pathlib.Path("started").touch()
        time.sleep(60)
    return good(rng, n)
"""
COMMAND = [sys.executable, "-m", "vrcheck"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "mortals.py").write_text(SOURCE)
    (tmp_path / "at_import.py").write_text("import os; os._exit(3)")
    yield
    sys.modules.pop("mortals", None)


def assert_error(status, out, err, words):
    assert (status, out) == (2, "")
    assert len(err.splitlines()) == 1
    assert words in err


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("validate mortals.py:c_exit -n1", "exit status 0 before there was a verdict"),
        ("validate mortals.py:crash -n1", "signal 11"),
        pytest.param("validate at_import.py:f -n1", "exit status 3", marks=pytest.mark.slow),
        pytest.param("compare mortals.py:hard_exit --dim=1", "status 1", marks=pytest.mark.slow),
    ],
)
def test_code_that_ends_the_process_is_an_error(words, text):
    done = subprocess.run([*COMMAND, *words.split()], capture_output=True, text=True)
    assert_error(done.returncode, done.stdout, done.stderr, text)


@pytest.mark.slow
def test_the_same_holds_where_there_is_no_fork():
    script = "import os; del os.fork; from vrcheck.cli import main; main()"
    for function, status in ("c_exit", 2), ("good", 3):
        words = ["validate", f"mortals.py:{function}", "-n1", "--max-calls=9"]
        assert subprocess.run([sys.executable, "-c", script, *words]).returncode == status


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("compare mortals.py:soft_exit --dim=1", "SystemExit"),
        ("compare mortals.py:end_of_input --dim=1", "EOFError"),
        ("validate mortals.py:cancelled -n1", "CancelledError"),
        ("validate mortals.py:cancelled -n1 --replay=0", "CancelledError"),
    ],
)
def test_any_exception_is_an_error(cli, words, text):
    assert_error(*cli(*words.split()), text)


@pytest.mark.parametrize(
    ("error", "text"),
    [(MemoryError, "Memory ran out"), (KeyboardInterrupt, "Interrupted"), (KeyError, "KeyError")],
)
def test_so_is_one_in_our_own_code(cli, monkeypatch, error, text):
    def names():
        raise error

    monkeypatch.setattr("vrcheck.comparison._listing.Listing._page", lambda self: names())
    assert_error(*cli("cases"), text)


@pytest.mark.slow
def test_a_closed_output_and_a_late_exit_change_neither_the_status_nor_the_page():
    reader, writer = os.pipe()
    os.close(reader)
    words = ["validate", "mortals.py:late_exit", "-n1", "--max-calls=9", "--html=page.html"]
    done = subprocess.run([*COMMAND, *words], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (3, b"")
    assert os.path.getsize("page.html")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number", "status"),
    [
        (os.kill, signal.SIGINT, 3),
        (os.killpg, signal.SIGINT, 3),
        (os.kill, signal.SIGTERM, 2),
        (os.kill, signal.SIGKILL, -signal.SIGKILL),
    ],
)
def test_a_signal_reaches_the_work_once_and_leaves_nothing_running(send, number, status):
    with subprocess.Popen(
        [*COMMAND, "validate", "mortals.py:slow", "-n1"],
        stdout=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while not os.path.exists("started") and run.poll() is None:
            time.sleep(0.02)
        assert psutil.Process(run.pid).children()
        send(run.pid, number)
        out, _ = run.communicate(timeout=30)  # the pipe closes only when the child has ended too
    assert run.returncode == status
    assert (b"Interrupted" in out) == (status == 3)


@pytest.mark.languages
def test_a_fortran_stop_is_an_error(tmp_path):
    (tmp_path / "halt.f90").write_text("subroutine halt() bind(c)\nstop\nend subroutine\n")
    subprocess.run(["gfortran", "-shared", "-fPIC", "halt.f90", "-o", "halt.so"], check=True)
    (tmp_path / "wrap.py").write_text("import ctypes\nf = lambda: ctypes.CDLL('./halt.so').halt()")
    done = subprocess.run(
        [*COMMAND, "validate", "wrap.py:f", "-n1"], capture_output=True, text=True
    )
    assert_error(done.returncode, done.stdout, done.stderr, "Fortran STOP")
