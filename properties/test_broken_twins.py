"""The properties bite. Each twin is one estimator with one classic fault, put in its place.

A twin takes the real estimator and then its arguments. The property must refute it: running out
of evidence does not count.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from properties import (
    laws,
    test_antithetic,
    test_controls,
    test_correlated,
    test_crude,
    test_importance,
    test_levels,
    test_point_sets,
    test_populations,
    test_several_techniques,
    test_stratified,
)
from tests.estimators.every_method import METHODS, OF_OTHER_FORMS
from vrcheck import Estimate, estimators
from vrcheck.base._integrand import uniform
from vrcheck.cases._factors import RISING
from vrcheck.cases._problem import Term
from vrcheck.strategies import ControlledProblem, Partition, Problem

X, SQUARE, CUBE = (((0, factor),) for factor in RISING[:3])
CURVE = Problem(1, [Term(3, CUBE)])
SOLID = Problem(3, [Term(1, (*X, (1, RISING[0]))), Term(1, ((2, RISING[1]),))])
ONE_CONTROL = ControlledProblem(1, [Term(3, CUBE)], [Problem(1, [Term(1, X)])])
TWO_CONTROLS = ControlledProblem(
    1, [Term(3, CUBE)], [Problem(1, [Term(1, t)]) for t in (X, SQUARE)]
)
SPLIT = CURVE, Partition([[0, 0.4, 1]])

TWINS = []


def breaks(name, caught_by, *example):
    def register(twin):
        TWINS.append(pytest.param(name, twin, caught_by, example, id=f"{name}: {twin.__name__}"))
        return twin

    return register


def error_times(factor, found):
    return replace(found, stderr=factor * found.stderr)


@breaks("crude", test_crude.test_crude_sampling_has_variance_sigma_squared_over_n, CURVE)
def draws_stop_short_of_one(real, f, n, **options):
    return real(lambda u: f(0.97 * u), n, **options)


@breaks("crude", test_crude.test_the_recursive_variance_equals_the_two_pass_one, CURVE, 1000, 0)
def variance_divided_by_n(real, f, n, **options):
    return error_times(math.sqrt(1 - 1 / n), real(f, n, **options))


@breaks(
    "hit_or_miss", test_crude.test_hit_or_miss_is_binomial_and_never_beats_crude_sampling, CURVE
)
def mean_rescaled_and_error_not(real, f, n, *, bounds, **options):
    return error_times(1 / (bounds[1] - bounds[0]), real(f, n, bounds=bounds, **options))


@breaks(
    "conditioning", test_crude.test_conditioning_removes_the_mean_conditional_variance, SOLID, 2
)
def one_draw_for_every_axis(real, h, n, *, dim, rng):
    return real(lambda u: h(np.column_stack([u] * dim)), n, rng=rng)


@breaks("antithetic", test_antithetic.test_the_variance_of_a_pair_follows_from_rho, CURVE)
def pairs_counted_as_independent(real, f, n, *, dim, rng):
    u = uniform(np.random.default_rng(rng), n // 2, dim)
    y = np.append(f(u), f(1 - u))
    return Estimate(y.mean(), y.std(ddof=1) / math.sqrt(n))


@breaks(
    "antithetic",
    test_antithetic.test_minus_x_mirrors_a_normal_as_one_minus_u_mirrors_a_uniform,
    CURVE,
)
def one_minus_z_as_the_mirror(real, f, n, **options):
    return real(f, n, **options | {"reflect": lambda z: 1 - z})


@breaks("stratified_antithetic", test_antithetic.test_t_k_has_the_variance_of_its_score, CURVE, 3)
def a_stratum_too_few(real, f, n, *, strata, **options):
    return real(f, n, strata=strata - 1, **options)


@breaks(
    "control_variate",
    test_controls.test_the_best_coefficient_leaves_one_minus_rho_squared,
    ONE_CONTROL,
)
def control_added(real, f, n, *, coefficient, **options):
    return real(f, n, coefficient=-coefficient, **options)


@breaks(
    "fitted_control",
    test_controls.test_several_fitted_controls_leave_one_minus_r_squared,
    TWO_CONTROLS,
)
def second_control_ignored(real, f, n, *, control, control_mean, **options):
    return real(f, n, control=control[:1], control_mean=control_mean[:1], **options)


@breaks(
    "pilot_control", test_controls.test_a_pilot_gives_the_variance_of_its_coefficients, ONE_CONTROL
)
def dropped_pilot_counted_in_the_error(real, f, n, **options):
    return error_times(math.sqrt(1 - options["pilot"] / n), real(f, n, **options))


@breaks(
    "cross_fitted_control",
    test_controls.test_cross_fitting_has_no_bias_even_of_order_one_over_n,
    ONE_CONTROL,
)
def fitted_on_its_own_draws(real, f, n, **options):
    return estimators.fitted_control(f, n, **options)


@breaks(
    "huber_control",
    test_controls.test_huber_coefficients_keep_the_mean_and_an_honest_error_bar,
    ONE_CONTROL,
)
def residuals_clipped_as_in_the_huber_intercept(real, f, n, *, control, control_mean, **options):
    residual = ONE_CONTROL.residual(ONE_CONTROL.coefficients)
    cap = residual.mean + 1.345 * math.sqrt(residual.variance)

    def clipped(u):
        return f(u) - np.maximum(residual.f(u) - cap, 0)

    return real(clipped, n, control=control, control_mean=control_mean, **options)


@breaks("two_level", test_controls.test_two_levels_add_their_variances, ONE_CONTROL, 0.1)
def control_mean_taken_as_exact(real, f, n, **options):
    found = real(f, n, **options)
    return replace(found, stderr=math.sqrt(test_controls.least(ONE_CONTROL) / found.details["n1"]))


@breaks(
    "stratified",
    test_stratified.test_proportional_allocation_leaves_the_variance_within_strata,
    SPLIT,
)
def unequal_strata_weighted_equally(real, f, n, *, strata, **options):
    return real(f, n, strata=[(0.5, stratum.sample) for stratum in SPLIT[1].strata], **options)


@breaks(
    "stratified", test_stratified.test_neyman_allocation_leaves_the_square_of_the_mean_sd, SPLIT
)
def counts_from_variances_and_not_sds(real, f, n, *, sds, **options):
    return real(f, n, sds=sds**2, **options)


@breaks(
    "importance",
    test_importance.test_importance_sampling_has_the_variance_of_f_over_q,
    CURVE,
    1.0,
    test_importance.by_rejection,
)
def scored_as_if_uniform(real, f, n, *, proposal, **options):
    return estimators.crude(f, n, sample=proposal, **options)


@breaks(
    "tuned_importance",
    test_importance.test_a_tuned_proposal_is_unbiased_and_near_the_best_of_its_family,
    CURVE,
)
def half_the_range_searched(real, f, n, *, bounds, **options):
    return real(f, n, bounds=(np.mean(bounds), bounds[1]), **options)


@breaks(
    "best_density",
    test_importance.test_the_best_density_of_a_one_signed_function_leaves_no_variance,
    CURVE,
    0,
)
def density_in_proportion_to_the_square(real, f):
    return real(lambda x: f(x) ** 2)


@breaks("self_normalised", test_importance.test_self_normalising_centres_the_integrand, CURVE, 4.0)
def error_from_the_unweighted_scores(real, f, n, *, proposal, rng, **options):
    plain = estimators.crude(f, n, sample=proposal, rng=rng)
    return replace(real(f, n, proposal=proposal, rng=rng, **options), stderr=plain.stderr)


@breaks(
    "weighted_uniform",
    test_correlated.test_weighted_uniform_sampling_has_the_delta_method_variance,
    CURVE,
)
def sums_on_separate_draws(real, f, n, *, control, rng, **options):
    rng = np.random.default_rng(rng)
    return real(f, n, control=lambda u: control(rng.random(u.shape)), rng=rng, **options)


@breaks("ratio", test_correlated.test_a_ratio_has_its_stated_bias, CURVE)
def mean_of_ratios(real, f, n, *, denominator, **options):
    return estimators.crude(lambda u: f(u) / denominator(u), n, **options)


@breaks("function_of_means", test_correlated.test_a_function_of_means_has_its_stated_bias, CURVE)
def bias_without_its_half(real, f, n, **options):
    found = real(f, n, **options)
    return replace(found, details={"bias": 2 * found.details["bias"]})


@breaks(
    "difference",
    test_correlated.test_common_numbers_take_twice_the_covariance_off_a_difference,
    ONE_CONTROL,
    False,
)
def streams_out_of_step(real, f, n, *, minus, **options):
    return real(f, n, minus=lambda u: minus(np.roll(u, 1, axis=0)), **options)


@breaks(
    "finite_difference",
    test_correlated.test_with_common_numbers_a_finite_difference_has_bounded_variance,
    CURVE,
    1e-2,
)
def fresh_numbers_for_each_side(real, f, n, **options):
    return real(f, n, common=False, **options)


@breaks("latin_hypercube", test_point_sets.test_a_hypercube_removes_the_additive_part, CURVE)
def cells_drawn_with_replacement(_, f, n, *, replicates, **options):
    return estimators.crude(f, n, **options)


@breaks("randomised_qmc", test_point_sets.test_a_scrambled_net_has_variance_one_over_12_n_cubed, 2)
def each_point_scrambled_apart(_, f, n, *, replicates, **options):
    return estimators.crude(f, n, **options)


@breaks(
    "multiple_importance",
    test_several_techniques.test_any_heuristic_is_unbiased_where_the_proposals_cover_f_together,
    CURVE,
    "balance",
)
def techniques_averaged(_, f, n, *, proposals, heuristic, rng):
    rng = np.random.default_rng(rng)
    one, two = (estimators.importance(f, n // 2, proposal=q, rng=rng) for q in proposals)
    return Estimate((one.value + two.value) / 2, math.hypot(one.stderr, two.stderr) / 2)


@breaks(
    "multilevel", test_levels.test_the_levels_add_up_to_the_finest_with_the_least_variance, CURVE, 4
)
def coarse_drawn_afresh(real, sample, n, **options):
    return real(lambda *given: (sample(*given)[0], sample(*given)[1]), n, **options)


@breaks("splitting", test_populations.test_any_importance_keeps_the_mean_of_a_walk, 3, 2.0)
def copies_keep_the_whole_weight(real, step, n, *, start, importance, rng):
    def unweighted(rng, x):
        after, scores, alive = step(rng, x)
        return after, scores * importance(x) / importance(start), alive

    return real(unweighted, n, start=start, importance=importance, rng=rng)


@breaks(
    "resample", test_populations.test_resampling_keeps_each_expected_weight, [1, 6, 2], "residual"
)
def the_same_draws_each_time(real, rng, weights, **options):
    return real(0, weights, **options)


@breaks(
    "split_or_roulette", test_populations.test_a_window_keeps_each_expected_weight, [1, 6, 2], 3
)
def offspring_keep_their_weights(real, rng, weights, **options):
    parents, _ = real(rng, weights, **options)
    return parents, weights[parents]


@pytest.mark.parametrize(("name", "twin", "caught_by", "example"), TWINS)
def test_a_property_refutes_the_twin(name, twin, caught_by, example, monkeypatch):
    monkeypatch.setattr(estimators, name, partial(twin, getattr(estimators, name)))
    for budget in 400, 50_000:  # skewed runs confirm a fail only with the whole budget
        monkeypatch.setitem(laws.OPTIONS, "max_calls", budget)
        with pytest.raises(AssertionError) as failure:
            caught_by.hypothesis.inner_test(*example)
        if "Verdict: inconclusive" not in str(failure.value):
            break
    assert "Verdict: inconclusive" not in str(failure.value)


def test_every_estimator_has_a_twin():
    assert {*METHODS, *OF_OTHER_FORMS} & set(estimators.__all__) <= {
        twin.values[0] for twin in TWINS
    }
