"""The claim ``coverage``: the 95% interval of a run holds the truth at least 90% of the time."""

import math
from collections.abc import Sequence

import numpy as np

from vrcheck.claims._truth import AboutTargets, Target
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, share_measure, student
from vrcheck.evidence._quantities import weigh_share
from vrcheck.evidence._sequential import Evidence, Rules

NO_TRUTH = "no truth was given."


class Coverage(AboutTargets):
    """A known bias, the truth's own error and round-off all widen the interval."""

    name = "coverage"
    unit = "share of 95% intervals that cover"
    accepted = (0.90, math.inf)
    rejected = (0.85, math.inf)
    exact = True

    def __init__(self, source: Source, *, targets: Sequence[Target], dof: float | None) -> None:
        super().__init__(source, targets=targets)
        self.dof = dof

    def _hits(self, column: int) -> int:
        runs, target = self.runs(), self.targets[column]
        assert runs.errors is not None and target.value is not None  # noqa: PT018
        values = runs.values[:, column]
        stated = self.dof is None and not np.isnan(runs.dofs).all()
        dofs = np.nan_to_num(runs.dofs, nan=math.inf) if stated else [self.dof or math.inf]
        distinct, which = np.unique(dofs, return_inverse=True)
        size = target.magnitude(values, self.n)
        slack = target.slack + moments.round_off(size, moments.standardise(values)[2])
        half_width = student(0.975, distinct)[which] * runs.errors[:, column] + slack
        return int(np.count_nonzero(np.abs(values - target.value) <= half_width))

    def weigh(self, column: int, rules: Rules) -> Evidence:
        return weigh_share(self._hits(column), self.count, self.accepted, self.rejected)

    def measure(self, column: int) -> Measure:
        return share_measure(self._hits(column), self.count)

    def describe(self, column: int, measure: Measure) -> str:
        low, high = measure.interval
        share = f"{measure.value:.1%} of runs ({low:.1%} to {high:.1%})"
        return f"95% intervals cover the truth in {share}"
