"""Log e-values against a mean of at most 0, from bets that it is more.

Staking λ on every score y gives the e-value ∏(1 + λy). If the mean is at most 0, that product
ever reaches 1/α with chance at most α (Ville's inequality), however long one watches. That needs
1 + λy ≥ 0 for every score that can occur, so the stake is limited by the lowest possible score.
"""

import math

import numpy as np

from vrcheck.base._types import Array

# The price of picking the best stake afterwards: that of a mixture of ten.
HINDSIGHT = math.log(10)
# How far beyond the lowest score an unseen one may lie, in widths of the observed tail.
_REACH = 2.0
# Squares have a longer tail, which few runs understate. They reach this over the runs further.
_EARLY_REACH = 100.0
# A handful of runs cannot support a large stake: it is at most the runs over this many SDs.
_RUNS_PER_STAKE = 8

# Stakes that halve from the largest possible one, with more weight on the large ones.
_RUNGS = np.arange(1.0, 25.0)
_LADDER = 0.999 * 2 ** (1 - _RUNGS)
_LADDER_LOG_WEIGHTS = np.log(5 / ((_RUNGS + 4) * (_RUNGS + 5)))  # these add up to less than 1


def bounded(y: Array, floor: float, counts: Array | None = None) -> float:
    """The evidence from scores that are known to be at least ``floor``. It assumes nothing else.

    It is a mixture over stakes fixed in advance. ``counts`` says how often each score came.
    """
    if counts is None:
        counts = np.ones(len(y))
    if counts @ y <= 0:
        return 0.0
    if floor >= 0:
        return math.inf
    logs = np.array([counts @ np.log1p(stake / -floor * y) for stake in _LADDER])
    return max(float(np.logaddexp.reduce(logs + _LADDER_LOG_WEIGHTS)), 0.0)


def unbounded(y: Array, reach: float = _REACH) -> float:
    """The evidence from scores whose lowest possible value is extrapolated from those seen.

    The stake is sized on all the scores, not on the earlier ones. So one rare, large loss shrinks
    the whole bet, and does not just end a winning streak that should never have begun.
    """
    runs = len(y)
    if runs < 2 or not y.sum() > 0:
        return 0.0
    y = y / np.abs(y).max()
    mean, square = y.sum() / runs, y @ y / runs
    spread = float(y.std()) if mean * mean > square / 2 else math.sqrt(square - mean * mean)
    if spread < 1e-15:
        return max(runs - 1 - HINDSIGHT, 0.0)  # ties say little: discrete runs often tie
    floor = _plausible_floor(y, reach)
    limit = runs / (_RUNS_PER_STAKE * spread)
    if floor < 0:
        limit = min(limit, 0.999 / -floor)
    best = _best(y, min(mean / square, limit / 2), limit)
    return max(best * (runs - 1) / runs - HINDSIGHT, 0.0)


def of_squares(y: Array) -> float:
    """The evidence from differences of squares, whose tail a few runs show too little of."""
    return unbounded(y, _REACH + _EARLY_REACH / max(len(y), 1))


def _plausible_floor(y: Array, reach: float) -> float:
    """Close to the lowest score if scores crowd there, and far below it if they thin out."""
    depth = min(math.isqrt(len(y)), len(y) - 1)
    tail = np.partition(y, depth)[: depth + 1]
    lowest = float(tail.min())
    return lowest - reach * (float(tail[depth]) - lowest)


def _best(y: Array, stake: float, limit: float) -> float:
    """Newton's method on a concave function. Stopping early only understates the evidence."""
    for _ in range(30):
        returns = y / (1 + stake * y)
        slope = float(returns.sum())
        step = min(max(slope / float(returns @ returns), -stake / 2), (limit - stake) * 0.9)
        stake += step
        if step * slope < 0.05:
            break
    return float(np.log1p(stake * y).sum())
