"""The gain of one estimator over another."""

import math
from typing import Literal, Unpack

import numpy as np

from vrcheck import _arguments as arguments
from vrcheck._types import Array, Estimator
from vrcheck.checks import _charts as charts
from vrcheck.checks._claim import Source, figure
from vrcheck.checks._experiment import Experiment
from vrcheck.checks._gain import Gain, checked_pair
from vrcheck.checks._options import Keywords, Options
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._sequential import Rules
from vrcheck.report._finding import Finding, amend
from vrcheck.report._report import Report
from vrcheck.subjects._seeds import Role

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


def check_variance_reduction(
    estimator: Estimator,
    baseline: Estimator,
    *,
    n: int,
    at_least: float = 1.2,
    cost: Cost = None,
    **options: Unpack[Keywords],
) -> Report:
    """Does the estimator beat the baseline by a factor of ``at_least``, at equal cost?

    ``cost`` is what one run of each costs, as (estimator, baseline), or ``"time"`` to measure it.
    By default it is their counts of evaluations if both report them, and else equal.
    """
    at_least, cost = arguments.positive("at_least", at_least), checked_cost(cost)
    with Experiment(Options.resolve(options)) as experiment:
        method = experiment.stream(estimator, n)
        plain = experiment.stream(baseline, n, Role.BASELINE, name="baseline")
        experiment.begin(method, plain)
        findings = experiment.decide(VarianceReduction(method, plain, at_least=at_least, cost=cost))
        runs = {"estimator": method.runs, "baseline": plain.runs}
        return experiment.report(
            "check_variance_reduction",
            findings,
            subject=f"{method.subject.name} against {plain.subject.name}",
            settings={"n": n, "at_least": at_least, "cost": cost},
            charts=[charts.side_by_side(runs, findings)],
        )
