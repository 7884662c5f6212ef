"""Shifting, scaling or mirroring the domain, permuting the axes and changing units turn no verdict.

Each problem stands clear of its boundary, so its verdict is known.
"""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

import vrcheck
from properties.laws import fewer

signs = st.sampled_from([1, -1])
scales = st.builds(lambda sign, power: sign * 10.0**power, signs, st.floats(-6, 6))
units = st.builds(lambda sign, power: sign * 10.0**power, signs, st.integers(-150, 150))
shifts = st.sampled_from([0, 1, -3.7, 100, -1000])  # in units of the scale


def moved(distribution, shift, scale):
    """The distribution of scale·(shift + x), as a user would write it."""
    return vrcheck.Proposal(
        lambda rng, m: scale * (shift + distribution.rvs(m, random_state=rng)),
        logpdf=lambda y: distribution.logpdf(y / scale - shift) - math.log(abs(scale)),
        support=sorted(scale * (shift + np.array(distribution.support()))),
    )


ON_A_LINE = {
    "sound": (np.cos, stats.t(3), stats.norm(), ()),
    "thin tail": (np.ones_like, stats.expon(0, 0.4), stats.expon(), ("infinite-variance",)),
    "weak pole": (lambda x: x**-0.3, stats.uniform(), stats.uniform(), ()),
    "pole": (
        lambda x: np.exp(x) / x**0.5,
        stats.uniform(),
        stats.uniform(),
        ("infinite-variance",),
    ),
    "starved": (lambda x: x > 4, stats.norm(), stats.norm(), ("under-biased",)),
    "gap": (np.ones_like, stats.uniform(0, 0.9), stats.uniform(), ("missing-support",)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ON_A_LINE)
@fewer
@given(shifts, scales, units)
def test_an_importance_sampler_on_a_line(name, shift, scale, unit):
    f, proposal, target, causes = ON_A_LINE[name]
    report = vrcheck.check_importance(
        lambda y: unit * f(y / scale - shift),
        moved(proposal, shift, scale),
        target=moved(target, shift, scale),
        n=1000,
    )
    failed = tuple(code for f in report.findings if f.verdict == "fail" for code in f.causes)
    assert (report.verdict, failed) == ("fail" if causes else "pass", causes), str(report)


IN_SPACE = {
    "sound": (0, 0.8, "pass"),
    "thin": (0, 0.4, "fail"),
    "distant mode": (12, 1.5, "fail"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", IN_SPACE)
@fewer
@given(
    st.permutations(range(3)), st.tuples(shifts, shifts, shifts), st.tuples(*[scales] * 3), units
)
def test_an_importance_sampler_in_space(name, order, shift, scale, unit):
    distance, variance, verdict = IN_SPACE[name]
    u, shift, scale = np.array([2, -1, 2]) / 3, np.array(shift), np.array(scale)
    q = stats.multivariate_normal(0 * u, 1.5 * np.eye(3) + (variance - 1.5) * np.outer(u, u))
    modes = [stats.multivariate_normal(place * u) for place in (0, distance)]

    def back(y):
        return (y / scale - shift)[:, np.argsort(order)]

    proposal = vrcheck.Proposal(
        lambda rng, m: scale * (shift + q.rvs(m, rng)[:, order]),
        logpdf=lambda y: q.logpdf(back(y)) - np.log(np.abs(scale)).sum(),
    )
    report = vrcheck.check_importance(
        lambda y: unit * sum(mode.pdf(back(y)) for mode in modes), proposal, n=1000
    )
    assert report.verdict == verdict, str(report)


@pytest.mark.slow
@fewer
@given(st.integers(0, 2**32 - 1), st.sampled_from([50, 54]))
def test_a_sampler_of_directions_under_rotation(seed, drawn):
    axis = stats.uniform_direction(3).rvs(random_state=seed)
    proposal = vrcheck.Proposal(
        lambda rng, m: stats.vonmises_fisher(axis, drawn).rvs(m, rng),
        stats.vonmises_fisher(axis, 50).pdf,
        support="sphere",
    )
    assert vrcheck.check_sampler(proposal).verdict == ("pass" if drawn == 50 else "fail")


def control(y, x, error, **keywords):
    return vrcheck.check_control_variate(
        lambda u: y(x(u)[:, 0] ** 2), lambda u: x(u)[:, 0], control_mean=0.5 + error, **keywords
    )


def conditional(y, x, error, **keywords):
    return vrcheck.check_conditioning(
        lambda u: y(x(u).prod(axis=1)), lambda u: y(x(u)[:, 0] / 2 + error), **keywords
    )


def mirror(y, x, error, **keywords):
    return vrcheck.check_antithetic(
        lambda u: y(np.exp(x(u)[:, 0])), reflect=lambda u: 1 + error - u, **keywords
    )


def grid(y, x, error, **keywords):
    weights = np.array([0.25 - error, 0.25, 0.25, 0.25 + error])
    return vrcheck.check_stratification(lambda u: y(x(u)[:, 0]), 2, weights=weights, **keywords)


@pytest.mark.parametrize("check", [control, conditional, mirror, grid])
@fewer
@given(units, st.sampled_from([0, 1e6]), st.permutations([0, 1]), signs, st.sampled_from([0, 0.05]))
@example(1e-16, 0, [0, 1], 1, 0.05)  # units in which a bias has the size of round-off
def test_a_check_of_one_method(check, unit, offset, order, sign, error):
    report = check(
        lambda y: unit * (offset + y),
        lambda u: 0.5 + sign * (u[:, order] - 0.5),
        error,
        dim=2,
        n=50,
        tolerance=0.3,
        **({"max_calls": 600} if error else {}),  # a fail is plain by then; a pass may need more
    )
    assert report.verdict == ("fail" if error else "pass"), str(report)


@fewer
@given(units, st.sampled_from([0, 1e6]), st.sampled_from([0, 1]))
def test_an_estimator_in_other_units(unit, offset, bias):
    def estimator(rng, n):
        return unit * (offset + bias + rng.normal()), abs(unit)

    report = vrcheck.validate(estimator, truth=unit * offset, n=1)
    assert report.verdict == ("fail" if bias else "pass"), str(report)


@given(units, st.booleans(), st.sampled_from([0, 4]))
def test_the_scores_of_one_run(unit, backward, power):
    scores = np.exp(power * np.random.default_rng(0).normal(size=5000)) + np.resize([1, 3, 2], 5000)
    verdict = vrcheck.check_samples(scores).verdict
    assert vrcheck.check_samples(unit * scores[:: -1 if backward else 1]).verdict == verdict
