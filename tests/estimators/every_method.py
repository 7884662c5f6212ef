"""Every estimator in one form, ``run(f, n, dim, rng, change)``, for tests that hold for all.

``change`` is applied to f and to whatever approximates f: it scales or shifts the problem.
"""

import numpy as np

from vrcheck import Proposal, estimators


def total(u):
    return u if u.ndim == 1 else u.sum(axis=1)


def growth(u):
    """Its mean is (e − 1)ᵈ."""
    return np.exp(total(u))


def flat(dim):
    shape = () if dim == 1 else (dim,)
    return Proposal(lambda rng, m: rng.random((m, *shape)), lambda x: np.ones(len(x)))


def _plain(estimator, **options):
    return lambda f, n, dim, rng, change: estimator(f, n, dim=dim, rng=rng, **options)


def _controlled(estimator):
    def run(f, n, dim, rng, change):
        options = {"control": lambda u: change(1 + total(u)), "control_mean": change(1 + dim / 2)}
        return estimator(f, n, dim=dim, rng=rng, **options)

    return run


METHODS = {
    "crude": _plain(estimators.crude),
    "recursive": _plain(estimators.crude, variance="recursive"),
    "hit_or_miss": lambda f, n, dim, rng, change: estimators.hit_or_miss(
        f, n, dim=dim, rng=rng, bounds=(change(0.0), change(3.0**dim))
    ),
    "antithetic": _plain(estimators.antithetic),
    "stratified_antithetic": _plain(estimators.stratified_antithetic),
    "conditioning": _plain(estimators.conditioning),
    "control_variate": _controlled(estimators.control_variate),
    "fitted_control": _controlled(estimators.fitted_control),
    "pilot_control": _controlled(estimators.pilot_control),
    "cross_fitted_control": _controlled(estimators.cross_fitted_control),
    "huber_control": _controlled(estimators.huber_control),
    "weighted_uniform": _controlled(estimators.weighted_uniform),
    "two_level": lambda f, n, dim, rng, change: estimators.two_level(
        f, n, dim=dim, rng=rng, control=lambda u: change(1 + total(u)), control_cost=0.5
    ),
    "stratified": _plain(estimators.stratified, strata=3),
    "default_grid": _plain(estimators.stratified),
    "neyman": _plain(estimators.stratified, strata=3, allocation="neyman"),
    "importance": lambda f, n, dim, rng, change: estimators.importance(
        f, n, rng=rng, proposal=flat(dim)
    ),
    "multiple_importance": lambda f, n, dim, rng, change: estimators.multiple_importance(
        f, n, rng=rng, proposals=[flat(dim), flat(dim)]
    ),
    "tuned_importance": lambda f, n, dim, rng, change: estimators.tuned_importance(
        f, n, rng=rng, family=lambda a: flat(dim), bounds=(0, 1)
    ),
    "self_normalised": lambda f, n, dim, rng, change: estimators.self_normalised(
        f, n, rng=rng, proposal=flat(dim), log_target=lambda x: np.full(len(x), -5000.0)
    ),
    "ratio": _plain(estimators.ratio, denominator=lambda u: np.ones(len(u))),
    "function_of_means": _plain(estimators.function_of_means, combine=lambda mean: mean),
    "difference": _plain(estimators.difference, minus=lambda u: np.zeros(len(u))),
    "finite_difference": lambda f, n, dim, rng, change: estimators.finite_difference(
        lambda u, a: a * f(u), n, dim=dim, rng=rng, at=0, step=1
    ),
}

#: These round n to whole sets, or take no integrand. Each has tests of its own.
OF_OTHER_FORMS = (
    *("latin_hypercube", "randomised_qmc", "multilevel"),
    *("splitting", "resample", "split_or_roulette"),
)


def run(name, n, *, f=growth, dim=1, rng=0, change=None):
    if change is None:
        return METHODS[name](f, n, dim, rng, lambda y: y)
    return METHODS[name](lambda u: change(f(u)), n, dim, rng, change)
