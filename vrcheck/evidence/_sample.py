"""One estimator's runs in one column: their SD, their skewness, and whether they saw anything."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._moments import mostly_tied, rms, standardise
from vrcheck.evidence._normal import Variance, student_factor
from vrcheck.evidence._shape import Shape

#: Fewer runs than this that saw the event show neither its rate nor its size.
# FEWEST_EVENTS: corpus "runs=30/mostly zero, bias 3"
FEWEST_EVENTS = 10
#: A few error bars can agree by chance, so each run adds at most this many degrees of freedom.
# MOST_DOF: test_three_runs_give_no_count_of_those_that_a_gain_needs
MOST_DOF = 80.0
# _UNSEEN_KURTOSIS: test_skewed_runs_that_met_no_large_value_feign_no_gain
_UNSEEN_KURTOSIS = 1.5  # half the excess kurtosis, per squared skewness: twice a gamma law's


@dataclass(frozen=True)
class Sample:
    """``dof`` is that of one error bar, and ``noise`` the spread that round-off alone can give.

    ``pooled_skewness`` is what other columns of an array suggest for this one.
    """

    values: Array
    errors: Array | None = None
    dof: float = math.inf
    noise: float = 0.0
    name: str = "the estimator"
    pooled_skewness: float = 0.0

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def _standardised(self) -> tuple[Array, float, float]:
        return standardise(self.values)

    @property
    def z(self) -> Array:
        return self._standardised[0]

    @property
    def mean(self) -> float:
        return self._standardised[1]

    @property
    def sd(self) -> float:
        return self._standardised[2]

    @cached_property
    def has_bars(self) -> bool:
        return self.errors is not None and bool(self.errors.max() > self.noise)

    @property
    def constant(self) -> bool:
        """Whether neither the runs nor their error bars show any variance, but for round-off."""
        return self.sd <= self.noise and not self.has_bars

    @cached_property
    def tied(self) -> bool:
        """Whether most runs are one value, with no error bar to say that they could be another."""
        quiet = self.errors is None or np.median(self.errors) <= self.noise
        return bool(quiet and mostly_tied(self.values))

    @property
    def events(self) -> int:
        """Of ``tied`` runs, how many differ from the rest."""
        return int(np.count_nonzero(self.values != np.median(self.values)))

    @property
    def too_few_events(self) -> bool:
        """Whether too few runs saw an event for the runs to have an SD."""
        return self.constant or (self.tied and self.events < FEWEST_EVENTS)

    @cached_property
    def sign(self) -> int:
        """1 if no run is negative, −1 if none is positive, and 0 if both occur."""
        return 1 if self.values.min() >= 0 else -1 if self.values.max() <= 0 else 0

    @cached_property
    def shape(self) -> Shape:
        return Shape.of(self.values, self.errors, self.noise, self.pooled_skewness)

    @property
    def spread(self) -> Variance:
        return Variance(self.sd if self.sd > self.noise else 0.0, len(self) - 1)

    @property
    def skewed_dof(self) -> float:
        """Of the spread. Skewed runs that met no large value look both precise and light-tailed."""
        return (len(self) - 1) / (1 + _UNSEEN_KURTOSIS * float(self.shape.skewness_bound) ** 2)

    def reported(self, most: float = 1e4) -> Variance:
        """What the error bars say, with at most so many degrees of freedom for each."""
        assert self.errors is not None
        return reported(self.errors, min(self.dof, most))

    def surely_reported(self, rate: float) -> Variance:
        """The same, where a verdict at this error rate rests on the degrees of freedom.

        They come from the scatter of a few bars, so they shrink as Student's quantile exceeds the
        normal one, down to one for each run. And they are at most the scores that carry the runs.
        """
        assert self.errors is not None
        if len(self) < 2:
            return self.reported()
        each = _dof_by_scatter(self.errors) / student_factor(rate, len(self) - 1) ** 2
        sd, dof = self.reported(max(each, 1.0))
        return Variance(sd, min(dof, max(self.shape.effective_sample_size, 1.0)))


def scatter(errors: Array) -> float:
    """The SD of the reported variances, over their mean. It bounds the skewness of an average."""
    size = rms(errors)
    return float(np.std((errors / size) ** 2, ddof=1)) if size and len(errors) > 1 else 0.0


def reported(errors: Array, dof: float = 1e4) -> Variance:
    """Each error bar has ``dof`` degrees of freedom, or fewer if the bars scatter more."""
    runs = len(errors)
    return Variance(rms(errors), runs * min(dof, MOST_DOF * runs, _dof_by_scatter(errors)))


def _dof_by_scatter(errors: Array) -> float:
    return 2 / max(scatter(errors), 1e-3) ** 2


def with_tails(values: Array) -> Variance:
    """The spread of the values, with fewer degrees of freedom if their tails are heavy."""
    z, _, sd = standardise(values)
    return of_squares(z * z, sd)


def of_squares(squares: Array, sd: float) -> Variance:
    """Satterthwaite's degrees of freedom for a mean of squared deviations."""
    mean = float(squares.mean())
    relative_variance = float(np.var(squares / mean)) if mean else 0.0
    return Variance(sd, (len(squares) - 1) * min(1.0, 2 / max(relative_variance, 1.0)))
