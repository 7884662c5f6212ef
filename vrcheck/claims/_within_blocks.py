"""The claims of the checks of single methods.

One of their runs is a block of n points, which returns a few statistics as an array. The first
two are the SD of a baseline score and of a score of the method. A variance from within a block is
far steadier than one from between runs, and a rare event shows n times as often.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._gain import Gain
from vrcheck.claims._truth import Target
from vrcheck.claims._unbiased import Bias
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES, Evidence, Rules
from vrcheck.report import Finding, amend
from vrcheck.report._phrasing import between, figure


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

    def __init__(self, name: str, source: Source, slacks: dict[int, float], *, what: str) -> None:
        """``slacks`` has the columns to judge; ``what`` names their quantity, for a sentence."""
        targets = [Target(0.0, slacks.get(column, 0.0)) for column in range(max(slacks) + 1)]
        super().__init__(source, targets=targets)
        self.name = name
        self._columns = list(slacks)
        self._what = what

    def columns(self) -> Sequence[int]:
        return self._columns

    def component(self, column: int) -> tuple[int, ...] | None:
        return (self._columns.index(column),) if len(self._columns) > 1 else None

    def size(self, column: int) -> float:
        return float(np.median(self.runs().values[:, 2]))

    def rare(self, column: int) -> float:
        return RARE_AMONG_TIES if moments.mostly_tied(self.runs().values[:, 0]) else RARE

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
