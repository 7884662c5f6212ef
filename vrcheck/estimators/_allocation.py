"""Sharing n evaluations among strata."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array
from vrcheck.estimators._inputs import numbers

LEAST = 2  # points in a stratum, or its variance is unknown


def allocate(n: int, weights: Any, *, sds: Any = None, costs: Any = None) -> NDArray[np.int64]:
    """Counts in proportion to pⱼσⱼ / √τⱼ that add up to n, with at least 2 in each stratum.

    With the weights pⱼ alone this is proportional allocation. With the standard deviations σⱼ it
    is Neyman's. With the costs τⱼ too, no other counts do better for what they cost.
    """
    share = _factor("weights", weights, None)
    n = room(n, len(share))
    if sds is not None and np.any(shaped := share * _factor("sds", sds, len(share))):
        share = shaped
    if costs is not None:
        tau = _factor("costs", costs, len(share))
        if not tau.all():
            raise UsageError(f"costs={arguments.show(costs)} must all be above 0.")
        share = share / np.sqrt(tau)
    if not share.any():
        raise UsageError(f"weights={arguments.show(weights)} must not all be 0.")
    ideal = n * share / share.sum()
    while ideal.min() < LEAST:  # lift the starved strata, and share out what is left
        share = np.where(ideal <= LEAST, 0, share)
        spare = n - LEAST * np.count_nonzero(share == 0)
        ideal = np.where(share == 0, LEAST, spare * share / (share.sum() or 1))
    counts: NDArray[np.int64] = ideal.astype(np.int64)
    counts[np.argsort(counts - ideal, kind="stable")[: n - counts.sum()]] += 1
    return counts


def room(n: int, strata: int) -> int:
    """n, if it is enough for so many strata."""
    n = arguments.integer("n", n)
    if n < LEAST * strata:
        raise UsageError(
            f"n={n} is too few for {strata:,} strata: each needs {LEAST} points for its variance. "
            f"Use fewer strata, or n={LEAST * strata} or more."
        )
    return n


def _factor(name: str, value: Any, count: int | None) -> Array:
    """Numbers that are not negative, scaled so that the largest is 1."""
    found = numbers(name, value, count, "stratum")
    if found.min() < 0:
        raise UsageError(f"{name}={arguments.show(value)} must not be negative.")
    return np.asarray(found / (found.max() or 1))
