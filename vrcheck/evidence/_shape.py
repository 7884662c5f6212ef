"""Descriptions of how runs are distributed: which of them carry the rest, and how they tie."""

import math
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array


class Carriers(NamedTuple):
    """The fewest runs that hold nine tenths of the squared distance from the median."""

    runs: int
    share: float  # of all runs: 0.44 for normal ones, 0.17 for exponential ones
    one_sided: bool

    @property
    def few(self) -> bool:
        return self.share <= 0.08


def carriers(values: Array) -> Carriers:
    away = values - np.median(values)
    scale = np.abs(away).max()
    if not 0 < scale < math.inf:
        return Carriers(len(values), 1.0, False)
    away = away[np.argsort(-np.abs(away))] / scale
    held = np.cumsum(away * away)
    count = int(np.searchsorted(held, 0.9 * held[-1])) + 1
    largest = away[:count]
    return Carriers(count, count / len(values), abs(largest.sum()) > 0.6 * np.abs(largest).sum())


def shared_period(values: Array, seeds: list[int]) -> tuple[int, int]:
    """How many ties there are, and the greatest common divisor of the gaps between tied seeds.

    If ties are chance, m of them share a divisor with a probability near 2⁻ᵐ.
    """
    order = np.argsort(values, kind="stable")
    gaps = np.diff(np.array(seeds)[order])[np.diff(values[order]) == 0]
    return len(gaps), math.gcd(*gaps.tolist())


def recycled(values: Array) -> int:
    """The number of distinct values, if they look like a few continuous draws used over and over.

    A discrete estimator's values lie on a lattice, or come at very different rates. Else 0.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 8 or 2 * len(distinct) > len(values):
        return 0
    steps = np.diff(distinct) / np.diff(distinct).min()
    on_lattice = np.allclose(steps, np.rint(steps), rtol=0, atol=1e-3)
    even = counts.var() < 2 * counts.mean()
    return len(distinct) if even and not on_lattice else 0
