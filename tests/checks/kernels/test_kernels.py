import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

from tests.checks.kernels import steps
from vrcheck import EstimatorError, UsageError, check_kernel
from vrcheck.testing import assert_kernel

NORMAL, GAMMA = stats.norm(), stats.gamma(3)
PAIR = stats.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]])
RING = stats.rv_discrete(values=(range(4), steps.CHANCES))
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("step", "target"),
    [
        (steps.in_place_and_single, NORMAL),
        (steps.gibbs, PAIR),
        (steps.on_a_ring, RING),
        (lambda rng, x: (-x).tolist(), np.random.Generator.standard_normal),
        pytest.param(
            lambda rng, x: rng.dirichlet([1, 2], len(x)).astype("f"),
            stats.dirichlet([1, 2]),
            marks=slow,
        ),
        pytest.param(steps.scaling, GAMMA, marks=slow),
        pytest.param(steps.shared_noise, NORMAL, marks=slow),
        pytest.param(
            partial(steps.walk, size=0.7), stats.multivariate_normal([0] * 10), marks=slow
        ),
    ],
)
def test_sound_kernels_pass(step, target):
    assert assert_kernel(step, target, tolerance=0.2).causes == ()


@pytest.mark.usually
@pytest.mark.parametrize(
    ("step", "target", "cause"),
    [
        (steps.no_hastings, GAMMA, "wrong-acceptance"),
        (steps.prior_twice, NORMAL, "wrong-acceptance"),
        (steps.drawn_again, NORMAL, "never-rejects"),
        (steps.ignores_the_boundary, GAMMA, "leaves-support"),
        (lambda rng, x: x, NORMAL, "stuck-kernel"),
        (lambda rng, x: x.astype(np.float32), NORMAL, "stuck-kernel"),
        pytest.param(steps.lost_jacobian, GAMMA, "wrong-acceptance", marks=slow),
        pytest.param(partial(steps.on_a_ring, up=0.7), RING, "wrong-acceptance", marks=slow),
    ],
)
def test_each_fault_fails_with_its_cause(step, target, cause):
    report = check_kernel(step, target)
    assert (report.verdict, report.causes[0]) == ("fail", cause)


@pytest.mark.usually
@pytest.mark.parametrize(
    ("step", "causes"),
    [
        (partial(steps.gibbs, stale=True), ("wrong-gibbs-step", "never-rejects")),
        (steps.random_scan_too_narrow, ("wrong-acceptance", "wrong-gibbs-step", "never-rejects")),
        (steps.walk, ("wrong-acceptance",)),
    ],
)
def test_the_acceptance_is_blamed_alone_only_where_whole_states_repeat(step, causes):
    assert check_kernel(step, PAIR).causes == causes


@slow
def test_a_wrong_kernel_cannot_pass_by_moving_slowly():
    crawl = partial(steps.walk, size=1e-3, log_p=lambda x: -x * x)
    report = check_kernel(crawl, NORMAL, max_calls=400)
    assert not report
    assert list(report.figures()) == ["invariant", "moves"]


@slow
def test_an_axis_that_never_moves_is_named():
    def first_only(rng, x):
        x[:, 0] = 0.8 * x[:, 1] + 0.6 * rng.standard_normal(len(x))
        return x

    report = check_kernel(first_only, PAIR, tolerance=0.5)
    assert (report["moves"].verdict, report["moves"].details["axes"]) == ("warn", [1])
    assert "leaves those axes out" in str(report)
    assert report["invariant"].verdict == "pass"


@pytest.mark.parametrize(("sd", "verdict"), [(1.0, "pass"), (1.5, "fail")])
def test_a_direction_that_lies_along_a_still_axis_holds_up_no_verdict(sd, verdict):
    def target(rng, m):
        x = rng.standard_normal((m, 3))
        x[:, 2] = 0.9 * x[:, 1] + math.sqrt(0.19) * x[:, 2]
        return x

    def first_only(rng, x):
        x[:, 0] = sd * rng.standard_normal(len(x))
        return x

    report = check_kernel(first_only, target, tolerance=0.5, max_calls=1000)
    assert report["invariant"].verdict == verdict


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda rng, x: x[:-1], "must have shape"),
        (lambda rng, x: x * np.nan, "hold nan"),
        (lambda rng, x: None, "None, not real numbers"),
        (lambda x: x, "raised TypeError"),
    ],
)
def test_what_is_no_state_is_an_error(step, words):
    with pytest.raises(EstimatorError, match=words):
        check_kernel(step, NORMAL)


@pytest.mark.parametrize("target", [3, stats.gamma])
def test_a_wrong_target_is_echoed(target):
    with pytest.raises(UsageError, match="target="):
        check_kernel(steps.walk, target)


def test_a_log_density_is_no_target():
    with pytest.raises(EstimatorError, match=r"as sample\(rng, m\)"):
        check_kernel(steps.walk, steps.log_normal)


def test_a_fault_across_a_thin_ridge_fails_without_a_density():
    def ridge(rng, m, width=0.05):
        x = rng.standard_normal((m, 12))
        return x - (1 - width) * x.mean(axis=1, keepdims=True)

    report = check_kernel(lambda rng, x: ridge(rng, len(x), 0.1), ridge, false_pass=1e-6)
    assert report.verdict == "fail"


def test_a_constraint_that_holds_to_round_off_is_no_direction():
    def line(rng, m):
        return rng.standard_normal((m, 1)) * [1, 3]

    assert_kernel(lambda rng, x: line(rng, len(x)).astype(np.float32), line, tolerance=0.3)


def test_small_steps_are_taken_until_they_show_whether_the_target_is_kept():
    assert_kernel(partial(steps.walk, size=0.3), NORMAL, tolerance=0.2, max_calls=1000)
