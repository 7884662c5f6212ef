"""The claim ``offspring``: the expected weight of a particle's offspring is its own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._known_means import KnownMeans, Means
from vrcheck.engine import Source
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._many_means import Bounded
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES, Evidence, Rules
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import digits_for, figure

ROUND_OFF = 1e-6  # of weights in single precision
_REACH = 3  # offspring may weigh this many times the most that was seen
_SEEN = 10  # survivals, after which a particle's own offspring show how much they can weigh


class Offspring(KnownMeans):
    """A run puts each population through the step once.

    It has the weight of every particle's offspring, and then their counts. Weights are in units
    of their population's mean.
    """

    name = "offspring"

    def __init__(self, source: Source, populations: Mapping[str, Array]) -> None:
        super().__init__(source)
        self.populations = populations
        self.labels = [(name, i) for name, w in populations.items() for i in range(len(w))]
        self.own = np.concatenate([w / w.mean() for w in populations.values()])

    def weights(self) -> Array:
        return self.runs().values[:, : len(self.own)]

    def copies(self) -> Array:
        return self.runs().values[:, len(self.own) :]

    def members(self, name: str) -> slice:
        start = self.labels.index((name, 0))
        return slice(start, start + len(self.populations[name]))

    def means(self) -> Means:
        x = self.weights()
        most = np.maximum(x.max(axis=0), self.own)
        # One that seldom survives may yet do so with the weight of any single offspring.
        heaviest = max(float((x / np.maximum(self.copies(), 1)).max()), 1.0)
        most = np.where(np.count_nonzero(x, axis=0) < _SEEN, np.maximum(most, heaviest), most)
        scores = Bounded.of(x, 0 * most, _REACH * most)
        gap = self.rules.tolerance * np.maximum(np.sqrt(scores.variance), most / 5)
        return Means(scores, self.own, ROUND_OFF * self.own, gap)

    def judged(self, column: int) -> Array:
        return self.weights()[:, self.worst()]

    def weigh(self, column: int, rules: Rules) -> Evidence:
        """A surplus is certain. A lack may be made up by a rare, heavy survivor, so it waits."""
        evidence = super().weigh(column, rules)
        if evidence.for_fail < rules.to_fail:
            return evidence
        refuted, x = self.refuted(), self.weights()
        if np.any(x[:, refuted].mean(axis=0) > self.own[refuted]):
            return evidence
        if not x.any():
            return Evidence(self.count, 0.0, 0.0)
        seen = np.count_nonzero(x[:, refuted], axis=0).max() >= _SEEN
        return replace(evidence, rare=RARE if seen else RARE_AMONG_TIES)

    def describe(self, column: int, measure: Measure) -> str:
        if not self.weights().any():
            return "no particle ever survived. Pass weights= that have a chance to"
        name, index = self.labels[i := self.worst()]
        w = self.populations[name]
        mean = float(self.means().scores.mean[i] * w.mean())
        digits = max(digits_for(w[index], abs(mean - w[index])), 3)
        return (
            f"particle {index} of {len(w)} ({name}) has weight {figure(w[index], digits)}, and its "
            f"offspring weigh {figure(mean, digits)} on average"
        )

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        name, index = self.labels[self.worst()]
        if finding.verdict != Verdict.PASS:
            return amend(finding, particle=index, weights=self.populations[name])
        tried = np.concatenate(list(self.populations.values()))
        error = (self.means().gap / np.maximum(self.own, 1)).max()
        message = (
            f"{len(tried):,} particles, of weights from {tried.min():.3g} to {tried.max():.3g}, "
            f"keep their weights on average: an error of {error:.0%} of a particle's weight, or of "
            "the mean weight if that is more, is ruled out."
        )
        return replace(finding, message=message)
