"""Conditioning."""

from typing import Any

from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Integrand, Seed
from vrcheck.estimators._blocks import average
from vrcheck.estimators._inputs import checked


def conditioning(
    h: Integrand, n: int, *, dim: int = 1, rng: Seed = None, sample: Any = None
) -> Estimate:
    """Estimate E[X] as the average of h(Z) = E[X | Z] over n draws of Z.

    The variance is (var X − E var[X | Z]) / n.

    Args:
        h: The conditional expectation, as a function of Z.
        dim: The dimension of Z.
        sample: Where Z comes from, as in :func:`crude`.
    """
    return average(checked(h, "h"), n, dim=dim, rng=rng, sample=sample)
