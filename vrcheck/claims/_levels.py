"""The claims about a multilevel sampler. A run is one path of each level: fine, coarse, and on."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._bias import Bias
from vrcheck.claims._gain import Gain
from vrcheck.claims._targets import Target
from vrcheck.engine import Claim, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._bias import Deviations
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._levels import NEGLIGIBLE, Level, stalled
from vrcheck.evidence._sequential import RARE_AMONG_TIES, Evidence, Rules
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, digits_for, figure

_SHOWS = 2.5  # standard errors of a gap
_LEAST_GAIN = 1.2


class _ByLevel(Claim):
    """Its columns are levels, from level 1."""

    @property
    def finest(self) -> int:
        return int(self.sources[0].runs.values.shape[1]) // 2 - 1

    def columns(self) -> Sequence[int]:
        return range(1, self.finest + 1)

    def component(self, column: int) -> None:
        return None

    def fine(self, level: int) -> Array:
        return self.runs().values[:, 2 * level]

    def coarse(self, level: int) -> Array:
        return self.runs().values[:, 2 * level + 1]

    def moments_of(self, level: int) -> Level:
        return Level.of(self.fine(level), self.coarse(level))

    def rare(self, column: int) -> float:
        """Paths are cheap beside runs, so a fail always waits as long as it would among ties."""
        return RARE_AMONG_TIES


class _LevelMean(_ByLevel, Bias):
    def weigh(self, column: int, rules: Rules) -> Evidence:
        """Scores that never vary may be waiting for a rare event, and show nothing."""
        if not np.ptp(self.fine(self.finest)):
            return Evidence(self.count, 0.0, 0.0)
        return super().weigh(column, rules)

    def size(self, column: int) -> float:
        return moments.rms(self.fine(self.finest))

    def reach(self, column: int) -> float:
        """The least error in the mean, in its own units, that the paths rule out."""
        runs = self.deviations(column)
        interval = normal_measure(runs.mean, runs.sd / math.sqrt(self.count), self.count).interval
        return max(map(abs, interval))


class Telescoping(_LevelMean):
    """The coarse score of a level has the mean of the fine score of the level below."""

    name = "telescoping"
    unit = "difference, in SDs of the difference of two paths"

    def __init__(self, source: Source, levels: int) -> None:
        super().__init__(source, targets=[Target(None)] * levels)

    def differences(self, column: int) -> Array:
        return self.coarse(column) - self.fine(column - 1)

    def weigh(self, column: int, rules: Rules) -> Evidence:
        evidence = super().weigh(column, rules)
        if evidence.for_pass >= rules.to_pass and self._suspect(column):
            return replace(evidence, for_pass=0.0, latest=None)
        return evidence

    def _suspect(self, column: int) -> bool:
        """A gap within the tolerance is followed up if it shows, or may stall the corrections."""
        runs = self.deviations(column)
        if abs(runs.mean) - runs.slack > _SHOWS * runs.sd / math.sqrt(self.count):
            return True
        if self.finest < 2:
            return False
        before, last = self.moments_of(self.finest - 1), self.moments_of(self.finest)
        return stalled(before, last, self.moments_of(0).sd) and self.reach(column) > abs(last.mean)

    def describe(self, column: int, measure: Measure) -> str:
        if not np.ptp(self.fine(self.finest)):
            return "the finest level's scores never vary"
        runs, below = self.deviations(column), float(self.fine(column - 1).mean())
        digits = digits_for(below, max(abs(runs.mean), runs.sd / math.sqrt(self.count)))
        return (
            f"the coarse scores of level {column} have a mean of "
            f"{figure(below + runs.mean, digits)}, and the fine scores of level {column - 1} have "
            f"{figure(below, digits)}"
        )

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        if finding.verdict != Verdict.PASS:
            return amend(finding, level=column, difference=self.deviations(column).mean)
        reach = max(map(self.reach, self.columns()))
        message = (
            f"each level's coarse mean is the fine mean below it: {self.count:,} paths a level "
            f"rule out a gap of {reach:.2g}."
        )
        last = abs(self.moments_of(self.finest).mean)
        blind = f"A smaller one could hide, and the finest correction is {last:.2g}."
        return amend(replace(finding, message=message), blind * (last < reach), ruled_out=reach)


class Limit(_LevelMean):
    """The levels add up to the truth, but for what finer levels would still add."""

    name = "unbiased"
    unit = "bias, in SDs of the sum of one path of each level"

    def __init__(self, source: Source, truth: float) -> None:
        super().__init__(source, targets=[Target(truth)])

    def columns(self) -> Sequence[int]:
        return [0]

    def values(self, column: int) -> Array:
        paths = self.runs().values
        return np.asarray((paths[:, ::2] - paths[:, 1::2]).sum(axis=1))

    def deviations(self, column: int) -> Deviations:
        """Corrections that fall by 1/√2 a level add up to 2.4 times the last.

        That one may be near 0 by a change of sign, so the one before it counts too.
        """
        last = self.moments_of(self.finest)
        before = abs(self.moments_of(self.finest - 1).mean) if self.finest > 1 else 0.0
        runs = super().deviations(column)
        return replace(runs, slack=runs.slack + max(3 * (abs(last.mean) + last.error), before))

    def describe(self, column: int, measure: Measure) -> str:
        runs, truth = self.deviations(column), self.targets[0].value or 0.0
        error = runs.sd / math.sqrt(self.count)
        digits = digits_for(truth, max(abs(runs.mean), error))
        return (
            f"the levels add up to {figure(truth + runs.mean, digits)} ± {error:.2g}, against "
            f"{figure(truth, digits)}, and finer ones may add {runs.slack:.2g}"
        )

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        if finding.verdict != Verdict.PASS:
            return finding
        reach = self.reach(column)
        return amend(finding, f"A bias of {reach:.2g} is ruled out.", ruled_out=reach)


class _LevelGain(_ByLevel, Gain):
    def __init__(self, source: Source) -> None:
        super().__init__(source, at_least=_LEAST_GAIN)

    def columns(self) -> Sequence[int]:
        return [self.finest]

    def cost_ratio(self) -> float:
        return 1.0

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        return amend(finding, level=column)


class Coupling(_LevelGain):
    """Fine and coarse are correlated at the finest level. At coarse ones a scheme may be unstable.

    A score that does not vary needs no coupling.
    """

    name = "coupling"
    unit = "1 / (1 − the correlation of fine and coarse)"

    def variances(self, column: int) -> tuple[Array, Array]:
        fine, coarse = (moments.standardise(y)[0] for y in (self.fine(column), self.coarse(column)))
        if not (fine.any() and coarse.any()):
            return np.ones(self.count), np.zeros(self.count)
        return fine * fine + coarse * coarse, (fine - coarse) ** 2

    def describe(self, column: int, measure: Measure) -> str:
        return f"the correlation of fine and coarse is {_correlation(measure)} at level {column}"

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        below = {level: self.measure(level) for level in range(1, self.finest)}
        weak = [level for level, found in below.items() if found.interval[1] < _LEAST_GAIN]
        if finding.verdict != Verdict.PASS or not weak:
            return amend(finding, level=column)
        level = weak[-1]
        words = f"At level {level} it is only {_correlation(below[level])}, which adds variance."
        return amend(replace(finding, verdict=Verdict.WARN), words, level=level)


def _correlation(gain: Measure) -> str:
    return f"{1 - 1 / gain.value:.3f}"


class Decay(_LevelGain):
    """The variance of fine − coarse falls into the finest level. At coarse ones it may yet rise."""

    name = "decay"
    unit = "the variance of the level below, over the finest level's"

    def variances(self, column: int) -> tuple[Array, Array]:
        if not (sd := self.moments_of(column).sd):
            return np.ones(self.count), np.zeros(self.count)
        below, own = (self.fine(k) - self.coarse(k) for k in (column - 1, column))
        return ((below - below.mean()) / sd) ** 2, ((own - own.mean()) / sd) ** 2

    def describe(self, column: int, measure: Measure) -> str:
        if measure.value == math.inf:
            return f"at level {column}, fine − coarse has under {NEGLIGIBLE:g} of the scores' SD"
        below, own = (figure(self.moments_of(k).sd ** 2) for k in (column - 1, column))
        return (
            f"the variance of fine − coarse goes from {below} at level {column - 1} to {own} at "
            f"level {column}, a ratio of {figure(measure.value)} {between(measure)}"
        )
