"""A smooth function of several means, all estimated on the same points."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Seed
from vrcheck.estimators._accumulation import JointMoments
from vrcheck.estimators._blocks import accumulate, estimate
from vrcheck.estimators._importance import log_density
from vrcheck.estimators._inputs import Integrands, distribution, stacked

_STEP = 1e-4  # of a mean; near the fourth root of round-off, as a second difference needs


def function_of_means(
    f: Integrands,
    n: int,
    *,
    combine: Callable[..., float],
    debias: bool = False,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
    proposal: Any = None,
) -> Estimate:
    """Estimate G(F₁, F₂, …) by G of the averages of f₁, f₂, … over n common points.

    By the delta method the variance is ∇GᵀΣ∇G / n, and the bias is ½ Σᵢⱼ Gᵢⱼ Σᵢⱼ / n. ``details``
    holds that ``"bias"`` and the ``"means"``. Where ∇GᵀΣ∇G is 0 at the true means, the error bar
    is too large, by √2.

    Args:
        f: A list of functions, or one that returns shape (m, k).
        combine: G. It takes the k means as k arguments.
        debias: Whether to subtract the estimated bias, which leaves one of order 1 / n².
        sample: Where the points come from, as in :func:`crude`.
        proposal: In place of ``sample``, a density q to draw from. Then Fₖ is ∫fₖ, scored fₖ / q.
    """
    n, score = arguments.integer("n", n, minimum=2), stacked(f, "f")
    if proposal is not None:
        if sample is not None:
            raise UsageError("Pass sample= or proposal=, not both.")
        sample, plain = distribution(proposal, dim), score

        def score(x: Array) -> Array:
            return plain(x) * np.exp(-log_density(sample, x))

    sums = accumulate(JointMoments(), score, n, dim=dim, rng=rng, sample=sample)
    value, slopes, curvature = expand(combine, sums.mean, sums.root / math.sqrt(n * (n - 1)))
    bias = curvature / 2
    stderr = math.hypot(*slopes)
    return estimate(value - debias * bias, stderr, n, n - 1, bias=bias, means=sums.mean)


def expand(
    combine: Callable[..., float], at: Array, directions: Array
) -> tuple[float, Array, float]:
    """G, its slope along each row of ``directions``, and the sum of its second derivatives."""
    arguments.function("combine", combine)

    def g(means: Array) -> float:
        try:
            with np.errstate(all="ignore"):
                value = float(combine(*means))
        except Exception as error:
            raise EstimatorError(
                f"combine raised {type(error).__name__}: {error}. It was given {len(means)} "
                "means, one to an argument, and must return a number."
            ) from error
        if not math.isfinite(value):
            raise EstimatorError(f"combine is {value} at the means {means.tolist()}.")
        return value

    centre, slopes, curvature = g(at), np.zeros(len(directions)), 0.0
    for i, direction in enumerate(directions):
        moved = direction != 0
        if moved.any():
            h = float(np.clip(np.min(_STEP * np.abs(at[moved] / direction[moved])), _STEP, 1))
            up, down = g(at + h * direction) - centre, g(at - h * direction) - centre
            slopes[i] = (up - down) / (2 * h)
            curvature += (up + down) / h**2
    return centre, slopes, curvature
