"""The estimators that round n to whole sets, or take no integrand."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

from tests.estimators.every_method import growth
from vrcheck import EstimatorError, UsageError, cases, estimators

SETS = [estimators.latin_hypercube, estimators.randomised_qmc]
SETS += [partial(estimators.randomised_qmc, engine="halton")]


@pytest.mark.parametrize("method", SETS)
@pytest.mark.parametrize("dim", [1, 3])
def test_a_point_set_beats_crude_sampling_and_counts_its_evaluations(method, dim):
    seen = []
    found = method(lambda u: seen.append(len(u)) or growth(u), 10_000, dim=dim, rng=0)
    crude = estimators.crude(growth, 10_000, dim=dim, rng=0).stderr
    assert abs(found.value - (math.e - 1) ** dim) < 2 * crude
    assert 0 < found.stderr < crude
    assert 9000 < found.evaluations == sum(seen) <= 10_000
    assert found.dof == found.details["replicates"] - 1
    assert found == method(growth, 10_000, dim=dim, rng=np.random.default_rng(0))


def test_a_large_net_comes_in_blocks_and_stays_balanced():
    seen = []
    estimators.randomised_qmc(lambda u: seen.append(u.copy()) or u, 2**18, replicates=2, rng=0)
    cells = np.concatenate(seen[: len(seen) // 2]) * 2**17
    assert len(seen) > 2
    assert np.array_equal(np.sort(cells.astype(int)), np.arange(2**17))


@pytest.mark.parametrize("method", SETS)
def test_scale_offset_and_nan(method):
    plain = method(np.exp, 200, rng=0)
    assert method(lambda u: 1e200 * np.exp(u), 200, rng=0).stderr == pytest.approx(
        1e200 * plain.stderr
    )
    assert method(lambda u: 1e9 + np.exp(u), 200, rng=0).value - 1e9 == pytest.approx(plain.value)
    with pytest.raises(EstimatorError, match="f is nan"):
        method(lambda u: np.where(u > 0.5, np.nan, u), 200)


def test_a_pilot_finds_the_best_allocation_within_the_budget():
    found = estimators.multilevel(cases.euler_levels, 10**6, costs=[1, 5, 20], rng=0)
    best = np.sqrt(np.array([161.107, 4.4414, 1.063]) / [1, 5, 20])
    counts = found.details["counts"]
    assert counts / counts[0] == pytest.approx(best / best[0], rel=0.25)
    assert 10**6 - 26 <= found.evaluations <= 10**6
    assert abs(found.value - cases.get("euler-call").mean) < 7 * found.stderr


@pytest.mark.parametrize("scheme", ["systematic", "stratified", "residual", "multinomial"])
@pytest.mark.parametrize("scale", [1, 1e-310, 1e307])
def test_resampling_keeps_the_count_and_never_picks_a_zero(scheme, scale):
    weights = np.array([0, 3, 0, 1, 4, 0]) * scale
    parents = [estimators.resample(seed, weights, scheme=scheme) for seed in range(30)]
    assert (np.shape(parents), set(np.ravel(parents))) == ((30, 6), {1, 3, 4})


def test_splitting_follows_vectors():
    def step(rng, x):
        x = x + 1
        return x, np.ones(len(x)), x[:, 0] < 3

    found = estimators.splitting(step, 10, start=[0, 5], importance=lambda x: 2 ** x[:, 0])
    assert (found.value, found.stderr, found.evaluations) == (3, 0, 70)


NORMALS = [stats.norm(), stats.norm(1)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: estimators.latin_hypercube(np.exp, 5), "n=5"),
        (lambda: estimators.randomised_qmc(np.exp, 99, replicates=1), "replicates=1"),
        (lambda: estimators.randomised_qmc(np.exp, 99, engine="sobl"), "Did you mean 'sobol'"),
        (lambda: estimators.multilevel(cases.euler_levels, 9, costs=[1, 5]), "n=9"),
        (lambda: estimators.multilevel(cases.euler_levels, 99, costs=[1, 0]), "costs="),
        (
            lambda: estimators.multiple_importance(np.exp, 99, proposals=NORMALS, shares=[1]),
            "shares=",
        ),
        (
            lambda: estimators.multiple_importance(np.exp, 99, proposals=NORMALS, defensive=0.1),
            "target=",
        ),
        (lambda: estimators.resample(0, [1, -1]), "weights="),
        (lambda: estimators.split_or_roulette(0, [1, 2], target=0), "target=0"),
        (lambda: estimators.split_or_roulette(0, [1, 2], target=1e-12), "Split less"),
    ],
)
def test_a_wrong_argument_is_echoed(call, words):
    with pytest.raises(UsageError, match=words):
        call()
