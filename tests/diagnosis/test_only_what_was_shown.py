"""A cause asserts only what the runs showed, and its advice works when followed."""

import ast
import math
import re

import numpy as np
import pytest
from scipy import stats

import vrcheck
from benchmarks.faults import by_seed
from tests import toys

pytestmark = pytest.mark.usually


@pytest.mark.slow
def test_leaving_out_runs_is_advised_only_where_that_searches():
    def low(rng, n):
        return rng.normal(500 / n)

    advice = vrcheck.check_unbiased(low, truth=0, n=100, runs=20)["unbiased"].advice
    assert "Leave out runs=20" in advice
    assert vrcheck.check_unbiased(low, truth=0, n=100).causes == ("small-sample-bias",)
    unsized = vrcheck.check_unbiased(lambda rng: low(rng, 100), truth=0, runs=20)
    assert "take n and leave out runs=20" in unsized["unbiased"].advice
    saved = vrcheck.check_runs(5 + np.random.default_rng(0).normal(size=20), truth=0, runs=20)
    assert "eave out" not in saved["unbiased"].advice


def log_mean(factor):
    return lambda rng, n: np.log(factor * rng.lognormal(-1.125, 1.5, n).mean())


@pytest.mark.parametrize("factor", [1, 0.9, 0.8])
def test_the_log_of_a_mean_gets_the_interval_for_that_mean(factor):
    found = vrcheck.check_unbiased(log_mean(factor), truth=0, n=30)["unbiased"]
    low, high = found.details["transformed_interval"]
    assert found.causes == ("function-of-mean",)
    assert low < factor < high
    assert "is unbiased" not in found.message
    assert ("off too" in found.advice) == (factor < 1)


@pytest.mark.slow
def test_without_a_replay_a_mean_that_is_off_is_not_called_a_function_of_a_sound_one():
    found = vrcheck.check_unbiased(by_seed(log_mean(0.9)), truth=0, n=10)["unbiased"]
    assert "unbiased_transform" not in found.details


@pytest.mark.parametrize(("factor", "runs"), [(1000, 400), (8, 400), (0.001, None)])
def test_a_few_stray_error_bars_are_counted_and_one_is_named(factor, runs):
    def estimator(rng, n):
        mean, error = toys.crude(rng, n)
        return mean, error * (factor if rng.random() < 0.15 else 1)

    report = vrcheck.validate(estimator, truth=toys.E, n=200, runs=runs)
    found = report["error_bar" if factor > 1 else "coverage"]
    assert found.causes == ("bad-error-bar",)
    assert f"run={found.details['run']}" in found.message
    _, error = vrcheck.replay(estimator, n=200, run=found.details["run"], seed=report.seed)
    assert error / factor == pytest.approx(0.492 / math.sqrt(200), rel=0.3)


@pytest.mark.slow
def test_skewed_error_bars_that_are_all_too_large_are_not_strays():
    def doubled(rng, n):
        y = rng.lognormal(0, 1.5, n)
        return y.mean(), 2 * y.std(ddof=1) / math.sqrt(n)

    assert "bad-error-bar" not in vrcheck.check_error_bars(doubled, n=50).causes


def subset_simulation(rng, n):
    """P(Z > 4), with an error bar that takes the states of its chains for independent."""
    x, chance, variance = np.sort(rng.normal(size=n)), 1.0, 0.0
    while (level := x[-n // 10 - 1]) < 4:
        states = [x[-n // 10 :]]
        for _ in range(9):
            moved = 0.8 * states[-1] + 0.6 * rng.normal(size=n // 10)
            states.append(np.where(moved > level, moved, states[-1]))
        x, chance, variance = np.sort(np.concatenate(states)), chance / 10, variance + 9 / n
    last = np.mean(x > 4)
    return chance * last, chance * last * math.sqrt(variance + (1 - last) / last / n)


@pytest.mark.slow
def test_error_bars_that_are_short_at_any_n_are_not_blamed_on_weights_or_on_n():
    report = vrcheck.validate(subset_simulation, truth=stats.norm.sf(4), n=500, runs=200)
    assert report["coverage"].verdict in ("fail", "warn")
    assert not {"over-biased", "rare-runs"} & set(report.causes)
    assert "independent replicates" in report["coverage"].advice + report["error_bar"].advice


def test_an_estimated_threshold_is_not_told_to_take_the_sd_of_its_scores():
    def shortfall(rng, n):
        worst = np.sort(rng.normal(size=n))[-n // 20 :]
        return worst.mean(), worst.std(ddof=1) / math.sqrt(len(worst))

    found = vrcheck.check_error_bars(shortfall, n=400)["error_bar"]
    assert found.causes == ("wrong-variance-formula",)
    assert "a threshold" in found.advice
    assert "√2" not in found.message


@pytest.mark.parametrize(("n", "named"), [(1000, False), (10**6, True)])
def test_a_rare_constant_is_named_only_if_it_fits_too_closely_for_chance(n, named):
    def vega(rng, n):
        return math.sqrt(2) * rng.normal(1, 1.7 / math.sqrt(n))

    assert ("constant-factor" in vrcheck.check_unbiased(vega, truth=1, n=n).causes) == named


def quantile(rng, n):
    return np.quantile(rng.normal(size=n), 0.99)


def nested(rng, n):
    """E max(Y, 0), from √n scenarios whose Y is itself a mean of √n draws."""
    m = math.isqrt(n)
    return np.maximum(rng.normal(size=m) + 3 * rng.normal(size=m) / math.sqrt(m), 0).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "truth"), [(quantile, stats.norm.ppf(0.99)), (nested, stats.norm.pdf(0))]
)
def test_the_check_that_is_advised_for_a_consistent_estimator_passes(estimator, truth):
    advice = vrcheck.check_unbiased(estimator, truth=truth, n=200)["unbiased"].advice
    given = re.search(r"check_convergence .* sizes=(\[.*\]) and rate=([\d.]+\d)", advice)
    assert given, advice
    sizes, rate = map(ast.literal_eval, given.groups())
    assert vrcheck.check_convergence(estimator, truth=truth, sizes=sizes, rate=rate)


@pytest.mark.slow
def test_a_bias_that_falls_too_slowly_is_not_said_only_to_stay():
    report = vrcheck.check_convergence(
        lambda rng, n: rng.normal(n**-0.2, n**-0.5), truth=0, sizes=[100, 1000, 10_000]
    )
    assert report.causes[0] == "slow-convergence"
