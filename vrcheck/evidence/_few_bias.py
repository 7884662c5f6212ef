"""The evidence on a bias from a few runs, with the help of their error bars."""

import math
from dataclasses import dataclass

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence import _few_runs as few
from vrcheck.evidence import _spreads as spreads
from vrcheck.evidence._bias import Deviations
from vrcheck.evidence._few_runs import Variance
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._sequential import Evidence, Rules
from vrcheck.evidence._shape import outlier, skewness

_ON_BARS = 0.9  # of the purse; the rest bets on the spread alone, in case the bars are too large
_CHECKED = 5  # runs, below which their spread hardly checks an error bar
# A sample's skewness counts only beyond this over the runs, which normal runs rarely reach.
_CHANCE_SKEW = 40.0
_PLAIN = -math.log(1e-4)  # a fail stops early only if the spread alone shows it this clearly


def planned_dof(runs: int, stated: float | None) -> float:
    """What a region counts on. ``stated`` is None without error bars, and may be infinite.

    Bars are taken to be as noisy as those from eight batches.
    """
    return runs - 1 if stated is None else min(stated * runs, max(spreads.MOST_DOF, 7.0 * runs))


@dataclass(frozen=True)
class FewRuns:
    """Deviations from the truth, and the SD to judge them by.

    ``bars`` is None where there are none, or where the runs spread more than the bars allow.
    ``lean`` is the skewness that the error bars, or the other components, suggest toward each side.
    """

    runs: Deviations
    bars: Variance | None
    lean: dict[int, float]

    @classmethod
    def of(
        cls, runs: Deviations, errors: Array | None, stated: float, lean: dict[int, float]
    ) -> "FewRuns":
        count = len(runs.z)
        own = {sign: sign * skewness(runs.z) - _CHANCE_SKEW / count for sign in lean}
        lean = {sign: max(lean[sign], own[sign], 0.0) for sign in lean}
        if errors is None or not errors.any():
            return cls(runs, None, lean)
        bars = spreads.reported(errors, stated, spreads.MOST_DOF)
        # Skewed scores make the error bar move with the estimate.
        moves = standardise((errors / bars.sd) ** 2)[0] @ runs.z / max(count - 1, 1)
        shares = {sign: float(np.clip(sign * moves + 0.25, 0, 1)) for sign in lean}
        lean = {sign: max(lean[sign], spreads.scatter(errors) * shares[sign]) for sign in lean}
        return cls(
            runs, None if spreads.exceeds(Variance(runs.sd, count - 1), bars) else bars, lean
        )

    @property
    def count(self) -> int:
        return len(self.runs.z)

    @property
    def spread(self) -> Variance:
        return Variance(self.runs.sd, self.count - 1)

    @property
    def scale(self) -> Variance:
        return self.bars or self.spread

    @property
    def unit(self) -> Variance:
        """What a bias is stated in: the spread, if that plainly shows more than the error bars."""
        shown = self._surprise(self.spread) if self.runs.sd else 0.0
        return self.spread if shown > max(_PLAIN, self._surprise(self.scale)) else self.scale

    @property
    def rests_on_bars(self) -> bool:
        """Whether the runs are too few to have checked the error bars that are in use."""
        return self.bars is not None and self.count < _CHECKED

    def measure(self) -> Measure:
        """The bias beyond the slack, in SDs."""
        unit, runs = self.unit, self.runs
        sd, dof = unit.sd, unit.dof
        if not sd:
            return runs.measure()
        above, below = (runs.mean - runs.slack) / sd, (runs.mean + runs.slack) / sd
        value, error = max(above, 0.0) + min(below, 0.0), 1 / math.sqrt(self.count)
        reach = normal_measure(0.0, math.hypot(error, value / math.sqrt(2 * dof)), int(dof) + 1)
        low, high = (max(above + end, 0.0) + min(below + end, 0.0) for end in reach.interval)
        return Measure(value, error, (low, high))

    def weigh(self, rules: Rules, caught: float, gap: float) -> Evidence:
        """A pass rules out ``gap`` beyond the slack; or, if that is 0, ``caught`` SDs."""
        runs, count = self.runs, self.count
        beyond, toward_truth = abs(runs.mean) - runs.slack, -1 if runs.mean > 0 else 1
        if not self.scale.sd:
            if count == 1:
                return spreads.undecided(count, "")
            if beyond > 0 or (gap and count < rules.runs):
                return spreads.undecided(count, "all runs tie" * (beyond > 0))
            return Evidence(count, math.inf, 0.0)
        for_fail = self._against_truth(beyond, self.lean[toward_truth])
        if gap:
            for_pass = min(self._within(gap + runs.slack - s * runs.mean, s) for s in (1, -1))
        else:
            t = beyond / self.scale.sd * math.sqrt(count)
            surprise = few.surprise_of_mean(t, count, self.scale.dof, caught)
            for_pass = surprise if count == rules.runs else 0.0
        doubt = remedy = ""
        if for_fail < rules.to_fail <= self._against_truth(beyond, 0.0):
            doubt = "the runs are skewed"
        elif outlier(runs.z, rules.false_fail / 100) and runs.sd > self.scale.sd / 2:
            doubt = "one run lies far from all others"
        elif not gap and self._hidden(rules):
            doubt = "the error bars are far larger than the spread, by which there is a bias"
            remedy = "Raise runs, or check the error bar."
        plain = self._surprise(self.spread) > _PLAIN
        return Evidence(count, for_pass, for_fail, doubt=doubt, plain=plain, remedy=remedy)

    def _hidden(self, rules: Rules) -> bool:
        """Whether a pass would rest on error bars that are too large. Ties may be chance."""
        if self.bars is None or not self.runs.sd:
            return False
        return self._surprise(self.spread) > rules.to_fail and spreads.exceeds(
            self.bars, self.spread
        )

    def _wealth(self, distance: float, variance: Variance, skew: float) -> float:
        """Moving the mean by δ SDs toward the tail multiplies the variance by 1 + skew·δ."""
        if distance <= 0 or not variance.sd:
            return -math.inf
        away = min(distance / variance.sd, 1e100)
        t = away * math.sqrt(self.count / (1 + skew * away))
        return few.mean_wealth(t, self.count, variance.dof)

    def _cautious(self) -> Variance:
        """The error bars, raised to the least SD that the spread makes likely."""
        if self.bars is None or self.count < 2:
            return self.scale
        least = self.runs.sd / math.sqrt(few.ratio_quantile(0.95, self.count - 1, 1e6))
        return Variance(max(self.bars.sd, least), self.bars.dof)

    def _against_truth(self, beyond: float, skew: float) -> float:
        wealth = self._wealth(beyond, self._cautious(), skew)
        if self.bars is not None and self.count > 1:
            alone = self._wealth(beyond, self.spread, skew) + math.log(1 - _ON_BARS)
            wealth = float(np.logaddexp(wealth + math.log(_ON_BARS), alone))
        return max(wealth, 0.0)

    def _within(self, room: float, sign: int) -> float:
        return max(self._wealth(room, self._cautious(), self.lean[sign]), 0.0)

    def _surprise(self, variance: Variance) -> float:
        """Of Student's test for a bias beyond the slack, by that SD."""
        beyond = abs(self.runs.mean) - self.runs.slack
        if beyond <= 0 or variance.dof <= 0:
            return 0.0
        t = beyond / variance.sd * math.sqrt(self.count) if variance.sd else 1e100
        return few.surprise_of_ratio(min(t, 1e100) ** 2, 1, variance.dof)

    def runs_needed(self, rules: Rules, gap: float) -> float:
        """About how many runs would rule out ``gap``, or show a bias beyond the slack."""
        sd, each = self.scale.sd, self.scale.dof / self.count
        beyond = abs(self.runs.mean) - self.runs.slack
        chance = 3.3 * sd / math.sqrt(self.count)  # a bias this small may be gone by then
        room = gap - max(beyond - chance, -self.runs.slack)

        def enough(distance: float, goal: float, margin: float) -> float:
            away = min(distance / sd, 1e100)

            def wealth(runs: float) -> float:
                t = away * math.sqrt(runs / (1 + max(self.lean.values()) * away)) - margin
                return few.mean_wealth(max(t, 0.0), max(int(runs), 1), max(each * runs, 1.0))

            return few.crossing(wealth, goal) if distance > 0 else math.inf

        return min(enough(room, rules.to_pass, 2.0), enough(beyond - chance, rules.to_fail, 1.0))
