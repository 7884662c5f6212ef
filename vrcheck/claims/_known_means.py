"""Claims that many bounded quantities have known means, as the weights of offspring must."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.engine import Claim, Judgement, Said, Source
from vrcheck.evidence._e_values import Bounded, Means, weigh_means
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.evidence._plan import RARE, RARE_AMONG_TIES, Plan
from vrcheck.evidence._quantities import Doubt, ManyMeans, Quantity, Withholds
from vrcheck.evidence._shape import FEWEST_EVENTS, Sample
from vrcheck.report import Verdict
from vrcheck.report._finding import Message, Step
from vrcheck.report._phrasing import digits_for, figure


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


def offspring(j: Judgement) -> Said:
    q, populations = j.quantity, j.quantity.facts["populations"]
    if j.verdict == Verdict.PASS:
        tried = np.concatenate(list(populations.values()))
        error = (q.means.gap / np.maximum(q.facts["own"], 1)).max()
        return Said(
            f"{len(tried):,} particles, of weights from {tried.min():.3g} to {tried.max():.3g}, "
            f"keep their weights on average: an error of {error:.0%} of a particle's weight, or of "
            "the mean weight if that is more, is ruled out."
        )
    name, index = q.facts["labels"][i := q.worst()]
    w = populations[name]
    mean = float(q.means.scores.mean[i] * w.mean())
    digits = max(digits_for(w[index], abs(mean - w[index])), 3)
    seen = (
        f"particle {index} of {len(w)} ({name}) has weight {figure(w[index], digits)}, and its "
        f"offspring weigh {figure(mean, digits)} on average."
    )
    return Said(seen, {"particle": index, "weights": w})


def invariant(j: Judgement) -> Said:
    q, source = j.quantity, j.claim.sources[0]
    regions, steps, chains = q.facts["regions"], q.facts["steps"], j.look.runs * (source.n or 1)
    after = "after 1 step" if steps == 1 else f"after {steps} steps"
    details = {"chains": chains, "steps": steps}
    if j.verdict == Verdict.PASS:
        seen = (
            f"{after}, {chains:,} chains still follow the target: a change of "
            f"{j.look.plan.tolerance / 10:g} in the chance of any of {len(q.means.gap)} regions is "
            "ruled out."
        )
        return Said(seen, details)
    i, place = q.worst(), "lie where the density is 0"
    start, end, _ = (part[:, i].mean() for part in np.split(source.runs.values, 3, axis=1))
    if i < len(regions.cuts):
        view, value = regions.cuts[i]
        place = f"have {regions.names[view]} below {value:.4g}"
    seen = f"{after}, {end:.2%} of the chains {place}, against {start:.2%} at the start."
    if j.verdict == Verdict.INCONCLUSIVE and q.facts["slow"]:
        seen = Message(seen, "They mix too slowly to show their error.", Step("Take larger steps."))
    return Said(seen, details)


# _REACH: corpus "resampling/comb_from_zero"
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
