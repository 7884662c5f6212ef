"""The claim ``convergence``: the error falls at least as fast as n to the power −rate."""

import math
from collections.abc import Iterable, Sequence

from vrcheck.base._types import Array
from vrcheck.claims._targets import AboutTargets, Target, Targets
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._quantities import rate_scores, weigh_mean
from vrcheck.evidence._running import highest
from vrcheck.evidence._sequential import RARE_AMONG_TIES, Evidence, Rules
from vrcheck.report import Finding, amend
from vrcheck.report._phrasing import between, figure


class Convergence(AboutTargets):
    """The rate is the least-squares slope of log RMS error on log n, over the given sizes."""

    name = "convergence"
    unit = "rate: the error falls as n^-rate"
    strict = True

    def __init__(
        self, *sources: Source, sizes: Sequence[int], targets: Sequence[Target], rate: float
    ) -> None:
        super().__init__(*sources, targets=targets)
        self.sizes = sizes
        self.accepted = (rate - 0.05, math.inf)
        self.rejected = (rate - 0.1, math.inf)

    def errors(self, column: int) -> list[Array]:
        """At each size, from the truth or else from the mean; all 0 where it is just round-off."""
        truth, errors = self.targets[column].value, []
        for source, n in enumerate(self.sizes):
            values = self.runs(source).values[:, column]
            z, mean, sd = moments.standardise(values - (truth or 0.0))
            error = sd * z + (0.0 if truth is None else mean)
            slack = moments.round_off(self.targets[column].magnitude(values, n), sd, self.epsilon)
            errors.append(error * (moments.rms(error) > slack))
        return errors

    def rows(self, runs: slice) -> Sequence[Array]:
        centre = Targets.of(self.targets).centre
        return [self.runs(source).values[runs] - centre for source in (0, -1)]

    def suspicions(self) -> Iterable[Sequence[int]]:
        first, last = (t.sd if self.targets[0].value is None else t.rms for t in self.tallies)
        return [highest(last / first, 16)]

    def _scores(self, column: int) -> Array | None:
        """None if the largest size has no error, or if fewer than two sizes have any."""
        errors = self.errors(column)
        usable = [index for index, error in enumerate(errors) if error.any()]
        if len(usable) < 2 or not errors[-1].any():
            return None
        return rate_scores([errors[i] for i in usable], [self.sizes[i] for i in usable])

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if (scores := self._scores(column)) is not None:
            return weigh_mean(scores, self.accepted, self.rejected)
        if self.errors(column)[-1].any():  # an error that only appears as n grows
            return Evidence(self.count, 0.0, 0.0, rare=RARE_AMONG_TIES)
        return Evidence(self.count, math.inf, 0.0)

    def measure(self, column: int) -> Measure:
        if (scores := self._scores(column)) is None:
            return Measure(math.inf, 0.0, (-math.inf, math.inf))
        error = float(scores.std()) / math.sqrt(self.count - 1)
        return normal_measure(float(scores.mean()), error, self.count)

    def describe(self, column: int, measure: Measure) -> str:
        if measure.value == math.inf:
            if self.errors(column)[-1].any():
                return "only the largest size shows any error, so no rate can be fitted"
            return f"at n = {self.sizes[-1]:,} no error is left, but for round-off"
        what = "spread" if self.targets[column].value is None else "error"
        return (
            f"from n = {self.sizes[0]:,} to {self.sizes[-1]:,} the {what} falls at the rate "
            f"{figure(measure.value)} {between(measure)}"
        )

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        return amend(finding, rms_errors=[moments.rms(error) for error in self.errors(column)])
