"""Crude sampling, hit-or-miss sampling and conditioning."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from properties.laws import assert_law, integral, on, unsampled
from vrcheck import estimators
from vrcheck.strategies import integrands
from vrcheck.testing import assert_valid

N = 200


@given(integrands())
def test_crude_sampling_has_variance_sigma_squared_over_n(problem):
    crude = on(problem, estimators.crude)
    assert_law(crude, n=N, mean=problem.mean, variance=problem.variance / N)


@given(integrands())
def test_crude_sampling_passes_every_check(problem):
    assert_valid(on(problem, estimators.crude), truth=problem.mean, n=N)


@unsampled
@given(integrands(), st.integers(2, 40_000), st.sampled_from([0, 1e9]))
def test_the_recursive_variance_equals_the_two_pass_one(problem, n, offset):
    scores = []

    def f(u):
        scores.append(offset + problem.f(u))
        return scores[-1]

    found = estimators.crude(f, n, dim=problem.dim, rng=0, variance="recursive")
    assert found.stderr == pytest.approx(stats.sem(np.concatenate(scores) - offset), 1e-9, 1e-14)


@given(integrands())
def test_hit_or_miss_is_binomial_and_never_beats_crude_sampling(problem):
    low, high = problem.bounds
    variance = (problem.mean - low) * (high - problem.mean)
    assert problem.variance <= variance
    hit_or_miss = on(problem, estimators.hit_or_miss, bounds=(low, high))
    assert_law(hit_or_miss, n=N, mean=problem.mean, variance=variance / N)


@given(integrands(dim=3), st.integers(1, 2))
def test_conditioning_removes_the_mean_conditional_variance(problem, known):
    h = problem.given(known)
    within = integral(lambda u: (problem.f(u) - h.f(u[:, :known])) ** 2, problem.dim)
    assert problem.variance == pytest.approx(within + h.variance)
    left = max(problem.variance - within, 0)
    assert_law(on(h, estimators.conditioning), n=N, mean=problem.mean, variance=left / N)
