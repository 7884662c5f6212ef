"""Whether runs tie in ways that independent ones cannot."""

import math

import numpy as np

from vrcheck.base._types import Array


def shared_period(values: Array, seeds: list[int]) -> tuple[int, int]:
    """How many ties there are, and the greatest common divisor of the gaps between tied seeds.

    If ties are chance, m of them share a divisor with a probability near 2⁻ᵐ.
    """
    order = np.argsort(values, kind="stable")
    gaps = np.diff(np.array(seeds)[order])[np.diff(values[order]) == 0]
    return len(gaps), math.gcd(*gaps.tolist())


def recycled(values: Array, fewest: int = 8) -> int:
    """The number of distinct values, if they look like a few continuous draws used over and over.

    A discrete estimator's values lie on a lattice, or come at very different rates. Else 0.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < fewest or 2 * len(distinct) > len(values):
        return 0
    gaps = np.diff(distinct)
    steps = gaps / gaps[gaps > 1e-6 * gaps.max()].min()  # a sum in another order is one value
    on_lattice = np.allclose(steps, np.rint(steps), rtol=0, atol=1e-3)
    even = counts.var() < (2 + 20 / len(counts)) * counts.mean()
    return len(distinct) if even and not on_lattice else 0
