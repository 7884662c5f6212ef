import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from vrcheck import UsageError, estimators
from vrcheck.estimators import Stratum, allocate

SHARES = st.sampled_from([0.0, 1e-12]) | st.floats(0.01, 100)


@given(
    st.lists(st.tuples(st.floats(1e-9, 1), SHARES), min_size=1, max_size=30), st.integers(0, 10**9)
)
def test_counts_add_up_to_n_and_no_stratum_is_starved(strata, spare):
    weights, sds = zip(*strata, strict=True)
    counts = allocate(2 * len(strata) + spare, weights, sds=sds)
    assert counts.sum() == 2 * len(strata) + spare
    assert counts.min() >= 2


def test_allocations_against_their_formulas():
    assert allocate(100, [0.4, 0.6]).tolist() == [40, 60]
    assert allocate(100, [0.5, 0.5], sds=[1, 3]).tolist() == [25, 75]
    assert allocate(100, [0.5, 0.5], sds=[1, 3], costs=[1, 9]).tolist() == [50, 50]
    assert allocate(100, [1, 1, 1]).tolist() == [34, 33, 33]


@pytest.mark.parametrize("n", [10, 100_000])
def test_unequal_strata_against_numpy(n):
    found, rng = (
        estimators.stratified(np.exp, n, strata=[0, 0.4, 1], rng=0),
        np.random.default_rng(0),
    )
    low, high = np.exp(0.4 * rng.random(n * 2 // 5)), np.exp(0.4 + 0.6 * rng.random(n * 3 // 5))
    errors = np.array([0.4 * stats.sem(low), 0.6 * stats.sem(high)])
    assert found.value == pytest.approx(0.4 * low.mean() + 0.6 * high.mean(), rel=1e-13)
    assert found.stderr == pytest.approx(math.hypot(*errors), rel=1e-10)
    welch = found.stderr**4 / np.sum(errors**4 / [len(low) - 1, len(high) - 1])
    assert found.dof == pytest.approx(welch)


def test_the_last_axis_varies_fastest():
    seen = []
    estimators.stratified(
        lambda u: seen.append(u) or u[:, 0], 100, dim=2, strata=[[0, 0.2, 1], 2], sds=[0, 1, 0, 0]
    )
    u = np.concatenate(seen)
    assert np.count_nonzero((u[:, 0] < 0.2) & (u[:, 1] >= 0.5)) == 94


def test_strata_from_the_user_may_be_distributions_or_functions():
    strata = [
        Stratum(stats.norm.cdf(1), stats.truncnorm(-np.inf, 1)),
        (stats.norm.sf(1), lambda rng, m: stats.norm.isf(stats.norm.sf(1) * rng.random(m))),
    ]
    found = estimators.stratified(np.square, 50_000, strata=strata, allocation="neyman", rng=0)
    assert abs(found.value - 1) < 7 * found.stderr
    assert found.details["counts"].sum() + found.details["pilot"] == 50_000


def test_a_stratum_that_looks_constant_in_the_pilot_still_gets_points():
    found = estimators.stratified(lambda u: u * (u > 0.5), 10_000, strata=2, pilot=200, rng=0)
    assert found.details["counts"][0] > 300


@pytest.mark.parametrize("dim", [1, 5, 100])
def test_the_default_grid_suits_any_dimension(dim):
    found = estimators.stratified(lambda u: u.reshape(len(u), -1)[:, 0], 5000, dim=dim, rng=0)
    assert 50 < len(found.details["counts"]) <= 100
    assert abs(found.value - 0.5) < 7 * found.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"strata": 51}, "n=100 is too few for 51 strata"),
        ({"strata": 4, "dim": 100}, "too few"),
        ({"strata": 2.5}, "strata=2.5"),
        ({"strata": "four"}, "strata='four' must be a count"),
        ({"strata": []}, "must be a count"),
        ({"strata": [0, 0.6, 0.5, 1]}, "must rise from 0 to 1"),
        ({"strata": [0.2, 0.5, 1]}, "must start at 0"),
        ({"strata": [(0.5, stats.norm()), (0.4, stats.norm())]}, "add up to 0.9"),
        ({"strata": 2, "sds": [1]}, "each stratum: 2, not 1"),
        ({"strata": 2, "sds": [1, -1]}, "must not be negative"),
        ({"strata": 2, "costs": [1, 0]}, "above 0"),
        ({"strata": 2, "sds": [1, 2], "allocation": "proportional"}, "no use for sds="),
        ({"strata": 30, "allocation": "neyman"}, "at least 120"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(UsageError, match=words):
        estimators.stratified(np.exp, 100, **options)
