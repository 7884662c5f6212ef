"""The claim ``agreement``: two estimators have the same mean."""

import math
from typing import Unpack

from numpy.typing import ArrayLike

from vrcheck._types import Array, Estimator
from vrcheck.checks import _charts as charts
from vrcheck.checks._bias_causes import CONSTANT_FACTOR, named_factor
from vrcheck.checks._claim import between, figure
from vrcheck.checks._experiment import Experiment
from vrcheck.checks._options import Keywords, Options
from vrcheck.checks._truth import Truth
from vrcheck.checks._unbiased import Bias, digits_for
from vrcheck.evidence._bias import Deviations
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._moments import mostly_tied, standardise
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES
from vrcheck.report._finding import Cause, Finding, amend, blame
from vrcheck.report._report import Report
from vrcheck.subjects._seeds import Role

DIFFERENT_MEANS = Cause(
    "different-means",
    "a bias in at least one of the two, or they estimate different things",
    "Check each against a case with a known answer.",
)


class Agreement(Bias):
    """Run i of one is paired with run i of the other, on independent streams."""

    name = "agreement"
    unit = "difference, in SDs of the difference of two runs"

    def other(self, column: int) -> Array:
        return self.runs(1).values[:, column]

    def differences(self, column: int) -> Array:
        return self.values(column) - self.other(column)

    def rare(self, column: int) -> float:
        tied = mostly_tied(self.values(column)) or mostly_tied(self.other(column))
        return RARE_AMONG_TIES if tied else RARE

    def describe(self, column: int, measure: Measure) -> str:
        runs = self.deviations(column)
        means = [standardise(values)[1] for values in (self.values(column), self.other(column))]
        digits = digits_for(means[1], max(abs(runs.mean), runs.sd / math.sqrt(self.count)))
        both = "the means are {} and {}".format(*(figure(mean, digits) for mean in means))
        if runs.sd == 0:
            return both
        beyond = " beyond what is allowed" * bool(self.targets[column].slack)
        return f"they differ by {figure(measure.value, 2)} SD{beyond} {between(measure)}: {both}"

    def diagnose(self, column: int, finding: Finding, runs: Deviations) -> Finding:
        (_, a, a_sd), (_, b, b_sd) = map(standardise, (self.values(column), self.other(column)))
        if b:
            error = math.hypot(a_sd / b, a / b * b_sd / b) / math.sqrt(self.count)
            if factor := named_factor(normal_measure(a / b, error, self.count), self.n):
                words = f"The first is {factor} times the second."
                return blame(amend(finding, words), CONSTANT_FACTOR)
        return blame(finding, DIFFERENT_MEANS)


def check_agreement(
    first: Estimator,
    second: Estimator,
    *,
    n: int,
    allow: ArrayLike = 0.0,
    **options: Unpack[Keywords],
) -> Report:
    """Do two estimators have the same mean? Use this where no truth is known.

    ``tolerance`` is in SDs of the difference between one run of each, so the noisier of the two
    sets how small a difference can be ruled out.
    """
    known = Truth.checked(None, allow=allow)
    with Experiment(Options.resolve(options)) as experiment:
        one = experiment.stream(first, n, name="first")
        two = experiment.stream(second, n, Role.REFERENCE, name="second")
        experiment.begin(one, two)
        targets, tolerance = known.for_shape(one.runs.shape), experiment.options.tolerance
        findings = experiment.decide(
            Agreement(one, two, targets=targets, n=one.subject.n, tolerance=tolerance)
        )
        return experiment.report(
            "check_agreement",
            findings,
            subject=f"{one.subject.name} and {two.subject.name}",
            settings={"n": n, "allow": known.allow},
            charts=[charts.side_by_side({"first": one.runs, "second": two.runs}, findings)],
        )
