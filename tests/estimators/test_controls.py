import math

import numpy as np
import pytest
import statsmodels.api as sm

from vrcheck import UsageError, estimators

POWERS = {"control": [np.positive, np.square], "control_mean": [1 / 2, 1 / 3]}
FITTED = [
    estimators.fitted_control,
    estimators.pilot_control,
    estimators.cross_fitted_control,
    estimators.huber_control,
]


def design(n):
    u = np.random.default_rng(0).random(n)
    return np.exp(u), np.column_stack([np.ones(n), u - 1 / 2, u * u - 1 / 3])


@pytest.mark.parametrize("n", [10, 40_000])
def test_fitted_control_against_statsmodels(n):
    fit, found = sm.OLS(*design(n)).fit(), estimators.fitted_control(np.exp, n, rng=0, **POWERS)
    assert tuple(found) == pytest.approx((fit.params[0], fit.bse[0]), rel=1e-9)
    assert found.details["coefficients"] == pytest.approx(fit.params[1:])
    assert found.dof == fit.df_resid


def test_huber_takes_the_slopes_of_statsmodels_and_not_its_intercept():
    y, x = design(5000)
    fit = sm.RLM(y, x[:, :2]).fit(conv="coefs")
    found = estimators.huber_control(np.exp, 5000, rng=0, control=np.positive, control_mean=0.5)
    assert found.details["coefficients"] == pytest.approx(fit.params[1:], rel=1e-5)
    assert found.value == pytest.approx(np.mean(y - fit.params[1] * x[:, 1]), abs=1e-7)


def test_huber_never_beats_least_squares_on_the_same_draws():
    huber = estimators.huber_control(np.exp, 200, rng=0, **POWERS)
    assert huber.stderr >= estimators.fitted_control(np.exp, 200, rng=0, **POWERS).stderr


@pytest.mark.parametrize("estimator", FITTED)
@pytest.mark.parametrize(
    ("extra", "mean"),
    [
        (lambda u: 3 * u - u * u, 7 / 6),
        (lambda u: 1e9 + u, 1e9 + 0.5),
        (lambda u: 1e-200 * u, 0.5e-200),
        (np.ones_like, 1),
        (np.zeros_like, 0),
        (lambda u: np.sin(u) ** 2 + np.cos(u) ** 2, 1),
    ],
)
def test_a_redundant_control_changes_nothing(estimator, extra, mean):
    options = {"pilot": 50} if estimator is estimators.pilot_control else {}
    plain = estimator(np.exp, 500, rng=0, **POWERS, **options)
    more = {"control": [*POWERS["control"], extra], "control_mean": [1 / 2, 1 / 3, mean]}
    found = estimator(np.exp, 500, rng=0, **more, **options)
    assert found.value == pytest.approx(plain.value, abs=1e-7)
    assert found.stderr == pytest.approx(plain.stderr, rel=1e-4)
    assert found.dof == plain.dof


@pytest.mark.parametrize("estimator", FITTED)
def test_a_perfect_control_leaves_round_off(estimator):
    value, stderr = estimator(lambda u: 2 + 3 * u, 300, rng=0, **POWERS)
    assert value == pytest.approx(3.5, abs=1e-13)
    assert stderr < 1e-14


@pytest.mark.parametrize("estimator", FITTED)
def test_a_constant_control_alone_leaves_crude_sampling(estimator):
    value, stderr = estimator(np.exp, 3000, rng=0, control=np.ones_like, control_mean=1)
    assert abs(value - (math.e - 1)) < 7 * stderr
    assert stderr == pytest.approx(0.492 / math.sqrt(3000), rel=0.1)


def test_a_residual_of_1e_minus_10_is_still_measured():
    def tiny(u):
        return u + 1e-10 * np.exp(u)

    line = {"control": np.positive, "control_mean": 0.5, "rng": 0}
    found = estimators.fitted_control(tiny, 40_000, **line).stderr
    assert found / 1e-10 == pytest.approx(
        estimators.fitted_control(np.exp, 40_000, **line).stderr, rel=1e-4
    )


def test_huber_copes_with_an_indicator():
    value, stderr = estimators.huber_control(lambda u: u > 0.9, 5000, rng=0, **POWERS)
    assert abs(value - 0.1) < 7 * stderr


def test_one_function_may_return_several_controls():
    joined = POWERS | {"control": lambda u: np.column_stack([u, u * u])}
    options = {"coefficient": [0.85, 0.84], "rng": 0}
    assert estimators.control_variate(np.exp, 99, **joined, **options) == (
        estimators.control_variate(np.exp, 99, **POWERS, **options)
    )


def test_two_level_keeps_to_its_budget():
    found = estimators.two_level(np.exp, 10_000, control=lambda u: 1 + u, control_cost=0.01, rng=0)
    spent = 1.01 * (found.details["pilot"] + found.details["n1"]) + 0.01 * found.details["n2"]
    assert 9999 < spent <= 10_000 + 1e-6


@pytest.mark.parametrize("sds", [(0, 1), (1, 0), (0, 0)])
def test_each_level_keeps_two_points(sds):
    n1, n2 = estimators.two_level_sizes(100, sds=sds, costs=(1, 0.1))
    assert min(n1, n2) >= 2
    assert n1 + 0.1 * n2 <= 100 + 1e-9


@pytest.mark.parametrize(
    ("estimator", "options", "words"),
    [
        (estimators.control_variate, {"control_mean": 0.5}, "each control: 2, not 1"),
        (estimators.control_variate, {"control_mean": [0.5, np.nan]}, "finite numbers"),
        (estimators.control_variate, {"coefficient": [1, 2, 3]}, "each control: 2, not 3"),
        (estimators.fitted_control, {"control": []}, r"control=\[\] must be callable"),
        (estimators.pilot_control, {"pilot": 99}, "n=100 must be at least 101"),
        (estimators.pilot_control, {"pilot": 1}, "pilot=1"),
    ],
)
def test_refusals(estimator, options, words):
    with pytest.raises(UsageError, match=words):
        estimator(np.exp, 100, **POWERS | options)
