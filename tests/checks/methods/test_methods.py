"""The checks of single methods. Exact figures for eˣ are in closed form."""

import math

import numpy as np
import pytest
from scipy import stats

import vrcheck
from tests.toys import scenario

N = 100
VARIANCE = (math.e**2 - 1) / 2 - (math.e - 1) ** 2
COVARIANCE_WITH_U = 1 - (math.e - 1) / 2


def gain(report):
    return report["variance_reduction"]


def failed(report):
    return {finding.name for finding in report.findings if finding.verdict == "fail"}


def test_antithetic_against_theory():
    rho = (math.e - (math.e - 1) ** 2) / VARIANCE
    report = vrcheck.check_antithetic(np.exp, n=N)
    assert report
    assert gain(report).value == pytest.approx(1 / (1 + rho), rel=0.03)
    assert gain(report).details["rho"] == pytest.approx(rho, abs=0.002)
    assert gain(vrcheck.check_antithetic(lambda x: 1e200 * x, n=N)).value == math.inf


def test_mirroring_a_symmetric_function_fails():
    report = vrcheck.check_antithetic(lambda x: np.abs(x - 0.5).sum(axis=1), dim=2, n=N)
    assert failed(report) == {"variance_reduction"}
    assert gain(report).value == pytest.approx(0.5)
    assert "repeated-draws" in report.causes


def test_a_reflection_must_keep_the_distribution():
    def check(reflect):
        return vrcheck.check_antithetic(
            lambda z: np.exp(z / 2), sample=normal, reflect=reflect, n=N
        )

    def normal(rng, m):
        return rng.standard_normal(m)

    assert check(np.negative)
    assert "wrong-mirror" in check(lambda z: 1 - z).causes
    assert "unbiased" in failed(vrcheck.check_antithetic(np.exp, reflect=np.negative, n=N))


def test_control_variate_against_theory():
    report = vrcheck.check_control_variate(np.exp, lambda u: u, control_mean=0.5, n=N)
    rho_squared = 12 * COVARIANCE_WITH_U**2 / VARIANCE
    assert report
    assert gain(report).value == pytest.approx(1 / (1 - rho_squared), rel=0.05)
    assert report["coefficient"].verdict == "pass"
    assert report["coefficient"].details["rho"] == pytest.approx(math.sqrt(rho_squared), abs=1e-3)


def test_a_slightly_wrong_control_mean_fails_and_a_rounded_one_does_not():
    report = vrcheck.check_control_variate(np.exp, lambda u: u, control_mean=0.5003)
    assert (failed(report), report.causes) == ({"control_mean"}, ("wrong-control-mean",))
    assert vrcheck.check_control_variate(lambda u: u, np.exp, control_mean=1.71828, n=N)


def test_a_coefficient_is_compared_with_the_best():
    def check(scale, coefficient):
        return vrcheck.check_control_variate(
            np.exp, lambda u: scale * u, control_mean=scale / 2, coefficient=coefficient, n=N
        )

    assert check(1, 1)
    assert check(1, 1)["coefficient"].verdict == "warn"
    assert check(10, 0.992).causes == ("variance-increased", "poor-coefficient")


@pytest.mark.slow
def test_several_controls_and_a_useless_one():
    controls = [lambda u: u, lambda u: u * u, lambda u: 2 * u]
    assert vrcheck.check_control_variate(
        np.exp, controls, control_mean=[1 / 2, 1 / 3, 1], n=N, at_least=1000
    )
    wrong = vrcheck.check_control_variate(np.exp, controls, control_mean=[1 / 2, 1 / 4, 1], n=N)
    assert wrong["control_mean"].component == (1,)
    useless = vrcheck.check_control_variate(
        lambda x: x[:, 0], lambda x: x[:, 1], control_mean=0.5, dim=2, n=N
    )
    assert failed(useless) == {"variance_reduction"}


def between(low, high):
    return lambda rng, m: rng.uniform(low, high, m)


def test_stratification_against_theory():
    report = vrcheck.check_stratification(lambda x: x, 4, n=N)
    assert report
    assert gain(report).value == pytest.approx(16, rel=0.04)
    assert vrcheck.check_stratification(
        np.exp, [(0.4, between(0, 0.4)), (0.6, between(0.4, 1))], n=N
    )


@pytest.mark.slow
def test_neyman_allocation_gains_more():
    gains = [
        gain(
            vrcheck.check_stratification(
                lambda x: x**8, 2, n=1000, allocation=allocation, at_least=1.1
            )
        ).value
        for allocation in ("proportional", "neyman")
    ]
    assert gains[1] > 1.5 * gains[0]


@pytest.mark.parametrize(
    "keywords",
    [
        {"strata": [0, 0.4, 1], "weights": [0.5, 0.5]},
        {"strata": [(0.5, between(0, 0.4)), (0.5, between(0.4, 1))]},
        {"strata": [(0.4, between(0, 0.4)), (0.5, between(0.4, 1))]},
        {"strata": [(0.5, between(0, 0.6)), (0.5, between(0.5, 1))]},
    ],
)
@pytest.mark.slow
def test_weights_that_do_not_match_their_strata_fail(keywords):
    report = vrcheck.check_stratification(np.exp, n=N, **keywords)
    assert failed(report) >= {"weights", "unbiased"}
    assert "wrong-weights" in report.causes


@pytest.mark.slow
def test_strata_that_f_ignores_gain_nothing():
    report = vrcheck.check_stratification(lambda x: x[:, 0], [1, 4], dim=2, n=N)
    assert failed(report) == {"variance_reduction"}


def product(x):
    return x[:, 0] * x[:, 1]


def test_conditioning_against_theory():
    report = vrcheck.check_conditioning(product, lambda x: x / 2, dim=2, given=[0], n=N)
    assert report
    assert gain(report).value == pytest.approx((7 / 144) / (1 / 48), rel=0.04)


@pytest.mark.parametrize(
    ("conditional", "name"),
    [
        pytest.param(lambda x: x / 2.1, "unbiased", marks=pytest.mark.slow),
        (lambda x: x / 4 + 1 / 8, "conditional_mean"),
    ],
)
def test_a_wrong_conditional_fails(conditional, name):
    report = vrcheck.check_conditioning(product, conditional, dim=2, given=[0], n=N)
    assert name in failed(report)


def test_an_event_that_f_never_shows_refutes_nothing():
    report = vrcheck.check_conditioning(
        lambda x: x[:, 1] < 1e-15 * x[:, 0], lambda x: 1e-15 * x[:, 0], dim=2, n=N, max_calls=500
    )
    assert report.verdict == "inconclusive"


def test_common_random_numbers():
    assert vrcheck.check_common_random_numbers(scenario(1), scenario(1.1), n=20, at_least=20)
    report = vrcheck.check_common_random_numbers(
        scenario(1), scenario(1.1, skip=20), n=20, at_least=20
    )
    assert (report.verdict, report.causes) == ("fail", ("out-of-step",))
    assert gain(report).value == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: vrcheck.check_antithetic(lambda x: np.where(x < 0.5, np.nan, x)),
            "f is nan at x=",
        ),
        (lambda: vrcheck.check_antithetic(math.exp), "works on arrays"),
        (lambda: vrcheck.check_antithetic(np.exp, sample=stats.norm()), "needs reflect="),
        (lambda: vrcheck.check_antithetic(np.exp, cost=2), "cost=2 must be a pair"),
        (
            lambda: vrcheck.check_control_variate(np.exp, np.sin, control_mean=[1, 2]),
            "control_mean=",
        ),
        (lambda: vrcheck.check_conditioning(product, np.exp, dim=2, given=[2]), r"given=\[2\]"),
        (lambda: vrcheck.check_stratification(np.exp, 4, weights=[1]), r"weights=\[1\]"),
        (
            lambda: vrcheck.check_common_random_numbers(lambda: 1, lambda rng: 1, n=1),
            "both take rng",
        ),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(vrcheck.VrcheckError, match=words):
        call()


@pytest.mark.parametrize(("mean", "verdict"), [(1 / 3, "pass"), (0.35, "fail")])
def test_the_round_off_of_a_large_control_does_not_excuse_a_small_one(mean, verdict):
    controls = [lambda x: 1e14 * x, np.square]
    report = vrcheck.check_control_variate(np.exp, controls, control_mean=[5e13, mean], n=100)
    assert report["control_mean"].verdict == report["unbiased"].verdict == verdict


def test_the_rounded_mean_of_a_perfect_control_passes():
    assert vrcheck.check_control_variate(np.exp, np.exp, control_mean=1.71828, n=1000)


def test_a_coefficient_near_the_best_does_not_warn():
    report = vrcheck.check_control_variate(
        np.exp, lambda u: u, control_mean=0.5, coefficient=1.65, n=N
    )
    assert report["coefficient"].verdict == "pass"


def test_the_rounded_mean_of_a_minor_control_is_harmless():
    def f(x):
        return x[:, 0] + x[:, 1] + 0.1 * x[:, 2] ** 2

    controls = [lambda x: x[:, 0], lambda x: x[:, 2] ** 2]
    assert vrcheck.check_control_variate(f, controls, dim=3, control_mean=[0.5, 0.3333], n=N)


def test_many_controls_are_fitted_on_more_points_than_a_short_run_has():
    """Six of ten terms are taken out, which gains 2.5."""
    controls = [lambda x, k=k: x[:, k] for k in range(6)]
    assert vrcheck.check_control_variate(
        lambda x: x.sum(axis=1), controls, dim=10, control_mean=[0.5] * 6, n=8, at_least=1.8
    )


def test_weights_that_are_the_volumes_up_to_round_off_pass():
    edges, weights = [0, 0.1, 0.3, 0.7, 1], [0.1, 0.2, 0.4, 0.3]
    assert vrcheck.check_stratification(np.exp, edges, weights=weights, n=N)
