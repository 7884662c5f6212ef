"""Finite variance in one dimension. These verdicts come from quadrature, and use no test."""

import math

import numpy as np
import pytest
from scipy import special, stats

from tests.checks.importance.problems import damped, one
from vrcheck import Proposal, check_importance

UNIT = {"proposal": stats.uniform(), "domain": (0, 1)}


def variance(f, proposal, **keywords):
    return check_importance(f, proposal, n=1000, **keywords)["finite_variance"]


@pytest.mark.parametrize("a", [0.2, 0.3, 0.4, 0.45, 0.49])
def test_a_narrow_normal_has_infinite_variance(a):
    found = variance(damped, stats.norm(0, a**0.5))
    assert (found.verdict, found.causes, found.value) == ("fail", ("infinite-variance",), math.inf)


@pytest.mark.parametrize(
    ("a", "exact"),
    [(0.51, 0.065653097), (0.55, 0.044797223), (0.6, 0.057748633), (1, 0.44035288), (2, 1.4395047)],
)
def test_variance_against_quadrature_in_high_precision(a, exact):
    report = check_importance(damped, stats.norm(0, a**0.5), n=1000)
    assert report
    assert report["finite_variance"].value == pytest.approx(exact, rel=1e-5)
    assert report["integrand"].value == pytest.approx(1.6435448801)
    assert report["fourth_moment"].verdict == ("pass" if a > 0.75 else "warn")


def test_a_log_integrand_decides_nearer_the_boundary():
    proposal = stats.norm(0, 0.4999**0.5)
    assert variance(damped, proposal).verdict == "inconclusive"
    assert variance(lambda x: -(x**2) / 2 - np.log1p(x**2), proposal, log=True).verdict == "fail"


@pytest.mark.parametrize(("place", "width", "height"), [(1e6, 0.01, 1e200), (0, 1e-30, 1e-200)])
@pytest.mark.parametrize(("a", "verdict"), [(0.45, "fail"), (0.55, "pass")])
@pytest.mark.slow
def test_units_do_not_matter(place, width, height, a, verdict):
    proposal = stats.norm(place, width * a**0.5)
    assert variance(lambda x: height * damped((x - place) / width), proposal).verdict == verdict


@pytest.mark.parametrize("pole", [0, 1 / 3, 1])
def test_a_pole_is_found_and_its_variance_is_exact(pole):
    def integral(power):
        return (pole ** (1 - power) + (1 - pole) ** (1 - power)) / (1 - power)

    found = variance(lambda x: abs(x - pole) ** -0.6, **UNIT)
    assert found.verdict == "fail"
    assert found.details["at"] == pytest.approx(pole)
    assert "power -1.2" in found.message
    found = variance(lambda x: abs(x - pole) ** -0.4, **UNIT)
    assert found.value == pytest.approx(integral(0.8) - integral(0.4) ** 2, rel=1e-4)


@pytest.mark.parametrize(
    ("f", "keywords", "pole"),
    [
        (lambda x: np.exp(x) / np.sqrt(1 - x), UNIT, 1),
        (lambda x: abs(x / (1 - x)) ** 0.5, {"proposal": stats.cauchy(), "target": stats.t(12)}, 1),
        (lambda x: 1 + abs(2 * x * x - 1) ** -0.5, UNIT, 0.5**0.5),
    ],
)
def test_a_pole_on_the_boundary_diverges_wherever_it_lies(f, keywords, pole):
    found = variance(f, **keywords)
    assert (found.verdict, found.causes) == ("fail", ("infinite-variance",))
    assert found.details["at"] == pytest.approx(pole)


@pytest.mark.parametrize(
    ("f", "keywords"),
    [
        (lambda x: np.exp(5 * x) + 1e-4 * abs(x - 0.7123) ** -0.6, UNIT),
        (one, {"proposal": stats.dweibull(2.5, 0.3), "target": stats.norm(0, 0.2)}),
        (lambda x: np.cos(3 * x) * np.exp(-(x**2) / 2), {"proposal": stats.norm(0, 0.7)}),
        (lambda x: damped(x) + 1e-12 / (1 + x**2), {"proposal": stats.norm(0, 2)}),
        (stats.cauchy.pdf, {"proposal": Proposal(lambda r, m: r.normal(size=m), stats.norm.pdf)}),
        (one, {"proposal": stats.poisson(2, loc=1), "target": stats.geom(0.5)}),
        (lambda k: k**-2.0, {"proposal": stats.zipf(3.1), "domain": (1, np.inf)}),
    ],
    ids=["weak pole", "zero of q", "waves", "late tail", "q underflows", "poisson", "zipf"],
)
@pytest.mark.slow
def test_a_hidden_divergence_fails(f, keywords):
    report = check_importance(f, n=1000, **keywords)
    assert report["finite_variance"].verdict == "fail"
    assert report["support"].verdict == "pass"


@pytest.mark.parametrize(
    ("f", "keywords", "answer"),
    [
        (np.log, UNIT, -1),
        (lambda x: x - 0.4, UNIT, 0.1),
        (lambda x: np.sin(1 / x), UNIT, np.sin(1) - special.sici(1)[1]),
        (lambda x: (np.exp(x) - 1 - x) / x**2, UNIT, special.expi(1) - np.euler_gamma + 2 - np.e),
        (lambda x: np.sinc(x) ** 2, {"proposal": stats.cauchy()}, 1),
        (lambda x: np.sqrt(x) * np.exp(-x), {"proposal": stats.expon()}, np.pi**0.5 / 2),
        (np.sqrt, {"proposal": stats.norm(0.5, 0.3), "domain": (0, 1)}, 2 / 3),
        (np.vectorize(lambda x: 1 / math.cosh(x)), {"proposal": stats.laplace()}, np.pi),
        (lambda x: np.exp(x) / (1 + np.exp(x)) ** 2, {"proposal": stats.laplace()}, 1),
        (damped, {"proposal": Proposal(lambda r, m: r.normal(size=m), stats.norm.pdf)}, 1.64354),
        (lambda x: damped(x) * (abs(x) < 1e-3), {"proposal": stats.norm(0, 1e-3)}, 2e-3),
        (lambda k: 1 / special.gamma(k + 1), {"proposal": stats.nbinom(1, 0.5)}, np.e),
        (lambda k: k % 2, {"proposal": stats.geom(0.3), "target": stats.geom(0.4)}, 0.625),
    ],
    ids=[
        *("log", "two signs", "waves at 0", "cancels", "waves far out", "NaN outside", "domain"),
        *("raises", "overflows", "both underflow", "cut off", "series", "every other atom"),
    ],
)
def test_an_awkward_but_sound_integrand_passes(f, keywords, answer):
    report = check_importance(f, n=1000, **keywords)
    assert report, str(report)
    assert report["integrand"].value == pytest.approx(answer, rel=1e-3)


@pytest.mark.parametrize(
    ("f", "keywords", "wrong"),
    [
        (damped, {"proposal": stats.norm(0, 0.5**0.5)}, "fail"),
        (lambda x: x**-0.5, UNIT, "pass"),
        (lambda x: np.exp(x) * (1 - x) ** -0.49999, UNIT, "fail"),
        (lambda x: (1 + 1e-11 - x) ** -0.5, UNIT, "fail"),
        (lambda x: (1 - x) ** -0.5 / np.log((1 - x) / 2), UNIT, "fail"),
        (lambda x: x**-0.5 / np.log(x / 2), UNIT, "fail"),
        (lambda x: x**-0.5 / np.log(2 / x) ** 0.3, UNIT, "pass"),
        # In these two, f underflows before the term that decides has taken the lead.
        (stats.norm.pdf, {"proposal": stats.norm(1, 0.51**0.5)}, "fail"),
        (stats.norm.pdf, {"proposal": stats.norm(1, 0.49**0.5), "domain": (0, np.inf)}, "pass"),
    ],
)
def test_the_boundary_is_never_called_wrongly(f, keywords, wrong):
    assert variance(f, **keywords).verdict != wrong


def test_the_optimal_proposal_has_no_variance():
    report = check_importance(lambda x: x, stats.gamma(2), target=stats.expon(), n=100)
    assert report
    assert report["finite_variance"].value == 0
