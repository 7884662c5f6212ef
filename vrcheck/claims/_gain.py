"""The claim ``variance_reduction``: at equal cost, a method has less variance than its baseline."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array
from vrcheck.engine import Claim, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, ratio_measure
from vrcheck.evidence._quantities import weigh_ratio
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES, Evidence, Rules
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, figure

_MARGIN = 1.2


class Gain(Claim):
    """The baseline's variance × cost over the method's is at least ``at_least``."""

    name = "variance_reduction"
    unit = "gain at equal cost"
    strict = True
    limits = (0, math.inf)

    def __init__(self, *sources: Source, at_least: float) -> None:
        super().__init__(*sources)
        self.accepted = (at_least, math.inf)
        self.rejected = (at_least / _MARGIN, math.inf)

    @abstractmethod
    def variances(self, column: int) -> tuple[Array, Array]:
        """For each run, an unbiased score of the baseline's variance and of the method's."""

    @abstractmethod
    def cost_ratio(self) -> float:
        """What the method costs, in baselines."""

    def rare(self, column: int) -> float:
        """A baseline that mostly ties may owe its variance to an event that has not yet come."""
        return RARE_AMONG_TIES if moments.mostly_tied(self.variances(column)[0]) else RARE

    def blind(self, column: int) -> bool:
        """Whether the baseline has yet to see the event that its mean depends on."""
        return False

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if self.blind(column):
            return Evidence(self.count, 0.0, 0.0)
        baseline, method = self.variances(column)
        if not baseline.any() and not method.any():  # nothing to gain: a ratio of 1 at any cost
            baseline = method = np.ones(self.count)
        costly = method * self.cost_ratio()
        return weigh_ratio(baseline, costly, self.accepted, self.rejected, self.rare(column))

    def measure(self, column: int) -> Measure:
        baseline, method = self.variances(column)
        return ratio_measure(baseline, method * self.cost_ratio())

    def describe(self, column: int, measure: Measure) -> str:
        if measure.value == math.inf:
            return "no variance is left, so the gain is infinite"
        if self.blind(column):
            return "the baseline has never seen the event, so its variance is unknown. Raise n"
        if not self.variances(column)[0].any():
            return "the baseline's runs do not vary, so no gain shows"
        cost = self.cost_ratio()
        words = f"the gain at equal cost is {figure(measure.value)} {between(measure)}"
        if cost != 1:
            ratio = figure(measure.value * cost)
            words += f": a variance ratio of {ratio} at {figure(cost)} times the cost"
        return words

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        cost = self.cost_ratio()
        finding = amend(finding, variance_ratio=measure.value * cost, cost_ratio=cost)
        if finding.verdict != Verdict.FAIL:
            return finding
        return amend(finding, f"The claim is at least {self.accepted[0]:g}.")


def checked_pair(cost: Any, expected: str = "a pair") -> tuple[float, float]:
    if not isinstance(cost, tuple | list | np.ndarray) or np.shape(cost) != (2,):
        raise UsageError(
            f"cost={arguments.show(cost)} must be {expected}: what the method costs, and what its "
            "baseline costs."
        )
    return arguments.positive("cost[0]", cost[0]), arguments.positive("cost[1]", cost[1])
