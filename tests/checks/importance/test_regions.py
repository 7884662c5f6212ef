"""Regions that a proposal never reaches, or that n draws will miss."""

import numpy as np
import pytest
from scipy import stats

from tests.checks.importance.problems import beyond_four, damped, one, two_events
from vrcheck import Proposal, check_importance


def mcgrath_irving(p, n=100):
    return check_importance(two_events, stats.bernoulli(p), target=stats.bernoulli(1e-4), n=n)


def tail(shift, n=1000):
    return check_importance(beyond_four, stats.norm(shift), target=stats.norm(), n=n)


@pytest.mark.parametrize(
    ("p", "cause", "direction"), [(1e-4, "under-biased", "up"), (0.9999, "over-biased", "down")]
)
def test_mcgrath_irving_against_theory(p, cause, direction):
    report = mcgrath_irving(p)
    details = report["biasing"].details
    assert (report.verdict, report.causes, details["direction"]) == ("fail", (cause,), direction)
    assert details["share"] == pytest.approx(0.5, rel=1e-3)
    assert details["miss_chance"] == pytest.approx(0.9999**100)
    assert details["typical_run"] == pytest.approx(0.01, rel=1e-3)
    assert "returns 0.01 against 0.02" in report["biasing"].message
    assert mcgrath_irving(p, details["enough_n"])["biasing"].verdict == "pass"


def test_mcgrath_irving_passes_with_equal_chances():
    assert mcgrath_irving(0.5)


def test_a_region_that_only_some_runs_miss_warns():
    assert mcgrath_irving(1e-4, n=20_000)["biasing"].verdict == "warn"


@pytest.mark.parametrize(
    ("shift", "cause", "direction"), [(0, "under-biased", "up"), (9, "over-biased", "down")]
)
def test_a_tail_probability_from_a_poor_shift(shift, cause, direction):
    report = tail(shift)
    details = report["biasing"].details
    assert (report.verdict, report.causes, details["direction"]) == ("fail", (cause,), direction)
    assert details["typical_run"] < 0.01 * details["answer"]
    assert details["answer"] == pytest.approx(stats.norm.sf(4))
    assert tail(shift, details["enough_n"])["biasing"].verdict == "pass"


def test_a_tail_probability_from_a_good_shift():
    assert tail(4)


def test_the_typical_run_against_real_runs(seed):
    typical = tail(8, n=200)["biasing"].details["typical_run"]
    x = np.random.default_rng(seed).normal(8, 1, (4000, 200))
    runs = np.mean((x > 4) * np.exp(32 - 8 * x), axis=1)
    assert abs(np.mean(runs < typical) - 0.5) < 0.1  # 7 standard errors of both medians


@pytest.mark.parametrize(
    ("f", "proposal", "target", "cause", "direction"),
    [
        (lambda k: k >= 15, stats.poisson(4), stats.poisson(3), "under-biased", "up"),
        (lambda k: k >= 15, stats.poisson(60), stats.poisson(3), "over-biased", "down"),
        (lambda x: x < -9, stats.laplace(-0.5), stats.laplace(), "under-biased", "down"),
        (lambda x: abs(x) > 4, stats.norm(), stats.norm(), "under-biased", "wider"),
    ],
)
def test_other_families(f, proposal, target, cause, direction):
    found = check_importance(f, proposal, target=target, n=1000)["biasing"]
    assert (found.verdict, found.causes) == ("fail", (cause,))
    assert found.details["direction"] == direction


def test_a_narrow_peak_is_found():
    peak = stats.norm(0.637, 1e-5).pdf
    found = check_importance(lambda x: 1 + peak(x), stats.uniform(), domain=(0, 1), n=1000)[
        "biasing"
    ]
    assert found.causes == ("under-biased",)
    assert found.details["toward"] == pytest.approx(0.637, abs=1e-4)
    assert found.details["answer"] == pytest.approx(2)


def test_without_a_target_or_bounds_the_two_causes_cannot_be_told_apart():
    report = check_importance(stats.norm.pdf, stats.norm(6), n=1000)
    assert report["biasing"].causes == ("under-biased", "over-biased")


@pytest.mark.parametrize(
    ("f", "proposal", "keywords", "share"),
    [
        (one, stats.uniform(0, 0.999), {"domain": (0, 1)}, 0.001),
        (
            one,
            stats.rv_histogram(([1, 0, 1], [0, 0.4, 0.41, 1]), density=True),
            {"domain": (0, 1)},
            0.01,
        ),
        (damped, stats.expon(), {}, 0.5),
        (one, stats.uniform(2, 1), {"domain": (0, 1)}, 1),
        (one, stats.binom(5, 0.5), {"target": stats.poisson(3)}, stats.poisson(3).sf(5)),
    ],
)
def test_missing_support_and_its_share(f, proposal, keywords, share):
    found = check_importance(f, proposal, n=1000, **keywords)["support"]
    assert (found.verdict, found.causes) == ("fail", ("missing-support",))
    assert found.value == pytest.approx(share, rel=1e-5)


def test_support_that_leaves_out_next_to_nothing_does_not_fail():
    assert check_importance(damped, stats.uniform(-10, 20), n=1000)["support"].verdict == "pass"
    assert check_importance(damped, stats.uniform(-5, 10), n=1000)["support"].verdict == "warn"


def test_nan_at_the_draws_fails():
    found = check_importance(np.sqrt, stats.norm(0.5, 0.3), domain=(-1, 1), n=1000)["integrand"]
    assert (found.verdict, found.causes) == ("fail", ("undefined-integrand",))
    assert found.details["chance"] == pytest.approx(stats.norm.cdf(-5 / 3), rel=1e-4)


def test_an_integral_that_does_not_exist_fails():
    report = check_importance(lambda x: x, stats.cauchy(), target=stats.cauchy(), n=1000)
    assert report["integrand"].causes == ("divergent-integral",)


def test_an_integrand_never_seen_is_no_pass():
    assert check_importance(lambda x: 0 * x, stats.norm(), n=1000).verdict == "inconclusive"


def test_a_target_that_does_not_integrate_to_one_warns():
    target = Proposal(lambda rng, m: rng.normal(size=m), lambda x: np.exp(-(x**2) / 2))
    found = check_importance(one, stats.norm(), target=target, n=1000)["integrand"]
    assert found.verdict == "warn"
    assert "2.507" in found.message


def test_missing_support_fails_though_the_error_bar_would_hide_it():
    report = check_importance(lambda x: np.exp(-x), stats.uniform(0, 9), domain=(0, np.inf), n=1000)
    assert report["support"].verdict == "fail"
    assert report["support"].value == pytest.approx(np.exp(-9), rel=0.01)
