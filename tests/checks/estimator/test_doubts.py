"""Runs on which a pass or a fail would claim more than they show."""

import math

import numpy as np
import pytest
from scipy import stats

import vrcheck
from tests import toys
from tests.toys import E

NO_SD = {
    "Cauchy": (lambda rng: rng.standard_cauchy(100).mean(), 0),
    "U^-0.9, against a wrong truth": (lambda rng: ((1 - rng.random(100)) ** -0.9).mean(), 8),
    "a ratio of normals": (lambda rng: -abs(rng.normal() / rng.normal()), -5),
}


@pytest.mark.parametrize("name", NO_SD)
def test_runs_with_no_sd_do_not_pass(name):
    estimator, truth = NO_SD[name]
    report = vrcheck.check_unbiased(estimator, truth=truth, n=1, max_calls=6000, false_pass=1e-5)
    assert report.verdict in ({"inconclusive", "fail"} if "wrong" in name else {"inconclusive"})


@pytest.mark.parametrize(
    ("estimator", "truth"),
    [
        (lambda rng: math.exp(rng.normal()), math.exp(0.5)),
        (lambda rng: 1 + rng.pareto(2.5), 2.5 / 1.5),
        (lambda rng: float(rng.poisson(0.03)), 0.03),
        (lambda rng: rng.normal(2) + 100 * (rng.random() < 0.01), 3),
    ],
)
def test_heavy_tails_with_an_sd_pass(estimator, truth):
    assert vrcheck.check_unbiased(estimator, truth=truth, n=1)


def test_a_gain_with_another_mean_does_not_pass():
    def shifted(rng, n):
        x = rng.normal(10, 1, n)
        return np.mean((x > 3.72) * np.exp(50 - 10 * x))

    def crude(rng, n):
        return rng.binomial(n, stats.norm.sf(3.72)) / n

    assert not vrcheck.check_variance_reduction(shifted, crude, n=1000, max_calls=8000)
    report = vrcheck.check_variance_reduction(toys.normal(1, 0.1), toys.normal(), n=1)
    assert (report.verdict, report.causes) == ("inconclusive", ("different-means",))
    assert vrcheck.validate(toys.normal(1, 0.1), baseline=toys.normal(), allow=1, n=1)


@pytest.mark.parametrize(("hits", "truth"), [(0, 0.01), (1, 0.9)])
def test_an_unconfirmed_fail_does_not_stand_on_ties(hits, truth):
    report = vrcheck.check_runs([1.0] * hits + [0.0] * (300 - hits), truth=truth)
    assert report.verdict == "inconclusive"
    assert f"{300 - hits} of the 300 runs tie" in report["unbiased"].message


def test_nor_on_skewed_runs_but_on_normal_ones(seed):
    rng = np.random.default_rng(seed)
    skewed = vrcheck.check_runs(rng.exponential(size=1000), truth=0)["unbiased"]
    assert (skewed.verdict, "skewness" in skewed.message) == ("inconclusive", True)
    assert vrcheck.check_runs(rng.normal(30, 1, 40), truth=0).verdict == "fail"


@pytest.mark.parametrize(("kind", "n"), [(np.float32, 10_000), (np.float16, 100)])
def test_round_off_follows_the_type_of_the_result(kind, n):
    def stratified(rng, n):
        return kind(np.exp((np.arange(n) + rng.random(n)) / n).mean())

    assert vrcheck.validate(stratified, truth=E, n=n, runs=30)
    assert vrcheck.validate(stratified, truth=E, n=n)
    wrong = E * (1 + 9 * float(np.finfo(kind).eps))
    assert vrcheck.validate(stratified, truth=wrong, n=n).verdict == "fail"


def near_one(sd, kind):
    """The finding on runs with the precision of a float32, which are returned as that kind."""

    def run(rng, n):
        return kind(np.float32(rng.normal(1, sd)))

    return vrcheck.validate(run, truth=1, n=1, runs=30)["unbiased"]


def test_what_is_ruled_out_includes_the_round_off_that_is_accepted():
    single, double = near_one(1e-5, np.float32), near_one(1e-5, float)
    more = single.details["ruled_out"] - double.details["ruled_out"]
    assert more == pytest.approx(4 * np.finfo(np.float32).eps, rel=0.01)
    assert "component" not in single.message


def test_runs_that_differ_by_round_off_are_not_called_equal():
    assert "but for round-off" in near_one(1e-7, np.float32).message
    assert "but for round-off" not in near_one(0, np.float32).message


def test_a_pass_that_is_surely_outside_the_accepted_region_warns():
    """The runs are evenly spaced quantiles, so that the ratio is 0.91 on any seed."""
    values = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    report = vrcheck.check_runs(values, 0.91)
    assert (report.verdict, report["error_bar"].verdict) == ("pass", "warn")
    assert vrcheck.Report.from_dict(report.to_dict()).verdict == "pass"
    report = vrcheck.check_runs(stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000) + 0.03, truth=0)
    assert (report.verdict, report["unbiased"].verdict) == ("pass", "warn")
