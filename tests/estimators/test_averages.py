"""Crude, hit-or-miss and antithetic sampling, against whole arrays on the same draws."""

import math

import numpy as np
import pytest
from scipy import stats

from vrcheck import EstimatorError, UsageError, estimators


def draws(*shape):
    return np.random.default_rng(0).random(shape)


def assert_averages(found, scores):
    assert found.value == pytest.approx(scores.mean(), rel=1e-13)
    assert found.stderr == pytest.approx(stats.sem(scores), rel=1e-10)
    assert found.dof == len(scores) - 1


@pytest.mark.parametrize("variance", ["conventional", "recursive"])
@pytest.mark.parametrize("n", [2, 100, 16_001, 50_000])
def test_crude_against_numpy(n, variance):
    found = estimators.crude(np.exp, n, rng=0, variance=variance)
    assert_averages(found, np.exp(draws(n)))
    assert found.fsd == found.stderr / found.value


def test_an_outlier_as_the_first_score_costs_no_accuracy():
    first = draws(1)[0]

    def f(u):
        return np.where(u == first, 1e6, u)

    found, scores = estimators.crude(f, 50_000, rng=0), f(draws(50_000))
    assert tuple(found) == pytest.approx((scores.mean(), stats.sem(scores)), rel=1e-10)


def test_antithetic_against_numpy():
    u = draws(20_000)
    assert_averages(estimators.antithetic(np.exp, 40_001, rng=0), (np.exp(u) + np.exp(1 - u)) / 2)


def test_t2_against_its_printed_formula():
    u = draws(9000)
    t2 = (np.exp(u / 2) + np.exp(0.5 - u / 2) + np.exp(0.5 + u / 2) + np.exp(1 - u / 2)) / 4
    assert_averages(estimators.stratified_antithetic(np.exp, 36_000, rng=0), t2)


def test_t1_is_antithetic():
    t1 = estimators.stratified_antithetic(np.exp, 1000, rng=0, strata=1)
    assert tuple(t1) == pytest.approx(tuple(estimators.antithetic(np.exp, 1000, rng=0)))


def test_a_group_larger_than_a_block_is_split():
    sizes = []
    found = estimators.stratified_antithetic(
        lambda u: sizes.append(u.size) or u.sum(axis=1), 4 * 300**2, dim=2, strata=300, rng=0
    )
    assert max(sizes) <= 16_000
    assert found.value == pytest.approx(1, abs=1e-12)


def test_a_mirrored_die_has_no_variance():
    found = estimators.antithetic(
        lambda x: x, 100, sample=stats.randint(1, 7), reflect=lambda x: 7 - x
    )
    assert tuple(found) == (3.5, 0)


def test_minus_x_mirrors_a_normal_in_every_axis(seed):
    value, stderr = estimators.antithetic(
        lambda z: np.exp(z.sum(axis=1) / 4),
        10**5,
        dim=2,
        sample=stats.norm(),
        reflect=np.negative,
        rng=seed,
    )
    assert abs(value - math.exp(1 / 16)) < 7 * stderr < 0.005


def test_a_function_may_draw_the_points():
    found = estimators.crude(np.square, 1000, rng=0, sample=lambda rng, m: rng.normal(size=m))
    assert_averages(found, np.random.default_rng(0).normal(size=1000) ** 2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: estimators.crude("exp", 10), "f='exp' must be callable"),
        (lambda: estimators.crude(np.exp, 10, dim=0), "dim=0"),
        (lambda: estimators.crude(np.exp, 10, variance="recursiv"), "Did you mean 'recursive'"),
        (lambda: estimators.crude(np.exp, 10, sample=3), "sample=3"),
        (lambda: estimators.antithetic(np.exp, 3), "n=3 .* at least 4"),
        (lambda: estimators.antithetic(np.exp, 10, sample=stats.norm()), "needs reflect="),
        (lambda: estimators.antithetic(np.exp, 10, reflect=np.negative), "leaves the unit cube"),
        (lambda: estimators.hit_or_miss(np.exp, 10), r"bounds=\(0, 1\) must hold all of f"),
        (lambda: estimators.hit_or_miss(np.exp, 10, bounds=(3, 0)), "low < high"),
        (lambda: estimators.stratified_antithetic(np.exp, 10, strata=3), "at least 12"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(UsageError, match=words):
        call()


def test_a_reflection_must_keep_the_shape():
    with pytest.raises(EstimatorError, match=r"shape \(5, 2\) into \(5,\)"):
        estimators.antithetic(lambda u: u[:, 0], 10, dim=2, reflect=lambda u: 1 - u[:, 0])
