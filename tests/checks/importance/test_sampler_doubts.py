"""A density in another measure, or draws that depend on each other, are no reason for a fail."""

import numpy as np
import pytest
from scipy import signal, special, stats
from scipy.stats import sampling

import vrcheck
from tests.checks.importance.problems import one
from vrcheck import Proposal, UsageError, check_antithetic, check_importance, check_sampler


def unit_vectors(rng, m, dim=3):
    x = rng.normal(size=(m, dim))
    return x / np.linalg.norm(x, axis=1, keepdims=True)


def cone(rng, m):
    z, angle = np.sqrt(rng.random(m)), rng.uniform(0, 2 * np.pi, m)
    return np.column_stack([z * np.cos(angle), z * np.sin(angle), z])


def helix(rng, m):
    t = rng.uniform(0, 6, m)
    return np.column_stack([np.sin(t) * t, np.exp(t / 3)])


def censored(x):
    return np.where(x == 0, 0.5, stats.norm.pdf(x) * (x > 0))


OTHER_MEASURES = {
    "sphere": Proposal(unit_vectors, lambda x: one(x) / (4 * np.pi)),
    "circle": Proposal(lambda r, m: unit_vectors(r, m, 2), lambda x: one(x) / (2 * np.pi)),
    "simplex": Proposal(lambda r, m: r.dirichlet([1, 1, 1], m), lambda x: 2 * one(x)),
    "cone": Proposal(cone, lambda x: one(x) / (np.pi * 2**0.5)),
    "curve": Proposal(helix, lambda x: one(x) / 6),
    "censored": Proposal(lambda r, m: np.maximum(r.normal(size=m), 0), censored),
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * (n in ("cone", "curve"))) for n in OTHER_MEASURES],
)
def test_a_density_in_another_measure_is_inconclusive(name):
    report = check_sampler(OTHER_MEASURES[name])
    assert report.verdict == "inconclusive"
    assert ('support="sphere"' in report["sampler"].message) == (name == "sphere")


@pytest.mark.slow
def test_one_number_used_for_two_axes_still_fails():
    twice = Proposal(
        lambda r, m: np.repeat(r.normal(size=(m, 1)), 2, axis=1),
        stats.multivariate_normal([0, 0]).pdf,
    )
    assert check_sampler(twice)["sampler"].verdict == "fail"


@pytest.mark.parametrize("proposal", [stats.vonmises(2), stats.vonmises(30, loc=3)])
def test_an_angle_is_judged_over_one_turn(proposal):
    assert check_sampler(proposal)


@pytest.mark.parametrize("proposal", [stats.vonmises(1), stats.uniform(0, 2 * np.pi)])
def test_a_circular_mean_against_theory(proposal):
    report = check_importance(np.cos, proposal, target=stats.vonmises(2), n=1000)
    assert report
    assert report["integrand"].value == pytest.approx(special.i1(2) / special.i0(2))


def metropolis(rng, m):
    now, chain = rng.normal(), []
    for move, level in zip(rng.normal(0, 0.3, m).tolist(), np.log(rng.random(m)), strict=True):
        now += move * (level < -move * (now + move / 2))
        chain.append(now)
    return np.array(chain)


def autoregressive(rng, m):
    return signal.lfilter([0.02**0.5], [1, -(0.98**0.5)], rng.normal(size=(m, 2)), axis=0)


@pytest.mark.parametrize(
    "proposal",
    [
        Proposal(metropolis, stats.norm.pdf),
        Proposal(autoregressive, stats.multivariate_normal([0, 0]).pdf),
    ],
)
def test_a_correct_chain_is_called_dependent(proposal):
    report = check_sampler(proposal)
    assert report.verdict != "fail"
    assert report.causes == ("dependent-draws",)
    assert "dependent" in report["sampler"].message


def mirrored(scale):
    return lambda rng, m: np.outer(rng.normal(0, scale, m), [1, -1]).ravel()[:m]


def test_mild_dependence_hides_no_clear_fault():
    assert check_sampler(Proposal(mirrored(1), stats.norm.pdf)).verdict != "fail"
    assert check_sampler(Proposal(mirrored(1.2), stats.norm.pdf)).causes == ("sampler-mismatch",)


class Bell:
    def pdf(self, x):
        return np.exp(-x * x / 2)

    def dpdf(self, x):
        return -x * self.pdf(x)


@pytest.mark.parametrize(
    "make",
    [
        lambda: sampling.NumericalInversePolynomial(Bell()),
        lambda: sampling.TransformedDensityRejection(Bell()),
        lambda: sampling.FastGeneratorInversion(stats.norm()),
    ],
)
def test_a_generator_with_no_density_gets_a_line_that_works(make):
    generator = make()
    with pytest.raises(UsageError, match="no density") as error:
        check_sampler(generator)
    line = str(error.value).partition("vrcheck.")[2].removesuffix(".")
    names = {"Proposal": Proposal, "generator": generator, "pdf": stats.norm.pdf}
    assert check_sampler(eval(line, names))
    with pytest.raises(UsageError, match="lambda rng, m"):
        check_antithetic(np.exp, sample=generator, reflect=np.negative)


@pytest.mark.parametrize("law", [stats.betaprime(1, 0.007), stats.johnsonsb(0, 0.01)])
def test_a_law_that_floating_point_cannot_hold_is_inconclusive(law):
    assert vrcheck.check_sampler(law).verdict == "inconclusive"


def test_a_support_of_no_width_is_refused():
    with pytest.raises(vrcheck.UsageError, match="narrower than floating point"):
        vrcheck.check_sampler(stats.kappa4(2, 60))
