"""What every claim on a mean shares: its evidence, its measure and its words."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims import _bias_words as words
from vrcheck.claims._targets import AboutTargets, Target
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._bias import Deviations, weigh_bias
from vrcheck.evidence._few_bias import FewRuns, planned_dof
from vrcheck.evidence._few_runs import bias_caught
from vrcheck.evidence._intervals import Measure, off_zero
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES, Evidence, Rules, runs_to_decide
from vrcheck.evidence._shape import carriers, may_lack_variance
from vrcheck.evidence._spreads import with_tails
from vrcheck.report._finding import Finding, Verdict, amend
from vrcheck.report._phrasing import between, digits_for, figure

_FARTHEST = 200.0  # SDs; runs that rule out no less than this say nothing by passing


class Bias(AboutTargets):
    """The mean of ``differences`` is 0, within a slack. Its unit is their SD."""

    unit = "bias, in SDs of one run"
    accepted = (0.0, 0.0)
    needs_variance = True
    dispensable = False
    weight = 10.0
    #: What a sentence calls the quantity, and the value that it is compared with.
    what, whose = "a bias", "the truth"

    def adopt(self, rules: Rules) -> None:
        super().adopt(rules)
        first = self.columns()[0]
        edge = self.edge(first, rules)
        self.rejected = (-edge, edge)
        if self.beyond_reach(first, rules):
            self.too_few = (
                f"with no error bar, runs={rules.runs} cannot show the spread. It takes 5."
            )

    def edge(self, column: int, rules: Rules) -> float:
        """The bias, in SDs beyond the slack, that cannot pass. It follows from the plan alone."""
        if self.target(column).gap:
            return math.inf
        if not rules.runs or rules.stated:
            return rules.tolerance
        return bias_caught(rules.runs, planned_dof(rules.runs, self._bar_dof(column)), rules)

    def beyond_reach(self, column: int, rules: Rules) -> bool:
        if not rules.runs or self._bar_dof(column) is not None:
            return False
        return rules.runs == 1 or (
            not self.target(column).gap and self.edge(column, rules) > _FARTHEST and rules.runs < 5
        )

    def _bar_dof(self, column: int) -> float | None:
        errors = self.errors(column)
        return self.stated_dof() if errors is not None and errors.any() else None

    def target(self, column: int) -> Target:
        return self.targets[column]

    def level(self, column: int) -> float:
        """The value that the mean is compared with."""
        return self.target(column).value or 0.0

    def values(self, column: int) -> Array:
        return self.runs().values[:, column]

    def errors(self, column: int) -> Array | None:
        errors = self.runs().errors
        return None if errors is None else errors[:, column]

    def differences(self, column: int) -> Array:
        return self.values(column) - (self.target(column).value or 0.0)

    def judged(self, column: int) -> Array:
        return self.differences(column)

    def deviations(self, column: int) -> Deviations:
        z, mean, sd = moments.standardise(self.differences(column))
        slack = moments.round_off(self.size(column), sd, self.epsilon)
        return Deviations(z, mean, sd, self.target(column).slack + slack)

    def few_runs(self, column: int) -> FewRuns:
        runs, errors = self.deviations(column), self.errors(column)
        noise = moments.noise(self.size(column), self.epsilon)
        if runs.sd <= noise and (errors is None or errors.max() <= noise):
            runs, errors = replace(runs, z=0 * runs.z, sd=0.0), None
        return FewRuns.of(runs, errors, self.stated_dof(), self.lean(column))

    def lean(self, column: int) -> dict[int, float]:
        """The skewness toward each side that other columns suggest for this one."""
        return {1: 0.0, -1: 0.0}

    def size(self, column: int) -> float:
        """Of the numbers whose round-off is accepted."""
        return self.target(column).magnitude(self.values(column), self.n)

    def may_be_residue(self, column: int) -> bool:
        """Whether the runs may be what is left of terms that cancel, and whose size is unknown."""
        return self.target(column).value == 0 and moments.could_be_residue(self.values(column))

    def weigh(self, column: int, rules: Rules) -> Evidence:
        runs, target = self.deviations(column), self.target(column)
        if self.stray(column) is not None:
            return Evidence(self.count, 0.0, math.inf, rare=None)
        bounds = None
        if target.bounds is not None and target.value is not None:
            bounds = (target.bounds[0] - target.value, target.bounds[1] - target.value)
        evidence = weigh_bias(runs, rules, bounds=bounds, gap=target.gap)
        waits = evidence.for_fail >= rules.to_fail and evidence.rare is not None
        return replace(evidence, rare=self.rare(column)) if waits else evidence

    def weigh_few(self, column: int, rules: Rules) -> Evidence:
        if self.stray(column) is not None:
            return Evidence(self.count, 0.0, math.inf, rare=None)
        return self.few_runs(column).weigh(rules, self.edge(column, rules), self.target(column).gap)

    def rare(self, column: int) -> float:
        """Tied runs may be waiting for a rare event, unless their own error bars say otherwise."""
        errors, tied = self.errors(column), moments.mostly_tied(self.differences(column))
        if not tied or errors is None:
            return RARE_AMONG_TIES if tied else RARE
        quiet = np.median(errors) <= moments.noise(abs(self.values(column)[0]))
        return RARE_AMONG_TIES if quiet else RARE

    def stray(self, column: int) -> int | None:
        """The first run outside the bounds."""
        if (bounds := self.target(column).bounds) is None:
            return None
        margin = moments.noise(max(map(abs, bounds)), self.epsilon)
        values = self.values(column)
        outside = np.flatnonzero((values < bounds[0] - margin) | (values > bounds[1] + margin))
        return int(outside[0]) if len(outside) else None

    def sd(self, column: int) -> float:
        """The SD to judge by. With few runs it comes from the error bars, where they hold."""
        return self.few_runs(column).scale.sd if self.rules.runs else self.deviations(column).sd

    def measure(self, column: int) -> Measure:
        return (self.few_runs if self.rules.runs else self.deviations)(column).measure()

    def tightened(self, column: int, measure: Measure) -> Measure:
        runs = self.deviations(column)
        unit = self.few_runs(column).unit if self.rules.runs else with_tails(runs.sd * runs.z)
        if not unit.sd:
            return measure
        t = (abs(runs.mean) - runs.slack) / unit.sd * math.sqrt(self.count)
        dof = unit.dof if self.rules.runs else self.count - 1
        return off_zero(measure, t, dof, unit.dof, 1 / self.share(column))

    def sharpens_with_n(self, column: int) -> bool:
        """Only a tolerance in the estimate's own units stays put as the SD falls."""
        return bool(self.target(column).gap)

    def ruled_out(self, column: int, rules: Rules) -> float:
        """The bias that cannot pass, in the estimate's units."""
        gap, sd = self.target(column).gap, self.sd(column)
        return self.deviations(column).slack + (gap or (sd and sd * self.edge(column, rules)))

    def needed(self, column: int, measure: Measure, rules: Rules) -> float:
        sd, gap = self.sd(column), self.target(column).gap
        if not sd:
            return max(rules.runs, 5) if rules.runs else rules.fewest_to_fail(RARE_AMONG_TIES)
        if rules.runs:
            return self.few_runs(column).runs_needed(rules, gap or sd * self.edge(column, rules))
        edge = gap / sd or rules.tolerance
        return runs_to_decide(self.count, measure, self.accepted, (-edge, edge), rules)

    def describe(self, column: int, measure: Measure) -> str:
        runs, truth, sd = self.deviations(column), self.level(column), self.sd(column)
        digits = digits_for(truth, max(abs(runs.mean), sd / math.sqrt(self.count)))
        mean, exact = figure(truth + runs.mean, digits), figure(truth, digits)
        if sd == 0:
            nearly = " but for round-off" * bool(np.ptp(self.values(column)))
            return f"every run is {mean}{nearly}, against a truth of {exact}"
        return f"{self.words(column, measure)}: the mean is {mean}, against {exact}"

    def words(self, column: int, measure: Measure) -> str:
        runs, slack = self.deviations(column), self.target(column).slack
        slack *= slack > 0.02 * max(self.sd(column), abs(runs.mean))  # worth a mention
        if measure.interval == (0, 0):
            return f"the bias is within {f'the {slack:.3g} allowed' if slack else 'round-off'}"
        beyond = f" beyond the {slack:.3g} allowed" if slack else ""
        return f"the bias{beyond} is {figure(measure.value, 2)} SD {between(measure)}"

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        runs, target, sd = self.deviations(column), self.target(column), self.sd(column)
        edge = target.gap / sd if target.gap and sd else self.edge(column, rules)
        unit = self.few_runs(column).unit.sd if rules.runs else sd
        shown = edge * (sd / unit) if unit else edge
        finding = amend(replace(finding, rejected=(-shown, shown)), bias=runs.mean, sd=unit)
        unchecked = bool(rules.runs) and self.few_runs(column).rests_on_bars
        if finding.verdict == Verdict.INCONCLUSIVE:
            if rules.runs or target.gap:
                return finding
            if not measure.holds(0) and carriers(runs.z).few:
                finding = amend(finding, "With tails this heavy, rare runs may make up for that.")
            if len(self.columns()) > 8 or may_lack_variance(runs.z, rules.to_pass):
                return finding
            return words.with_supported_tolerance(finding, runs, rules)
        if finding.verdict == Verdict.PASS:
            if (rules.runs or target.gap) and (size := self.ruled_out(column, rules)):
                margin = words.margin(size, self.level(column), self.whose)
                finding = amend(finding, f"This rules out {self.what} of {margin}.", ruled_out=size)
            return amend(
                finding, "That rests on the error bar, which so few runs cannot check." * unchecked
            )
        if (run := self.stray(column)) is not None:
            value = self.values(column)[run]
            message = f"run {run} gave {value:.17g}, outside bounds={target.bounds}."
            return replace(finding, message=message)
        if self.may_be_residue(column):
            doubt = "Values this small may be round-off alone, which a truth of 0 cannot show."
            return amend(replace(finding, verdict=Verdict.INCONCLUSIVE), doubt)
        if rules.runs:
            together = unchecked and not self.few_runs(column).weigh(rules, edge, target.gap).plain
            return amend(
                finding,
                "So few runs cannot tell that from an error bar that is too small." * together,
            )
        return words.with_blind_spot(finding, target, rules)
