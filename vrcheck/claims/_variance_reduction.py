"""The gain of one estimator over another."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._gain import Gain, checked_pair
from vrcheck.claims._targets import least_dof
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence import _spreads as spreads
from vrcheck.evidence._few_runs import Variance
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._running import highest
from vrcheck.evidence._sequential import Evidence, Rules
from vrcheck.report import Finding, amend
from vrcheck.report._finding import Verdict
from vrcheck.report._phrasing import figure

Cost = tuple[float, float] | Literal["time"] | None


class VarianceReduction(Gain):
    """Between two estimators, from the spread of their runs and not from their own error bars."""

    needs_variance = True

    def __init__(
        self,
        method: Source,
        baseline: Source,
        *,
        at_least: float,
        cost: Cost,
        allowed: Array | None = None,
    ) -> None:
        """``allowed`` is how far apart the two means may be, in each column."""
        super().__init__(method, baseline, at_least=at_least)
        self._cost, self._allowed = cost, allowed

    def adopt(self, rules: Rules) -> None:
        super().adopt(rules)
        bars = all(source.runs.errors is not None for source in self.sources)
        if 0 < rules.runs < (2 if bars else 5):
            self.too_few = f"runs={rules.runs} is too few to compare two variances."

    def rows(self, runs: slice) -> Sequence[Array]:
        method, baseline = (self.runs(source).values[runs] for source in (0, 1))
        return method, baseline, method - baseline

    def suspicions(self) -> Iterable[Sequence[int]]:
        method, baseline, apart = self.tallies
        return highest(method.sd / baseline.sd, 16), highest(np.abs(apart.mean) / apart.sd, 2)

    def _sds(self, column: int) -> list[Variance]:
        """The baseline's and the method's. Error bars serve where both have them, unrefuted."""
        spread, bars = [], []
        for source in 1, 0:
            runs = self.runs(source)
            spread.append(spreads.with_tails(runs.values[:, column]))
            if runs.errors is not None:
                bar = spreads.reported(runs.errors[:, column], least_dof(self.sources[source]))
                if not spreads.exceeds(bar, spread[-1]) and not spreads.exceeds(spread[-1], bar):
                    bars.append(bar)
        return bars if len(bars) == 2 else spread

    def weigh_few(self, column: int, rules: Rules) -> Evidence:
        """Wrong error bars must not fail a real gain, so a fail rests on the spread alone."""
        count, cost = self.count, self.cost_ratio()
        plain, method = (self.runs(source).values[:, column] for source in (1, 0))
        if count < 2 or (moments.mostly_tied(plain) and (count > 4 or not np.ptp(plain))):
            return spreads.undecided(count, "the baseline's runs tie" * (count > 1))
        most = 1 / (self.accepted[0] * cost)
        against = spreads.wealth_above(spreads.with_tails(method), spreads.with_tails(plain), most)
        baseline, own = self._sds(column)
        return Evidence(
            count,
            spreads.evidence_above(baseline, own, self.rejected[0] * cost, count, rules),
            against,
        )

    def measure(self, column: int) -> Measure:
        if not self.rules.runs:
            return super().measure(column)
        baseline, method = self._sds(column)
        return spreads.measure(
            baseline, replace(method, sd=method.sd * math.sqrt(self.cost_ratio()))
        )

    def variances(self, column: int) -> tuple[Array, Array]:
        both = [moments.standardise(self.runs(source).values[:, column]) for source in (1, 0)]
        sds = [
            sd if sd > moments.noise(abs(mean), self.runs().epsilon) else 0.0
            for _, mean, sd in both
        ]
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
        slack = moments.round_off(abs(baseline[0]), sd, max(s.runs.epsilon for s in self.sources))
        slack += 0.0 if self._allowed is None else self._allowed[column]
        return mean if abs(mean) > chance + slack else 0.0

    def blind(self, column: int) -> bool:
        baseline, method = self.variances(column)
        return bool(not baseline.any() and method.any() and self._gap(column))

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        finding = super().explain(column, finding, measure, rules)
        if (gap := self._gap(column)) and not self.blind(column):
            words = f"The two means differ by {figure(gap)}, so this is no gain on the same answer."
            verdict = Verdict.INCONCLUSIVE if finding.verdict == Verdict.PASS else finding.verdict
            return amend(replace(finding, verdict=verdict), words, difference_of_means=gap)
        on_bars = rules.runs and self._sds(column)[0].dof > self.count
        return amend(
            finding,
            "That rests on the error bars, which the spread does not refute." * bool(on_bars),
        )


def _typical_time(seconds: Array) -> float:
    """The mean without the slowest twentieth, which holds the warm-up and the machine's pauses."""
    return float(np.sort(seconds)[: math.ceil(0.95 * len(seconds)) - 1 or 1].mean())


def checked_cost(cost: Cost) -> Cost:
    if cost is None or (isinstance(cost, str) and cost == "time"):
        return cost
    return checked_pair(cost, '"time", or a pair')
