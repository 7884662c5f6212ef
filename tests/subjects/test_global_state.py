"""Code that depends on a library's global state, for which ``string.SETTING`` stands."""

import json
import string
import subprocess
import sys

import joblib
import pytest

import vrcheck
from vrcheck.subjects._subject import Failure, Subject
from vrcheck.subjects._workers import SameRuns
from vrcheck.subjects.functions._row import Row

SETS = "import string\nstring.SETTING = 5\n"
USES = """
import string
def f(rng):
    return rng.normal(getattr(string, "SETTING", 0)), 1.0
"""
CHECKS = """
import vrcheck
def main():
    one, two = (vrcheck.validate(f, truth=5, runs=30, jobs=j).to_dict() for j in (1, 2))
    print(one == two)
"""


def python(folder, *words):
    return subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["model.py", "my-model.py"])
def test_a_module_that_sets_it_gives_the_same_json(tmp_path, seed, name):
    (tmp_path / name).write_text(f"{SETS}print('loading'){USES}")
    command = "-m", "vrcheck", "validate", f"{name}:f", "--truth=5", "--runs=30", f"--seed={seed}"
    one, two = (json.loads(python(tmp_path, *command, "--json", j).stdout) for j in ("-j1", "-j2"))
    assert one == two


@pytest.mark.slow
@pytest.mark.parametrize(
    "script",
    [
        f"{SETS}{USES}{CHECKS}if __name__ == '__main__':\n    main()",
        f"import sets{USES}{CHECKS}main()",
        "import checks_twice",
    ],
    ids=["guarded", "imports it", "checks while imported"],
)
def test_a_script_gives_the_same_report(tmp_path, script):
    (tmp_path / "sets.py").write_text(SETS)
    (tmp_path / "checks.py").write_text(f"import sets{USES}{CHECKS}main()")
    (tmp_path / "checks_twice.py").write_text("import checks\nchecks.main()")
    (tmp_path / "script.py").write_text(script)
    done = python(tmp_path, "script.py")
    assert set(done.stdout.split()) == {"True"}, done.stderr


@pytest.mark.slow
def test_an_unguarded_script_is_not_run_again_and_stops_with_the_cause(tmp_path):
    (tmp_path / "script.py").write_text(f"{SETS}print('once'){USES}{CHECKS}main()")
    done = python(tmp_path, "script.py")
    assert done.stdout == "once\n"
    assert "Make that setting inside the estimator, or use jobs=1." in done.stderr


@pytest.mark.slow
def test_a_setting_from_a_fixture_stops_the_check_unless_workers_are_given_it(monkeypatch):
    monkeypatch.setattr(string, "SETTING", 5, raising=False)

    def f(rng):
        return rng.normal(getattr(string, "SETTING", 0))

    with pytest.raises(vrcheck.UsageError, match=r"gave \S+ in this process, and in a worker it"):
        vrcheck.check_unbiased(f, truth=5, runs=30, jobs=2)
    with joblib.parallel_config("loky", initializer=exec, initargs=(SETS, {})):
        assert vrcheck.check_unbiased(f, truth=5, runs=30, jobs=2).verdict != "fail"


def test_cloudpickle_leaves_a_modules_top_level_behind(tmp_path):
    import cloudpickle

    exec(USES, space := {"__name__": "__main__", "UNUSED": "left behind"})
    assert b"left behind" not in cloudpickle.dumps(space["f"])


def compare(estimator, theirs, seed, waves=1, remote=False):
    """``theirs`` turns a local run's value into a worker's outcome."""
    subject = Subject(estimator, n=1, seed=seed)
    same = SameRuns(subject, remote=remote)
    for start in range(0, 2 * waves, 2):
        made = Subject(lambda rng: rng.normal(), n=1, seed=seed).outcomes(start, start + 2)
        same.check(start, [(theirs(row.value), 0.0) for row, _ in made])


def test_one_local_run_is_enough_and_sums_in_another_order_are_no_difference(seed):
    calls = []
    compare(lambda rng: calls.append(1) or rng.normal(), Row, seed, waves=5)
    assert len(calls) <= 3  # a value of five digits could be a count
    compare(lambda rng: rng.normal(), lambda x: Row(x * (1 + 1e-7)), seed)


@pytest.mark.parametrize(
    "theirs",
    [
        lambda x: Row(x + 0.1),
        lambda x: Row(x, 1.0),
        lambda x: Row(x, epsilon=2.0**-23),
        lambda x: Failure("raised ImportError: choose a variant"),
    ],
)
def test_another_value_form_or_precision_or_a_crash_is_a_difference(seed, theirs):
    with pytest.raises(vrcheck.UsageError, match="workers do not share"):
        compare(lambda rng: rng.normal(), theirs, seed)


def test_a_count_that_matches_at_first_is_compared_again(seed):
    calls = []
    with pytest.raises(vrcheck.UsageError, match="workers do not share"):
        compare(lambda rng: calls.append(1) or float(len(calls) > 3), lambda x: Row(0.0), seed, 8)


def test_code_that_ignores_its_seed_or_runs_only_on_the_cluster_is_let_be(seed):
    calls = []
    compare(lambda rng: calls.append(1) or len(calls), Row, seed)
    compare(lambda rng: 1 / 0, Row, seed, remote=True)
