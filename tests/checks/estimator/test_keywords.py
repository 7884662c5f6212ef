"""A keyword means one thing, and each check takes it where it makes sense."""

import math

import numpy as np
import pytest

import vrcheck
from tests import toys
from tests.toys import E, normal


def ends(half):
    def run(rng):
        x = rng.normal()
        return x - half, x + half

    return run


def test_runs_bounds_the_calls_of_an_interval():
    right = vrcheck.check_interval(ends(1.96), truth=0, runs=100)
    assert (right.verdict, right.calls) == ("pass", 100)
    assert vrcheck.check_interval(ends(0.3), truth=0, runs=100).verdict == "fail"


def test_runs_bounds_the_calls_at_each_size():
    def power(rate):
        return lambda rng, n: rng.normal() * n**-rate

    given = {"sizes": [1, 10**4, 10**8], "truth": 0, "runs": 200}
    right = vrcheck.check_convergence(power(0.5), **given)
    assert (right.verdict, right.calls <= 600) == ("pass", True)
    assert vrcheck.check_convergence(power(0.25), **given).verdict == "fail"


def test_runs_bounds_the_calls_of_two_scenarios():
    def scenario(own):
        return lambda rng: rng.normal(size=3) @ own

    shared = vrcheck.check_common_random_numbers(*map(scenario, ([9, 1, 0], [9, 0, 1])), runs=30)
    assert (shared.verdict, shared.calls) == ("pass", 60)
    opposed = vrcheck.check_common_random_numbers(*map(scenario, ([1, 0, 0], [-1, 0, 0])), runs=900)
    assert opposed.verdict == "fail"


def test_dof_widens_what_agreement_can_rule_out():
    edges = [
        vrcheck.check_agreement(normal(), normal(), runs=2, dof=dof)["agreement"].rejected[1]
        for dof in (None, 4)
    ]
    assert edges[1] > 1.5 * edges[0]


def test_a_misspelt_keyword_gets_a_hint():
    with pytest.raises(vrcheck.UsageError, match="Did you mean 'runs'"):
        vrcheck.validate(normal(), truth=0, run=20)


def test_n_is_needed_only_by_code_that_takes_it():
    assert vrcheck.validate(lambda rng: rng.normal(), truth=0)
    with pytest.raises(vrcheck.UsageError, match="crude takes n"):
        vrcheck.check_agreement(normal(E), toys.crude)


SIZES = [10, 100, 1000, 10_000]


def test_a_floor_of_bias_fails_although_one_slope_hides_it():
    def floored(rng, n):
        return rng.normal(0.00492, 0.492 / math.sqrt(n))

    report = vrcheck.check_convergence(floored, sizes=SIZES, truth=0)
    assert (report.verdict, report.causes) == ("fail", ("persistent-bias",))
    assert vrcheck.check_convergence(lambda rng, n: rng.normal(1, 1) / n**0.5, sizes=SIZES, truth=0)


@pytest.mark.slow
@pytest.mark.usually
def test_an_infinite_variance_converges_too_slowly():
    def heavy(rng, n):
        return np.mean((1 - rng.random(n)) ** (-2 / 3))

    report = vrcheck.check_convergence(heavy, sizes=SIZES, truth=3)
    assert (report.verdict, report.causes) == ("fail", ("heavy-tails",))


@pytest.mark.slow
def test_a_large_finite_variance_passes_or_says_why_not():
    def skewed(rng, n):
        return np.exp(2 * rng.standard_normal(n)).mean()

    report = vrcheck.check_convergence(skewed, sizes=SIZES[:3], truth=math.e**2)
    assert report.verdict != "fail"
    assert report or "runs" in report["convergence"].message
