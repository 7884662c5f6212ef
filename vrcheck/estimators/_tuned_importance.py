"""Importance sampling from the best member of a family."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._proposal import Distribution, Proposal
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._blocks import BLOCK
from vrcheck.estimators._importance import importance, weighted
from vrcheck.estimators._inputs import distribution, generator, limits, pilot_size

_MEMBERS = 5


def tuned_importance(
    f: Integrand,
    n: int,
    *,
    family: Callable[[float], Any],
    bounds: tuple[float, float],
    pilot: int | None = None,
    target: Any = None,
    domain: Any = None,
    dim: int = 1,
    rng: Seed = None,
) -> Estimate:
    """Find the parameter a of least variance in a pilot run, and then sample from family(a).

    The pilot draws from a mixture of members across the bounds, so one set of points estimates
    the variance ∫(f − μqₐ)² / qₐ for every a, and sees the tails that a narrow member starves.
    It is then dropped, which keeps the estimate unbiased. a is in ``details["parameter"]``. The
    other arguments are those of :func:`importance`.

    Args:
        family: Takes a number and returns a proposal.
        bounds: The range to search. A pilot cannot prove a variance finite, so keep to members
            whose variance is.
        pilot: How many of the n evaluations tune a. Default: a tenth, and at most 16,000.
    """
    from scipy.optimize import minimize_scalar

    arguments.function("family", family)
    n, rng, (low, high) = arguments.integer("n", n), generator(rng), limits("bounds", bounds)
    pilot = pilot_size(pilot, n, default=min(n // 10, BLOCK), least=2 * _MEMBERS)

    def member(a: float) -> Distribution:
        return distribution(family(float(a)), dim, f"family({a:g})")

    grid = np.linspace(low, high, _MEMBERS)
    mixture = _mixture([member(a) for a in grid])
    x = mixture.sample(rng, pilot)
    p = None if target is None else distribution(target, dim, "target")
    scores, log_mixture = weighted(f, mixture, p, domain)(x), mixture.logpdf(x)
    scores /= np.abs(scores).max() or 1.0
    mean = scores.mean()

    def log_variance(a: float) -> float:
        with np.errstate(all="ignore"):
            ratio = np.exp(member(a).logpdf(x) - log_mixture)
            terms = np.where(scores == 0, mean**2 * ratio, (scores - mean * ratio) ** 2 / ratio)
            return math.log(np.clip(np.nan_to_num(terms.mean(), nan=np.inf), 1e-300, 1e300))

    coarse = [log_variance(a) for a in grid]
    nearest = int(np.argmin(coarse))
    bracket = grid[max(nearest - 1, 0)], grid[min(nearest + 1, _MEMBERS - 1)]
    inner = minimize_scalar(log_variance, bounds=bracket, options={"xatol": (high - low) / 1e3})
    best = inner.x if inner.fun < coarse[nearest] else grid[nearest]  # the search omits the ends
    found = importance(f, n - pilot, proposal=member(best), target=p, domain=domain, rng=rng)
    return replace(found, evaluations=n, details={"parameter": float(best), "pilot": pilot})


def _mixture(members: list[Distribution]) -> Distribution:
    def sample(rng: np.random.Generator, m: int) -> Array:
        return np.concatenate([q.sample(rng, (m + i) // _MEMBERS) for i, q in enumerate(members)])

    def logpdf(x: Array) -> Any:
        return np.logaddexp.reduce([q.logpdf(x) for q in members]) - math.log(_MEMBERS)

    parts = Proposal(sample, logpdf=logpdf, discrete=members[0].discrete)
    return Distribution(parts, "family", dim=members[0].dim)
