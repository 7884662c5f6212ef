"""A ratio of two means on the same points, and the two sampling methods that are such a ratio."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._accumulation import JointMoments
from vrcheck.estimators._blocks import accumulate, estimate
from vrcheck.estimators._importance import log_density
from vrcheck.estimators._inputs import checked, distribution, finite


def ratio(
    f: Integrand,
    n: int,
    *,
    denominator: Integrand,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Estimate r = E[f] / E[g] by Σf / Σg over n common points, for the ``denominator`` g.

    For large n the variance is var(f − rg) / (n E[g]²), and the bias, which is estimated in
    ``details["bias"]``, is −cov(f − rg, g) / (n E[g]²).
    """
    f, g = checked(f), checked(denominator, "denominator")
    return _ratio(lambda x: np.vstack([g(x), f(x)]), n, dim, rng, sample)


def weighted_uniform(
    f: Integrand,
    n: int,
    *,
    control: Integrand,
    control_mean: float,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Estimate ∫f by Φ Σf / Σφ, for an easy function φ whose integral Φ is known.

    It gains about as much as sampling from φ / Φ, without having to. Its variance and its 1 / n
    bias are those of :func:`ratio`, for g = φ / Φ.

    Args:
        control: φ.
        control_mean: Φ.
    """
    f, phi = checked(f), checked(control, "control")
    total = arguments.number("control_mean", control_mean)
    arguments.positive("abs(control_mean)", abs(total))
    return _ratio(lambda x: np.vstack([phi(x) / total, f(x)]), n, dim, rng, sample)


def self_normalised(
    f: Integrand,
    n: int,
    *,
    proposal: Any,
    log_target: Integrand,
    dim: int = 1,
    rng: Seed = None,
) -> Estimate:
    """Estimate the mean of f under a density p by Σwf / Σw, with w = p / q at n draws from q.

    Its variance and its 1 / n bias are those of :func:`ratio`, for wf and w.

    Args:
        proposal: q, as in :func:`importance`.
        log_target: log p, give or take any constant. It is −inf where p is 0.
    """
    arguments.function("f", f), arguments.function("log_target", log_target)
    q, sums, peak = distribution(proposal, dim), JointMoments(), -math.inf

    def columns(x: Array) -> Array:
        nonlocal peak
        log_weight = q.evaluate(log_target, x.copy()) - log_density(q, x)
        counted, found = log_weight != -np.inf, np.zeros((2, len(x)))
        if counted.any():
            x = x[counted]
            highest = max(peak, finite(log_weight[counted], x, "log_target").max())
            sums.rescale(math.exp(peak - highest))  # weights are relative to the largest so far
            peak, w = highest, np.exp(log_weight[counted] - highest)
            found[:, counted] = w, w * finite(q.evaluate(f, x.copy()), x, "f")
        return found

    return _ratio(columns, n, q.dim, rng, q, sums)


def _ratio(
    columns: Callable[[Array], Array],
    n: int,
    dim: int,
    rng: Seed,
    sample: Any,
    sums: JointMoments | None = None,
) -> Estimate:
    """The mean of the second column over that of the first."""
    n = arguments.integer("n", n, minimum=2)
    sums = accumulate(sums or JointMoments(), columns, n, dim=dim, rng=rng, sample=sample)
    if not sums.mean[0]:
        raise EstimatorError(f"The denominator sums to 0 over {n:,} points, so there is no ratio.")
    r, error, bias = map(float, ratio_of_means(sums.mean, sums.root, n))
    return estimate(r, error, n, n - 1, bias=bias)


def ratio_of_means(means: Array, deviations: Array, n: int) -> tuple[Array, Array, Array]:
    """The ratio, its error and its bias. A last axis holds g and f; a third from last, the runs."""
    r = means[..., 1] / means[..., 0]
    errors = deviations / means[..., None, :1] / math.sqrt(n * (n - 1))
    residual = errors[..., 1] - r[..., None] * errors[..., 0]
    return r, np.hypot.reduce(residual, axis=-1), -(residual * errors[..., 0]).sum(axis=-1)
