import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from properties.laws import assert_bias, assert_law, on, unsampled
from vrcheck import estimators
from vrcheck.strategies import controlled_integrands

N = 2000
problems = controlled_integrands() | controlled_integrands(controls=2)
steps = st.floats(0.05, 2) | st.floats(-2, -0.05)


def controlled(problem, estimator, **options):
    return on(
        problem, estimator, control=problem.control, control_mean=problem.control_mean, **options
    )


def at_best(problem):
    return controlled(problem, estimators.control_variate, coefficient=problem.coefficients)


def least(problem):
    return problem.variance * (1 - problem.r_squared)


def covariances(problem):
    return np.array([[a.covariance(b) for a in problem.controls] for b in problem.controls])


def variance_at(problem):
    """The variance of a score, as a function of the coefficients."""
    sigma, best = covariances(problem), problem.coefficients
    return lambda alpha: least(problem) + (alpha - best) @ sigma @ (alpha - best)


@given(controlled_integrands())
def test_the_best_coefficient_leaves_one_minus_rho_squared(problem):
    (control,) = problem.controls
    rho = problem.covariance(control) / math.sqrt(problem.variance * control.variance)
    alpha = rho * math.sqrt(problem.variance / control.variance)
    fixed = controlled(problem, estimators.control_variate, coefficient=alpha)
    assert_law(fixed, n=200, mean=problem.mean, variance=problem.variance * (1 - rho**2) / 200)


@given(problems, steps)
def test_any_other_coefficient_is_unbiased_and_does_worse(problem, step):
    alpha = problem.coefficients + step
    variance = problem.residual(alpha).variance
    assert variance == pytest.approx(variance_at(problem)(alpha))
    assert variance > least(problem)
    fixed = controlled(problem, estimators.control_variate, coefficient=alpha)
    assert_law(fixed, n=200, mean=problem.mean, variance=variance / 200)


@given(controlled_integrands(controls=2))
def test_several_fitted_controls_leave_one_minus_r_squared(problem):
    fitted = controlled(problem, estimators.fitted_control)
    assert_law(fitted, n=N, mean=problem.mean, variance=least(problem) / N, large_n=True)


@pytest.mark.slow
@given(controlled_integrands())
def test_fitting_on_the_same_draws_has_its_stated_bias(problem):
    (control,), residual = problem.controls, problem.residual(problem.coefficients)
    bias = -residual.central_moment(control, control) / control.variance
    fitted, sd = controlled(problem, estimators.fitted_control), math.sqrt(least(problem))
    assert_bias(fitted, at_best(problem), n=N, coefficient=bias, scale=sd)


@pytest.mark.slow
@given(problems)
def test_a_pilot_gives_the_variance_of_its_coefficients(problem):
    piloted, at = controlled(problem, estimators.pilot_control, pilot=200), variance_at(problem)
    assert_law(
        piloted, n=500, mean=problem.mean, variance=lambda e: at(e.details["coefficients"]) / 300
    )


@pytest.mark.slow
@given(controlled_integrands())
def test_cross_fitting_gives_the_variance_of_its_coefficients(problem):
    crossed, at = controlled(problem, estimators.cross_fitted_control), variance_at(problem)

    def variance(found):
        return np.mean([at(alpha) for alpha in found.details["coefficients"]]) / 600

    assert_law(crossed, n=600, mean=problem.mean, variance=variance)


@pytest.mark.slow
@given(controlled_integrands())
def test_cross_fitting_has_no_bias_even_of_order_one_over_n(problem):
    crossed = controlled(problem, estimators.cross_fitted_control)
    assert_bias(crossed, at_best(problem), n=600, coefficient=0, scale=0)


@pytest.mark.slow
@given(controlled_integrands())
def test_huber_coefficients_keep_the_mean_and_an_honest_error_bar(problem):
    huber, at = controlled(problem, estimators.huber_control), variance_at(problem)

    def variance(found):
        return at(found.details["coefficients"]) / 1000

    assert_law(huber, n=1000, mean=problem.mean, variance=variance, large_n=True, tolerance=0.3)


@pytest.mark.slow
@given(controlled_integrands(), st.sampled_from([0.1, 0.02, 0.5]))
def test_two_levels_add_their_variances(problem, cost):
    (control,), (alpha,) = problem.controls, problem.coefficients

    def variance(found):
        sizes = found.details
        return least(problem) / sizes["n1"] + alpha**2 * control.variance / sizes["n2"]

    options = {"control": lambda u: alpha * control.f(u), "control_cost": cost, "pilot": 150}
    assert_law(
        on(problem, estimators.two_level, **options), n=600, mean=problem.mean, variance=variance
    )


@unsampled
@given(controlled_integrands(), st.floats(0.001, 1))
def test_no_split_of_the_budget_beats_the_two_level_optimum(problem, cost):
    sds, budget = np.sqrt([least(problem), problem.variance - least(problem)]), 100_000
    n1, n2 = estimators.two_level_sizes(budget, sds=sds, costs=(1, cost))
    assert n1 + cost * n2 <= budget * (1 + 1e-12)
    reached, others = sds**2 @ [1 / n1, 1 / n2], np.arange(1, budget)
    assert reached == pytest.approx((sds[0] + sds[1] * math.sqrt(cost)) ** 2 / budget, rel=1e-4)
    assert reached < 1.0001 * np.min(sds[0] ** 2 / others + sds[1] ** 2 * cost / (budget - others))
