"""Hit-or-miss sampling."""

import numpy as np

from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._blocks import average
from vrcheck.estimators._inputs import checked, generator, limits


def hit_or_miss(
    f: Integrand, n: int, *, dim: int = 1, rng: Seed = None, bounds: tuple[float, float] = (0, 1)
) -> Estimate:
    """Count the points of the box from low to high that fall under f.

    The variance is (μ − low)(high − μ) / n, which is never below that of crude sampling.

    Args:
        bounds: ``(low, high)``, between which f must lie. A value outside raises an error.
    """
    f, rng, (low, high) = checked(f), generator(rng), limits("bounds", bounds)

    def score(u: Array) -> Array:
        y = f(u)
        if y.min() < low or y.max() > high:
            worst = y.min() if y.min() < low else y.max()
            raise UsageError(f"bounds={bounds} must hold all of f, which reaches {worst}.")
        return np.where((high - low) * rng.random(len(u)) < y - low, high, low)

    return average(score, n, dim=dim, rng=rng)
