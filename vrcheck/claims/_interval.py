"""The claim ``coverage`` of intervals that are given by their ends."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._targets import AboutTargets, Target
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, share_measure
from vrcheck.evidence._quantities import share_caught, weigh_few_hits, weigh_share
from vrcheck.evidence._sequential import Evidence, Rules, runs_to_decide
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import figure
from vrcheck.subjects.functions._ends import unpacked

# The rates of misses that are accepted, and those that are rejected, in stated rates.
_ACCEPTED, _REJECTED = (1.2, 0.8), (1.6, 0.5)
_FARTHEST = 0.25  # a pass from few runs must rule out this share of the level, at least
_ALL_ALIKE = 5000  # runs, after which intervals that never vary are given up on


def percent(share: float, level: float) -> str:
    """With enough digits to show a change in the misses at that ``level``."""
    return f"{share:.{max(math.ceil(-math.log10(1 - level) - 1e-9) - 1, 1)}%}"


class IntervalCoverage(AboutTargets):
    """The runs hold all the lower ends, and then all the upper ones.

    Where the truth has slack, an interval misses too often only if it misses all of that, and too
    seldom only if it holds all of it.
    """

    name = "coverage"
    unit = "share of intervals that cover"
    exact = True
    dispensable = False
    limits = (0, 1)

    def __init__(
        self, source: Source, *, targets: Sequence[Target], level: float, conservative: bool
    ) -> None:
        super().__init__(source, targets=targets)
        self.level, self.conservative = level, conservative
        self.accepted, self.rejected = (
            (max(1 - low * (1 - level), 1e-9), math.inf if conservative else 1 - high * (1 - level))
            for low, high in (_ACCEPTED, _REJECTED)
        )

    def adopt(self, rules: Rules) -> None:
        super().adopt(rules)
        if not rules.runs:
            return
        halved = replace(rules, false_fail=rules.false_fail / 2)
        low, high = share_caught(self.accepted[0], halved), math.inf
        if not self.conservative and (misses := share_caught(1 - self.accepted[1], halved)):
            high = 1 - misses if misses > (1 - self.level) / 100 else math.inf
        self.rejected = (low, high)
        if low < _FARTHEST * self.level:
            self.too_few = f"runs={rules.runs} is too few to confirm a share of intervals."

    def columns(self) -> Sequence[int]:
        return range(len(self.targets))

    def component(self, column: int) -> tuple[int, ...] | None:
        index = super().component(column)
        return index and (index[1:] or None)

    def ends(self, column: int) -> tuple[Array, Array]:
        values = self.runs().values
        return unpacked(values[:, column]), unpacked(values[:, len(self.targets) + column])

    def misses(self, column: int, side: int = 1) -> tuple[int, int]:
        """How many lie below the truth and above it, with its slack on that ``side`` of them."""
        (low, high), target = self.ends(column), self.targets[column]
        assert target.value is not None
        slack = side * target.slack + moments.round_off(abs(target.value), 0, self.epsilon)
        below = high < target.value - slack
        return int(below.sum()), int(np.sum((low > target.value + slack) & ~below))

    def weigh(self, column: int, rules: Rules) -> Evidence:
        runs, (low, high), (lowest, highest) = self.count, self.accepted, self.rejected
        counts = [(runs - sum(self.misses(column)), low, lowest)]
        if not self.conservative:
            counts.append((sum(self.misses(column, -1)), 1 - high, 1 - highest))
        sides = []
        for count, accepted, rejected in counts:
            side = weigh_share(count, runs, (accepted, math.inf), (max(rejected, 1e-9), math.inf))
            if rules.runs and rejected > 0:
                side = weigh_few_hits(count, runs, accepted, rejected, rules)
            sides.append(side if rejected > 0 else replace(side, for_pass=math.inf))
        for_fail = max(side.for_fail for side in sides) - math.log(len(sides))
        evidence = Evidence(runs, min(side.for_pass for side in sides), for_fail, rare=None)
        if all(np.all(ends == ends[0]) for ends in self.ends(column)):
            self.patience = _ALL_ALIKE
            return replace(
                evidence, doubt="every interval is the same, as if the seed were ignored"
            )
        self.patience = math.inf
        return evidence

    def needed(self, column: int, measure: Measure, rules: Rules) -> float:
        loose = replace(rules, tolerance=10.0)  # a count need not wait for rare runs
        return runs_to_decide(self.count, measure, self.accepted, self.rejected, loose)

    def measure(self, column: int) -> Measure:
        return share_measure(self.count - sum(self.misses(column)), self.count)

    def describe(self, column: int, measure: Measure) -> str:
        shares = [measure.value, *measure.interval, *np.divide(self.misses(column), self.count)]
        share, low, high, below, above = (percent(share, self.level) for share in shares)
        what = "reach the allowance around" if self.targets[column].slack else "cover"
        return (
            f"{100 * self.level:.6g}% intervals {what} the truth in {share} of runs ({low} to "
            f"{high}). They lie below it in {below}, and above it in {above}. Their median width "
            f"is {figure(self._width(column))}"
        )

    def _width(self, column: int) -> float:
        low, high = self.ends(column)
        return float(np.median(np.where(low == high, 0.0, high - low)))

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        below, above = self.misses(column)
        words = ""
        if rules.runs and finding.verdict == Verdict.PASS:
            low, high = (percent(edge, self.level) for edge in self.rejected)
            words = f"This rules out a share below {low}"
            unseen = "" if self.conservative else ", but not intervals that are too wide"
            words += f" or above {high}." if self.rejected[1] < 1 else f"{unseen}."
        closed = [bool(np.isfinite(ends).any()) for ends in self.ends(column)]
        details = {"below": below, "above": above, "width": self._width(column)}
        return amend(finding, words, level=self.level, two_sided=all(closed), **details)


def finite_ends(low: Array, high: Array, where: str = "") -> Finding:
    """The finding ``finite``, on ends with a row for each run. An end may be infinite."""
    bad = np.argwhere(~(low <= high))
    if not len(bad):
        return Finding("finite", Verdict.PASS, f"no NaN or reversed ends in {len(low):,} runs.")
    at = tuple(bad[0])
    run, ends = int(at[0]), f"({low[at]:g}, {high[at]:g})"
    message = f"run {run} (counted from 0) has the interval {ends}. {where}".strip()
    details = {"run": run, "reversed": bool(low[at] > high[at])}
    return Finding("finite", Verdict.FAIL, message, details=details)
