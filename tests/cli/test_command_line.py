import json
import os
import pty
import subprocess
import sys

import pytest

SOURCE = """
import ctypes, itertools, os
calls = itertools.count()

def good(rng, n):
    return rng.standard_normal(), 1.0

def wide(rng, n):
    return 3 * rng.standard_normal(), 3.0

def vector(rng, n):
    return rng.standard_normal(2) + [1, -2]

def noisy(rng, n):
    print("python"), os.write(1, b"descriptor"), ctypes.CDLL(None).printf(b"C")
    return good(rng, n)

def fragile(rng, n):
    return 1 / int(rng.random() > 0.05)

def interrupted(rng, n):
    if next(calls) == 100:
        raise KeyboardInterrupt
    return good(rng, n)

def markup(rng, n):
    raise ValueError("[bold red]\\x1b[2J")

number = 3
"""


@pytest.fixture
def validate(cli, tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.delitem(sys.modules, "pricer", raising=False)
    (tmp_path / "pricer.py").write_text(SOURCE)
    return lambda *words: cli("validate", "-n", "1e3", "--seed", seed, *words)


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        (["pricer.py:good", "--truth", "0"], 0, "Verdict: pass"),
        (["pricer:good", "--truth", "-1"], 1, "Repeat with: --seed"),
        (["pricer.py:good", "--truth=0", "--max-calls=50"], 3, "would decide"),
        (["pricer.py:vector", "--truth=1,-2", "-v"], 0, "Component"),
        (["pricer.py:good", "--reference=pricer.py:wide", "-v"], 0, "that of the reference"),
        (["pricer.py:good", "--baseline=pricer.py:wide", "--cost=2,1"], 0, "2 times the cost"),
    ],
)
def test_the_exit_status_is_the_verdict(validate, words, status, text):
    outcome = validate(*words)
    assert (outcome.status, outcome.err) == (status, "")
    assert text in " ".join(outcome.out.split())


@pytest.mark.slow
def test_what_an_estimator_prints_stays_out_of_the_json(validate):
    command = ["validate", "pricer.py:noisy", "-n1", "--max-calls=20", "--json", "--html=page.html"]
    done = subprocess.run(
        [sys.executable, "-m", "vrcheck", *command], capture_output=True, text=True
    )
    report = json.loads(done.stdout)
    assert (report["verdict"], report["format_version"]) == ("inconclusive", 1)
    assert done.stderr.count("python") == done.stderr.count("descriptor") == 20
    assert os.path.getsize("page.html")


@pytest.mark.parametrize(
    ("words", "text"),
    [
        (["missing.py:good"], "There is no file missing.py"),
        (["pricer.py"], "file.py:function"),
        (["pricer.py:god"], "Did you mean 'good'?"),
        (["pricer.py:number"], "is 3, not a function"),
        (["no_such_module:f"], "ModuleNotFoundError"),
        (["pricer.py:good", "extra"], "'extra' is unexpected"),
        (["pricer.py:good", "--truth=e"], "--truth 'e' must be a number"),
        (["pricer.py:good", "--truth=nan"], "truth=nan"),
        (["pricer.py:good", "--tolerance=0"], "tolerance=0"),
        (["pricer.py:good", "--resume"], "--save-runs"),
        (["pricer.py:good", "--persistent"], "for a program"),
        (["pricer.py:good", "--html=no/folder.html"], "does not exist"),
        (["pricer.py:good", "--colour"], "No such option"),
        (["pricer.py:fragile"], "nothing to check|ZeroDivisionError"),
        (["pricer.py:markup"], r"[bold red]\x1b[2J"),
        (["--", "./missing", "{seed}"], "could not start"),
    ],
)
def test_bad_usage_exits_with_2_and_no_traceback(validate, words, text):
    outcome = validate(*words)
    assert (outcome.status, outcome.out) == (2, "")
    assert any(option in outcome.err for option in text.split("|"))
    assert "Traceback" not in outcome.err


def test_the_hint_replays_the_bad_run(validate):
    first = validate("pricer.py:fragile", "--truth=1")
    hint = first.err.rpartition("alone with: ")[2].split()
    assert validate("pricer.py:fragile", "--truth=1", *hint) == first
    assert " ± 1.0" in validate("pricer.py:good", "--replay=3").out


def test_ctrl_c_prints_what_is_known(validate):
    outcome = validate("pricer.py:interrupted", "--truth=5")
    assert outcome.status == 1  # on coverage, which needs no confirmation
    assert "100 calls" in outcome.out
    assert "Interrupted" in outcome.out
    assert "is not confirmed" in " ".join(outcome.out.split())


def test_a_program_is_validated(validate):
    program = ["sh", "-c", "echo 7 0.1 # {seed}"]
    outcome = validate("--truth=0", "--max-calls=80", "--", *program)
    assert outcome.status == 1


@pytest.mark.slow
def test_progress_shows_on_a_terminal(validate):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "vrcheck", "validate", "pricer.py:good", "-n1", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env={"TERM": "xterm"}
    ) as run:
        os.close(theirs)
        shown = b""
        while b"of 50,000 calls" not in shown:
            shown += os.read(ours, 4096)  # raises once the command has ended without it
        assert json.loads(run.stdout.read())["check"] == "validate"
    os.close(ours)


def test_a_script_may_end_in_capitals_and_one_in_utf_16_is_explained(cli, tmp_path):
    source = "def f(rng):\n    return rng.normal(), 1.0\n"
    (tmp_path / "loud.PY").write_text(source)
    (tmp_path / "wide.py").write_text(source, encoding="utf-16")
    assert cli("validate", f"{tmp_path}/loud.PY:f", "--truth=0", "-n1").status == 0
    assert "Save it as UTF-8" in cli("validate", f"{tmp_path}/wide.py:f", "--truth=0", "-n1").err


def test_only_code_that_takes_n_needs_it(cli, tmp_path, seed):
    code = tmp_path / "sizes.py"
    code.write_text("def free(rng): return rng.normal(5, 0.1), 0.1\ndef sized(rng, n): return 5")
    words = "--truth", "5", "--runs", "20", "--seed", seed
    assert cli("validate", f"{code}:free", *words).status in (0, 3)
    refused = cli("validate", f"{code}:sized", *words)
    assert refused.status == 2
    assert "such as --n 1000" in " ".join(refused.err.split())
