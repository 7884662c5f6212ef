import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from properties.laws import assert_law, on, unsampled
from vrcheck import estimators
from vrcheck.strategies import integrands, partitions

N = 800  # a multiple of every cell's 1 / weight in two dimensions, so proportional counts are exact
splits = st.integers(1, 2).flatmap(lambda d: st.tuples(integrands(dim=d), partitions(dim=d)))


def given_counts(p, variances):
    return lambda found: np.sum(p**2 * variances / found.details["counts"])


@unsampled
@given(splits)
def test_neyman_beats_proportional_which_beats_crude_by_the_variance_between_strata(split):
    problem, partition = split
    p, (means, variances) = partition.weights, partition.moments(problem)
    proportional, neyman = p @ variances, (p @ np.sqrt(variances)) ** 2
    assert problem.variance - proportional == pytest.approx(
        p @ (means - problem.mean) ** 2, abs=1e-9
    )
    assert neyman - 1e-9 <= proportional <= problem.variance + 1e-9
    counts = estimators.allocate(10**9, p, sds=np.sqrt(variances))
    assert 10**9 * np.sum(p**2 * variances / counts) == pytest.approx(neyman, rel=1e-6, abs=1e-9)


@given(splits)
def test_proportional_allocation_leaves_the_variance_within_strata(split):
    problem, partition = split
    within = partition.weights @ partition.moments(problem)[1]
    stratified = on(problem, estimators.stratified, strata=partition.edges)
    assert_law(stratified, n=N, mean=problem.mean, variance=within / N)


@given(splits)
def test_neyman_allocation_leaves_the_square_of_the_mean_sd(split):
    problem, partition = split
    p, variances = partition.weights, partition.moments(problem)[1]
    neyman = on(problem, estimators.stratified, strata=partition.strata, sds=np.sqrt(variances))
    exact = given_counts(p, variances)(neyman(N, rng=0))
    whole_counts = 1 + 4 * len(p) / N
    assert exact <= whole_counts * (p @ np.sqrt(variances)) ** 2 / N + 1e-12
    assert_law(neyman, n=N, mean=problem.mean, variance=exact)


@pytest.mark.slow
@given(splits)
def test_a_pilot_keeps_neyman_allocation_unbiased(split):
    problem, partition = split
    neyman = on(problem, estimators.stratified, strata=partition.edges, allocation="neyman")
    variance = given_counts(partition.weights, partition.moments(problem)[1])
    assert_law(neyman, n=N, mean=problem.mean, variance=variance)


@unsampled
@given(splits, st.data())
def test_cost_aware_allocation_reaches_the_least_variance_times_cost(split, data):
    problem, partition = split
    p, sds = partition.weights, np.sqrt(partition.moments(problem)[1])
    costs = np.array(data.draw(st.tuples(*[st.floats(0.1, 10)] * len(p))))
    counts = estimators.allocate(10**9, p, sds=sds, costs=costs)
    assert counts.sum() == 10**9
    reached = np.sum((p * sds) ** 2 / counts) * (counts @ costs)
    assert reached == pytest.approx((p * sds @ np.sqrt(costs)) ** 2, rel=1e-5, abs=1e-9)
