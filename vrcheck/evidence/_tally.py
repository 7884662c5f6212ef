"""Figures for the scores of one run: how they accumulate, and whether they follow a trend."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vrcheck.base._types import Array

_BLOCK = 8192  # numbers that stay in the cache


def _blocks(x: Array) -> Iterator[Array]:
    return (x[start : start + _BLOCK] for start in range(0, len(x), _BLOCK))


@dataclass(frozen=True)
class Tally:
    """The mean, the variance of one score and the variance of the variance after each count."""

    count: Array
    mean: Array
    variance: Array
    vov: Array

    @classmethod
    def of(cls, scores: Array, counts: Array) -> "Tally":
        """``scores`` are at most 1 in size. ``counts`` increase, from 2 or more."""
        centre = float(np.median(scores[: 2**16]))
        unit = float(max(scores.max() - centre, centre - scores.min())) or 1.0
        sums = np.zeros((len(counts), 4))
        for row, (start, stop) in zip(sums, pairwise([0, *counts.astype(int)]), strict=True):
            for block in _blocks(scores[start:stop]):
                away = (block - centre) / unit
                squares = away * away
                row += away.sum(), squares.sum(), squares @ away, squares @ squares
        m1, m2, m3, m4 = sums.cumsum(axis=0).T / counts
        second = np.maximum(m2 - m1**2, 0)
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        with np.errstate(all="ignore"):
            vov = np.maximum(fourth / second**2 - 1, 0) / counts
        return cls(counts, centre + unit * m1, unit**2 * second * counts / (counts - 1), vov)

    @property
    def stderr(self) -> Array:
        return np.sqrt(self.variance / self.count)


def last_half(size: int) -> Array:
    """Eleven counts, evenly spaced from half of the run to all of it."""
    return np.round(np.linspace(size / 2, size, 11))


def effective_size(sizes: Array) -> float:
    """Kish's (Σw)² / Σw², for weights that are at most 1."""
    return float(sizes.sum() ** 2 / (sizes @ sizes))


def exponent(counts: Array, values: Array) -> float:
    """The least-squares power of the count that the values follow; NaN unless all are positive."""
    if not np.all((values > 0) & np.isfinite(values)):
        return math.nan
    return float(np.polyfit(np.log(counts), np.log(values), 1)[0])


def monotone(values: Array) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def trend_ratio(scores: Array) -> float:
    """The SD of the scores over their SD about a trend; NaN unless that rest looks independent.

    Second differences remove a trend. Those of independent noise are as large at any lag, while
    those of a Markov chain, or of sorted scores, grow with it.
    """
    near, far = (
        np.abs(scores[2 * lag :] - 2 * scores[lag:-lag] + scores[: -2 * lag]) for lag in (1, 4)
    )
    low, high = np.quantile(near, [0.5, 0.9])
    if low > 0:
        independent = np.median(far) < 1.3 * low
    else:  # tied, as the hits of an event are
        independent = far.mean() < 1.3 * near.mean() or (high == 0 and np.count_nonzero(near) < 9)
    noise = math.sqrt(float(near @ near) / len(near) / 6)
    return float(scores.std()) / noise if independent and noise else math.nan
