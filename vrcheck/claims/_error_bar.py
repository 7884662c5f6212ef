"""The claim ``error_bar``: the reported errors are the size of the real spread."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._targets import AboutTargets, Target
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence import _spreads as spreads
from vrcheck.evidence._few_runs import Variance, ratio_caught
from vrcheck.evidence._intervals import Measure, ratio_measure
from vrcheck.evidence._quantities import weigh_ratio
from vrcheck.evidence._running import highest
from vrcheck.evidence._sequential import RARE, Evidence, Rules
from vrcheck.evidence._shape import unlike_normal
from vrcheck.report import Finding, amend
from vrcheck.report._finding import Verdict
from vrcheck.report._phrasing import between, figure

# With few runs: the regions count on bars this noisy, and a pass needs this many runs, which must
# rule out bars that are this share of the spread.
_PLANNED_DOF, _FEWEST, _FARTHEST = 3.0, 10, 0.01


class ErrorBar(AboutTargets):
    """Mean squares are compared, since the square of an honest error bar is what is unbiased."""

    name = "error_bar"
    unit = "RMS reported error / SD of the runs"

    limits = (0, math.inf)
    needs_variance = True

    def __init__(
        self,
        source: Source,
        *,
        targets: Sequence[Target],
        conservative: bool,
        dof: float | None = None,
    ) -> None:
        super().__init__(source, targets=targets, dof=dof)
        self.accepted = (0.97, math.inf if conservative else 1.03)
        self.rejected = (0.85, math.inf if conservative else 1.18)

    def adopt(self, rules: Rules) -> None:
        super().adopt(rules)
        if not rules.runs:
            return
        low, high = 0.0, math.inf
        if rules.runs > 1:
            spread, bars = rules.runs - 1, rules.runs * min(self.stated_dof(), _PLANNED_DOF)
            rates = rules.to_fail + math.log(2), rules.false_pass / (1 + rules.stops_early)
            low = self.accepted[0] / math.sqrt(ratio_caught(spread, bars, *rates))
            high = self.accepted[1] * math.sqrt(ratio_caught(bars, spread, *rates))
        self.rejected = (low, high)
        if low < _FARTHEST or rules.runs < _FEWEST:
            self.too_few = (
                f"runs={rules.runs} is too few to confirm an error bar. It takes about {_FEWEST}."
            )
            self.patience = 0 if rules.stops_early else math.inf

    def rows(self, runs: slice) -> Sequence[Array]:
        errors = self.runs().errors
        assert errors is not None
        return self.runs().values[runs], errors[runs]

    def suspicions(self) -> Iterable[Sequence[int]]:
        values, errors = self.tallies
        real = np.maximum(values.sd, errors.rms) > moments.noise(1, self.epsilon) * np.abs(
            values.mean
        )
        ratios = np.where(real, np.log(errors.rms / values.sd), np.nan)
        # A few runs that tie, or that hold one large value, are no evidence against an error bar.
        sound = np.where((values.sd > 0) & (np.abs(values.skewness) < 2), ratios, np.nan)
        return [highest(sign * scores, 8) for scores in (ratios, sound) for sign in (1, -1)]

    def covered(self, column: int) -> bool:
        return self.screened

    def _variances(self, column: int) -> tuple[Variance, Variance]:
        values, errors = self.reported(column)
        return spreads.reported(errors, self.stated_dof()), spreads.observed(values)

    def weigh_few(self, column: int, rules: Rules) -> Evidence:
        values, count = self.reported(column)[0], self.count
        if count < 2 or self._squares(column) is None:
            return Evidence(count, math.inf if count > 1 else 0.0, 0.0)
        bars, spread = self._variances(column)
        if moments.mostly_tied(values) and (not spread.sd or count >= _FEWEST):
            return spreads.undecided(count, unlike_normal(values))
        wary = spreads.with_tails(values)
        (low, high), (lowest, highest) = np.square(self.accepted), np.square(self.rejected)
        against = [
            spreads.wealth_above(wary, bars, 1 / low),
            spreads.wealth_above(bars, wary, high),
        ]
        inside = [spreads.evidence_above(bars, spread, lowest, count, rules)] if lowest else [0.0]
        if highest < math.inf:
            inside.append(spreads.evidence_above(spread, bars, 1 / highest, count, rules))
        # Only a gross fault ends the runs before they can say how large it is.
        plain = count >= 16 or not 0.05 * spread.sd < bars.sd < 20 * spread.sd
        return Evidence(count, min(inside), max(against) - math.log(2), plain=plain)

    def reported(self, column: int) -> tuple[Array, Array]:
        runs = self.runs()
        assert runs.errors is not None
        return runs.values[:, column], runs.errors[:, column]

    def _squares(self, column: int) -> tuple[Array, Array] | None:
        """Squared errors and squared deviations on one scale; None if both are just round-off."""
        values, errors = self.reported(column)
        z, _, sd = moments.standardise(values)
        scale = max(sd, moments.rms(errors))
        if scale <= moments.noise(self.targets[column].magnitude(values, self.n), self.epsilon):
            return None
        return (errors / scale) ** 2, moments.squared_deviations(z * (sd / scale))

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if (squares := self._squares(column)) is None:
            return Evidence(self.count, math.inf, 0.0)
        accepted, rejected = ((low**2, high**2) for low, high in (self.accepted, self.rejected))
        return weigh_ratio(*squares, accepted, rejected, RARE)

    def measure(self, column: int) -> Measure:
        squares = self._squares(column)
        if squares is None:
            return Measure(1.0, 0.0, (1.0, 1.0))
        few = self.rules.runs
        return (
            spreads.measure(*self._variances(column)) if few else ratio_measure(*squares)
        ).root()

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
        if rules.runs and finding.verdict == Verdict.PASS and self._squares(column) is not None:
            low, high = self.rejected
            above = f" or above {figure(high, 2)}" * (high < math.inf)
            finding = amend(finding, f"This rules out a ratio below {figure(low, 2)}{above}.")
        return amend(finding, rms_error=moments.rms(errors), sd=moments.standardise(values)[2])
