from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from properties.laws import OPTIONS, assert_law, unsampled
from tests.cases import branching
from vrcheck import estimators
from vrcheck.testing import assert_resampling

N = 100
populations = st.lists(st.sampled_from([0, 1e-9, 0.3, 1, 2.5, 40]), max_size=6).flatmap(
    lambda others: st.permutations([*others, 0.7, 9])
)
schemes = st.sampled_from(["systematic", "stratified", "residual", "multinomial"])


@pytest.mark.slow
@given(populations, schemes)
def test_resampling_keeps_each_expected_weight(weights, scheme):
    assert_resampling(partial(estimators.resample, scheme=scheme), weights=weights, **OPTIONS)


@pytest.mark.slow
@given(populations, st.sampled_from([0.5, 1, 4]))
def test_a_window_keeps_each_expected_weight(weights, target):
    window = partial(estimators.split_or_roulette, target=target)
    assert_resampling(window, weights=weights, **OPTIONS)


@unsampled
@given(populations)
def test_a_comb_gives_each_particle_its_expected_count_rounded(weights):
    copies = np.bincount(estimators.resample(0, weights), minlength=len(weights))
    assert np.all(np.abs(copies - len(weights) * np.array(weights) / sum(weights)) < 1)


@pytest.mark.slow
@given(st.integers(3, 4), st.sampled_from([1.0, 1.5, 2.0, 3.0]))
def test_any_importance_keeps_the_mean_of_a_walk(top, base):
    def step(rng, x):
        x = x + np.where(rng.random(len(x)) < 1 / 3, 1, -1)
        return x, x == top, (x > 0) & (x < top)

    split = partial(estimators.splitting, step, start=1, importance=lambda x: base**x)
    assert_law(split, n=N, mean=1 / (2**top - 1), variance=branching.walk(base, top)[1] / N)
