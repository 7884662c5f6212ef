"""Importance sampling, its proposals, and functions of means."""

import math

import numpy as np
import pytest
from scipy import stats

from vrcheck import EstimatorError, Proposal, UsageError, cases, estimators


def near(found, truth):
    return abs(found.value - truth) < 7 * found.stderr


def gaussian_cauchy(x):
    return np.exp(-x * x / 2) / (1 + x * x)


def test_f_is_not_evaluated_outside_the_domain_or_the_target(seed):
    wide = stats.norm(0.5, 0.3)
    with np.errstate(all="raise", under="ignore"):
        assert near(
            estimators.importance(np.sqrt, 20_000, proposal=wide, domain=(0, 1), rng=seed), 2 / 3
        )
        assert near(
            estimators.importance(np.sqrt, 20_000, proposal=wide, target=stats.uniform(), rng=seed),
            2 / 3,
        )


def test_a_discrete_proposal_sums_a_table(seed):
    table = np.array([1.0, 4, 9])
    assert near(
        estimators.importance(lambda k: table[k], 9999, proposal=stats.binom(2, 0.6), rng=seed), 14
    )


def test_weights_survive_densities_that_underflow():
    found = estimators.importance(
        lambda x: x[:, 0] ** 2, 500, dim=800, proposal=stats.norm(), target=stats.norm(), rng=0
    )
    assert found.value == pytest.approx(1, abs=0.6)


def test_self_normalised_against_numpy_when_later_blocks_hold_larger_weights():
    normal = Proposal(lambda rng, m: rng.normal(size=m), stats.norm.pdf)
    found = estimators.self_normalised(
        np.sin, 100_000, proposal=normal, log_target=lambda x: 900 - (x - 2) ** 2 / 2, rng=0
    )
    x = np.random.default_rng(0).normal(size=100_000)
    w = np.exp(2 * x) / np.exp(2 * x).sum()
    assert found.value == pytest.approx(w @ np.sin(x), rel=1e-10)
    assert found.stderr == pytest.approx(np.linalg.norm(w * (np.sin(x) - found.value)), rel=1e-4)


@pytest.mark.parametrize(
    "proposal",
    [
        estimators.rejection(lambda x: 1 + x, bound=2, total=1.5),
        estimators.inverse_transform(lambda u: np.sqrt(1 + 3 * u) - 1, lambda x: (1 + x) / 1.5),
    ],
)
def test_a_sampler_draws_its_density(proposal):
    x = proposal.sample(np.random.default_rng(0), 100_000)
    assert stats.kstest(x, lambda x: (x + x * x / 2) / 1.5).pvalue > 1e-9
    assert proposal.pdf(np.array([0.5])) == pytest.approx(1)


def test_tuning_finds_a_normal_near_the_best():
    found = estimators.tuned_importance(
        gaussian_cauchy, 160_000, family=lambda a: stats.norm(0, a**0.5), bounds=(0.5, 2), rng=0
    )
    best = cases.get("gaussian-cauchy").figures["best_a"]
    assert found.details["parameter"] == pytest.approx(best, abs=0.03)


def test_the_best_density_of_a_sign_changing_integrand():
    best = estimators.best_density(lambda x: x - 0.4)
    assert (best.total, best.positive, best.variance) == pytest.approx(
        (0.26, 9 / 13, 0.0576), 1e-12
    )


@pytest.mark.parametrize(
    ("f", "options", "total", "within"),
    [
        (gaussian_cauchy, {"domain": (-np.inf, np.inf)}, 1.6435448801240766, 1e-12),
        (lambda x: 1.0 * (x > 0.50001), {}, 0.49999, 1e-12),
        (lambda x: -np.exp(x), {"domain": (-np.inf, 1)}, -math.e, 1e-12),
        (lambda x: 1e-200 * x, {"domain": (1, 3), "bound": 3e-200}, 4e-200, 1e-12),
        (
            lambda x: x[:, 0] * np.exp(-x[:, 1]),
            {"dim": 2, "domain": [(0, 2), (0, np.inf)]},
            2,
            1e-4,
        ),
    ],
)
def test_the_best_density_of_one_sign_scores_the_integral(f, options, total, within, seed):
    best = estimators.best_density(f, **options)
    value, stderr = estimators.importance(f, 100, proposal=best.proposal, rng=seed)
    assert value / total == pytest.approx(1, rel=within)
    assert best.variance == 0
    assert stderr < 1e-14 * abs(total)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_the_delta_method_by_differences_against_its_closed_form(scale):
    top, bottom = lambda u: scale * np.exp(u), lambda u: 1 + u
    exact = estimators.ratio(top, 200, denominator=bottom, rng=0)
    found = estimators.function_of_means([top, bottom], 200, combine=lambda a, b: a / b, rng=0)
    assert np.divide(tuple(found), tuple(exact)) == pytest.approx(1, rel=1e-6)
    assert found.details["bias"] / exact.details["bias"] == pytest.approx(1, rel=1e-2)


def test_a_function_of_integrals_from_a_proposal():
    parts = [gaussian_cauchy, stats.norm.pdf]
    found = estimators.function_of_means(
        parts, 20_000, combine=np.divide, proposal=stats.t(5), rng=0
    )
    assert near(found, 1.6435448801240766)
    assert found.details["means"] == pytest.approx([1.6435, 1], abs=0.04)


def test_tuning_reaches_the_end_of_its_range():
    found = estimators.tuned_importance(
        gaussian_cauchy, 5000, family=lambda sd: stats.norm(0, sd), bounds=(2, 3), rng=0
    )
    assert found.details["parameter"] == 2


def test_debiasing_a_square_gives_the_unbiased_estimate():
    u = np.random.default_rng(0).random(10) - 0.5
    found = estimators.function_of_means(
        lambda x: x - 0.5, 10, combine=np.square, debias=True, rng=0
    )
    assert found.value == pytest.approx(u.mean() ** 2 - u.var(ddof=1) / 10, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (
            lambda: estimators.importance(
                np.exp, 99, proposal=Proposal(lambda rng, m: rng.random(m), lambda x: 2 * (x < 0.5))
            ),
            EstimatorError,
            "where its density is 0",
        ),
        (
            lambda: estimators.rejection(lambda x: 2 * x, bound=1.5).sample(
                np.random.default_rng(0), 99
            ),
            UsageError,
            "outside 0 to bound=1.5",
        ),
        (
            lambda: estimators.rejection(np.zeros_like, bound=1).sample(
                np.random.default_rng(0), 9
            ),
            UsageError,
            "total=1 is too large",
        ),
        (lambda: estimators.rejection(np.exp, bound=1, total=2), UsageError, "total=2 over bound"),
        (lambda: estimators.best_density(np.zeros_like), UsageError, "f is 0 at every point"),
        (lambda: estimators.best_density([np.exp, np.sin]), UsageError, "needs combine="),
        (
            lambda: estimators.ratio(np.exp, 9, denominator=np.zeros_like),
            EstimatorError,
            "denominator sums to 0",
        ),
        (
            lambda: estimators.function_of_means([np.exp, np.sin], 9, combine=lambda means: means),
            EstimatorError,
            "given 2 means",
        ),
        (
            lambda: estimators.finite_difference(np.multiply, 9, at=1, step=1e-20),
            UsageError,
            "lost in the round-off",
        ),
        (
            lambda: estimators.importance(
                np.exp, 9, dim=3, proposal=stats.multivariate_normal([0, 0])
            ),
            UsageError,
            "dim=3 does not match",
        ),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()
