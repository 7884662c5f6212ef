import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from properties.laws import assert_law, assert_mean, on
from vrcheck import estimators
from vrcheck.strategies import integrands

CELLS, SETS = 4, 2
pytestmark = pytest.mark.slow  # SciPy takes a third of a millisecond to make an engine


@given(integrands(dim=1))
def test_a_hypercube_removes_the_additive_part(problem):
    """Of g(x) + g(y), only the variance within the cells is left."""
    within = np.mean([problem.within([(k / CELLS, (k + 1) / CELLS)])[1] for k in range(CELLS)])

    def hypercube(n, rng):
        def additive(u):
            return problem.f(u[:, 0]) + problem.f(u[:, 1])

        return estimators.latin_hypercube(additive, n, dim=2, rng=rng, replicates=SETS)

    n = CELLS * SETS
    assert_law(hypercube, n=n, mean=2 * problem.mean, variance=2 * within / n)


@given(integrands())
def test_a_hypercube_is_never_much_worse_than_crude_sampling(problem):
    hypercube, n = on(problem, estimators.latin_hypercube, replicates=SETS), CELLS * SETS
    most = CELLS / (CELLS - 1) * problem.variance / n

    def mean_and_square(rng):
        value = hypercube(n, rng=rng).value
        return np.array([value, (value - problem.mean) ** 2 / most, 1])

    assert_mean(mean_and_square, [problem.mean, 0.5, 1], n=n, allow=[1e-11, 0.5, 0])


@given(st.integers(1, 3))
def test_a_scrambled_net_has_variance_one_over_12_n_cubed(m):
    def net(n, rng):
        return estimators.randomised_qmc(np.positive, n, rng=rng, replicates=SETS)

    assert_law(net, n=SETS * 2**m, mean=0.5, variance=1 / (12 * 8**m) / SETS)


@given(integrands(), st.sampled_from(["sobol", "halton"]))
def test_replicates_are_unbiased_and_so_is_their_error_bar(problem, engine):
    sets = on(problem, estimators.randomised_qmc, replicates=SETS, engine=engine)

    def mean_and_excess(rng):
        value, stderr = sets(CELLS * SETS, rng=rng)
        return np.array(
            [value, 1 + ((value - problem.mean) ** 2 - stderr**2) / problem.variance, 1]
        )

    assert_mean(mean_and_excess, [problem.mean, 1, 1], n=CELLS * SETS, allow=1e-11)
