"""Importance sampling."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError
from vrcheck.base._estimate import Estimate
from vrcheck.base._proposal import Distribution, box
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._blocks import average
from vrcheck.estimators._inputs import distribution, finite


def importance(
    f: Integrand,
    n: int,
    *,
    proposal: Any,
    target: Any = None,
    domain: Any = None,
    dim: int = 1,
    rng: Seed = None,
) -> Estimate:
    """Average f / q over n draws from q, to estimate ∫f. The variance is (∫f²/q − μ²) / n.

    q must be positive wherever f is not 0.

    Args:
        proposal: q: a SciPy distribution or a :class:`vrcheck.Proposal`. If ``dim`` is above 1,
            a distribution of one variable serves for every axis.
        target: A distribution p, to estimate its mean of f, by the average of f p / q.
        domain: ``(low, high)``, or a pair for each axis. Draws outside it score 0.
    """
    q = distribution(proposal, dim)
    p = None if target is None else distribution(target, dim, "target")
    return average(weighted(f, q, p, domain), n, dim=q.dim, rng=rng, sample=q)


def weighted(
    f: Integrand, q: Distribution, p: Distribution | None, domain: Any
) -> Callable[[Array], Array]:
    """The score f p / q. f is evaluated only where its weight is above 0. A lost draw scores 0."""
    arguments.function("f", f)
    ends = None if domain is None else box("domain", domain, q.dim)

    def score(x: Array) -> Array:
        if q.lossy and (lost := np.isnan(x.reshape(len(x), -1)[:, 0])).any():
            scores = np.zeros(len(x))
            scores[~lost] = 0.0 if lost.all() else score(x[~lost])
            return scores
        log_weight = -log_density(q, x) + (0 if p is None else p.logpdf(x))
        counted = log_weight != -np.inf
        if ends is not None:
            points = x.reshape(len(x), -1)
            counted &= np.all((ends[:, 0] <= points) & (points <= ends[:, 1]), axis=1)
        scores = np.zeros(len(x))
        if counted.any():
            x = x[counted]
            y = finite(q.evaluate(f, x.copy()), x, "f")
            with np.errstate(over="ignore", invalid="ignore"):
                scores[counted] = finite(y * np.exp(log_weight[counted]), x, "f times its weight")
        return scores

    return score


def log_density(q: Distribution, x: Array) -> Array:
    """log q at its own draws, where it must be positive."""
    found = q.logpdf(x)
    if not np.all(found > -np.inf):
        point = x[np.argmin(found > -np.inf)][None]
        raise EstimatorError(
            f"The proposal drew x={arguments.show(point[0].tolist())}, where its density is "
            f"{q.pdf(point)[0]}. Its sampler and its density do not match."
        )
    return found
