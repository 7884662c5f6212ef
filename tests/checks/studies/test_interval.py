import json
import math
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from vrcheck import Estimate, EstimatorError, Program, UsageError, check_interval
from vrcheck.subjects.functions._row import Unreadable
from vrcheck.subjects.programs._printed_result import read_ends


def covering(share, below=0.5):
    """It holds 0 in just that share of runs, and that part of its misses lies below."""

    def interval(rng, n):
        high = rng.random() - below * (1 - share)
        return high - share, high

    return interval


@pytest.mark.parametrize("level", [0.5, 0.95, 0.99])
def test_an_exact_interval_passes(level):
    report = check_interval(covering(level), truth=0, n=1, level=level)
    assert report
    assert report["coverage"].details["width"] == pytest.approx(level)


def test_the_regions_scale_with_the_rate_of_misses():
    for level, accepted, rejected in (
        (0.95, (0.94, 0.96), (0.92, 0.975)),
        (0.9, (0.88, 0.92), (0.84, 0.95)),
    ):
        finding = check_interval(covering(level), truth=0, n=1, level=level, max_calls=50)[
            "coverage"
        ]
        assert (*finding.accepted, *finding.rejected) == pytest.approx((*accepted, *rejected))


@pytest.mark.usually
@pytest.mark.parametrize(
    ("share", "below", "cause"),
    [(0.8, 0.5, "narrow-interval"), (0.85, 1.0, "lopsided-misses"), (0.999, 0.5, "wide-interval")],
)
def test_a_wrong_coverage_fails_with_its_cause(share, below, cause):
    report = check_interval(covering(share, below), truth=0, n=1)
    assert report.verdict == "fail"
    assert cause in report.causes


def test_conservative_accepts_only_too_much():
    assert check_interval(covering(0.999), truth=0, n=1, conservative=True)
    assert check_interval(covering(0.85), truth=0, n=1, conservative=True).verdict == "fail"


def test_an_end_may_be_infinite():
    report = check_interval(lambda rng: (-math.inf, rng.random() - 0.05), truth=0, n=1)
    assert report
    assert report["coverage"].details["above"] == 0
    assert report.to_dict()["findings"][-1]["details"]["width"]
    assert "zip" in report.figures()


@pytest.mark.parametrize(
    ("ends", "cause"), [((math.nan, 1.0), "not-finite"), ((1.0, -1.0), "reversed-ends")]
)
def test_a_nan_or_reversed_ends_never_pass(ends, cause):
    def interval(rng):
        return ends if rng.random() < 0.1 else covering(0.95)(rng, 1)

    report = check_interval(interval, truth=0, n=1)
    assert (report.verdict, report.causes) == ("fail", (cause,))


def test_one_interval_over_and_over_is_no_evidence():
    report = check_interval(lambda rng: (-1, 1), truth=0, n=1, conservative=True)
    assert report.verdict == "inconclusive"


@pytest.mark.parametrize(
    "form",
    [
        list,
        np.array,
        lambda ends: {"upper": ends[1], "lower": ends[0]},
        lambda ends: pd.Series(ends),
        lambda ends: pd.Interval(*ends),
    ],
)
def test_other_forms_of_an_interval(form):
    plain = check_interval(covering(0.9), truth=0, n=1, max_calls=60)
    other = check_interval(lambda rng: form(covering(0.9)(rng, 1)), truth=0, n=1, max_calls=60)
    assert other.findings == plain.findings


def test_arrays_of_ends_name_the_component_that_fails():
    def intervals(rng):
        return tuple(np.transpose([covering(share)(rng, 1) for share in (0.95, 0.95, 0.7)]))

    finding = check_interval(intervals, truth=[0, 0, 0], n=1)["coverage"]
    assert (finding.verdict, finding.component) == ("fail", (2,))


def test_bad_input_is_named():
    for result in 1.0, Estimate(1.0, 0.1), stats.ttest_1samp([1, 2, 4], 0):
        with pytest.raises(EstimatorError, match=r"not an interval|confidence_interval\(\)"):
            check_interval(lambda rng, result=result: result, truth=0, n=1)
    with pytest.raises(UsageError, match=r"Did you mean 0\.95"):
        check_interval(covering(0.95), truth=0, n=1, level=95)


@pytest.mark.parametrize(
    "text",
    [
        "-1.5 2.5",
        "[1] -1.5  2.5\nelapsed: 3 s",
        "95% CI: [-1.5, 2.5]",
        "   2.5%  97.5% \n  -1.5  2.5",
        '{"estimate": 0.5, "high": 2.5, "low": -1.5}',
        "upper = 2.5\nlower = -1.5\n",
    ],
)
def test_printed_ends(text):
    assert read_ends(text, None) == (-1.5, 2.5)


@pytest.mark.parametrize("text", ["1.5 +/- 0.1", "mean = 1.5 se = 0.1", "1 2 3"])
def test_what_a_program_prints_in_place_of_ends_is_refused(text):
    with pytest.raises(Unreadable):
        read_ends(text, None)


def test_a_program_and_a_function_on_the_command_line(cli, tmp_path):
    code = "import random, sys\nfor line in sys.stdin:\n u = random.Random(int(line)).random()\n"
    (tmp_path / "ends.py").write_text(code + " print(u - 0.975, u - 0.025, flush=True)\n")
    assert check_interval(
        Program([sys.executable, tmp_path / "ends.py"], persistent=True), truth=0, n=1
    )
    command = ["--persistent", "--", sys.executable, tmp_path / "ends.py"]
    assert cli("interval", "-n", 1, "--truth", 0.3, *command).status == 1
    (tmp_path / "f.py").write_text("def f(rng):\n u = rng.random()\n return u - 0.9, u\n")
    function = ["interval", f"{tmp_path / 'f.py'}:f", "-n", 1]
    assert (
        json.loads(cli(*function, "--truth", 0, "--level", 0.9, "--json").out)["verdict"] == "pass"
    )
    assert " to " in cli(*function, "--replay", 3).out
    assert cli(*function).status == 2


@pytest.mark.slow
def test_workers_give_the_same_report():
    one, two = (check_interval(covering(0.95), truth=0, n=1, jobs=jobs) for jobs in (1, 2))
    assert one.findings == two.findings


@pytest.mark.libraries
def test_the_percentile_bootstrap_falls_short_and_students_interval_passes():
    example = runpy.run_path(Path(__file__).parents[3] / "examples/scipy_bootstrap.py")
    reports = example["reports"]()
    seen = reports["percentile"]["coverage"]
    assert seen.verdict == "fail"
    assert seen.details["below"] > seen.details["above"]
    assert reports["student"]


@pytest.mark.parametrize(
    ("ends", "cause"),
    [((-1, 1), "ignores-draws"), ((2, 3), "ignores-draws"), ((0, 0), "no-events")],
)
def test_one_interval_over_and_over_is_not_blamed_on_its_width(ends, cause):
    report = check_interval(lambda rng: ends, truth=0.01, n=1)
    assert (report.verdict, report.causes[0]) == ("fail", cause)
