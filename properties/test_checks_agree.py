"""A check of one method passes only if `validate` does not fail the estimator of the same pieces.

And the gain that it reports is the one that this estimator has. Points come from the cube, or as
normal draws from SciPy or from a function. A wrong piece is well inside the tolerance or outside
it, since in between either verdict is right.
"""

import functools
import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import special, stats

import vrcheck
from properties.laws import fewer
from vrcheck import estimators
from vrcheck.strategies import controlled_integrands, integrands, monotone_integrands, partitions

N, TOLERANCE = 120, 0.3
QUICK = {"n": N, "tolerance": TOLERANCE, "max_calls": 800}
pytestmark = pytest.mark.slow

biases = st.sampled_from([0, 1.5 * TOLERANCE, -1.5 * TOLERANCE, 2])  # in SDs of the estimate
sources = st.sampled_from(["cube", "scipy", "function"])


def drawn_from(source, dim):
    """The keywords that draw from the source, and what moves a function of the cube onto it."""
    if source == "cube":
        return {"dim": dim}, lambda f: f
    sample = stats.norm() if source == "scipy" else lambda rng, m: rng.normal(size=(m, dim))
    return {"dim": dim, "sample": sample}, lambda f: lambda z: f(special.ndtr(z))


def assert_agreement(report, estimator, problem, *, sound, n=N):
    if sound:
        assert report.verdict != "fail" or report["variance_reduction"].verdict == "fail", report
    if not report:
        return
    validated = vrcheck.validate(
        lambda rng, n: estimator(n, rng=rng).value,
        truth=problem.mean,
        n=n,
        tolerance=TOLERANCE,
        max_calls=800,
    )
    assert validated.verdict != "fail", f"{report}\n{validated}"
    assert sound, str(report)
    rng = np.random.default_rng(report.seed)
    variance = np.mean([estimator(n, rng=rng).stderr ** 2 for _ in range(300)])
    if variance > 1e-20 * problem.variance:
        gain = problem.variance / n / variance
        assert report["variance_reduction"].value == pytest.approx(gain, rel=0.15)


@fewer
@given(controlled_integrands(max_dim=2), biases, sources)
def test_a_control_variate(problem, bias, source):
    draws, moved = drawn_from(source, problem.dim)
    (coefficient,), sd = problem.coefficients, math.sqrt(problem.variance * (1 - problem.r_squared))
    f, control = moved(problem.f), moved(problem.control[0])
    stated = problem.control_mean[0] + bias * sd / math.sqrt(N) / coefficient
    pieces = {"control_mean": stated, "coefficient": coefficient, **draws}
    report = vrcheck.check_control_variate(f, control, **pieces, **QUICK)
    estimator = functools.partial(estimators.control_variate, f, control=control, **pieces)
    assert_agreement(report, estimator, problem, sound=not bias)


@fewer
@given(integrands(dim=2).filter(lambda p: p.given(1).variance > p.variance / 50), biases, sources)
def test_conditioning(problem, bias, source):
    (draws, moved), exact = drawn_from(source, 2), problem.given(1)
    h = moved(lambda u: exact.f(u) + bias * math.sqrt(exact.variance / N))
    report = vrcheck.check_conditioning(moved(problem.f), h, given=[0], **draws, **QUICK)
    estimator = functools.partial(estimators.conditioning, h, **drawn_from(source, 1)[0])
    assert_agreement(report, estimator, problem, sound=not bias)


@fewer
@given(monotone_integrands(dim=1).filter(lambda p: p.antithetic_rho > -0.99), biases, sources)
def test_a_mirror(problem, bias, source):
    draws, moved = drawn_from("scipy" if source == "cube" else source, 1)
    f, z = moved(problem.f), special.ndtri((np.arange(10**5) + 0.5) / 10**5)
    slope = np.mean(z * f(z)) / 2  # of a pair's mean, as its mirror shifts
    sd = math.sqrt(problem.variance * (1 + problem.antithetic_rho) / 2 / N)
    pieces = {"reflect": lambda z: bias * sd / slope - z, **draws}
    report = vrcheck.check_antithetic(f, **pieces, **QUICK)
    estimator = functools.partial(estimators.antithetic, f, **pieces)
    assert_agreement(report, estimator, problem, sound=not bias, n=2 * N)


@fewer
@given(
    monotone_integrands(dim=1),
    partitions(max_cells=4),
    biases,
    st.sampled_from([None, stats.uniform(), np.random.Generator.random]),
    st.sampled_from(["proportional", "neyman"]),
)
def test_strata(problem, partition, bias, sample, allocation):
    means, variances = partition.moments(problem)
    sd, rise = math.sqrt(partition.weights @ variances / N), means[-1] - means[0]
    moved = bias * sd / rise if bias and rise else 0
    moved *= abs(moved) < partition.weights.min() / 2
    weights = partition.weights + moved * np.r_[-1, np.zeros(len(means) - 2), 1]
    strata = [(w, stratum.sample) for w, stratum in zip(weights, partition.strata, strict=True)]
    pieces = {"strata": strata, "allocation": allocation}
    report = vrcheck.check_stratification(problem.f, sample=sample, **pieces, **QUICK)
    estimator = functools.partial(estimators.stratified, problem.f, **pieces)
    assert_agreement(report, estimator, problem, sound=not moved)


@fewer
@given(st.floats(1, 4), st.floats(-1, 1.5), st.sampled_from([1, 1.1]))
@example(3, 0, 1.1)
def test_an_importance_sampler(edge, offset, drawn_scale):
    """The wrong piece is a sampler that is wider than its density says."""
    shift, target = edge + offset, stats.norm()
    proposal = vrcheck.Proposal(
        lambda rng, m: rng.normal(shift, drawn_scale, m), logpdf=stats.norm(shift).logpdf
    )
    report = vrcheck.check_importance(lambda x: x > edge, proposal, target=target, n=1000)
    assert bool(report) == (drawn_scale == 1), str(report)
    if report:

        def estimator(rng, n):
            pieces = {"proposal": proposal, "target": target}
            return estimators.importance(lambda x: x > edge, n, rng=rng, **pieces)

        validated = vrcheck.validate(estimator, truth=target.sf(edge), **QUICK | {"n": 1000})
        assert validated.verdict != "fail", str(validated)
        sd = validated["unbiased"].details["sd"]
        assert report["finite_variance"].details["stderr"] == pytest.approx(sd, rel=0.35)
