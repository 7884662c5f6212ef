"""A draw stands for the interval that rounds to it, in the type in which it is returned."""

import numpy as np
import pytest
from scipy import special, stats

from vrcheck import Proposal, UsageError, check_sampler
from vrcheck.densities._rounding import Precision

ARCSINE, GAMMA, EXTREME = stats.beta(0.5, 0.5), stats.gamma(0.02), stats.beta(0.002, 0.002)


def typed(law, kind, change=lambda x: x, logpdf=None):
    def draw(rng, m):
        return change(law.rvs(size=m, random_state=rng)).astype(kind)

    return Proposal(draw, logpdf=logpdf or law.logpdf)


def in_float32(logpdf):
    return lambda x: logpdf(x.astype(np.float32).astype(float)).astype(np.float32)


def extreme_beta(rng, m):
    """Beta(0.002, 0.002) as a ratio of gammas, in logarithms until the last step."""
    x, y = np.log(rng.gamma(1.002, size=(2, m))) + np.log(rng.random((2, m))) / 0.002
    lesser = np.exp(-np.logaddexp(0, abs(x - y)))
    return np.where(x < y, lesser, 1 - lesser)


def two_betas(rng, m):
    return rng.beta(0.1, 0.1, (m, 2)).astype(np.float32)


SOUND = {
    "a pole in float32": typed(ARCSINE, np.float32),
    "a pole in float16": typed(ARCSINE, np.float16),
    "a density in float32": typed(ARCSINE, np.float32, logpdf=in_float32(ARCSINE.logpdf)),
    "zeros that float32 cannot avoid": typed(GAMMA, np.float32),
    "mostly 0 or 1": Proposal(extreme_beta, logpdf=EXTREME.logpdf),
    "nearly all 0 or 1": Proposal(
        lambda rng, m: extreme_beta(rng, m).astype(np.float32), logpdf=EXTREME.logpdf
    ),
    "a scale far below the range": stats.gamma(0.0005),
    "a density that overflows": Proposal(
        lambda rng, m: rng.gamma(0.002, size=m), stats.gamma(0.002).pdf
    ),
    "draws that overflow": typed(stats.pareto(0.05), np.float32),
    "no fractions": typed(stats.norm(1e8, 1e3), np.float32),
    "edges that float32 lacks": typed(stats.uniform(100.1, 0.2), np.float32),
    "counts in float32": typed(stats.poisson(1e4), np.float32, logpdf=stats.poisson(1e4).logpmf),
    "the rim of a simplex": stats.dirichlet([0.2] * 3),
    "the corners of a simplex": stats.dirichlet([0.01] * 4),
    "the rim of a box": Proposal(
        two_betas, logpdf=lambda x: stats.beta.logpdf(x, 0.1, 0.1).sum(axis=1), support=(0, 1)
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sampler_that_is_right_to_its_precision_passes(name):
    report = check_sampler(SOUND[name])
    assert report, str(report)


@pytest.mark.parametrize(
    ("law", "kind", "change", "value", "share"),
    [
        (GAMMA, float, lambda x: np.where(x < 1e-45, 0, x), 0, GAMMA.cdf(1e-45)),
        (GAMMA, float, lambda x: np.maximum(x, 1e-150), 1e-150, GAMMA.cdf(1e-150)),
        (GAMMA, np.float32, lambda x: np.where(x < 1e-20, 0, x), 0, GAMMA.cdf(1e-20)),
        (stats.beta(1, 0.1), float, lambda x: np.where(x > 1 - 1e-8, 1, x), 1, 1e-8**0.1),
    ],
)
def test_underflow_is_named_with_its_share(law, kind, change, value, share):
    found = check_sampler(typed(law, kind, change))["sampler"]
    assert (found.verdict, found.causes) == ("fail", ("sampler-underflow",))
    assert f"are exactly {value:g}," in found.message
    assert found.details["share"] == pytest.approx(share, abs=0.005)


def test_float32_draws_returned_as_float64_are_held_to_float64():
    found = check_sampler(typed(GAMMA, float, lambda x: x.astype(np.float32)))["sampler"]
    assert found.verdict == "fail"
    assert "return them as float32" in found.message


def test_too_many_zeros_fail_at_a_wide_tolerance():
    def careless(rng, m):
        x = extreme_beta(rng, m)
        return np.where((x < 1e-100) & (rng.random(m) < 0.33), 0, x)

    report = check_sampler(Proposal(careless, logpdf=EXTREME.logpdf), tolerance=0.2)
    assert (report.verdict, report.causes[0]) == ("fail", "sampler-underflow")


@pytest.mark.parametrize(
    "proposal",
    [
        typed(stats.beta(0.45, 0.5), np.float32, logpdf=ARCSINE.logpdf),
        typed(stats.norm(), np.float32, lambda x: np.maximum(x, -2)),
        typed(stats.norm(), np.float32, lambda x: np.where(x > 4, np.inf, x)),
    ],
)
def test_float32_excuses_no_other_fault(proposal):
    found = check_sampler(proposal)["sampler"]
    assert (found.verdict, found.causes) == ("fail", ("sampler-mismatch",))


@pytest.mark.parametrize(
    "proposal",
    [
        typed(stats.norm(1e6 + 0.1), np.float32, logpdf=stats.norm(1e6).logpdf),
        typed(GAMMA, np.float32, lambda x: np.where(x < 2.0**-126, 0, x)),
    ],
    ids=["two floats off", "subnormals flushed"],
)
def test_what_arithmetic_may_explain_is_neither_failed_nor_ruled_out(proposal):
    assert check_sampler(proposal)["sampler"].verdict == "inconclusive"


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_rounding_against_numpy(kind, seed):
    rng, precision, info = (
        np.random.default_rng(seed),
        Precision.named(kind.__name__),
        np.finfo(kind),
    )
    powers = rng.uniform(info.minexp - info.nmant - 2, info.maxexp - 1, 5000)
    x = np.append(rng.choice([-1, 1], 5000) * 2**powers, [0, 1, -1])
    floats = x.astype(kind)
    np.testing.assert_array_equal(precision.rounded(x), floats)
    halfway = (floats.astype(float) + np.nextafter(floats, kind(np.inf))) / 2
    np.testing.assert_array_equal(precision.upper_end(floats.astype(float)), halfway)
    assert precision.largest == info.max


def test_a_distribution_with_log_prob_is_shown_the_proposal_to_write():
    methods = dict.fromkeys(["sample", "log_prob", "icdf", "support"], lambda *given: None)
    with pytest.raises(UsageError, match=r"Proposal\(lambda rng, m: d.sample\(.*logpdf=d.log_prob"):
        check_sampler(type("Gamma", (), methods)())


def single_beta(off=0.0):
    a, b = np.float32(1000), np.float32(2000)
    constant = special.gammaln(a + b) - special.gammaln(a) - special.gammaln(b)

    def logpdf(x):
        x = x.astype(np.float32)
        return (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) + np.float32(constant + off)

    return Proposal(lambda rng, m: rng.beta(1000, 2000, m), logpdf=logpdf, support=(0, 1))


def single_poisson(k):
    k, rate = k.astype(np.float32), np.float32(1e4)
    return k * np.log(rate) - rate - special.gammaln(k + 1).astype(np.float32)


@pytest.mark.slow
@pytest.mark.usually
@pytest.mark.parametrize(
    "proposal",
    [
        single_beta(),
        Proposal(lambda rng, m: rng.poisson(1e4, m), logpdf=single_poisson, support=(0, np.inf)),
    ],
    ids=["beta", "poisson"],
)
def test_a_density_whose_terms_cancel_in_float32_passes_or_is_blamed_on_rounding(proposal):
    assert check_sampler(proposal).causes in ((), ("rounding",))


@pytest.mark.slow
@pytest.mark.usually
@pytest.mark.parametrize(
    "proposal",
    [
        single_beta(off=0.03),
        Proposal(
            lambda rng, m: rng.geometric(-np.expm1(-1), m), logpdf=np.negative, support=(1, 99)
        ),
    ],
    ids=["beyond round-off", "exact steps"],
)
def test_a_wrong_constant_is_not_blamed_on_rounding(proposal):
    assert check_sampler(proposal).causes == ("sampler-mismatch",)


def test_the_draws_are_tested_exactly_and_the_integral_numerically():
    assert [found.basis for found in check_sampler(stats.norm()).findings] == ["exact", "numerical"]


def test_draws_that_a_large_offset_rounds_over_an_edge_pass():
    def density(x):
        return np.where((x > 0.3) & (x < 1.3), np.abs(x - 0.3) ** (-2 / 3) / 3, 0)

    assert check_sampler(Proposal(lambda rng, m: (1000.3 + rng.random(m) ** 3) - 1000, density))


def test_a_tail_that_reaches_beyond_single_precision_may_overflow():
    def sample(rng, m):
        with np.errstate(over="ignore"):
            return ((1 - rng.random(m)) ** -10.0).astype(np.float32)

    assert check_sampler(Proposal(sample, stats.pareto(0.1).pdf))
