"""The evidence on many means at once, from the sums of bounded scores and of their squares.

For a score y ≥ −1 and a stake λ in [0, 1), log(1 + λy) ≥ λy + (λ + log(1 − λ))y² (Fan, Grama and
Liu, "Exponential inequalities for martingales with applications"). So two sums bound the e-value
from below, and a thousand means cost little more than one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array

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
