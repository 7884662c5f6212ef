"""The gain of one estimator over another."""

import math
from typing import Literal

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._gain import Gain, checked_pair
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._sequential import Rules
from vrcheck.report import Finding, amend
from vrcheck.report._phrasing import figure

Cost = tuple[float, float] | Literal["time"] | None


class VarianceReduction(Gain):
    """Between two estimators, from the spread of their runs and not from their own error bars."""

    def __init__(self, method: Source, baseline: Source, *, at_least: float, cost: Cost) -> None:
        super().__init__(method, baseline, at_least=at_least)
        self._cost = cost

    def variances(self, column: int) -> tuple[Array, Array]:
        both = [moments.standardise(self.runs(source).values[:, column]) for source in (1, 0)]
        sds = [sd if sd > moments.noise(abs(mean)) else 0.0 for _, mean, sd in both]
        baseline, method = (
            moments.squared_deviations(z * (sd and sd / max(sds)))
            for (z, _, _), sd in zip(both, sds, strict=True)
        )
        return baseline, method

    def cost_ratio(self) -> float:
        if isinstance(self._cost, tuple):
            return self._cost[0] / self._cost[1]
        if self._cost == "time":
            return _typical_time(self.runs(0).seconds) / _typical_time(self.runs(1).seconds)
        ratio = float(self.runs(0).evaluations.mean() / self.runs(1).evaluations.mean())
        return ratio if math.isfinite(ratio) else 1.0

    def _gap(self, column: int) -> float:
        """The difference of the two means, if it is far beyond chance; else 0."""
        method, baseline = (self.runs(source).values[:, column] for source in (0, 1))
        _, mean, sd = moments.standardise(method - baseline)
        chance = 2 * normal_measure(0, sd / math.sqrt(self.count), self.count).interval[1]
        return mean if abs(mean) > chance + moments.round_off(abs(baseline[0]), sd) else 0.0

    def blind(self, column: int) -> bool:
        baseline, method = self.variances(column)
        return bool(not baseline.any() and method.any() and self._gap(column))

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        finding = super().explain(column, finding, measure, rules)
        if (gap := self._gap(column)) and not self.blind(column):
            words = f"The two means differ by {figure(gap)}, which a gain does not excuse."
            finding = amend(finding, words, difference_of_means=gap)
        return finding


def _typical_time(seconds: Array) -> float:
    """The mean without the slowest twentieth, which holds the warm-up and the machine's pauses."""
    return float(np.sort(seconds)[: math.ceil(0.95 * len(seconds)) - 1 or 1].mean())


def checked_cost(cost: Cost) -> Cost:
    if cost is None or (isinstance(cost, str) and cost == "time"):
        return cost
    return checked_pair(cost, '"time", or a pair')
