import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from properties.laws import (
    OPTIONS,
    assert_law,
    first,
    integral,
    on,
    unsampled,
)
from vrcheck import estimators
from vrcheck.strategies import integrands
from vrcheck.testing import assert_agreement

N = 200
slopes = st.sampled_from([1.0, -0.5, 4.0])
LATTICE = (np.arange(400_000) + 0.5) / 400_000


def density(a, u):
    """In proportion to 1 / (1 + ax)."""
    return a / math.log1p(a) / (1 + a * first(u))


def by_inversion(a, dim):
    def ppf(u):
        first(u)[:] = np.expm1(math.log1p(a) * first(u)) / a
        return u

    return estimators.inverse_transform(ppf, partial(density, a), dim=dim)


def by_rejection(a, dim):
    return estimators.rejection(partial(density, a), bound=density(a, np.arange(2)).max(), dim=dim)


def variance_under(f, dim, a):
    mean = integral(f, dim)
    return integral(lambda u: (f(u) - mean * density(a, u)) ** 2 / density(a, u), dim)


@given(integrands(), slopes, st.sampled_from([by_inversion, by_rejection]))
def test_importance_sampling_has_the_variance_of_f_over_q(problem, a, sampler):
    weighted = on(problem, estimators.importance, proposal=sampler(a, problem.dim))
    assert_law(
        weighted, n=N, mean=problem.mean, variance=variance_under(problem.f, problem.dim, a) / N
    )


@given(integrands())
def test_the_answer_does_not_depend_on_the_proposal(problem):
    falling = on(problem, estimators.importance, proposal=by_inversion(4.0, problem.dim))
    rising = on(problem, estimators.importance, proposal=by_inversion(-0.5, problem.dim))
    assert_agreement(falling, rising, n=N, **OPTIONS)


@pytest.mark.slow
@given(integrands(dim=1))
def test_a_tuned_proposal_is_unbiased_and_near_the_best_of_its_family(problem):
    family = {"family": lambda a: by_inversion(a, 1), "bounds": (0.1, 4)}
    tuned = on(problem, estimators.tuned_importance, **family)
    least = min(variance_under(problem.f, problem.dim, a) for a in np.linspace(0.1, 4, 400))
    reached = variance_under(problem.f, problem.dim, tuned(160_000, rng=0).details["parameter"])
    assert reached <= 1.05 * least + 1e-3 * problem.variance  # the excess is about χ² / 16,000

    def variance(found):
        return variance_under(problem.f, problem.dim, found.details["parameter"]) / N

    tuned = partial(tuned, pilot=N)
    assert_law(tuned, n=2 * N, mean=problem.mean, variance=variance, tolerance=0.3)


@unsampled
@given(integrands(dim=1), st.sampled_from([0, 1]))
def test_the_best_density_of_a_one_signed_function_leaves_no_variance(problem, side):
    def f(x):
        return problem.f(x) - problem.bounds[side]

    value, stderr = estimators.importance(f, N, proposal=estimators.best_density(f).proposal, rng=0)
    assert value == pytest.approx(problem.mean - problem.bounds[side], rel=1e-9)
    assert stderr <= 1e-12 * abs(value)


@pytest.mark.slow
@given(integrands(dim=1), slopes)
def test_the_best_density_otherwise_leaves_four_z_squared_n_plus_n_minus(problem, a):
    mean = 0.2 * math.sqrt(problem.variance)

    def f(x):
        return problem.f(x) - problem.mean + mean

    y = f(LATTICE)
    least = 4 * np.maximum(y, 0).mean() * np.maximum(-y, 0).mean()
    best = estimators.best_density(f)
    assert best.variance == pytest.approx(least, rel=1e-6)
    assert least <= variance_under(f, 1, a)
    weighted = partial(estimators.importance, f, proposal=best.proposal)
    assert_law(weighted, n=N, mean=mean, variance=least / N)


@given(integrands(max_dim=2), slopes)
def test_self_normalising_centres_the_integrand(problem, a):
    options = {"proposal": by_inversion(a, problem.dim), "log_target": lambda u: 7 + 0 * first(u)}
    variance = variance_under(lambda u: problem.f(u) - problem.mean, problem.dim, a)
    normalised = on(problem, estimators.self_normalised, **options)
    assert_law(normalised, n=1000, mean=problem.mean, variance=variance / 1000, large_n=True)
