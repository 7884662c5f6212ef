from functools import partial

import numpy as np
import pytest

from tests.checks.multilevel import samplers
from tests.checks.multilevel.samplers import CALL, euler
from vrcheck import EstimatorError, UsageError, cases, check_multilevel
from vrcheck.checks._multilevel import kurtosis
from vrcheck.claims._levels import Level
from vrcheck.testing import assert_multilevel

SIZES = {"levels": 4, "n": 10_000}


def test_sound_levels_pass_and_say_what_is_ruled_out():
    report = assert_multilevel(cases.euler_levels, truth=CALL, **SIZES)
    assert 0.1 < report["telescoping"].details["ruled_out"] < 0.8
    rates = report["rates"].details
    assert rates["beta"] == pytest.approx(2.01, abs=0.15)  # its standard error is under 0.02
    assert rates["beta_interval"][0] < rates["beta"] < rates["beta_interval"][1]
    assert list(report.figures()) == ["mean", "variance", "kurtosis"]


@pytest.mark.usually
@pytest.mark.parametrize(
    ("sample", "finding", "cause"),
    [
        (euler(samplers.afresh), "coupling", "uncoupled-levels"),
        (euler(samplers.averaged), "telescoping", "coarse-mismatch"),
        (euler(samplers.rescaled), "telescoping", "coarse-mismatch"),
        (euler(samplers.every_other), "decay", "loose-coupling"),
        (euler(coarse_payoff=lambda s: np.maximum(s - 100, 0)), "telescoping", "coarse-mismatch"),
    ],
)
def test_each_fault_fails_with_its_cause(sample, finding, cause):
    report = check_multilevel(sample, **SIZES)
    assert (report[finding].verdict, report.causes) == ("fail", (cause,))


@pytest.mark.usually
def test_a_mean_that_stalls_explains_a_variance_that_does():
    report = check_multilevel(samplers.milstein_with_the_fine_step, levels=5, n=2000)
    assert (report.verdict, report.causes) == ("fail", ("coarse-mismatch",))


@pytest.mark.usually
def test_the_level_at_fault_is_named():
    def sample(rng, n, level):
        return euler(samplers.averaged if level == 2 else samplers.summed)(rng, n, level)

    assert check_multilevel(sample, **SIZES)["telescoping"].details["level"] == 2


def test_unstable_first_levels_only_warn():
    report = assert_multilevel(samplers.stiff, levels=6, n=10_000)
    assert (report["coupling"].verdict, report["coupling"].causes[0]) == ("warn", "too-coarse")


@pytest.mark.usually
def test_one_uncoupled_level_below_the_finest_is_named():
    def sample(rng, n, level):
        return euler(samplers.afresh if level == 2 else samplers.summed)(rng, n, level)

    coupling = check_multilevel(sample, **SIZES)["coupling"]
    assert (coupling.details["level"], "uncoupled-levels" in coupling.causes) == (2, True)


@pytest.mark.slow
def test_a_gap_within_the_tolerance_is_followed_up_once_it_shows():
    def sample(rng, n, level):
        half = rng.standard_normal(n // 2)
        y = np.append(half, -half)  # so that the gap is seen exactly, on any seed
        return y, y + 0.015

    assert check_multilevel(sample, levels=2, n=10_000).causes == ("coarse-mismatch",)


def test_levels_that_agree_on_another_value_fail_against_the_truth():
    assert check_multilevel(euler(), truth=11.5, **SIZES).causes == ("wrong-limit",)


@pytest.mark.usually
def test_a_gap_too_small_to_test_does_not_pass_where_it_stalls_the_corrections():
    shifted = euler(coarse_payoff=lambda s: samplers.call(s) + 0.15)
    report = check_multilevel(shifted, levels=6, n=50_000, max_calls=12)
    assert (bool(report), report.causes) == (False, ("coarse-mismatch",))


@pytest.mark.slow
def test_a_jump_fails_and_a_rare_smooth_payoff_only_warns():
    jump = check_multilevel(partial(cases.euler_levels, payoff="digital"), levels=5, n=20_000)
    assert (jump.verdict, jump.causes, jump["kurtosis"].details["level"]) == (
        "fail",
        ("few-paths",),
        4,
    )
    rare = assert_multilevel(euler(payoff=lambda s: np.maximum(s - 160, 0)), levels=5, n=20_000)
    assert rare["kurtosis"].verdict == "warn"


def test_levels_that_are_exact_in_single_precision_pass():
    def exact(rng, n, level):
        y = rng.standard_normal(n) + 3
        return [y.astype(np.float32), y]

    assert assert_multilevel(exact, truth=3, **SIZES).causes == ()


def test_scores_that_never_vary_and_a_short_budget_do_not_pass():
    flat = check_multilevel(lambda rng, n, level: np.zeros((2, n)), max_calls=20, **SIZES)
    short = check_multilevel(euler(), levels=2, n=100, max_calls=4)
    assert (flat.verdict, short.verdict) == ("inconclusive", "inconclusive")
    assert "scores would decide" in short["telescoping"].message


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        (lambda rng, n, level: rng.random(n), r"must return \(fine, coarse\)"),
        (lambda rng, n, level: (rng.random(n), None), "coarse scores of .*1. are None"),
        (lambda rng, n, level: (0.5, 0.5), "must have shape"),
        (lambda rng, n, level: np.full((2, n), np.nan), "hold nan"),
    ],
)
def test_what_is_no_pair_of_scores_is_an_error(sample, words):
    with pytest.raises(EstimatorError, match=words):
        check_multilevel(sample, levels=3, n=10)


def test_one_level_is_refused():
    with pytest.raises(UsageError, match="levels=1"):
        check_multilevel(euler(), levels=1, n=10)


@pytest.mark.slow
def test_a_kurtosis_just_under_the_limit_fails_within_the_rate(seed):
    """Normal scores in a share p of the paths have a kurtosis of 3 / p."""
    rng, n, trials, rate = np.random.default_rng(seed), 1000, 40_000, 1e-3
    first = Level.of(rng.normal(size=n), np.zeros(n))

    def verdict():
        last = Level.of(rng.normal(size=n) * (rng.random(n) < 3 / 99.9), np.zeros(n))
        return kurtosis([first, first, last], n, rate).verdict

    assert sum(verdict() == "fail" for _ in range(trials)) <= rate * trials
