"""The claim ``agreement``: two estimators have the same mean."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._array_bias import ArrayBias
from vrcheck.claims._targets import Target, Targets
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._moments import mostly_tied, standardise
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES
from vrcheck.report._phrasing import between, digits_for, figure


class Agreement(ArrayBias):
    """Run i of one is paired with run i of the other, on independent streams."""

    name = "agreement"
    unit = "difference, in SDs of the difference of two runs"
    _means = 0, np.empty(0)  # of the second, at a count of runs
    what, whose = "a difference", "the second"

    def other(self, column: int) -> Array:
        return self.regions.column(self.runs(1).values, column)

    def level(self, column: int) -> float:
        return standardise(self.other(column))[1]

    def all_targets(self) -> Targets:
        """``rtol`` is a share of the second estimator's mean."""
        targets = super().all_targets()
        if targets.rtol and self._means[0] != self.count:
            self._means = self.count, self.runs(1).values.mean(axis=0)
        return targets.relative_to(self._means[1]) if targets.rtol else targets

    def target(self, column: int) -> Target:
        target = super().target(column)
        if not isinstance(self.targets, Targets) or not self.single(column):
            return target
        more = self.targets.rtol * abs(self.level(column)) / 2 if self.targets.rtol else 0.0
        return replace(target, slack=target.slack + more, gap=target.gap + more)

    def errors(self, column: int) -> Array | None:
        first, second = super().errors(column), self.runs(1).errors
        return None if first is None or second is None else np.hypot(first, second[:, column])

    def all_errors(self, runs: slice) -> Array | None:
        first, second = super().all_errors(runs), self.runs(1).errors
        return None if first is None or second is None else np.hypot(first, second[runs])

    def all_differences(self, runs: slice) -> Array:
        return self.runs().values[runs] - self.runs(1).values[runs]

    def differences(self, column: int) -> Array:
        return self.values(column) - self.other(column)

    def rare(self, column: int) -> float:
        tied = mostly_tied(self.values(column)) or mostly_tied(self.other(column))
        return RARE_AMONG_TIES if tied else RARE

    def describe(self, column: int, measure: Measure) -> str:
        runs = self.deviations(column)
        means = [standardise(values)[1] for values in (self.values(column), self.other(column))]
        digits = digits_for(means[1], max(abs(runs.mean), self.sd(column) / math.sqrt(self.count)))
        both = "the means are {} and {}".format(*(figure(mean, digits) for mean in means))
        if self.sd(column) == 0:
            return both
        beyond = " beyond what is allowed" * bool(self.target(column).slack)
        return f"they differ by {figure(measure.value, 2)} SD{beyond} {between(measure)}: {both}"
