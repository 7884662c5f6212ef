"""The claim ``invariant``: chains that start from the target still follow it."""

from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._known_means import KnownMeans
from vrcheck.engine import Source
from vrcheck.evidence._many_means import Bounded, Means
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Quantity
from vrcheck.evidence._state_regions import STILL, StateRegions

#: Of a view: chains that have mixed this far show at least half of the error they will settle at.
MIXED = 0.5


def crossings(regions: StateRegions, before: Array, after: Array) -> Array:
    """The shares of chains that start in each region, that end in it, and that cross its edge."""
    start, end = regions.inside(before), regions.inside(after)
    counts = [np.count_nonzero(chains, axis=1) for chains in (start, end, start ^ end)]
    return np.asarray(np.concatenate(counts) / len(before))


class Invariance(KnownMeans):
    """As many chains enter each region as leave it. A run is the ``crossings`` of n chains.

    A slow kernel shows only a part of its error, so the gap shrinks with a view's ``mixing``.
    """

    def __init__(self, source: Source, regions: StateRegions, mixing: Array, steps: int) -> None:
        super().__init__(source)
        self.regions, self._steps = regions, steps
        shown = np.where(mixing > STILL, np.minimum(mixing / MIXED, 1), 1)
        self._shown = np.append([shown[cut.view] for cut in regions.cuts], 1)

    def means(self) -> Means:
        """Chains that share a random number count as fewer, as the spread between runs shows."""
        (start, end, crossed), chains = (
            np.split(self.source.runs.values, 3, axis=1),
            self.source.n or 1,
        )
        net, ones = (end - start).mean(axis=0), np.ones(start.shape[1])
        variance = np.maximum(crossed.mean(axis=0) - net * net, 0)
        excess = (end - start).var(axis=0) * chains / np.maximum(variance, 1e-300)
        scores = Bounded(len(start) * chains / np.maximum(excess, 1), net, variance, -ones, ones)
        return Means(scores, 0 * ones, SINGLE_ROUND_OFF * ones, self.tolerance / 10 * self._shown)

    def outside(self) -> bool:
        """Whether chains surely go where the density is 0."""
        return len(self.regions.cuts) in self.refuted()

    def worst(self) -> int:
        """A fault that shows on an axis is told there."""
        if self.outside():
            return len(self.regions.cuts)
        on_axes = (i for i in self.refuted() if self.regions.cuts[i].view < self.regions.dim)
        return next(on_axes, super().worst())

    def quantity(self, column: int, plan: Plan) -> Quantity:
        facts = {"regions": self.regions, "steps": self._steps, "slow": self._shown.min() < 1}
        return replace(super().quantity(column, plan), facts=facts)
