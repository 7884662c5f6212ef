"""The claim ``offspring``: the expected weight of a particle's offspring is its own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._known_means import KnownMeans
from vrcheck.engine import Source
from vrcheck.evidence._many_means import Bounded, Means
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.evidence._plan import RARE, RARE_AMONG_TIES, Plan
from vrcheck.evidence._quantities import Doubt, Quantity, Withholds
from vrcheck.evidence._sample import FEWEST_EVENTS, Sample

_REACH = 3  # offspring may weigh this many times the most that was seen


class Offspring(KnownMeans):
    """A run puts each population through the step once.

    It has the weight of every particle's offspring, and then their counts. Weights are in units
    of their population's mean.
    """

    def __init__(self, source: Source, populations: Mapping[str, Array]) -> None:
        super().__init__(source)
        self.populations = populations
        self.labels = [(name, i) for name, w in populations.items() for i in range(len(w))]
        self.own = np.concatenate([w / w.mean() for w in populations.values()])

    def weights(self) -> Array:
        return self.source.runs.values[:, : len(self.own)]

    def copies(self) -> Array:
        return self.source.runs.values[:, len(self.own) :]

    def members(self, name: str) -> slice:
        start = self.labels.index((name, 0))
        return slice(start, start + len(self.populations[name]))

    def means(self) -> Means:
        x = self.weights()
        most = np.maximum(x.max(axis=0), self.own)
        # One that seldom survives may yet do so with the weight of any single offspring.
        heaviest = max(float((x / np.maximum(self.copies(), 1)).max()), 1.0)
        most = np.where(
            np.count_nonzero(x, axis=0) < FEWEST_EVENTS, np.maximum(most, heaviest), most
        )
        scores = Bounded.of(x, 0 * most, _REACH * most)
        gap = self.tolerance * np.maximum(np.sqrt(scores.variance), most / 5)
        return Means(scores, self.own, SINGLE_ROUND_OFF * self.own, gap)

    def quantity(self, column: int, plan: Plan) -> Quantity:
        """A surplus is certain. A lack may be made up by a rare, heavy survivor, so it waits."""
        found, x = super().quantity(column, plan), self.weights()
        facts = {"labels": self.labels, "populations": self.populations, "own": self.own}
        if not x.any():
            reason, remedy = "no particle ever survived", "Pass weights= that have a chance to."
            doubt = Doubt("no-survivor", Withholds.FAIL | Withholds.PASS, reason, remedy)
            return replace(found, facts=facts, doubts=(doubt,))
        refuted = self.refuted()
        if not refuted and np.all(self.copies()[:, self.own > 0] == 1):
            reason = "the step never copied or removed a particle"
            doubt = Doubt(
                "idle", Withholds.PASS, reason, "Pass weights= on which it acts.", lasting=True
            )
            return replace(found, facts=facts, doubts=(doubt,))
        if not refuted or np.any(x[:, refuted].mean(axis=0) > self.own[refuted]):
            return replace(found, facts=facts)
        survivals = np.count_nonzero(x[:, refuted], axis=0)
        rare = RARE if survivals.max() >= FEWEST_EVENTS else RARE_AMONG_TIES
        # An error bar of 1 says that ties are normal here: most runs lose a light particle.
        sample = Sample(x[:, refuted[0]], np.ones(len(x)))
        return replace(found, facts=facts, rare=rare, samples=(sample,))
