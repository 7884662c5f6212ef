"""One estimator's runs in one column: their SD, their skewness, and whether they saw anything."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._intervals import CONFIDENCE, student
from vrcheck.evidence._moments import mostly_tied, rms, standardise
from vrcheck.evidence._normal import Variance, student_factor

#: Fewer runs than this that saw the event show neither its rate nor its size.
FEWEST_EVENTS = 10
#: Runs of one sign cannot be normal if their SD is more than this share of their mean.
COARSE = 0.5
#: From this skewness on, runs are not taken for normal: that of a count of one event.
PLAIN_SKEWNESS = 1.0
#: A few error bars can agree by chance, so each run adds at most this many degrees of freedom.
MOST_DOF = 80.0
#: A sample's skewness counts beyond this number over the runs, which normal runs rarely reach.
CHANCE_SKEWNESS = 40.0
# Added to the measured correlation of estimate and error bar, which a few runs understate.
_UNSEEN_CORRELATION = 0.25
# Up to this skewness the variance grows with the mean, as a count's does. Beyond it the SD does.
_LIKE_A_COUNT = 0.5
_UNSEEN_KURTOSIS = 1.5  # half the excess kurtosis, per squared skewness: twice a gamma law's
_AS_PRINTED = 1.1  # the ratio of two equal numbers, of which one was rounded to two digits
_GROSS_SKEWNESS, _SKEWED_MEAN = 3.0, 0.3  # those of a count of 0.1 events, and of one of 11


@dataclass(frozen=True)
class Sample:
    """``dof`` is that of one error bar, and ``noise`` the spread that round-off alone can give.

    ``shared_skewness`` is what other columns of an array suggest for this one.
    """

    values: Array
    errors: Array | None = None
    dof: float = math.inf
    noise: float = 0.0
    name: str = "the estimator"
    shared_skewness: float = 0.0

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
    def starved(self) -> bool:
        """Whether too few runs saw an event for the runs to have an SD."""
        return self.constant or (self.tied and self.events < FEWEST_EVENTS)

    @property
    def carrying(self) -> float:
        """How many scores carry all the runs together, by the error bars: Kish's effective number.

        It is infinite unless the scores may have one sign, when no error bar exceeds its run.
        """
        if self.errors is None or not self.has_bars or not self.sign:
            return math.inf
        if np.any(self.errors > _AS_PRINTED * np.abs(self.values)):
            return math.inf
        return len(self) * (self.mean / rms(self.errors)) ** 2

    @cached_property
    def sign(self) -> int:
        """1 if no run is negative, −1 if none is positive, and 0 if both occur."""
        return 1 if self.values.min() >= 0 else -1 if self.values.max() <= 0 else 0

    @property
    def coarse(self) -> bool:
        """Whether the runs have one sign, and an SD too large for normal runs of one sign."""
        return bool(self.sign) and self.sd > COARSE * abs(self.mean)

    @cached_property
    def own_skewness(self) -> float:
        square = float(self.z @ self.z)
        cube = float((self.z * self.z) @ self.z)
        return cube * math.sqrt(len(self)) / square**1.5 if square else 0.0

    @cached_property
    def bars_move(self) -> tuple[float, float]:
        """How much the reported variances scatter, and their correlation with the estimates.

        For an average of independent scores, the product of the two is the skewness of a run.
        """
        if self.errors is None or not self.has_bars or len(self) < 2:
            return 0.0, 0.0
        variances = standardise((self.errors / self.errors.max()) ** 2)[0]
        return scatter(self.errors), float(variances @ self.z) / (len(self) - 1)

    def skewness(self, side: int) -> float:
        """The most that any sign suggests for a tail above the mean (+1) or below it (−1)."""
        if self.constant:
            return 0.0
        spread, correlation = self.bars_move
        signs = [0.0, side * self.own_skewness - CHANCE_SKEWNESS / len(self)]
        if spread > 1e-9:
            signs.append(spread * min(side * correlation + _UNSEEN_CORRELATION, 1))
            return max(signs)
        signs.append(side * self.shared_skewness)
        if self.coarse and side == self.sign:
            signs.append(2 * self.sd / abs(self.mean))  # that of a gamma law
        return max(signs)

    @property
    def lopsided(self) -> float:
        """The skewness toward either side."""
        return max(self.skewness(1), self.skewness(-1))

    @property
    def spread(self) -> Variance:
        return Variance(self.sd if self.sd > self.noise else 0.0, len(self) - 1)

    @property
    def skewed_dof(self) -> float:
        """Of the spread. Skewed runs that met no large value look both precise and light-tailed."""
        return (len(self) - 1) / (1 + _UNSEEN_KURTOSIS * self.lopsided**2)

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
        return Variance(sd, min(dof, max(self.carrying, 1.0)))


def growth(skewness: float | Array, distance: float | Array) -> Array:
    """The factor on the variance of runs whose mean is really ``distance`` SDs toward their tail.

    Its first order is 1 + skewness × distance for any law. The second is near a gamma law's, and
    puts a ceiling on the evidence from very skewed runs, whose mean could be anything.
    """
    excess = np.maximum(skewness - _LIKE_A_COUNT, 0)
    return np.asarray(1 + skewness * distance + (excess * distance / 2) ** 2)


def reach(sd: float | Array, runs: int, dof: float, skewness: float | Array) -> Array:
    """How far a mean's interval reaches on a side with that skewness. It may be infinite.

    That is the distance d, in SDs, at which Student's test with the variance of ``growth`` refutes
    the mean: the root of runs × d² = t² × growth.
    """
    k = float(student((1 - CONFIDENCE) / 2, max(dof, 1))) ** 2 / runs
    a = 1 - k * (np.maximum(skewness - _LIKE_A_COUNT, 0) / 2) ** 2
    with np.errstate(all="ignore"):
        root = (k * skewness + np.sqrt((k * skewness) ** 2 + 4 * a * k)) / (2 * a)
    return np.where(a > 0, sd * root, np.inf)


def gross_skewness(runs: int) -> float:
    """From this on, neither one run nor the mean of so many is near enough to normal."""
    return max(_GROSS_SKEWNESS, _SKEWED_MEAN * math.sqrt(runs))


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
