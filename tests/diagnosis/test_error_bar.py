import math

import numpy as np
import pytest

import vrcheck
from benchmarks import faults
from benchmarks.faults import FAULTS, by_seed, exp_u, mean_of, with_bar
from tests import toys

pytestmark = pytest.mark.usually


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("fourth root", "wrong-power"),
        ("w for w²", "wrong-variance-formula"),
        ("constant integrand", "cancellation"),
        ("large offset", "cancellation"),
        ("short chain", "dependent-draws"),
        ("relative error", "relative-error"),
        ("half the variance", "off-by-sqrt-2"),
        ("strata", "dependent-draws"),
        ("shared factor", "dependent-draws"),
    ],
)
def test_the_one_cause(name, cause):
    fault = FAULTS[name]
    assert vrcheck.check_error_bars(fault.estimator, n=min(fault.n, 200)).causes == (cause,)


def test_a_factor_within_one_per_cent_of_the_mean_may_also_be_a_relative_error():
    causes = vrcheck.check_error_bars(FAULTS["unscaled error"].estimator, n=64).causes
    assert set(causes) - {"relative-error"} == {"wrong-variance-formula"}


def test_a_wrong_power_shows_its_exponent():
    finding = vrcheck.check_error_bars(FAULTS["fourth root"].estimator, n=64)["error_bar"]
    assert finding.details["error_power"] == pytest.approx(-0.25, abs=0.02)
    assert "conservative" not in finding.advice


def test_the_same_ratio_gets_the_cause_that_made_it():
    """Both are a third of the real spread, and neither lets its draws be watched."""
    chain = mean_of(lambda rng, n: faults.chain(rng, n, 0.8))
    formula = with_bar(exp_u, lambda mean, error, n: error / 3)
    assert vrcheck.check_error_bars(by_seed(chain), n=200).causes[0] == "dependent-draws"
    assert vrcheck.check_error_bars(by_seed(formula), n=200).causes == ("wrong-variance-formula",)


def test_pairs_are_found_where_n_counts_pairs_and_conservative_comes_last():
    run = mean_of(lambda rng, n: faults.pairs(rng, 2 * n))
    finding = vrcheck.check_error_bars(run, n=50)["error_bar"]
    assert finding.causes == ("dependent-draws",)
    assert finding.advice.endswith("conservative=True only silences it.")


def test_a_half_width_is_named():
    run = with_bar(exp_u, lambda mean, error, n: 1.96 * error)
    assert "Divide it by 1.96" in vrcheck.check_error_bars(run, n=100)["error_bar"].advice


def test_given_runs_get_no_guess():
    values = np.random.default_rng(0).standard_normal(2000)
    report = vrcheck.check_runs(values, np.full(2000, 0.55), truth=0)
    assert report.causes == ("unexplained",)
    assert report["coverage"].advice == "This follows from the failure of error_bar."


def test_skewed_scores_show_in_bars_that_move_with_the_estimate():
    report = vrcheck.validate(mean_of(lambda rng, n: rng.exponential(size=n)), truth=1, n=4)
    assert report.causes[0] == "noisy-error-bar"
    assert "moves with the estimate" in report["coverage"].message


def test_an_allowance_is_not_called_coverage():
    message = vrcheck.validate(toys.normal(0.9), truth=0, n=1, allow=0.95)["coverage"].message
    assert "reach the allowance" in message
    assert float(message.split("cover the truth in ")[1].split("%")[0]) < 90


def test_own_seed_is_told_from_a_seed_that_is_cut_short():
    assert vrcheck.validate(FAULTS["own seed"].estimator, n=10).causes[0] == "ignores-draws"
    assert vrcheck.validate(FAULTS["seed of one byte"].estimator, n=10).causes == (
        "repeated-streams",
    )


def test_an_ignored_seed_fails_on_a_small_budget():
    report = vrcheck.validate(toys.fixed_seed, truth=toys.E, n=1000, max_calls=300)
    assert (report.verdict, report.causes) == ("fail", ("repeated-streams",))


def test_the_search_does_at_most_half_the_work_of_the_verdict():
    sizes = []

    def counted(rng, n):
        sizes.append(n)
        mean, error = toys.crude(rng, max(n, 2))
        return mean + 1 / math.sqrt(n), 3 * error

    report = vrcheck.validate(counted, truth=toys.E, n=64)
    verdict = report["unbiased"].details["runs"]
    assert report.calls == len(sizes)
    assert {16, 256, 1024} <= set(sizes)
    assert sum(max(n / 64, 1) for n in sizes) < 1.5 * verdict


def weighted(rng, n):
    y = rng.normal(size=n)
    return np.average(y, weights=np.arange(1, n + 1) ** 5.0), y.std() / math.sqrt(n)


def slope(rng, n):
    x = np.arange(n) - (n - 1) / 2
    y = 2 * x / n + rng.normal(size=n)
    return n * (x @ y) / (x @ x), y.std(ddof=1) / math.sqrt(n)


def strata_not_averaged(rng, n):
    y = np.exp((np.arange(10) + rng.random((n // 10, 10))) / 10)
    return y.mean(), math.sqrt(y.var(axis=0, ddof=1).sum() / len(y))


def largest(rng, n):
    y = rng.random(n)
    return y.max() * (n + 1) / n, y.std(ddof=1) / math.sqrt(n)


def n_ignored(rng, n):
    y = rng.random(50)
    return y.mean(), y.std(ddof=1) / math.sqrt(n)


def sometimes_lost(rng, n):
    mean, error = toys.crude(rng, n)
    return mean * (rng.random() > 0.03), error


@pytest.mark.parametrize(
    "estimator",
    [
        weighted,
        pytest.param(by_seed(weighted), marks=pytest.mark.slow),
        pytest.param(slope, marks=pytest.mark.slow),
        pytest.param(strata_not_averaged, marks=pytest.mark.slow),
        pytest.param(largest, marks=pytest.mark.slow),
        n_ignored,
        sometimes_lost,
        with_bar(lambda rng, n: faults.chain(rng, n, 0.5), lambda mean, error, n: 6 * error),
    ],
)
def test_what_is_no_plain_mean_is_not_thereby_dependent(estimator):
    finding = vrcheck.check_error_bars(estimator, n=200)["error_bar"]
    assert finding.verdict == "fail"
    assert "dependent-draws" not in finding.causes


def test_two_replays_that_agree_by_chance_show_no_dependence():
    """On this seed, the first two trials of a weighted mean count nearly the same scores."""
    assert "dependent-draws" not in vrcheck.check_error_bars(weighted, n=200, seed=12).causes


@pytest.mark.parametrize(
    "scores",
    [
        lambda rng, n: faults.chain(rng, n, 0.4),
        lambda rng, n: faults.chain(rng, n, 0.7)[50:],
        lambda rng, n: np.exp((np.arange(10) + rng.random((n // 10, 10))) / 10).ravel(),
    ],
)
def test_a_replay_recognises_the_formula_for_independent_scores(scores):
    finding = vrcheck.check_error_bars(mean_of(scores), n=200)["error_bar"]
    assert finding.causes == ("dependent-draws",)
    assert "the error bar is the one for independent scores" in finding.message


def test_a_capped_sample_is_told_from_a_shared_draw():
    """Both have a spread that does not fall with n."""

    def capped(rng, n):
        y = exp_u(rng, min(n, 70))
        return y.mean(), y.std(ddof=1) / math.sqrt(n)

    def counted_with_a_shared_rate(rng, n):
        share = rng.binomial(n, rng.uniform(0.4, 0.6)) / n
        return share, math.sqrt(share * (1 - share) / n)

    found = vrcheck.check_error_bars(capped, n=400)["error_bar"]
    assert found.causes == ("wrong-power",)
    assert "draws 70 numbers, and 70 at n=1,600" in found.message
    shared = vrcheck.check_error_bars(counted_with_a_shared_rate, n=400)
    assert shared.causes == ("dependent-draws",)
    unwatched = vrcheck.check_error_bars(by_seed(capped), n=400)
    assert set(unwatched.causes) == {"dependent-draws", "wrong-power"}


def test_the_delta_method_at_a_small_n_is_a_rival_of_dependence():
    def log_mean(rng, n):
        weights = rng.lognormal(0, 2, 2 * n)
        return np.log(weights.mean()), weights.std() / weights.mean() / math.sqrt(2 * n)

    assert vrcheck.check_error_bars(log_mean, n=100).causes != ("dependent-draws",)


def test_error_bars_of_0_are_not_blamed_where_the_others_are_too_small_as_well():
    def bursts(rng):
        count = rng.geometric(0.5, rng.poisson(1)).sum()
        return count, math.sqrt(count)

    report = vrcheck.check_error_bars(bursts)
    assert report.verdict == "fail"
    assert "zero-error-bar" not in report.causes
