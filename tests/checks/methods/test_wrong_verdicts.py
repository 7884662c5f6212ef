"""A bias counts in SDs of the method's own estimate, a gain is a real one, and tests are sharp."""

import math

import numpy as np
import pytest
from scipy import special, stats

import vrcheck
from vrcheck.checks.methods._blocks import even_sampler

N = 100


def stock(z):
    return 100 * np.exp(0.2 * z - 0.02)


def call(z):
    return np.maximum(stock(z) - 80 * math.exp(-0.05), 0)


def normal(rng, m):
    return rng.standard_normal(m)


@pytest.mark.parametrize(("sample", "n"), [(stats.norm(), 1000), (normal, N)])
@pytest.mark.slow
def test_a_good_control_does_not_hide_its_wrong_mean(sample, n):
    def check(mean):
        return vrcheck.check_control_variate(call, stock, control_mean=mean, sample=sample, n=n)

    assert check(100)
    report = check(100 + 0.03 * math.sqrt(1000 / n))
    assert (report.verdict, report.causes) == ("fail", ("wrong-control-mean",))
    assert report["control_mean"].value == pytest.approx(-0.4, abs=0.15)


@pytest.mark.slow
def test_a_good_mirror_does_not_hide_its_shift():
    """A pair of exp(z/10) has an SD of 0.0071, and the shift moves its mean by 0.0003."""
    report = vrcheck.check_antithetic(
        lambda z: np.exp(z / 10), sample=stats.Normal(), reflect=lambda z: 0.006 - z, n=N
    )
    assert (report.verdict, report.causes) == ("fail", ("wrong-mirror",))
    assert report["unbiased"].value == pytest.approx(0.42, abs=0.15)


@pytest.mark.slow
def test_a_good_conditional_does_not_hide_its_offset():
    report = vrcheck.check_conditioning(
        lambda x: x[:, 0] / 10 + x[:, 1], lambda u: u / 10 + 0.501, dim=2, given=[0], n=N
    )
    assert report["unbiased"].verdict == "fail"


@pytest.mark.slow
def test_good_strata_do_not_hide_their_weights():
    def strata(error):
        weights = np.full(10, 0.1) + error * np.r_[-1, np.zeros(8), 1]
        cells = [lambda rng, m, j=j: (j + rng.random(m)) / 10 for j in range(10)]
        return list(zip(weights, cells, strict=True))

    def check(error):
        return vrcheck.check_stratification(np.exp, strata(error), sample=stats.uniform(), n=N)

    assert check(0)
    assert check(0.0013)["unbiased"].verdict == "fail"


@pytest.mark.slow
def test_a_method_too_precise_for_the_budget_does_not_pass():
    report = vrcheck.check_control_variate(
        lambda z: z + 1e-4 * z * z, lambda z: z, control_mean=1e-4, sample=normal, n=N
    )
    assert report.verdict == "inconclusive"
    assert "too precise for the budget" in report["control_mean"].message


@pytest.mark.slow
def test_a_perfect_method_passes_and_says_what_was_ruled_out():
    report = vrcheck.check_antithetic(np.tanh, sample=normal, reflect=np.negative, n=N)
    assert report
    assert 0 < report["unbiased"].details["ruled_out"] < 0.005


@pytest.mark.parametrize(
    ("sample", "dim", "mean"),
    [
        (None, 3, 0.5),
        (stats.poisson(3), 2, 3),
        (stats.multivariate_normal([1, 1], [[2, 1], [1, 2]]), 1, 1),
    ],
)
def test_even_draws_keep_the_distribution(sample, dim, mean, seed):
    x = even_sampler(sample, dim)(np.random.default_rng(seed), 4096)
    assert x.mean(axis=0) == pytest.approx(mean, abs=0.005)
    if hasattr(sample, "cov"):
        assert np.cov(x.T) == pytest.approx(sample.cov, abs=0.05)


@pytest.mark.slow
def test_neyman_allocation_pays_for_its_pilot():
    report = vrcheck.check_stratification(lambda u: u > 0.999, 10, allocation="neyman")
    assert report.verdict == "fail"
    assert report["variance_reduction"].value == pytest.approx(0.98, abs=0.15)


@pytest.mark.slow
def test_a_pilot_that_learns_nothing_only_costs():
    """The halves have one spread, so the gain of 4 loses the pilot's tenth, and its noise."""
    report = vrcheck.check_stratification(lambda u: u, 2, allocation="neyman", n=400)
    assert report["variance_reduction"].value == pytest.approx(3.57, abs=0.08)


def larger(x):
    return x[:, :2].max(axis=1)


SHAPES = {
    "constant": (larger, lambda u: np.full(len(u), 2 / 3), [0]),
    "fast wave": (lambda x: np.sin(40 * np.pi * x[:, 0]) + x[:, 1], lambda u: 0.5 + 0 * u, [0]),
    "interaction": (lambda x: x[:, 0] * x[:, 1] + x[:, 2], lambda z: z.mean(axis=1) + 0.25, [0, 1]),
    "no trend": (lambda x: x[:, 0] + np.cos(2 * np.pi * x[:, 0]), lambda x: x[:, 0], None),
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_a_conditional_with_the_right_mean_and_the_wrong_shape_fails(name):
    f, conditional, given = SHAPES[name]
    found = vrcheck.check_conditioning(f, conditional, dim=3, given=given, n=N)["conditional_mean"]
    assert (found.verdict, found.causes) == ("fail", ("wrong-conditional",))


def test_a_conditional_on_a_function_of_the_coordinates_passes():
    assert vrcheck.check_conditioning(lambda x: x[:, 0], lambda x: x.mean(axis=1), dim=2, n=N)


@pytest.mark.slow
@pytest.mark.parametrize("on_the_cube", [True, False])
def test_a_gross_error_in_a_good_controls_mean_costs_few_points(on_the_cube):
    """A 16-step Asian call with the geometric one as its control, whose mean is 32 SDs off."""
    times, n, points = np.arange(1, 17) / 16, 250, []
    drift, variance = 0.03 * times, 0.04 * np.minimum.outer(times, times).mean()
    d, growth = drift.mean() / variance**0.5, np.exp(drift.mean() + variance / 2)
    exact = growth * stats.norm.cdf(d + variance**0.5) - stats.norm.cdf(d)

    def logs(x):
        return drift + 0.05 * np.cumsum(special.ndtri(x) if on_the_cube else x, axis=1)

    def control(x):
        points.append(len(x))
        return np.maximum(np.exp(logs(x).mean(axis=1)) - 1, 0)

    report = vrcheck.check_control_variate(
        lambda x: np.maximum(np.exp(logs(x)).mean(axis=1) - 1, 0),
        control,
        control_mean=exact + 32 * 0.0024 / n**0.5,
        n=n,
        **({"dim": 16} if on_the_cube else {"sample": lambda rng, m: rng.normal(size=(m, 16))}),
    )
    assert (report.verdict, report.causes) == ("fail", ("wrong-control-mean",))
    assert sum(points) < 10 * n * report.calls  # resolving the tolerance takes 17 n a call or more


@pytest.mark.slow
@pytest.mark.usually
def test_a_conditional_that_lacks_a_faint_wave_fails():
    def f(x):
        return x[:, 0] + x[:, 2] + 0.03 * np.cos(2 * np.pi * x[:, 1])

    report = vrcheck.check_conditioning(f, lambda z: z[:, 0] + 0.5, dim=3, given=[0, 1], n=N)
    assert report["conditional_mean"].verdict == "fail"
