import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import vrcheck
from tests import toys

STORED = Path(__file__).parents[1] / "stored"
SETTINGS = {"truth": toys.E, "n": 10, "tolerance": 0.3, "dof": 9}


class Counted:
    """Crude sampling that counts its calls, and can be stopped after some."""

    def __init__(self, stop_after=None):
        self.calls, self.stop_after = 0, stop_after

    def __call__(self, seed, n):
        if self.calls == self.stop_after:
            raise KeyboardInterrupt
        self.calls += 1
        return toys.crude(toys.np.random.default_rng(seed), n)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.jsonl"


@pytest.mark.parametrize("torn", [0, 1, 25])
def test_a_resumed_run_gives_the_unbroken_report(path, torn):
    whole = vrcheck.validate(Counted(), **SETTINGS)
    with pytest.raises(KeyboardInterrupt):
        vrcheck.validate(Counted(stop_after=150), **SETTINGS, save_runs=path)
    path.write_bytes(path.read_bytes()[: -torn or None])
    rest = Counted()
    assert vrcheck.validate(rest, **SETTINGS, save_runs=path, resume=True) == whole
    assert rest.calls <= whole.calls - 148
    again = Counted()
    assert vrcheck.validate(again, **SETTINGS, save_runs=path, resume=True) == whole
    assert again.calls == 1  # to see that the code is still the same


@pytest.mark.slow
def test_a_killed_command_resumes_to_the_same_report(tmp_path, path, cli, seed):
    script = tmp_path / "mortal.py"
    script.write_text(
        "import itertools, os, signal\n"
        "calls = itertools.count()\n"
        "def f(rng):\n"
        "    if next(calls) == 300 and 'DIE' in os.environ:\n"
        "        os.kill(os.getpid(), signal.SIGKILL)\n"
        "    return rng.standard_normal(), 1.0\n"
    )
    command = ["validate", f"{script}:f", "--truth=0", "-n1", f"--seed={seed}", "--json"]
    saving = [*command, f"--save-runs={path}"]
    killed = subprocess.run(
        [sys.executable, "-m", "vrcheck", *saving],
        env={**os.environ, "DIE": "1"},
        capture_output=True,
    )
    assert killed.returncode == 2
    assert len(path.read_text().splitlines()) == 301
    assert cli(*saving, "--resume") == cli(*command)
    read = json.loads(cli("runs", path, "--json").out)
    assert read["settings"]["truth"] == 0
    assert read["settings"]["runs"] > 600


def test_a_larger_budget_goes_on_from_an_inconclusive_run(path):
    assert vrcheck.validate(Counted(), **SETTINGS, max_calls=50, save_runs=path).calls == 50
    assert vrcheck.validate(Counted(), **SETTINGS, save_runs=path, resume=True).calls > 50


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"resume": False}, "already exists"),
        ({"n": 11}, "n=10 then, 11 now"),
        ({"truth": 2}, "truth="),
        ({"seed": 2**40}, "seed="),
        ({"tolerance": 0.2}, "tolerance=0.3 then, 0.2 now"),
    ],
)
def test_a_file_with_other_settings_is_refused_and_kept(path, change, words):
    vrcheck.validate(Counted(), **SETTINGS, max_calls=20, save_runs=path)
    before = path.read_bytes()
    with pytest.raises(vrcheck.InputError, match=words):
        vrcheck.validate(Counted(), save_runs=path, **{**SETTINGS, "resume": True, **change})
    assert path.read_bytes() == before


def test_runs_of_edited_code_are_not_mixed(path):
    vrcheck.validate(toys.scaled(1), **SETTINGS, max_calls=20, save_runs=path)
    with pytest.raises(vrcheck.InputError, match="made by other code"):
        vrcheck.validate(toys.scaled(2), **SETTINGS, save_runs=path, resume=True)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda lines: ["estimate,stderr", *lines[1:]], "not a file of saved runs"),
        (lambda lines: [*lines[:3], "{oops}", *lines[4:]], "line 4 is damaged"),
        (lambda lines: lines[:3] + lines[4:], "line 4 is damaged .run 1 should come next"),
        (lambda lines: [lines[0].replace('version": 1', 'version": 9')], "Upgrade vrcheck"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(path, edit, words):
    vrcheck.validate(Counted(), **SETTINGS, max_calls=20, save_runs=path)
    path.write_text("\n".join(edit(path.read_text().splitlines())) + "\n")
    with pytest.raises(vrcheck.InputError, match=words):
        vrcheck.validate(Counted(), **SETTINGS, save_runs=path, resume=True)


def test_format_1_of_saved_runs_opens(cli, path):
    """The stored runs are those of `stored_estimator`, whose draws no library version changes."""
    path.write_bytes((STORED / "runs-1.jsonl").read_bytes())
    assert json.loads(cli("runs", path, "--json").out)["settings"]["runs"] == 8
    settings = {"truth": [0.5, 1], "n": 1, "seed": 0, "max_calls": 40, "tolerance": 0.1}
    settings |= {"false_fail": 1e-6, "false_pass": 1e-3}
    with vrcheck.base._session.using(vrcheck.base._session.Session()):
        resumed = vrcheck.validate(stored_estimator, **settings, save_runs=path, resume=True)
        assert resumed == vrcheck.validate(stored_estimator, **settings)


def test_format_1_of_reports_opens_whole():
    stored = json.loads((STORED / "report-1.json").read_text(encoding="utf-8"))
    report = vrcheck.Report.from_dict(stored)
    assert report.to_dict() == stored
    assert report["error_bar"].causes[0] in report.to_html()


def stored_estimator(seed):
    return vrcheck.Estimate([seed / 2**31, seed / 2**30], [0.29, 0.58], dof=30, evaluations=1)


def resaved(path, change):
    path.write_bytes(change((STORED / "runs-1.jsonl").read_text()))
    return path


def keys_reversed(text):
    records = (dict(reversed(json.loads(line).items())) for line in text.splitlines())
    return "\n".join(map(json.dumps, records)).encode()


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: (text.rstrip() + " ").encode("utf-8-sig"),
        keys_reversed,
    ],
)
def test_saved_runs_read_the_same_after_an_editor_saved_them(cli, path, change):
    expected = cli("runs", resaved(path, str.encode), "--json")
    assert expected.status != 2
    assert cli("runs", resaved(path, change), "--json") == expected


def test_runs_are_not_added_to_a_file_in_utf_16(path):
    before = resaved(path, lambda text: text.encode("utf-16")).read_bytes()
    with pytest.raises(vrcheck.InputError, match="Save it as UTF-8"):
        vrcheck.validate(Counted(), **SETTINGS, save_runs=path, resume=True)
    assert path.read_bytes() == before
