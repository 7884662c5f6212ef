import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from properties.laws import assert_law, assert_mean, integral
from vrcheck import Proposal, estimators
from vrcheck.strategies import integrands

N = 100
pytestmark = pytest.mark.slow


def flat(low, high):
    def pdf(x):
        return ((low <= x) & (x < high)) / (high - low)

    return Proposal(lambda rng, m: rng.uniform(low, high, m), pdf)


@given(integrands(dim=1), st.sampled_from(["balance", "power"]))
def test_any_heuristic_is_unbiased_where_the_proposals_cover_f_together(problem, heuristic):
    proposals, power = [flat(0, 0.5), flat(0.25, 1)], 1 + (heuristic == "power")

    def variance(q):
        def part(x):
            return problem.f(x) * q.pdf(x) ** power / sum(p.pdf(x) ** power for p in proposals)

        return (
            integral(lambda x: part(x) ** 2 / np.maximum(q.pdf(x), 1), 1) - integral(part, 1) ** 2
        )

    def both(n, rng):
        options = {"proposals": proposals, "heuristic": heuristic, "rng": rng}
        return estimators.multiple_importance(problem.f, n, **options)

    assert_law(both, n=N, mean=problem.mean, variance=sum(map(variance, proposals)) / (N / 2))


@given(integrands(dim=1), st.sampled_from([0.1, 0.5]))
def test_a_defensive_share_bounds_the_variance_of_any_proposal(problem, alpha):
    most = (problem.variance + (1 - alpha) * problem.mean**2) / alpha / N
    options = {"proposals": [flat(0.75, 1)], "target": flat(0, 1), "defensive": alpha}

    def mean_and_squares(rng):
        value, stderr = estimators.multiple_importance(problem.f, N, rng=rng, **options)
        return np.array([value, (value - problem.mean) ** 2 / most, stderr**2 / most])

    assert_mean(mean_and_squares, [problem.mean, 0.5, 0.5], n=N, allow=[1e-11, 0.5, 0.5])
