"""The claim ``error_bar``: the reported errors are the size of the real spread."""

import math
from collections.abc import Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from vrcheck._errors import UsageError
from vrcheck._types import Array, Estimator
from vrcheck.checks import _charts as charts
from vrcheck.checks._claim import Claim, Source, between, figure
from vrcheck.checks._coverage import NO_TRUTH, Coverage
from vrcheck.checks._error_bar_causes import diagnose_error_bar
from vrcheck.checks._experiment import Experiment
from vrcheck.checks._links import link
from vrcheck.checks._options import Keywords, Options
from vrcheck.checks._truth import Target, Truth, checked_dof, checked_flag
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, ratio_measure
from vrcheck.evidence._quantities import weigh_ratio
from vrcheck.evidence._sequential import RARE, Evidence, Rules
from vrcheck.report._finding import Finding, Verdict, amend, skipped
from vrcheck.report._report import Report


class ErrorBar(Claim):
    """Mean squares are compared, since the square of an honest error bar is what is unbiased."""

    name = "error_bar"
    unit = "RMS reported error / SD of the runs"

    def __init__(
        self, source: Source, *, targets: Sequence[Target], n: int | None, conservative: bool
    ) -> None:
        super().__init__(source)
        self.targets = targets
        self.n = n
        self.accepted = (0.97, math.inf if conservative else 1.03)
        self.rejected = (0.85, math.inf if conservative else 1.18)

    def _columns(self, column: int) -> tuple[Array, Array]:
        runs = self.runs()
        assert runs.errors is not None
        return runs.values[:, column], runs.errors[:, column]

    def _squares(self, column: int) -> tuple[Array, Array] | None:
        """Squared errors and squared deviations on one scale; None if both are just round-off."""
        values, errors = self._columns(column)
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
        values, errors = self._columns(column)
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
        values, errors = self._columns(column)
        finding = amend(finding, rms_error=moments.rms(errors), sd=moments.standardise(values)[2])
        if finding.verdict != Verdict.FAIL:
            return finding
        return diagnose_error_bar(finding, measure, values, errors, self.n)


def check_error_bars(
    estimator: Estimator,
    *,
    n: int,
    truth: ArrayLike | None = None,
    truth_error: ArrayLike = 0.0,
    allow: ArrayLike = 0.0,
    dof: float | None = None,
    conservative: bool = False,
    **options: Unpack[Keywords],
) -> Report:
    """Are the reported errors the size of the real spread, and do their intervals cover?

    Coverage needs a ``truth``, and uses Student's interval if ``dof`` is given. ``conservative``
    accepts errors that are too large.
    """
    known = Truth.checked(truth, truth_error, allow)
    dof, conservative = checked_dof(dof), checked_flag("conservative", conservative)
    with Experiment(Options.resolve(options)) as experiment:
        stream = experiment.stream(estimator, n)
        experiment.begin(stream)
        if stream.runs.errors is None:
            raise UsageError(
                f"{stream.subject.name} returns no error bar, so there is none to check. "
                "Return (value, stderr)."
            )
        targets, n = known.for_shape(stream.runs.shape), stream.subject.n
        claims: list[Claim] = [ErrorBar(stream, targets=targets, n=n, conservative=conservative)]
        if truth is not None:
            claims.append(Coverage(stream, targets=targets, n=n, dof=dof))
        findings = link(experiment.decide(*claims))
        if truth is None:
            findings.append(skipped("coverage", NO_TRUTH))
        return experiment.report(
            "check_error_bars",
            findings,
            settings={"n": n, **known.settings(), "dof": dof, "conservative": conservative},
            charts=charts.of_runs(stream.runs, targets, findings),
        )
