"""The claim ``unbiased``: the mean of the runs is the truth."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._truth import AboutTargets, Target
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._bias import Deviations, supported_tolerance, weigh_bias
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES, Evidence, Rules
from vrcheck.evidence._shape import carriers
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, digits_for, figure


class Bias(AboutTargets):
    """The mean of ``differences`` is 0, within a slack. Its unit is their SD."""

    unit = "bias, in SDs of one run"
    accepted = (0.0, 0.0)

    def adopt(self, rules: Rules) -> None:
        self.rejected = (-rules.tolerance, rules.tolerance)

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
        if self.stray(column) is not None:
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

    def stray(self, column: int) -> int | None:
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
            if not measure.holds(0) and carriers(runs.z).few:
                finding = amend(finding, "With tails this heavy, rare runs may make up for that.")
            return _with_supported_tolerance(finding, runs, rules)
        if finding.verdict == Verdict.PASS:
            small = "That is real, and below the tolerance." * (not measure.holds(0))
            return amend(finding, small)
        target = self.targets[column]
        if (run := self.stray(column)) is not None:
            value = self.values(column)[run]
            message = f"run {run} gave {value:.17g}, outside bounds={target.bounds}."
            return replace(finding, message=message)
        if target.value == 0 and moments.could_be_residue(self.values(column)):
            words = "Values this small may be round-off alone, which a truth of 0 cannot show."
            return amend(replace(finding, verdict=Verdict.INCONCLUSIVE), words)
        return _with_blind_spot(finding, target, rules)


class Unbiased(Bias):
    name = "unbiased"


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
