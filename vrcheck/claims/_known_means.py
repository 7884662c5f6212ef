"""A claim that many bounded quantities all have their known means. Its finding is on the worst."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.engine import Claim
from vrcheck.evidence._intervals import CONFIDENCE, Measure
from vrcheck.evidence._many_means import Bounded, weigh_means
from vrcheck.evidence._sequential import Evidence, Rules


class Means(NamedTuple):
    """An error within ``slack`` cannot fail, and one of ``gap`` beyond that cannot pass."""

    scores: Bounded
    truth: Array
    slack: Array
    gap: Array


class KnownMeans(Claim):
    unit = "the worst error, in tolerances"
    accepted = (0.0, 0.0)
    rejected = (-1.0, 1.0)
    strict = exact = True

    def columns(self) -> Sequence[int]:
        return [0]

    def component(self, column: int) -> None:
        return None

    @abstractmethod
    def means(self) -> Means:
        """From the runs so far."""

    def weigh(self, column: int, rules: Rules) -> Evidence:
        for_pass, for_fail = weigh_means(*self.means())
        return Evidence(self.count, float(for_pass.min()), float(for_fail.max()), rare=None)

    def refuted(self) -> list[int]:
        """The quantities that are surely wrong, the surest first."""
        for_fail = weigh_means(*self.means()).for_fail
        return [int(i) for i in np.argsort(-for_fail) if for_fail[i] >= self.rules.to_fail]

    def worst(self) -> int:
        scores, truth, _, gap = self.means()
        return next(iter(self.refuted()), int(np.argmax(np.abs(scores.mean - truth) / gap)))

    def measure(self, column: int) -> Measure:
        (scores, truth, slack, gap), i = self.means(), self.worst()
        value, error = float((scores.mean - truth)[i] / gap[i]), float(scores.error[i] / gap[i])
        half = float((scores.margin(-math.log1p(-CONFIDENCE)) + slack)[i] / gap[i])
        return Measure(value, error, (value - half, value + half))
