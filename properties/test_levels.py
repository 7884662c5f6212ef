import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from properties.laws import assert_law, integral, variance_of
from vrcheck import estimators
from vrcheck.strategies import integrands

BUDGET = 4000
pytestmark = pytest.mark.slow


@given(integrands(dim=1), st.sampled_from([2, 4]))
def test_the_levels_add_up_to_the_finest_with_the_least_variance(problem, growth):
    """The first levels see f at the middles of 2 and 4 cells, and the finest sees f itself."""

    def seen(u, level):
        return problem.f(
            u if level == 2 else (np.floor(u * 2 ** (level + 1)) + 0.5) / 2 ** (level + 1)
        )

    def scores(u, level):
        return seen(u, level), seen(u, level - 1) if level else 0 * u

    costs = growth ** np.arange(3.0)
    variances = np.array(
        [variance_of(lambda u, k=k: np.subtract(*scores(u, k)), 1) for k in range(3)]
    )

    def levels(n, rng):
        def sample(rng, m, level):
            return scores(rng.random(m), level)

        return estimators.multilevel(sample, n, costs=costs, sds=np.sqrt(variances), rng=rng)

    least = np.sqrt(variances * costs).sum() ** 2 / BUDGET
    variance = np.sum(variances / levels(BUDGET, 0).details["counts"])
    assert least * (1 - 1e-9) <= variance <= 1.03 * least  # whole counts, of at least 2
    assert_law(levels, n=BUDGET, mean=integral(problem.f, 1), variance=variance)
