import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from vrcheck import EstimatorError, Program, UsageError

PYTHON = [sys.executable, "-I", "-S", "-c"]
SERVER = """
import os, sys
print("ready", flush=True)
for line in sys.stdin:
    print(int(line) + int(sys.argv[1]), os.getpid(), flush=True)
"""
# Starts a sleeper in its own group and one in another, and writes down all three ids.
FAMILY = """
import os, sys, time
ids = [os.getpid()]
for leaves in (False, "stray" in sys.argv):
    if not (child := os.fork()):
        if leaves:
            os.setsid()
        time.sleep(100)
        os._exit(0)
    ids.append(child)
with open("ids.tmp", "w") as file:
    print(*ids, file=file)
os.rename("ids.tmp", "ids")
"""
HANG = FAMILY + "time.sleep(100)"


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def gone(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    return True


def family_is_gone(folder):
    return eventually(lambda: all(map(gone, (folder / "ids").read_text().split())))


def test_placeholders_are_replaced_and_no_shell_runs(tmp_path):
    code = "import sys; assert sys.argv[2:] == ['{x}', '$HOME;', '*']; print(sys.argv[1][2:], 5)"
    program = Program([*PYTHON, code, "--{seed}.{n}", "{x}", "$HOME;", "*"], cwd=tmp_path)
    assert tuple(program(seed=12, n=1e3)) == (12.1, 5)


def test_a_command_is_shown_as_it_is_typed():
    program = Program("./mc 'a b' --seed={seed} {n}", pattern="x=(.*)")
    assert str(program) == "./mc 'a b' --seed={seed} {n}"
    assert program.settings() == {
        "command": ["./mc", "a b", "--seed={seed}", "{n}"],
        "pattern": "x=(.*)",
        "persistent": False,
    }


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("print(1, 2); raise SystemExit('x' * 99999 + 'no memory')", "exit status 1.*no memory"),
        ("import os; os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("while True: print('y' * 9999)", "more than 16 MiB"),
        ("import sys\nwhile True: sys.stderr.write('y' * 9999)", "more than 16 MiB"),
        ("print(1, 2, 3)", "3 numbers.*    1 2 3.*--pattern"),
        ("input()", "EOFError"),
        ("pass", "no estimate"),
    ],
)
def test_a_failure_names_the_command_the_seed_and_the_cause(code, expected):
    with pytest.raises(EstimatorError, match=rf"(?s) 77 10` \(seed 77\) .*{expected}") as caught:
        Program([*PYTHON, code, "{seed}", "{n}"])(seed=77, n=10)
    assert len(str(caught.value)) < 5000


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["./absent"], "not found"),
        (["./absent {seed}"], "separate words"),
        (["plain-file"], r"Write \./plain-file"),
        (["./plain-file"], "chmod"),
    ],
)
def test_a_program_that_cannot_start_is_explained(tmp_path, command, expected):
    (tmp_path / "plain-file").write_text("")
    with pytest.raises(EstimatorError, match=expected):
        Program(command, cwd=tmp_path)(seed=1, n=1)


@pytest.mark.parametrize(
    ("command", "options", "expected"),
    [
        ("", {}, "must name a program"),
        ("mc 'open", {}, "closing quotation"),
        (print, {}, "list of words"),
        ("mc", {"pattern": "("}, "not a regular expression"),
        ("mc", {"pattern": "(a)(b)(c)"}, "one group"),
        ("mc", {"timeout": 0}, "timeout=0"),
        ("mc", {"cwd": "no/such/folder"}, "not a folder"),
        ("mc {seed}", {"persistent": True}, "standard input"),
    ],
)
def test_wrong_arguments_are_refused(command, options, expected):
    with pytest.raises(UsageError, match=expected):
        Program(command, **options)


def test_a_persistent_program_lives_until_closed_or_n_changes():
    with Program([*PYTHON, SERVER, "{n}"], persistent=True) as program:
        runs = [program(seed=seed, n=100) for seed in range(50)]
        assert [run.value for run in runs] == list(range(100, 150))
        (first,) = {run.stderr for run in runs}
        value, second = program(seed=1, n=200)
        assert value == 201
        assert gone(first)
        program.close()
        assert gone(second)
        third = program(seed=1, n=200).stderr
    assert gone(third)


def test_a_copy_starts_its_own_process_and_a_dropped_one_ends_it():
    with Program([*PYTHON, SERVER, "0"], persistent=True) as program:
        own = program(seed=1, n=1).stderr
        other = pickle.loads(pickle.dumps(program))(seed=1, n=1).stderr
        assert gone(other)
        assert program(seed=1, n=1).stderr == own != other


def test_a_persistent_pattern_may_span_lines():
    code = "while s := input(): print('step 1\\nI', s, flush=True); print('s 0.5', flush=True)"
    with Program([*PYTHON, code], persistent=True, pattern=r"I (\S+)\ns (\S+)") as program:
        assert [tuple(program(seed=seed, n=1)) for seed in (3, 4)] == [(3, 0.5), (4, 0.5)]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("while input(): print('1 2\\n3 4', flush=True)", "more than one answer"),
        ("print(input())", "ended without an answer"),
        ("print(input(), flush=True); input(); 1 / 0", "(?s)seed 2.*ZeroDivisionError"),
    ],
)
def test_a_persistent_program_out_of_step_is_an_error(code, expected):
    program = Program([*PYTHON, code], persistent=True)
    with pytest.raises(EstimatorError, match=expected):
        [program(seed=seed, n=1) for seed in (1, 2)]


def test_a_persistent_program_that_does_not_flush_is_told_to():
    code = "for line in open(0): print(line)"
    program = Program([*PYTHON, code], persistent=True, timeout=0.2)
    with pytest.raises(EstimatorError, match="flush"):
        program(seed=1, n=1)


@pytest.mark.slow
def test_a_time_out_leaves_no_process(tmp_path):
    with pytest.raises(EstimatorError, match="within 2 s"):
        Program([*PYTHON, HANG, "stray"], timeout=2, cwd=tmp_path)(seed=1, n=1)
    assert family_is_gone(tmp_path)


@pytest.mark.slow
def test_what_a_finished_run_left_running_is_ended(tmp_path):
    with Program([*PYTHON, FAMILY + "print(3)"], cwd=tmp_path) as program:
        assert program(seed=1, n=1).value == 3
        assert family_is_gone(tmp_path)


@pytest.mark.parametrize("persistent", [False, True])
def test_an_interrupt_leaves_no_process(tmp_path, persistent):
    def interrupt():
        eventually((tmp_path / "ids").exists)
        os.kill(os.getpid(), signal.SIGUSR1)

    program = Program([*PYTHON, HANG, "stray"], persistent=persistent, cwd=tmp_path)
    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        threading.Thread(target=interrupt).start()
        with pytest.raises(KeyboardInterrupt):
            program(seed=1, n=1)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert family_is_gone(tmp_path)


def test_a_hung_program_does_not_outlive_a_killed_vrcheck(tmp_path):
    hang = f"input()\n{HANG}"  # its seed comes only once the guard knows of it
    code = f"import vrcheck; vrcheck.Program({[*PYTHON, hang]!r}, persistent=True)(1, 1)"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as parent:
        started = eventually((tmp_path / "ids").exists)
        parent.kill()
    assert started
    assert family_is_gone(tmp_path)
