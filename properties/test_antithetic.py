import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from properties.laws import assert_law, on, unsampled, variance_of
from vrcheck import estimators, testing
from vrcheck.strategies import integrands, monotone_integrands, symmetric_integrands

N = 240


@given(monotone_integrands())
def test_mirroring_a_monotone_function_gives_negative_covariance(problem):
    testing.assert_antithetic(problem.f, dim=problem.dim)


@given(integrands())
def test_the_variance_of_a_pair_follows_from_rho(problem):
    pair = max(problem.variance * (1 + problem.antithetic_rho) / 2, 0)
    assert_law(on(problem, estimators.antithetic), n=N, mean=problem.mean, variance=pair / (N / 2))


@given(integrands(dim=1))
def test_minus_x_mirrors_a_normal_as_one_minus_u_mirrors_a_uniform(problem):
    def mirrored(n, rng):
        normal = {"sample": np.random.Generator.standard_normal, "reflect": np.negative}
        return estimators.antithetic(lambda z: problem.f(special.ndtr(z)), n, rng=rng, **normal)

    variance = max(problem.variance * (1 + problem.antithetic_rho), 0) / N
    assert_law(mirrored, n=N, mean=problem.mean, variance=variance)


@unsampled
@given(integrands())
def test_rho_follows_from_the_even_and_odd_parts(problem):
    even = variance_of(lambda u: (problem.f(u) + problem.f(1 - u)) / 2, problem.dim)
    odd = variance_of(lambda u: (problem.f(u) - problem.f(1 - u)) / 2, problem.dim)
    assert even + odd == pytest.approx(problem.variance)
    assert (even - odd) / (even + odd) == pytest.approx(problem.antithetic_rho, abs=1e-9)


@pytest.mark.slow
@given(integrands().filter(lambda p: p.antithetic_rho > -0.9), st.sampled_from([1, 0, 10]))
def test_pairs_break_even_where_the_cost_formula_says(problem, draw):
    """A point costs draw + 1, and a pair costs draw + 2. Neither method beats the formula."""
    pairs, crude = on(problem, estimators.antithetic), on(problem, estimators.crude)
    cost = ((draw + 2) / 2, draw + 1)
    gain = (draw + 1) / ((1 + problem.antithetic_rho) * (draw + 2) / 2)
    testing.assert_variance_reduction(pairs, crude, n=N, cost=cost, at_least=0.9 * gain)
    testing.assert_variance_reduction(crude, pairs, n=N, cost=cost[::-1], at_least=0.9 / gain)


@given(symmetric_integrands())
def test_mirroring_a_symmetric_function_doubles_the_variance(problem):
    pairs = on(problem, estimators.antithetic)
    assert_law(pairs, n=N, mean=problem.mean, variance=2 * problem.variance / N)


@pytest.mark.slow
@given(integrands(max_dim=2), st.integers(2, 4))
def test_t_k_has_the_variance_of_its_score(problem, k):
    cells = [np.squeeze(cell) for cell in itertools.product(range(k), repeat=problem.dim)]

    def t(u):
        return np.mean([problem.f((j + v) / k) for j in cells for v in (u, 1 - u)], axis=0)

    family, scores = on(problem, estimators.stratified_antithetic, strata=k), 50
    variance = variance_of(t, problem.dim) / scores
    assert_law(family, n=scores * 2 * len(cells), mean=problem.mean, variance=variance)
