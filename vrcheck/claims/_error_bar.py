"""The claim ``error_bar``: the reported errors are the size of the real spread."""

import math
from collections.abc import Sequence

from vrcheck.base._types import Array
from vrcheck.claims._truth import AboutTargets, Target
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, ratio_measure
from vrcheck.evidence._quantities import weigh_ratio
from vrcheck.evidence._sequential import RARE, Evidence, Rules
from vrcheck.report import Finding, amend
from vrcheck.report._phrasing import between, figure


class ErrorBar(AboutTargets):
    """Mean squares are compared, since the square of an honest error bar is what is unbiased."""

    name = "error_bar"
    unit = "RMS reported error / SD of the runs"

    def __init__(self, source: Source, *, targets: Sequence[Target], conservative: bool) -> None:
        super().__init__(source, targets=targets)
        self.accepted = (0.97, math.inf if conservative else 1.03)
        self.rejected = (0.85, math.inf if conservative else 1.18)

    def reported(self, column: int) -> tuple[Array, Array]:
        runs = self.runs()
        assert runs.errors is not None
        return runs.values[:, column], runs.errors[:, column]

    def _squares(self, column: int) -> tuple[Array, Array] | None:
        """Squared errors and squared deviations on one scale; None if both are just round-off."""
        values, errors = self.reported(column)
        z, _, sd = moments.standardise(values)
        scale = max(sd, moments.rms(errors))
        if scale <= moments.noise(self.targets[column].magnitude(values, self.n)):
            return None
        return (errors / scale) ** 2, moments.squared_deviations(z * (sd / scale))

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if (squares := self._squares(column)) is None:
            return Evidence(self.count, math.inf, 0.0)
        accepted, rejected = ((low**2, high**2) for low, high in (self.accepted, self.rejected))
        return weigh_ratio(*squares, accepted, rejected, RARE)

    def measure(self, column: int) -> Measure:
        squares = self._squares(column)
        return Measure(1.0, 0.0, (1.0, 1.0)) if squares is None else ratio_measure(*squares).root()

    def describe(self, column: int, measure: Measure) -> str:
        values, errors = self.reported(column)
        if self._squares(column) is None:
            return "the reported errors and the real spread are both 0, but for round-off"
        if measure.value == math.inf:
            return (
                f"the reported errors are {figure(moments.rms(errors))}, but the runs do not vary"
            )
        if measure.value == 0:
            sd = moments.standardise(values)[2]
            return f"the reported errors are 0, but the runs have an SD of {figure(sd)}"
        return (
            f"reported errors are {figure(measure.value)} times the real spread {between(measure)}"
        )

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        values, errors = self.reported(column)
        return amend(finding, rms_error=moments.rms(errors), sd=moments.standardise(values)[2])
