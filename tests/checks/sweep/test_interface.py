"""Arguments, crashes, programs, workers, saved runs, stored reports and the command."""

import functools
import json
import os
from pathlib import Path

import numpy as np
import pytest

import vrcheck
from tests.checks.sweep import problems
from vrcheck.subjects._seeds import FIRST_SETTING, MAX_RUNS_A_SETTING, MAX_SETTINGS, integer_seeds

STORED = Path(__file__).parents[2] / "stored"
TAIL = f"{problems.__file__}:tail"
posix = pytest.mark.skipif(os.name != "posix", reason="programs need POSIX")


def normal(rng, n, sd):
    return sd * rng.standard_normal(), sd


def never(rng, n, shift, size=1):
    raise AssertionError("no run may be made")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"over": {"shfit": [1, 2]}}, "takes no keyword 'shfit' to vary. Did you mean 'shift'"),
        ({"over": {"shift": []}}, "is empty"),
        ({"over": {"shift": [1]}}, "at least two"),
        ({"over": {"shift": [1, 2, 1.0]}}, "twice"),
        ({"over": {"shift": [1, np.nan]}}, "NaN"),
        ({"over": {"shift": "12"}}, "must be a list"),
        ({"over": {"shift": {1, 2}}}, "must be a list"),
        ({"over": {"shift": 3}}, "must be a list"),
        ({"over": {"shift": range(10**12)}}, "more than 4,096"),
        ({"over": {"n": [1, 2]}}, "sets rng, seed and n itself"),
        ({"over": {"size": [1, 2]}}, "needs an argument 'shift'"),
        ({"over": [1, 2]}, "must name a parameter"),
        ({"runs": 4}, "at least 5"),
        ({"cost": [1]}, "each of the 2 settings"),
        ({"cost": [1, 0]}, "above 0"),
        ({"resume": True}, "save_runs"),
        ({"n": None}, "takes n, so give"),
        ({"allow": 1, "side": "low"}, "no use without a truth"),
        ({"job": 2}, "Did you mean 'jobs'"),
    ],
)
def test_a_mistake_is_refused_before_any_run(keywords, words):
    with pytest.raises(vrcheck.UsageError, match=words):
        vrcheck.sweep(never, **{"over": {"shift": [1, 2]}, "n": 1, **keywords})


def test_the_parameter_that_gets_n_cannot_be_swept():
    with pytest.raises(vrcheck.UsageError, match="is given n"):
        vrcheck.sweep(lambda rng, samples: 0.0, over={"samples": [1, 2]}, n=1)


def plain(rng, sd):
    return 1 + sd * rng.standard_normal(), sd


def test_code_that_takes_no_n_needs_none(cli):
    assert vrcheck.sweep(plain, over={"sd": [0.01, 0.02]}).calls == 60
    words = ["sweep", f"{__file__}:plain", "--over", "sd=0.01,0.02"]
    assert "60 calls" in cli(*words).out
    assert "± 0.02" in cli(*words, "--replay", "1:0").out


def test_the_command_takes_a_side(cli):
    words = ["sweep", f"{__file__}:plain", "--over", "sd=0.01,0.02", "--truth", 1.2, "--allow", 0.3]
    assert cli(*words, "--side", "high").status == 1
    assert cli(*words, "--side", "low").status != 1


def test_numbers_beside_the_estimate_are_named_unless_a_truth_has_their_keys():
    def greeks(rng, sd):
        price, delta = 1 + sd * rng.standard_normal(2)
        return {"price": price, "delta": 100 * delta}

    over = {"sd": [0.01, 0.02, 0.03]}
    assert vrcheck.sweep(greeks, over=over)["left_out"].details["names"] == ["delta"]
    report = vrcheck.sweep(greeks, over=over, truth={"price": 1, "delta": 1})
    assert not report
    assert "delta" in report["unbiased"].message


def test_settings_must_return_the_same_shape():
    with pytest.raises(vrcheck.UsageError, match=r"k=4 has shape \(4,\)"):
        vrcheck.sweep(lambda rng, n, k: rng.random(k), over={"k": [3, 4]}, n=1)


def fragile(rng, n, sd):
    if sd == 2:
        raise ValueError(f"drew {rng.random()}")
    return normal(rng, n, sd) if sd < 9 else (np.nan, 1.0)


def test_a_crash_is_reported_with_the_line_that_repeats_it_and_the_others_go_on():
    report = vrcheck.sweep(fragile, over={"sd": [1, 2, 3]}, n=1)
    assert report.verdict == "inconclusive"
    assert [row.runs for row in report.rows] == [30, 0, 30]
    assert report.rows[1].status == "crashed"
    first, line = report["crash"].message.split("\nRepeat that run alone with: ")
    with pytest.raises(ValueError, match="drew") as error:
        eval(line, {"vrcheck": vrcheck, "functools": functools, "fragile": fragile})
    assert str(error.value) in first


def test_a_nan_fails_and_the_others_go_on():
    report = vrcheck.sweep(fragile, over={"sd": [9, 1, 3]}, n=1)
    assert report["finite"].verdict == report.verdict == "fail"
    assert [row.runs for row in report.rows] == [1, 30, 30]


def test_a_crash_at_every_setting_is_an_error():
    with pytest.raises(vrcheck.EstimatorError, match="Every setting crashed") as error:
        vrcheck.sweep(never, over={"shift": [1, 2]}, n=1)
    assert isinstance(error.value.__cause__, AssertionError)


def test_a_budget_that_ends_early_is_shared_and_gives_no_pass():
    report = vrcheck.sweep(normal, over={"sd": [1, 2, 3]}, n=1, max_calls=17)
    assert [row.runs for row in report.rows] == [7, 5, 5]
    assert report["runs"].verdict == "inconclusive"


def test_time_can_be_the_cost(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("vrcheck.subjects._subject.perf_counter", lambda: clock[0])

    def timed(rng, n, sd):
        clock[0] += sd**-4
        return normal(rng, n, sd)

    over = {"sd": [1, 1.01, 10, 10.1]}
    assert vrcheck.sweep(timed, over=over, n=1).best["sd"] < 2
    assert vrcheck.sweep(timed, over=over, n=1, cost="time").best["sd"] > 2


def test_seeds_are_distinct_over_more_settings_than_there_are_roles():
    streams = [*range(FIRST_SETTING, FIRST_SETTING + 200), FIRST_SETTING + MAX_SETTINGS - 1]
    spans = (0, 70), (MAX_RUNS_A_SETTING - 5, MAX_RUNS_A_SETTING)
    seeds = [s for stream in streams for span in spans for s in integer_seeds(0, stream, *span)]
    assert len(set(seeds)) == len(seeds)
    assert 0 < min(seeds) <= max(seeds) < 2**31


@pytest.mark.slow
def test_workers_change_nothing():
    def local(rng, n, sd):
        return sd * rng.standard_normal(), sd

    reports = [vrcheck.sweep(local, over={"sd": [1, 2, 3]}, n=1, jobs=jobs) for jobs in (1, 2)]
    assert reports[0] == reports[1]


@pytest.mark.cluster
def test_a_cluster_changes_nothing():
    import joblib
    from distributed import Client

    def local(rng, n, sd):
        return sd * rng.standard_normal(), sd

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, **settings), joblib.parallel_config(backend="dask"):
        remote = vrcheck.sweep(local, over={"sd": [1, 2, 3]}, n=1)
    assert remote == vrcheck.sweep(local, over={"sd": [1, 2, 3]}, n=1)


def test_a_resume_makes_only_the_missing_runs(tmp_path):
    calls = []

    def counted(rng, n, sd):
        calls.append(sd)
        return normal(rng, n, sd)

    given = {"over": {"sd": [1, 2]}, "n": 1, "save_runs": tmp_path / "runs.jsonl"}
    vrcheck.sweep(counted, runs=10, **given)
    resumed = vrcheck.sweep(counted, resume=True, truth=0, **given)
    assert 60 < len(calls) <= 63  # saved runs are made again, to check the code
    assert resumed == vrcheck.sweep(counted, over={"sd": [1, 2]}, n=1, truth=0)
    with pytest.raises(vrcheck.InputError, match="other settings: over="):
        vrcheck.sweep(counted, resume=True, **given | {"over": {"sd": [2, 1]}})


def test_a_resume_refuses_edited_code(tmp_path):
    given = {"over": {"sd": [1, 2]}, "n": 1, "save_runs": tmp_path / "runs.jsonl"}
    vrcheck.sweep(lambda rng, n, sd: sd * rng.random(), **given)
    with pytest.raises(vrcheck.InputError, match="made by other code"):
        vrcheck.sweep(lambda rng, n, sd: sd + rng.random(), resume=True, **given)


def test_the_report_opens_again_from_its_json():
    report = vrcheck.sweep(fragile, over={"sd": np.array([0.5, 1, 2, 3])}, n=1)
    opened = vrcheck.Report.from_dict(json.loads(json.dumps(report.to_dict(), allow_nan=False)))
    assert opened == report
    assert (opened.best, str(opened)) == (report.best, str(report))
    assert opened.to_frame().equals(report.to_frame())


def test_a_stored_report_opens():
    data = json.loads((STORED / "report-1-sweep.json").read_text(encoding="utf-8"))
    report = vrcheck.Report.from_dict(data)
    assert report.best == {"shift": 4}
    assert list(report.to_frame()["status"]) == ["under-biased", "sound", "sound", "over-biased"]
    assert report.to_dict() == data
    with pytest.raises(vrcheck.InputError, match="damaged"):
        vrcheck.Report.from_dict(data | {"rows": []})


def test_values_may_be_objects_and_a_name_may_be_that_of_a_column():
    ways = [lambda: 9.0, lambda: 1.0, lambda: 1.01]
    report = vrcheck.sweep(lambda rng, n, mean: normal(rng, n, mean()), over={"mean": ways}, n=1)
    assert report.best["mean"] in ways[1:]
    frame = report.to_frame()
    assert list(frame["over_mean"]) == ["<lambda>", "<lambda> #1", "<lambda> #2"]
    assert list(frame)[1:6] == ["mean", "stderr", "coverage", "efficiency", "status"]


def test_the_page_has_both_plots_and_keeps_text_as_text():
    over = {"way": ["<script>$x$", "b", "c"]}
    report = vrcheck.sweep(lambda rng, n, way: normal(rng, n, 1.0), over=over, n=1)
    page = report.to_html()
    assert page.count("<img") == 2
    assert "<script>" not in page


def test_the_command_gives_json_and_repeats_a_run(cli, tmp_path):
    saved = tmp_path / "runs.jsonl"
    words = ["sweep", TAIL, "--over", "shift=3,4", "--over", "two=2,3", "-n", 1000]
    outcome = cli(*words, "--json", "--save-runs", saved)
    assert outcome.status == 1
    assert json.loads(outcome.out)["rows"][1]["setting"] == {"shift": 3, "two": 3}
    runs = map(json.loads, saved.read_text().splitlines()[1:])
    (run,) = (r for r in runs if (r["stream"], r["run"]) == (FIRST_SETTING + 2, 7))
    assert cli(*words, "--replay", "2:7").out == f"{run['value']} ± {run['stderr']}\n"
    assert "runs of a sweep" in cli("runs", saved).err


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (["--over", "shift="], "a name and its values"),
        (["--over", "1,2"], "a name and its values"),
        (["--over", "shift=1,,2"], "a name and its values"),
        (["--over", "shift=[1,2]"], "a name and its values"),
        (["--over", "shift=1", "--over", "shift=2"], "twice"),
        (["--over", "shift=1,2", "--replay", "2:0"], "a setting from 0 to 1"),
    ],
)
def test_the_command_refuses_mistakes(cli, words, error):
    outcome = cli("sweep", TAIL, "-n", 10, *words)
    assert outcome.status == 2
    assert error in outcome.err


@posix
def test_a_program_gets_each_value_as_typed_and_may_crash_at_one(cli, tmp_path):
    log = tmp_path / "log"
    script = 'echo "$2" >> "$3"; [ "$2" != bad ] && echo "0.$1 0.3"'
    command = ["sh", "-c", script, "sh", "{seed}", "{way}", log]
    outcome = cli("sweep", "--over", "way=007,1e-4,bad", "-n", 1, "--runs", 5, "--", *command)
    assert log.read_text().split() == ["007"] * 5 + ["1e-4"] * 5 + ["bad"]
    assert "way=bad: Run 0 failed" in outcome.out


@posix
def test_a_program_keeps_its_options_and_needs_each_placeholder():
    program = vrcheck.Program(["sh", "-c", "sleep {wait}; echo {seed}"], timeout=0.5)
    report = vrcheck.sweep(program, over={"wait": [0, 600]}, n=1, runs=5)
    assert "within 0.5 s" in report["crash"].message
    assert "{wait}" in str(program)
    with pytest.raises(vrcheck.UsageError, match=r"has no \{shift\}"):
        vrcheck.sweep(program, over={"shift": [0, 1]}, n=1)
