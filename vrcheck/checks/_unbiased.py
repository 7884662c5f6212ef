"""The claim ``unbiased``: the mean of the runs is the truth."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from vrcheck._errors import UsageError
from vrcheck._types import Array, Estimator
from vrcheck.checks import _charts as charts
from vrcheck.checks._bias_causes import OUT_OF_BOUNDS, ROUNDING, Probe, diagnose_bias
from vrcheck.checks._claim import Claim, Source, between, figure
from vrcheck.checks._experiment import Experiment
from vrcheck.checks._options import Keywords, Options
from vrcheck.checks._tails import who_carries
from vrcheck.checks._truth import Target, Truth
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._bias import Deviations, supported_tolerance, weigh_bias
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES, Evidence, Rules
from vrcheck.report._finding import Finding, Verdict, amend, blame
from vrcheck.report._report import Report


class Bias(Claim):
    """The mean of ``differences`` is 0, within a slack. Its unit is their SD."""

    unit = "bias, in SDs of one run"
    accepted = (0.0, 0.0)

    def __init__(
        self, *sources: Source, targets: Sequence[Target], n: int | None, tolerance: float
    ) -> None:
        super().__init__(*sources)
        self.targets = targets
        self.n = n
        self.rejected = (-tolerance, tolerance)

    def values(self, column: int) -> Array:
        return self.runs().values[:, column]

    def differences(self, column: int) -> Array:
        return self.values(column) - (self.targets[column].value or 0.0)

    def deviations(self, column: int) -> Deviations:
        target = self.targets[column]
        z, mean, sd = moments.standardise(self.differences(column))
        return Deviations(z, mean, sd, target.slack + moments.round_off(self.size(column), sd))

    def size(self, column: int) -> float:
        """Of the numbers whose round-off is accepted."""
        return self.targets[column].magnitude(self.values(column), self.n)

    def weigh(self, column: int, rules: Rules) -> Evidence:
        runs, target = self.deviations(column), self.targets[column]
        if self._stray(column) is not None:
            return Evidence(self.count, 0.0, math.inf, rare=None)
        bounds = None
        if target.bounds is not None and target.value is not None:
            bounds = (target.bounds[0] - target.value, target.bounds[1] - target.value)
        evidence = weigh_bias(runs, rules, bounds=bounds)
        waits = evidence.for_fail >= rules.to_fail and evidence.rare is not None
        return replace(evidence, rare=self.rare(column)) if waits else evidence

    def rare(self, column: int) -> float:
        """Tied runs may be waiting for a rare event, unless their own error bars say otherwise."""
        errors = self.runs().errors
        tied = moments.mostly_tied(self.differences(column))
        if not tied or errors is None:
            return RARE_AMONG_TIES if tied else RARE
        quiet = np.median(errors[:, column]) <= moments.noise(abs(self.values(column)[0]))
        return RARE_AMONG_TIES if quiet else RARE

    def _stray(self, column: int) -> int | None:
        """The first run outside the bounds."""
        if (bounds := self.targets[column].bounds) is None:
            return None
        margin = moments.noise(max(map(abs, bounds)))
        values = self.values(column)
        outside = np.flatnonzero((values < bounds[0] - margin) | (values > bounds[1] + margin))
        return int(outside[0]) if len(outside) else None

    def measure(self, column: int) -> Measure:
        return self.deviations(column).measure()

    def describe(self, column: int, measure: Measure) -> str:
        runs, target = self.deviations(column), self.targets[column]
        truth = target.value or 0.0
        digits = digits_for(truth, max(abs(runs.mean), runs.sd / math.sqrt(self.count)))
        mean, exact = figure(truth + runs.mean, digits), figure(truth, digits)
        if runs.sd == 0:
            return f"every run is {mean}, against a truth of {exact}"
        return f"{self.words(column, measure)}: the mean is {mean}, against {exact}"

    def words(self, column: int, measure: Measure) -> str:
        runs, slack = self.deviations(column), self.targets[column].slack
        slack *= slack > 0.02 * max(runs.sd, abs(runs.mean))  # worth a mention
        if not slack and measure.interval == (0, 0):
            return "the bias is within round-off"
        beyond = f" beyond the {slack:.3g} allowed" if slack else ""
        return f"the bias{beyond} is {figure(measure.value, 2)} SD {between(measure)}"

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        runs = self.deviations(column)
        finding = amend(finding, bias=runs.mean, sd=runs.sd)
        if finding.verdict == Verdict.INCONCLUSIVE:
            if not measure.holds(0) and who_carries(runs.z):
                finding = amend(finding, "With tails this heavy, rare runs may make up for that.")
            return _with_supported_tolerance(finding, runs, rules)
        if finding.verdict == Verdict.PASS:
            small = "That is real, and below the tolerance." * (not measure.holds(0))
            return amend(finding, small)
        target = self.targets[column]
        if (run := self._stray(column)) is not None:
            value = self.values(column)[run]
            message = f"run {run} gave {value:.17g}, outside bounds={target.bounds}."
            return blame(replace(finding, message=message), OUT_OF_BOUNDS)
        if target.value == 0 and moments.could_be_residue(self.values(column)):
            words = "Values this small may be round-off alone, which a truth of 0 cannot show."
            return blame(amend(replace(finding, verdict=Verdict.INCONCLUSIVE), words), ROUNDING)
        return self.diagnose(column, _with_blind_spot(finding, target, rules), runs)

    def diagnose(self, column: int, finding: Finding, runs: Deviations) -> Finding:
        """The failed finding with its causes."""
        return finding


class Unbiased(Bias):
    """With a ``probe``, a fail is followed up at a larger n."""

    name = "unbiased"

    def __init__(
        self,
        source: Source,
        *,
        targets: Sequence[Target],
        n: int | None,
        tolerance: float,
        probe: Probe | None = None,
    ) -> None:
        super().__init__(source, targets=targets, n=n, tolerance=tolerance)
        self.probe = probe

    def diagnose(self, column: int, finding: Finding, runs: Deviations) -> Finding:
        truth = self.targets[column].value or 0.0
        return diagnose_bias(finding, runs, column, truth=truth, n=self.n, probe=self.probe)


def digits_for(truth: float, step: float) -> int:
    """Enough significant digits to show a difference of ``step`` in a number near the truth."""
    if not 0 < step < abs(truth):
        return 4 if step else 12
    return min(math.ceil(math.log10(abs(truth)) - math.log10(step)) + 2, 17)


def _with_blind_spot(finding: Finding, target: Target, rules: Rules) -> Finding:
    if target.bounds is not None:
        return amend(finding, "Given the bounds, no rare run could make up for that.")
    rarity = rules.unseen(finding.details["runs"])
    words = f"A contribution rarer than 1 run in {1 / rarity:,.0f} could have been missed."
    if rarity > 0.5:
        words = "So few runs could have missed even a common contribution."
    return amend(finding, words, unseen_share=rarity)


def _with_supported_tolerance(finding: Finding, runs: Deviations, rules: Rules) -> Finding:
    tolerance = supported_tolerance(runs, rules)
    if tolerance == math.inf:
        return finding
    words = f"These runs support a tolerance of {tolerance:g} SD."
    return amend(finding, words, supported_tolerance=tolerance)


def check_unbiased(
    estimator: Estimator,
    *,
    truth: ArrayLike,
    n: int,
    truth_error: ArrayLike = 0.0,
    allow: ArrayLike = 0.0,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Is the mean of the estimator at sample size ``n`` the truth?

    A bias within ``allow`` + ``truth_error`` does not fail, and one that is ``tolerance`` SDs
    beyond that does not pass. With ``bounds`` on every estimate, a fail rests on no assumption.
    """
    if truth is None:
        raise UsageError("truth=None leaves nothing to check. Without one, use check_agreement.")
    known = Truth.checked(truth, truth_error, allow, bounds)
    with Experiment(Options.resolve(options)) as experiment:
        stream = experiment.stream(estimator, n)
        experiment.begin(stream)
        targets = known.for_shape(stream.runs.shape)
        tolerance, probe = experiment.options.tolerance, Probe(experiment, stream.subject)
        findings = experiment.decide(
            Unbiased(stream, targets=targets, n=stream.subject.n, tolerance=tolerance, probe=probe)
        )
        return experiment.report(
            "check_unbiased",
            findings,
            settings={"n": n, **known.settings()},
            charts=charts.of_runs(stream.runs, targets, findings),
        )
