"""The claims of the checks of single methods.

One of their runs is a block of n points, which returns a few statistics as an array. The first
two are the SD of a baseline score and of a score of the method. A variance from within a block is
far steadier than one from between runs, and a rare event shows n times as often.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._bias import Bias
from vrcheck.claims._gain import Gain
from vrcheck.claims._targets import Target
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._bias import Deviations
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES, Evidence, Rules
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, figure

#: The share of the tolerance that is left to the test of a method's bias. The rest is accepted.
RESOLVED = 0.8


def _never_seen(statistics: Array) -> bool:
    return bool(not statistics[:, 0].any() and statistics[:, 1].any())


class BlockGain(Gain):
    """The gain from the first two statistics."""

    def __init__(self, source: Source, settings: dict[str, Any]) -> None:
        super().__init__(source, at_least=settings["at_least"])
        self._cost: tuple[float, float] = settings["cost"]

    def columns(self) -> Sequence[int]:
        return [1]

    def component(self, column: int) -> None:
        return None

    def variances(self, column: int) -> tuple[Array, Array]:
        sds = self.runs().values[:, [0, column]]
        sds /= sds.max() or 1.0
        return sds[:, 0] ** 2, sds[:, 1] ** 2

    def cost_ratio(self) -> float:
        return self._cost[0] / self._cost[1]

    def blind(self, column: int) -> bool:
        return _never_seen(self.runs().values)


class PairGain(BlockGain):
    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        finding = super().explain(column, finding, measure, rules)
        if not measure.value:
            return finding
        rho = 2 / (measure.value * self.cost_ratio()) - 1  # a pair has variance σ²(1 + ρ)/2
        return amend(finding, f"The two halves of a pair have ρ = {rho:.3f}.", rho=rho)


class BlockMean(Bias):
    """Some of the statistics have a mean of 0. The third statistic is the size of the scores."""

    unit = "mean, in SDs of one block's"

    def __init__(
        self,
        name: str,
        source: Source,
        slacks: dict[int, float],
        *,
        what: str,
        sizes: dict[int, float] | None = None,
    ) -> None:
        """``slacks`` has the columns to judge; ``what`` names their quantity, for a sentence.

        ``sizes`` replace the third statistic, for columns that are in units of their own.
        """
        targets = [Target(0.0, slacks.get(column, 0.0)) for column in range(max(slacks) + 1)]
        super().__init__(source, targets=targets)
        self.name = name
        self._columns = list(slacks)
        self._what, self._sizes = what, sizes or {}

    def columns(self) -> Sequence[int]:
        return self._columns

    def component(self, column: int) -> tuple[int, ...] | None:
        return (self._columns.index(column),) if len(self._columns) > 1 else None

    def size(self, column: int) -> float:
        return self._sizes.get(column) or float(np.median(self.runs().values[:, 2]))

    def may_be_residue(self, column: int) -> bool:
        """The spread of the scores shows their units, and a residue is tiny beside it."""
        scale = self._sizes.get(column) or moments.rms(self.runs().values[:, 0])
        return super().may_be_residue(column) and abs(self.deviations(column).mean) < 1e-6 * scale

    def rare(self, column: int) -> float:
        tied = any(moments.mostly_tied(self.runs().values[:, i]) for i in (0, column))
        return RARE_AMONG_TIES if tied else RARE

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if _never_seen(self.runs().values):
            return Evidence(self.count, 0.0, 0.0)
        return super().weigh(column, rules)

    def describe(self, column: int, measure: Measure) -> str:
        runs = self.deviations(column)
        words = f"{self._what} is {figure(runs.mean)}"
        if measure.interval == (0, 0):
            return f"{words}, which is too small to matter"
        if not math.isfinite(measure.value):
            return words
        return f"{words}, or {figure(measure.value, 2)} SD of one block {between(measure)}"


class Unpredictable(BlockMean):
    """A residual has no trend, in the first column, and no pattern, in the others.

    A pattern is measured by a mean square, so only a value above 0 speaks against the claim.
    """

    def component(self, column: int) -> None:
        return None

    def deviations(self, column: int) -> Deviations:
        runs = super().deviations(column)
        return runs if column == self._columns[0] else replace(runs, mean=max(runs.mean, 0.0))

    def describe(self, column: int, measure: Measure) -> str:
        if column == self._columns[0]:
            return f"the residual's rise from a lower conditional to a higher {_is(measure)}"
        return f"the residual's dependence on {self._what} {_is(measure)}"


def _is(measure: Measure) -> str:
    if not math.isfinite(measure.value):
        return "is the same in every block, and not 0"
    return f"is {figure(measure.value, 2)} SD of one block {between(measure)}"


class MethodBias(BlockMean):
    """One statistic is the bias of the method, and is weighed in SDs of the method's estimate."""

    unit = "bias, in SDs of the method's estimate"

    def __init__(
        self, name: str, source: Source, column: int, *, what: str, enough: bool, scale: float = 1.0
    ) -> None:
        """``scale`` turns the statistic into a bias. Without ``enough`` points it cannot pass."""
        super().__init__(name, source, {column: 0}, what=what)
        self._enough, self._scale, self._harmless = enough, scale, 0.0

    def adopt(self, rules: Rules) -> None:
        super().adopt(rules)
        self._harmless = (1 - RESOLVED) * rules.tolerance
        self.accepted = (-self._harmless, self._harmless)

    def _spread(self, column: int) -> float:
        """The SD of the baseline's estimate or of the method's, in the statistic's units."""
        return moments.rms(self.runs().values[:, column]) / math.sqrt(self.n or 1) / self._scale

    def _yardstick(self, column: int) -> float:
        """An estimate with no spread is held to a hundredth of a crude SD, or to what shows."""
        noise = super().deviations(column).sd
        return self._spread(1) or max(self._spread(0) / 100, noise / RESOLVED)

    def deviations(self, column: int) -> Deviations:
        runs = super().deviations(column)
        return replace(runs, slack=runs.slack + self._harmless * self._yardstick(column))

    def weigh(self, column: int, rules: Rules) -> Evidence:
        noise, room = self.deviations(column).sd, RESOLVED * self._yardstick(column)
        if self._enough and noise > room:
            rules = replace(rules, tolerance=rules.tolerance * max(room / noise, 1e-6))
        return super().weigh(column, rules)

    def measure(self, column: int) -> Measure:
        runs, yardstick = self.deviations(column), self._yardstick(column)
        if not yardstick:
            return runs.measure()
        error = runs.sd / yardstick / math.sqrt(self.count)
        return normal_measure(runs.mean / yardstick, error, self.count)

    def describe(self, column: int, measure: Measure) -> str:
        words = f"{self._what} is {figure(self.deviations(column).mean)}"
        if not self._spread(1):
            return f"{words}. The estimate has no spread, so any error at all would show in it"
        return (
            f"{words}, which is {figure(measure.value, 2)} SD of the method's estimate at "
            f"n = {self.n:,} {between(measure)}"
        )

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        if finding.verdict == Verdict.FAIL:
            return super().explain(column, finding, measure, rules)
        runs, yardstick = self.deviations(column), self._yardstick(column)
        finding = amend(finding, bias=runs.mean, sd=runs.sd)
        if finding.verdict != Verdict.PASS:
            return finding
        reach = runs.slack + rules.tolerance * runs.sd
        if self._enough or reach <= rules.tolerance * yardstick:
            reach = min(reach, max(rules.tolerance * yardstick, runs.slack))
            return amend(finding, f"An error of {figure(reach, 2)} is ruled out.", ruled_out=reach)
        words = (
            f"That rules out {figure(reach / yardstick, 2)} SD, and a pass needs "
            f"{rules.tolerance:g}: the method is too precise for the budget. Raise max_calls or "
            "tolerance, or give sample= as a SciPy distribution, whose draws can be spread evenly."
        )
        undecided = replace(
            finding, verdict=Verdict.INCONCLUSIVE, interval=self.measure(column).interval
        )
        return amend(undecided, words, ruled_out=reach)
