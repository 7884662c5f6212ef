"""The claim ``agreement``: two estimators have the same mean."""

import math

from vrcheck.base._types import Array
from vrcheck.claims._unbiased import Bias
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._moments import mostly_tied, standardise
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES
from vrcheck.report._phrasing import between, digits_for, figure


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
