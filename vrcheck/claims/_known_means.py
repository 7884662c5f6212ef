"""A claim that many bounded quantities all have their known means. Its finding is on the worst."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from vrcheck.engine import Claim, Judgement, Said, Source
from vrcheck.evidence._many_means import Means, weigh_means
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import ManyMeans, Quantity


class KnownMeans(ABC):
    """The scores of a source, which its diagnosis and its plots read too."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.tolerance, self._threshold = math.nan, math.inf  # of the last look

    @abstractmethod
    def means(self) -> Means:
        """From the runs so far."""

    def refuted(self) -> list[int]:
        """The quantities that are surely wrong, the surest first."""
        for_fail = weigh_means(*self.means()).for_fail
        return [int(i) for i in np.argsort(-for_fail) if for_fail[i] >= self._threshold]

    def worst(self) -> int:
        scores, truth, _, gap = self.means()
        return next(iter(self.refuted()), int(np.argmax(np.abs(scores.mean - truth) / gap)))

    def quantity(self, column: int, plan: Plan) -> Quantity:
        self.tolerance, self._threshold = plan.tolerance, plan.fail_threshold
        return ManyMeans(means=self.means(), worst=self.worst)

    def claim(self, name: str, words: Callable[[Judgement], Said]) -> Claim:
        regions, unit = ((0.0, 0.0), (-1.0, 1.0)), "the worst error, in tolerances"
        return Claim(
            name,
            [self.source],
            self.quantity,
            *regions,
            words=words,
            unit=unit,
            strict=True,
            exact=True,
        )
