"""Log e-values against a mean of at most 0, from bets that it is more.

Staking λ on every score y gives the e-value ∏(1 + λy). If the mean is at most 0, that product
ever reaches 1/α with chance at most α (Ville's inequality), however long one watches. That needs
1 + λy ≥ 0 for every score that can occur, so the stake is limited by the lowest possible score.

For a score y ≥ −1 and a stake λ in [0, 1), log(1 + λy) ≥ λy + (λ + log(1 − λ))y² (Fan, Grama and
Liu, "Exponential inequalities for martingales with applications"). So two sums bound the e-value
from below, and a thousand means cost little more than one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array

# The price of picking the best stake afterwards: that of a mixture of ten.
# HINDSIGHT: corpus "gain/validate, runs=None"
HINDSIGHT = math.log(10)
# How far beyond the lowest score an unseen one may lie, in widths of the observed tail.
# _REACH: corpus "gain/validate, runs=None"
_REACH = 2.0
# Squares have a longer tail, which few runs understate. They reach this over the runs further.
# _EARLY_REACH: corpus "gain/validate, runs=None"
_EARLY_REACH = 100.0
# A handful of runs cannot support a large stake: it is at most the runs over this many SDs.
# _RUNS_PER_STAKE: test_a_handful_of_wins_is_no_strong_evidence
_RUNS_PER_STAKE = 8

# Stakes that halve from the largest possible one, with more weight on the large ones.
# _RUNGS: test_validate_warns_of_the_coverage_that_check_interval_fails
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


# _STAKES: test_sound_steps_pass
_STAKES = np.append([0.97, 0.9, 0.75], 2.0 ** -np.arange(1, 14))[:, None]


@dataclass(frozen=True)
class Bounded:
    """``count`` independent scores of each quantity. ``low`` and ``high`` are their limits."""

    count: Array | int
    mean: Array
    variance: Array  # about ``mean``, over ``count``
    low: Array
    high: Array

    @classmethod
    def of(cls, scores: Array, low: Array, high: Array) -> "Bounded":
        return cls(len(scores), scores.mean(axis=0), scores.var(axis=0), low, high)

    @property
    def error(self) -> Array:
        return np.sqrt(self.variance / np.maximum(self.count - 1, 1))

    def margin(self, log_odds: float) -> Array:
        """Bernstein's bound on the error of all the means at once."""
        odds = log_odds + math.log(2 * len(self.mean))
        return np.asarray(
            math.sqrt(2 * odds) * self.error + odds * (self.high - self.low) / self.count / 3
        )

    def beyond(self, sign: int, edge: Array) -> Array:
        """The log e-value from a bet that each mean is above its edge (+1), or below it (−1)."""
        room = sign * (edge - (self.low if sign > 0 else self.high))
        with np.errstate(all="ignore"):
            gain = sign * (self.mean - edge) / room
            square = self.variance / room / room + gain * gain
            logs = self.count * (_STAKES * gain + (_STAKES + np.log1p(-_STAKES)) * square)
            mixed = np.logaddexp.reduce(logs, axis=0) - math.log(len(_STAKES))
        certain = np.where(sign * (self.mean - edge) > 0, np.inf, 0.0)
        return np.where(room > 0, np.maximum(mixed, 0.0), certain)


class Means(NamedTuple):
    """An error within ``slack`` cannot fail, and one of ``gap`` beyond that cannot pass."""

    scores: Bounded
    truth: Array
    slack: Array
    gap: Array


class Weighed(NamedTuple):
    """The log e-value for each mean. A fail has paid for being any one of them, on either side."""

    for_pass: Array
    for_fail: Array


def weigh_means(scores: Bounded, truth: Array, slack: Array, gap: Array) -> Weighed:
    """A fail is against means within ``slack`` of the truth; a pass, against ``gap`` beyond it."""
    inward = [scores.beyond(sign, truth - sign * (slack + gap)) for sign in (1, -1)]
    outward = [scores.beyond(sign, truth + sign * slack) for sign in (1, -1)]
    return Weighed(np.minimum(*inward), np.maximum(*outward) - math.log(2 * len(truth)))
