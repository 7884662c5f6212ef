"""What every estimator promises. A bound of 7 standard errors fails once in 10¹¹."""

import inspect
import math
import tracemalloc

import numpy as np
import pytest

from tests.estimators.every_method import METHODS, OF_OTHER_FORMS, growth, run
from vrcheck import EstimatorError, UsageError, estimators

each = pytest.mark.parametrize("name", METHODS)


def test_the_list_holds_every_estimator():
    public = {name: getattr(estimators, name) for name in estimators.__all__}
    in_form = {
        name for name, value in public.items() if "rng" in inspect.signature(value).parameters
    }
    assert in_form <= {*METHODS, *OF_OTHER_FORMS}


@each
@pytest.mark.parametrize("dim", [1, 3])
def test_the_estimate_is_near_the_truth_over_several_blocks(name, dim):
    value, stderr = run(name, 50_001, dim=dim)
    assert 0 < stderr < 0.1
    assert abs(value - (math.e - 1) ** dim) < 7 * stderr


@each
@pytest.mark.parametrize("n", [101, 40_003])
def test_evaluations_counts_the_calls_of_f_and_keeps_within_n(name, n):
    seen = []
    found = run(name, n, dim=2, f=lambda u: seen.append(len(u)) or growth(u))
    assert found.evaluations == sum(seen) * (2 if name == "difference" else 1)
    assert found.evaluations <= n
    assert name == "two_level" or found.evaluations > n - 8
    assert found.dof >= 1


@each
def test_a_seed_repeats_and_another_differs(name):
    assert run(name, 5000, rng=1) == run(name, 5000, rng=np.random.default_rng(1))
    assert len({run(name, 5000, rng=seed).value for seed in range(8)}) > 1


@each
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_answer_scales_with_f(name, scale):
    plain, scaled = run(name, 20_000), run(name, 20_000, change=lambda y: scale * y)
    assert scaled.value / scale == pytest.approx(plain.value, rel=1e-9)
    assert scaled.stderr / scale == pytest.approx(plain.stderr, rel=1e-6)


@pytest.mark.parametrize("name", [name for name in METHODS if name != "weighted_uniform"])
def test_an_offset_of_1e9_costs_only_its_own_round_off(name):
    plain, shifted = run(name, 40_000), run(name, 40_000, change=lambda y: 1e9 + y)
    assert shifted.value - 1e9 == pytest.approx(plain.value, abs=1e-6)
    assert shifted.stderr == pytest.approx(plain.stderr, rel=1e-4)


def test_weighted_uniform_on_a_large_offset_is_a_control_with_coefficient_one():
    ratio = run("weighted_uniform", 40_000, change=lambda y: 1e9 + y)
    control = run("control_variate", 40_000)
    assert ratio.value - 1e9 == pytest.approx(control.value, abs=1e-6)
    assert ratio.stderr == pytest.approx(control.stderr, rel=1e-4)


@pytest.mark.slow
@each
def test_memory_does_not_grow_with_n(name):
    def peak(n):
        tracemalloc.start()
        try:
            run(name, n)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    run(name, 1000)
    assert peak(2_000_000) < peak(200_000) + 1e6  # one whole array would add 14 MB


@pytest.mark.parametrize("name", sorted(set(METHODS) - {"hit_or_miss"}))
def test_f_may_overwrite_its_points(name):
    assert run(name, 500, f=lambda u: np.exp(u, out=u)) == run(name, 500, f=np.exp)


@pytest.mark.parametrize(
    "name",
    sorted(set(METHODS) - {"hit_or_miss", "control_variate", "weighted_uniform", "two_level"}),
)
def test_a_constant_has_no_error(name):
    value, stderr = run(name, 500, f=lambda u: np.full(len(u), 0.1))
    assert value == pytest.approx(0.1, rel=1e-15)
    assert stderr < 1e-17


@each
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_value_that_is_not_finite_is_named_with_its_point(name, bad):
    with pytest.raises(EstimatorError, match=rf"is {bad} at x=0\.[5-9]"):
        run(name, 500, f=lambda u: np.where(u > 0.5, bad, 1.0))


@each
@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"n": 1}, "n=1 "),
        ({"n": 99.5}, "n=99.5"),
        ({"rng": -1}, "rng=-1"),
        ({"rng": "a"}, "rng='a'"),
    ],
)
def test_a_wrong_argument_is_echoed(name, wrong, words):
    with pytest.raises(UsageError, match=words):
        run(name, **{"n": 500} | wrong)


@each
def test_an_integrand_of_the_wrong_shape_is_refused(name):
    with pytest.raises(EstimatorError, match="one value for each point"):
        run(name, 500, f=lambda u: 1.0)
