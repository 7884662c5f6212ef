"""Common random numbers, and functions of means taken on the same points."""

import math
from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from properties.laws import (
    assert_bias,
    assert_law,
    assert_mean,
    crude_on,
    first,
    integral,
    on,
    variance_of,
)
from vrcheck import estimators
from vrcheck.strategies import controlled_integrands, integrands

N, LARGE = 200, 2000


def line(u):
    """Its mean is 3/2, and its variance 1/12."""
    return 1 + first(u)


def covariance_with_line(f, dim):
    return integral(lambda u: f(u) * (line(u) - 1.5), dim)


@given(controlled_integrands(), st.booleans())
def test_common_numbers_take_twice_the_covariance_off_a_difference(problem, separate):
    (other,) = problem.controls
    variance = problem.variance + other.variance - 2 * problem.covariance(other) * (not separate)
    gap = on(problem, estimators.difference, minus=other.f, common=not separate)
    assert_law(gap, n=2 * N, mean=problem.mean - other.mean, variance=variance / N)


def slope_of_cube(problem, h, **options):
    """The central difference of a³f at a = 1, which is (3 + h²)f."""

    def f(u, a):
        return a**3 * problem.f(u)

    return partial(estimators.finite_difference, f, dim=problem.dim, at=1, step=h, **options)


@given(integrands(), st.sampled_from([1e-4, 1e-2, 0.5]))
def test_with_common_numbers_a_finite_difference_has_bounded_variance(problem, h):
    variance = (3 + h * h) ** 2 * problem.variance
    mean = (3 + h * h) * problem.mean
    assert_law(slope_of_cube(problem, h), n=2 * N, mean=mean, variance=variance / N)


@given(integrands(), st.sampled_from([1e-4, 1e-2, 0.5]))
def test_without_them_it_grows_as_one_over_the_step_squared(problem, h):
    variance = ((1 + h) ** 6 + (1 - h) ** 6) / (2 * h) ** 2 * problem.variance
    mean = (3 + h * h) * problem.mean
    assert_law(slope_of_cube(problem, h, common=False), n=2 * N, mean=mean, variance=variance / N)


def linearised(problem):
    """The score whose average is 3/2 Σf / Σline, to first order."""
    return lambda u: problem.f(u) - problem.mean * (line(u) / 1.5 - 1)


@given(integrands())
def test_weighted_uniform_sampling_has_the_delta_method_variance(problem):
    weighted = on(problem, estimators.weighted_uniform, control=line, control_mean=1.5)
    variance = variance_of(linearised(problem), problem.dim) / LARGE
    assert_law(weighted, n=LARGE, mean=problem.mean, variance=variance, large_n=True)


@given(integrands())
def test_a_ratio_has_its_stated_bias(problem):
    score, dim = linearised(problem), problem.dim
    ratio = on(problem, estimators.ratio, denominator=lambda u: line(u) / 1.5)
    bias = -covariance_with_line(score, dim) / 1.5
    scale = math.sqrt(variance_of(score, dim)) / 27  # the next term has another var(line / 1.5)
    assert_bias(ratio, crude_on(score, dim), n=N, coefficient=bias, scale=scale)


def product_with_line(f, dim):
    return partial(estimators.function_of_means, [f, line], combine=np.multiply, dim=dim)


@given(integrands())
def test_a_function_of_means_has_its_stated_bias(problem):
    """For a product that is the whole bias, at any n."""
    bias = covariance_with_line(problem.f, problem.dim) / 10

    def value_and_reported_bias(rng, n):
        found = product_with_line(problem.f, problem.dim)(n, rng=rng)
        return np.array([found.value, found.details["bias"]])

    assert_mean(value_and_reported_bias, [1.5 * problem.mean + bias, bias], n=10, allow=1e-6)


@given(integrands(dim=1).filter(lambda p: variance_of(linearised(p), 1) > 1e-6))
def test_the_best_density_for_a_ratio_leaves_the_square_of_its_total(problem):
    parts, lattice = [problem.f, line], (np.arange(400_000) + 0.5) / 400_000
    residual = (linearised(problem)(lattice) - problem.mean) / 1.5
    best = estimators.best_density(parts, combine=np.divide)
    assert best.variance == pytest.approx(np.abs(residual).mean() ** 2, rel=1e-4)
    assert best.variance <= residual.var() * (1 + 1e-4)
    x = lattice[::1000]
    assert best.proposal.pdf(x) == pytest.approx(np.abs(residual[::1000]) / best.total, abs=1e-3)


@given(integrands())
def test_a_function_of_means_has_the_delta_method_variance(problem):
    covariance = covariance_with_line(problem.f, problem.dim)
    linear = variance_of(lambda u: 1.5 * problem.f(u) + problem.mean * line(u), problem.dim) / LARGE
    second_order = (problem.variance / 12 + covariance**2) / LARGE**2
    assume(linear > 100 * second_order)  # the method needs a linear term that dominates
    mean = 1.5 * problem.mean + covariance / LARGE
    product = product_with_line(problem.f, problem.dim)
    assert_law(product, n=LARGE, mean=mean, variance=linear + second_order, large_n=True)


def test_where_the_linear_term_cancels_the_error_bar_is_too_large_by_root_two():
    """The product is d² - 9/4, where d is the error of a mean of uniforms."""
    product, unit = product_with_line(lambda u: u - 2, 1), 1 / 12 / LARGE

    def bias_variance_and_error_bar(rng):
        found = product(LARGE, rng=rng)
        bias = (found.value + 2.25) / unit
        return np.array([bias, (bias - 1) ** 2, (found.stderr / unit) ** 2])

    assert_mean(bias_variance_and_error_bar, [1, 2, 4], n=LARGE, allow=10 / LARGE)
