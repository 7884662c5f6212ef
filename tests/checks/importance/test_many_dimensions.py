"""Where importance sampling is really used: tens of dimensions."""

import numpy as np
import pytest
from scipy import stats

from tests.checks.importance.problems import cube, independent
from vrcheck import Proposal, check_importance

Normal = stats.multivariate_normal
slow = pytest.mark.slow


def mean_shift(dim, covariance=1.0, event=lambda s: s > 4):
    u = np.ones(dim) / dim**0.5
    proposal = Normal(4 * u, covariance)
    return check_importance(lambda x: event(x @ u), proposal, target=Normal(0 * u), n=1000)


def never_passes(report):
    """Unlike an assertion, this is not excused by further seeds."""
    if report:
        pytest.fail(str(report))


@slow
@pytest.mark.parametrize("dim", [10, 50])
def test_a_mean_shift_against_theory(dim):
    report = mean_shift(dim)
    variance = np.exp(16) * stats.norm.sf(8) - stats.norm.sf(4) ** 2
    assert report, str(report)
    assert report["finite_variance"].value == pytest.approx(variance, rel=0.2)
    assert f"each of the {dim} axes" in report["finite_variance"].message


@slow
def test_an_exponential_tilt_against_theory():
    tilted, target = (independent(stats.expon(scale=scale), 50) for scale in (2, 1))
    report = check_importance(lambda x: x.sum(axis=1) > 100, tilted, target=target, n=1000)
    assert report, str(report)
    assert report["integrand"].value == pytest.approx(stats.gamma(50).sf(100), rel=0.15)


@pytest.mark.parametrize("dim", [12, 50])
@slow
def test_one_hidden_direction_that_is_too_thin_fails(dim):
    u = np.cos(np.arange(dim) ** 2)
    u /= np.linalg.norm(u)
    found = mean_shift(dim, np.eye(dim) - 0.55 * np.outer(u, u))["finite_variance"]
    assert found.verdict == "fail"
    assert abs(found.details["direction"] @ u) > 0.9


@slow
@pytest.mark.usually
def test_the_other_side_of_an_event_is_found():
    report = mean_shift(30, event=lambda s: abs(s) > 4)
    never_passes(report)
    assert report["biasing"].verdict == "fail"
    assert report["biasing"].value == pytest.approx(0.5, abs=0.15)


@slow
@pytest.mark.usually
def test_a_union_of_many_events_is_weighed_when_the_proposal_aims_at_one():
    """On a few seeds the integral is too rough, and the report says so."""
    proposal, target = Normal(4 * np.eye(16)[0]), Normal(np.zeros(16))
    report = check_importance(lambda x: x.max(axis=1) > 4, proposal, target=target, n=1000)
    never_passes(report)
    assert report["biasing"].verdict == "fail"
    assert report["integrand"].value == pytest.approx(16 * stats.norm.sf(4), rel=0.25)


@slow
def test_an_event_that_the_proposal_never_draws_is_weighed():
    crude = Normal(np.zeros(40))
    report = check_importance(lambda x: x.sum(axis=1) > 5 * 40**0.5, crude, target=crude, n=1000)
    assert (report.verdict, report.causes) == ("fail", ("under-biased",))


@slow
def test_an_asian_call_with_a_drift_passes():
    def payoff(z):
        path = 100 * np.exp(np.cumsum(0.03 / 24 + 0.2 * z / 24**0.5, axis=1))
        return np.maximum(path.mean(axis=1) - 130, 0)

    drift = np.linspace(0.75, 0.02, 24)
    report = check_importance(payoff, Normal(drift), target=Normal(0 * drift), n=1000)
    assert report, str(report)


@slow
def test_a_wide_proposal_is_told_to_narrow():
    found = check_importance(Normal(np.zeros(50)).pdf, Normal(np.zeros(50), 4), n=1000)["biasing"]
    assert (found.verdict, found.details["direction"]) == ("fail", "narrower")
    assert "Narrow the proposal" in found.message


@slow
def test_a_pole_across_two_of_ten_axes_fails():
    def f(x):
        return np.linalg.norm(x[:, [3, 8]] - 0.37, axis=1) ** -1.1

    assert check_importance(f, cube(10), domain=(0, 1), n=1000)["finite_variance"].verdict == "fail"


@slow
def test_the_one_thin_axis_is_named():
    scales = np.where(np.arange(16) == 13, 0.45, 1)
    proposal = Proposal(
        lambda rng, m: rng.exponential(scales, (m, 16)),
        logpdf=lambda x: -(x / scales + np.log(scales)).sum(axis=1),
        support=(0, np.inf),
    )
    report = check_importance(
        lambda x: -x.sum(axis=1), proposal, domain=(0, np.inf), log=True, n=10
    )
    assert "as x[13] → ∞" in report["finite_variance"].message


@slow
@pytest.mark.usually
def test_moments_that_could_not_be_computed_give_no_figure():
    def peaks(x):
        return np.prod(1 + 0.99 * np.sin(40 * x), axis=1) ** 2

    report = check_importance(peaks, cube(12), domain=(0, 1), n=1000)
    assert report["integrand"].verdict == report["finite_variance"].verdict == "inconclusive"
