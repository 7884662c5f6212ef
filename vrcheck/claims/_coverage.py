"""The claim ``coverage``: the 95% interval of a run holds the truth at least 90% of the time."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._targets import AboutTargets, Targets
from vrcheck.evidence import _moments as moments
from vrcheck.evidence import _spreads as spreads
from vrcheck.evidence._intervals import Measure, share_measure, student
from vrcheck.evidence._quantities import share_caught, weigh_few_hits, weigh_share
from vrcheck.evidence._running import highest
from vrcheck.evidence._sequential import Evidence, Rules

NO_TRUTH = "no truth was given."
_FARTHEST = 0.25  # a pass from few runs must rule out this coverage, at least


class Coverage(AboutTargets):
    """A known bias, the truth's own error and round-off all widen the interval."""

    name = "coverage"
    unit = "share of 95% intervals that cover"
    accepted = (0.90, math.inf)
    rejected = (0.85, math.inf)
    exact = True

    limits = (0, 1)

    def adopt(self, rules: Rules) -> None:
        super().adopt(rules)
        if rules.runs:
            self.rejected = (share_caught(self.accepted[0], rules), math.inf)
            if self.rejected[0] < _FARTHEST:
                self.too_few = f"runs={rules.runs} is too few to confirm a share of intervals."
                self.patience = 0 if rules.stops_early else math.inf

    def _half_widths(self, errors: Array, dofs: Array) -> Array:
        """``errors`` has a row for each run."""
        stated = self.dof is None and not np.isnan(dofs).all()
        each = np.nan_to_num(dofs, nan=math.inf) if stated else [self.dof or math.inf]
        distinct, which = np.unique(each, return_inverse=True)
        return np.asarray(errors.T * student(0.975, distinct)[which]).T

    def hits(self, column: int, *, exactly: bool = False) -> int:
        """How many intervals reach the slack around the truth; or the truth itself."""
        runs, target = self.runs(), self.targets[column]
        assert runs.errors is not None and target.value is not None  # noqa: PT018
        values = runs.values[:, column]
        size, sd = target.magnitude(values, self.n), moments.standardise(values)[2]
        slack = target.slack * (not exactly) + moments.round_off(size, sd, self.epsilon)
        reach = self._half_widths(runs.errors[:, column], runs.dofs) + slack
        return int(np.count_nonzero(np.abs(values - target.value) <= reach))

    def rows(self, runs: slice) -> Sequence[Array]:
        made, targets = self.runs(), Targets.of(self.targets)
        assert made.errors is not None
        slack = targets.slack + moments.round_off(1, 0, self.epsilon) * np.abs(targets.centre)
        reach = self._half_widths(made.errors[runs], made.dofs[runs]) + slack
        return [(np.abs(made.values[runs] - targets.centre) > reach).astype(np.float64)]

    def suspicions(self) -> Iterable[Sequence[int]]:
        return [highest(self.tallies[0].mean, 16)]

    def covered(self, column: int) -> bool:
        return self.screened

    def weigh_few(self, column: int, rules: Rules) -> Evidence:
        """Runs that are far from normal break the assumption, so their misses do not fail."""
        runs, hits = self.runs(), self.hits(column)
        assert runs.errors is not None
        evidence = weigh_few_hits(hits, self.count, self.accepted[0], self.rejected[0], rules)
        errors = runs.errors[:, column]
        if evidence.for_fail >= rules.to_fail and (
            not errors.all() or spreads.scatter(errors) > 0.7
        ):
            return spreads.undecided(self.count, "the error bars are too erratic for a normal run")
        return evidence

    def weigh(self, column: int, rules: Rules) -> Evidence:
        return weigh_share(self.hits(column), self.count, self.accepted, self.rejected)

    def measure(self, column: int) -> Measure:
        return share_measure(self.hits(column), self.count)

    def describe(self, column: int, measure: Measure) -> str:
        low, high = measure.interval
        share, ends = f"{measure.value:.1%}", f"({low:.1%} to {high:.1%})"
        exact = self.hits(column, exactly=True) / self.count
        if exact > measure.value - 0.01:
            return f"95% intervals cover the truth in {share} of runs {ends}"
        return (
            f"95% intervals cover the truth in {exact:.1%} of runs, and reach the allowance around "
            f"it in {share} {ends}"
        )
