"""What steer=True does in validate and in a sweep."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

from benchmarks.steering import needless_shift, tail
from vrcheck import UsageError, sweep, validate

BEYOND_3, BEYOND_4 = stats.norm.sf([3, 4])
slow, usually = pytest.mark.slow, pytest.mark.usually


def exp_of_u(rng, n):
    return np.exp(rng.random(n)).mean()


def test_a_report_offers_steering_only_to_code_that_can_take_it():
    keywords = {"truth": math.e - 1, "n": 100, "runs": 20}
    assert "steer=True looks for one" in str(validate(exp_of_u, **keywords).notes)

    def seeded(seed, n):
        return exp_of_u(np.random.default_rng(seed), n)

    assert "steer" not in str(validate(seeded, **keywords).notes)
    with pytest.raises(UsageError, match="cannot be steered: it takes a seed"):
        validate(seeded, steer=True, **keywords)
    with pytest.raises(UsageError, match="cannot be steered: it takes a seed"):
        sweep(lambda seed, a: 1.0, over={"a": [1, 2]}, steer=True)


def test_sound_code_passes_and_its_steered_calls_are_apart_from_its_runs():
    report = validate(exp_of_u, truth=math.e - 1, n=1000, runs=30, steer=True)
    assert report
    assert (report["tails"].verdict, report["tails"].basis) == ("pass", "numerical")
    assert report["unbiased"].details["runs"] == 29
    assert f"{report.calls - 30:,} of the calls were for steering." in report.notes
    assert "steer=True" not in str(report.notes)
    assert report.settings["steer"] is True
    assert "tails" in [chart.name for chart in report._charts]


def test_a_real_bias_still_fails():
    report = validate(exp_of_u, truth=1.8, n=1000, runs=30, steer=True)
    assert (report["unbiased"].verdict, report["tails"].verdict) == ("fail", "pass")


def test_a_stated_max_calls_holds_for_steering_too():
    report = validate(exp_of_u, truth=math.e - 1, n=1000, runs=30, steer=True, max_calls=200)
    assert (report.verdict, report.calls <= 200) == ("inconclusive", True)
    assert "Raise max_calls" in report["tails"].message


def test_a_broken_run_is_not_steered():
    report = validate(lambda rng: math.nan, truth=1, runs=30, steer=True)
    assert (report["finite"].verdict, report.calls) == ("fail", 1)


STARVED = {
    "idle shift": (needless_shift, 2000, BEYOND_3),
    "Pareto means": (lambda rng, n: 1 + rng.pareto(1.2, n).mean(), 100, 6),
    "tail(9)": (partial(tail, shift=9), 1000, BEYOND_4),
}


@slow
@usually
@pytest.mark.parametrize("runs", [5, 30])
@pytest.mark.parametrize("name", STARVED)
def test_right_and_starved_code_does_not_fail_as_biased(name, runs):
    estimator, n, truth = STARVED[name]
    report = validate(estimator, truth=truth, n=n, runs=runs, steer=True)
    assert report["unbiased"].verdict != "fail"
    assert not report


@slow
@usually
def test_unseen_scores_excuse_a_gap_on_their_own_side_alone():
    both = partial(tail, shift=4, fold=np.abs)
    keywords = {"n": 1000, "runs": 30}
    assert validate(both, truth=2 * BEYOND_4, **keywords)["unbiased"].verdict == "fail"
    low = validate(both, truth=2 * BEYOND_4, steer=True, **keywords)["unbiased"]
    assert low.verdict == "inconclusive"
    assert "may be right and starved" in low.message
    high = validate(both, truth=BEYOND_4 / 2, steer=True, **keywords)["unbiased"]
    assert high.verdict == "fail"


@slow
@usually
def test_a_gain_is_judged_on_the_whole_variance():
    def gain(**proposal):
        method, crude = partial(tail, level=3, **proposal), partial(tail, level=3, shift=0)
        report = validate(method, baseline=crude, at_least=50, n=100_000, runs=60, steer=True)
        return report["variance_reduction"]

    assert gain(shift=3).verdict == "pass"
    narrow = gain(shift=3.2, sd=0.25)
    assert narrow.verdict not in ("pass", "warn")


@slow
@usually
@pytest.mark.parametrize("truth", [None, 2 * BEYOND_4])
def test_a_sweep_that_misses_a_design_point_neither_passes_nor_blames_the_weights(truth):
    both = partial(tail, fold=np.abs)
    report = sweep(both, over={"shift": [3, 4, 5]}, n=1000, truth=truth, steer=True)
    assert (report.verdict, report.best) == ("inconclusive", None)
    assert set(report.to_frame()["status"]) <= {"starved", "doubtful"}
    assert "below its mean" in report["tails"].message


@usually
def test_a_sound_sweep_passes_its_steering():
    report = sweep(tail, over={"shift": [3.5, 4]}, n=1000, steer=True)
    assert (report.verdict, report["tails"].verdict) == ("pass", "pass")
    assert report.calls > 1000


@slow
@usually
def test_steering_has_a_share_of_false_fail_to_fail_with():
    def lognormal(rng, n):
        return np.mean(np.exp(4 * rng.normal(size=n)))

    assert validate(lognormal, n=10, runs=30, steer=True)["tails"].verdict == "fail"
