"""The claim ``invariant``: chains that start from the target still follow it."""

from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._known_means import KnownMeans, Means
from vrcheck.engine import Source
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._many_means import Bounded
from vrcheck.evidence._sequential import Rules
from vrcheck.evidence._state_regions import STILL, StateRegions
from vrcheck.report import Finding, Verdict, amend

#: Of a view: chains that have mixed this far show at least half of the error they will settle at.
MIXED = 0.5
_ROUND_OFF = 1e-6  # the share of chains that single precision may carry over an edge


def crossings(regions: StateRegions, before: Array, after: Array) -> Array:
    """The shares of chains that start in each region, that end in it, and that cross its edge."""
    start, end = regions.inside(before), regions.inside(after)
    counts = [np.count_nonzero(chains, axis=1) for chains in (start, end, start ^ end)]
    return np.asarray(np.concatenate(counts) / len(before))


class Invariance(KnownMeans):
    """As many chains enter each region as leave it. A run is the ``crossings`` of n chains.

    A slow kernel shows only a part of its error, so the gap shrinks with a view's ``mixing``.
    """

    name = "invariant"

    def __init__(self, source: Source, regions: StateRegions, mixing: Array, steps: int) -> None:
        super().__init__(source)
        self.regions, self.steps = regions, steps
        shown = np.where(mixing > STILL, np.minimum(mixing / MIXED, 1), 1)
        self._shown = np.append([shown[cut.view] for cut in regions.cuts], 1)

    def shares(self) -> Array:
        """Of shape (3, runs, regions)."""
        return np.array(np.split(self.runs().values, 3, axis=1))

    def means(self) -> Means:
        """Chains that share a random number count as fewer, as the spread between runs shows."""
        (start, end, crossed), chains = self.shares(), self.n or 1
        net, ones = (end - start).mean(axis=0), np.ones(start.shape[1])
        variance = np.maximum(crossed.mean(axis=0) - net * net, 0)
        excess = (end - start).var(axis=0) * chains / np.maximum(variance, 1e-300)
        scores = Bounded(self.count * chains / np.maximum(excess, 1), net, variance, -ones, ones)
        return Means(scores, 0 * ones, _ROUND_OFF * ones, self.rules.tolerance / 10 * self._shown)

    def outside(self) -> bool:
        """Whether chains surely go where the density is 0."""
        return len(self.regions.cuts) in self.refuted()

    def worst(self) -> int:
        """A fault that shows on an axis is told there."""
        if self.outside():
            return len(self.regions.cuts)
        on_axes = (i for i in self.refuted() if self.regions.cuts[i].view < self.regions.dim)
        return next(on_axes, super().worst())

    def describe(self, column: int, measure: Measure) -> str:
        i = self.worst()
        start, end, _ = self.shares()[:, :, i].mean(axis=1)
        place = "lie where the density is 0"
        if i < len(self.regions.cuts):
            view, value = self.regions.cuts[i]
            place = f"have {self.regions.names[view]} below {value:.4g}"
        return f"{self._after()}, {end:.2%} of the chains {place}, against {start:.2%} at the start"

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        chains = self.count * (self.n or 1)
        finding = amend(finding, chains=chains, steps=self.steps)
        if finding.verdict == Verdict.INCONCLUSIVE and self._shown.min() < 1:
            return amend(finding, "They mix too slowly to show their error: take larger steps.")
        if finding.verdict != Verdict.PASS:
            return finding
        message = (
            f"{self._after()}, {chains:,} chains still follow the target: a change of "
            f"{rules.tolerance / 10:g} in the chance of any of {len(self._shown)} regions is ruled "
            "out."
        )
        return replace(finding, message=message)

    def _after(self) -> str:
        return f"after {self.steps} step{'s' * (self.steps > 1)}"
