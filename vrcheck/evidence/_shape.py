"""Descriptions of how runs are distributed: which of them carry the rest, and how they tie."""

import math
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._intervals import student
from vrcheck.evidence._pareto import tail_shape, tail_size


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


def chance_skewness(runs: int, chance: float) -> float:
    """The skewness that so many normal runs exceed with that chance, by D'Agostino's transform."""
    from scipy.special import ndtri

    if runs < 8:
        return math.inf
    n = float(runs)
    kurtosis = (
        3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    )
    w = math.sqrt(2 * (kurtosis - 1)) - 1
    standard = math.sqrt(2 / (w - 1)) * math.sinh(
        -float(ndtri(chance)) * math.sqrt(math.log(w) / 2)
    )
    return standard * math.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))


def outlier(z: Array, chance: float) -> bool:
    """Grubbs' test: whether one lies further out than normal runs do, but for that chance."""
    runs = len(z)
    if runs < 10:
        return False
    limit = float(student(chance / (2 * runs), runs - 2)) ** 2
    return top_share(z) * runs / (runs - 1) > limit / (runs - 2 + limit)


def may_lack_variance(z: Array, threshold: float) -> bool:
    """Whether one run holds much of the spread, and its tail may be too heavy to have an SD.

    The tail's Pareto shape k must be surely below 0.9, and not clearly above the limit of a half.
    """
    runs = len(z)
    if top_share(z) < max(0.08, 30 / runs):
        return False
    ordered = np.sort(z if z.max() > -z.min() else -z)
    for size in {runs // 10, tail_size(runs)}:
        tail = ordered[-size - 1 :]
        tail = tail[np.count_nonzero(tail == tail[0]) - 1 :]  # such as the zeros of a rare event
        error = 1.9 / math.sqrt(len(tail))
        if not tail_shape(tail) > min(0.9 - 0.83 * math.sqrt(2 * threshold) * error, 0.55):
            return False
    return True


def top_share(z: Array) -> float:
    """The share of the squared deviations that the largest holds."""
    return float(np.abs(z).max()) ** 2 / max(len(z) - 1, 1)
