"""Several dimensions. The searches are random, so each case stands well clear of its boundary."""

import re

import numpy as np
import pytest
from scipy import stats

from tests.checks.importance.problems import cube, independent, one
from vrcheck import check_importance

pytestmark = pytest.mark.slow

Normal = stats.multivariate_normal


def narrow_along(direction, a):
    """A normal with variance a along the direction, and 1.5 across it."""
    u = np.array(direction) / np.linalg.norm(direction)
    return u, Normal(0 * u, 1.5 * np.eye(len(u)) + (a - 1.5) * np.outer(u, u))


@pytest.mark.parametrize("direction", [(2, -1), (3, -1, 2, 1, -2)])
def test_the_worst_direction_need_not_be_an_axis(direction):
    u, proposal = narrow_along(direction, 0.45)
    found = check_importance(Normal(0 * u).pdf, proposal, n=1000)["finite_variance"]
    assert found.verdict == "fail"
    assert abs(found.details["direction"] @ u) > 0.95


def test_a_finite_variance_against_theory():
    u, proposal = narrow_along((1, 2, -2), 0.6)
    report = check_importance(one, proposal, target=Normal(0 * u), n=1000)
    assert report
    assert report["finite_variance"].value == pytest.approx(0.6 / 0.2**0.5 * 1.125 - 1, rel=0.1)
    assert report["fourth_moment"].verdict == "warn"


@pytest.mark.parametrize(
    ("f", "verdict"),
    [
        (lambda x: abs(x[:, 0] - x[:, 1] + 0.1) ** -0.6, "fail"),
        (lambda x: np.linalg.norm(x - 0.37, axis=1) ** -1.2, "fail"),
        (lambda x: np.linalg.norm(x - 0.37, axis=1) ** -0.7, "pass"),
        (lambda x: x.sum(axis=1) ** -0.7, "pass"),
    ],
    ids=["line", "strong point", "weak point", "corner"],
)
def test_a_pole_counts_by_its_dimension(f, verdict):
    assert check_importance(f, cube(2), domain=(0, 1), n=1000)["finite_variance"].verdict == verdict


def test_ridges_along_the_axes_are_no_divergence():
    target = independent(stats.t(3), 2)
    assert check_importance(one, independent(stats.t(4), 2), target=target, n=1000)


@pytest.mark.parametrize(("shift", "cause"), [(0, "under-biased"), (9, "over-biased")])
def test_a_starved_half_space(shift, cause):
    u = np.array([0.6, -0.8])
    report = check_importance(lambda x: x @ u > 4, Normal(shift * u), target=Normal(0 * u), n=1000)
    assert report.causes == (cause,)
    assert report["biasing"].details["toward"] == pytest.approx(4.2 * u, abs=0.5)


def test_missing_support():
    report = check_importance(one, cube(2), domain=[(0, 1), (0, 1.25)], n=1000)
    assert report["support"].value == pytest.approx(0.2, abs=0.02)
    assert report.causes == ("missing-support",)


def test_too_many_dimensions_are_inconclusive():
    report = check_importance(one, Normal(np.zeros(101)), target=Normal(np.zeros(101)), n=1000)
    assert report.verdict == report["finite_variance"].verdict == "inconclusive"


def test_a_starved_shell_is_shown_by_a_point_of_it():
    target, proposal = Normal(np.zeros(5)), Normal(np.zeros(5), 0.4)
    details = check_importance(target.pdf, proposal, n=1000)["biasing"].details
    assert details["direction"] == "wider"
    assert np.linalg.norm(details["toward"]) > 2.5


def test_a_hollow_region_that_is_never_drawn_is_shown_by_a_point_of_it():
    found = check_importance(one, cube(2), domain=(-1, 2), n=1000)["support"]
    point = np.array(re.search(r"x = \((.*?)\)", found.message)[1].split(", "), dtype=float)
    assert np.any((point <= 0) | (point >= 1))


@pytest.mark.parametrize("far", [np.full(5, 10), np.array([40, -70, 20])])
def test_a_distant_mode_is_found(far):
    modes = Normal(0 * far), Normal(far)
    proposal = stats.multivariate_t(0 * far, df=5)
    report = check_importance(lambda x: (modes[0].pdf(x) + modes[1].pdf(x)) / 2, proposal, n=1000)
    assert report["integrand"].value == pytest.approx(1, rel=0.05)
    assert "1,000 widths" in report["integrand"].message
    assert report["finite_variance"].verdict != "fail"
    assert report["biasing"].verdict == "fail"
    assert report["biasing"].details["toward"] == pytest.approx(far, abs=0.5)


def test_a_lattice_is_summed_exactly():
    target, proposal = (stats.multinomial(10, p) for p in ([0.2, 0.4, 0.4], [0.8, 0.1, 0.1]))
    report = check_importance(lambda k: k[:, 0] >= 8, proposal, target=target, n=1000)
    assert report
    assert report["integrand"].value == pytest.approx(stats.binom(10, 0.2).sf(7))


def test_a_dirichlet_is_examined_on_its_simplex():
    target, proposal = stats.dirichlet([2, 3]), stats.dirichlet([3, 2])
    report = check_importance(lambda x: x[:, 0], proposal, target=target, n=1000)
    assert report["integrand"].value == pytest.approx(0.4)


def test_a_density_on_a_surface_is_inconclusive():
    assert check_importance(one, stats.vonmises_fisher([0, 1], 2), n=10).verdict == "inconclusive"
