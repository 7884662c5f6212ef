"""The one model of how runs are distributed: their skewness, their outliers and their tails.

Scalars, arrays, sweeps, samples and causes all ask it. docs/method has the rules in words.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base._types import Array
from vrcheck.evidence._moments import mostly_tied, noise, rms, standardise, standardise_columns
from vrcheck.evidence._normal import CONFIDENCE, Variance, student, student_factor
from vrcheck.evidence._plan import FACT_RATE, WARNING_Z, normal_z

#: Runs of one sign cannot be normal if their SD is more than this share of their mean.
# HIGH_RELATIVE_SD: test_no_count_of_runs_is_advised_for_a_loss_that_skewness_could_explain
HIGH_RELATIVE_SD = 0.5
#: From this skewness on, runs are not taken for normal: that of a count of one event.
# PLAIN_SKEWNESS: test_nor_on_skewed_runs_but_on_normal_ones
PLAIN_SKEWNESS = 1.0
#: The tail index from which there is no variance. From 1 there is no mean.
# NO_VARIANCE: corpus "rare/spikes, runs=1000, 2"
NO_VARIANCE = 0.5
# A sample's skewness counts beyond this number over the runs, which normal runs rarely reach.
# _CHANCE_SKEWNESS: test_runs_that_miss_a_long_tail_are_not_blamed_on_a_bias_alone
_CHANCE_SKEWNESS = 40.0
# Added to the measured correlation of estimate and error bar, which a few runs understate.
# _UNSEEN_CORRELATION: corpus "agreement/2% high, runs=5"
_UNSEEN_CORRELATION = 0.25
# Up to this skewness the variance grows with the mean, as a count's does. Beyond it the SD does.
# LIKE_A_COUNT: test_a_fault_in_one_bin_or_in_all_fails
LIKE_A_COUNT = 0.5
# _GROSS_SKEWNESS: corpus "runs=5/lognormal scores"
# _SKEWED_MEAN: corpus "runs=200/lognormal, bias 0"
_GROSS_SKEWNESS, _SKEWED_MEAN = 3.0, 0.3  # those of a count of 0.1 events, and of one of 11
# _AS_PRINTED: test_single_scores_fail_nothing_when_their_error_bars_were_rounded_up
_AS_PRINTED = 1.1  # the ratio of two equal numbers, of which one was rounded to two digits
# _OUTLIER_SHARE: corpus "rare/spikes, runs=1000, 2"
_OUTLIER_SHARE = 0.3  # of the squared deviations, which one run must hold to matter
# _NOT_NORMAL: corpus "runs=30/lognormal, bias 0"
_NOT_NORMAL = FACT_RATE / 100  # that normal runs look otherwise, in one of a report's many columns
# _FEWEST: test_pareto_k_takes_the_heavier_tail_and_is_nan_without_one
_FEWEST = 10  # values in a tail, or in Grubbs' test


@dataclass(frozen=True)
class Shape:
    """Of one column of runs, or of many: each figure is a number, or an array with one for each.

    Attributes:
        runs: How many there are.
        skewness: Of the runs themselves.
        relative_sd: Their SD over their mean, if they have one sign; else 0.
        pooled_skewness: What other columns of an array suggest for this one.
        bar_scatter: The SD of the reported variances, over their mean.
        bar_correlation: That of the reported variances with the runs.
        top_share: Of the squared deviations, that of the farthest run.
        effective_sample_size: Kish's number of scores in all runs together, by the error bars. It
            is infinite unless the scores may have one sign, when no error bar exceeds its run.
    """

    runs: int
    skewness: Any
    relative_sd: Any
    pooled_skewness: Any = 0.0
    bar_scatter: Any = 0.0
    bar_correlation: Any = 0.0
    top_share: Any = 0.0
    effective_sample_size: Any = math.inf

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, values: Array, errors: Array | None, noise: Any, pooled: Any = 0.0) -> "Shape":
        """``values`` has a row for each run. A spread or an error bar within ``noise`` is none."""
        runs, (z, mean, sd) = len(values), standardise_columns(values)
        varies, squares = sd > noise, z * z
        one_sign = (values.min(axis=0) >= 0) | (values.max(axis=0) <= 0)
        skewness = (squares * z).sum(axis=0) * math.sqrt(runs) / max(runs - 1, 1) ** 1.5
        own = runs, skewness * varies, np.where(one_sign & varies, sd / mean, 0.0)[()]
        top = squares.max(axis=0) / max(runs - 1, 1) * varies
        if errors is None:
            return cls(*own, pooled * varies, top_share=top)
        has_bars = (largest := errors.max(axis=0)) > noise
        bar_z, variance, scatter = standardise_columns((errors / largest) ** 2)
        size = largest * np.sqrt(variance)
        counted = has_bars & one_sign & np.all(errors <= _AS_PRINTED * np.abs(values), axis=0)
        return cls(
            *own,
            pooled * (varies | has_bars),
            np.where(has_bars, scatter / variance, 0.0)[()],
            np.where(has_bars, (bar_z * z).sum(axis=0) / max(runs - 1, 1), 0.0)[()],
            np.where(has_bars & (sd < size / 2), 0.0, top)[()],  # its error bar allows for it
            np.where(counted, runs * (mean / size) ** 2, np.inf)[()],
        )

    @property
    def high_relative_sd(self) -> Any:
        return abs(self.relative_sd) > HIGH_RELATIVE_SD

    @property
    def bar_skewness(self) -> Any:
        """For an average of independent scores, this is the skewness of a run."""
        return self.bar_scatter * self.bar_correlation

    def toward(self, side: Any) -> Any:
        """The most skewness that any sign suggests, toward higher (+1) or lower (−1) values."""
        own = np.maximum(side * self.skewness - _CHANCE_SKEWNESS / self.runs, 0.0)
        by_bars = self.bar_scatter * np.minimum(
            side * self.bar_correlation + _UNSEEN_CORRELATION, 1
        )
        as_gamma = 2 * side * self.relative_sd * self.high_relative_sd
        without = np.maximum(side * self.pooled_skewness, as_gamma)
        found = np.maximum(own, np.where(self.bar_scatter > 1e-9, by_bars, without))
        return found if found.ndim else float(found)

    @property
    def skewness_bound(self) -> Any:
        """Toward either side."""
        found = np.maximum(self.toward(1), self.toward(-1))
        return found if found.ndim else float(found)

    @property
    def too_skewed(self) -> Any:
        """Whether neither one run nor the mean of them all is near enough to normal."""
        return self.skewness_bound > gross_skewness(self.runs)

    @property
    def has_outlier(self) -> Any:
        """Grubbs' test: whether one run lies further out than normal runs do, and matters."""
        if (runs := self.runs) < _FEWEST:
            return np.zeros_like(self.top_share, dtype=bool)[()]
        limit = float(student(_NOT_NORMAL / (2 * runs), runs - 2)) ** 2
        return self.top_share > max(limit / (runs - 2 + limit) * (runs - 1) / runs, _OUTLIER_SHARE)

    @property
    def surely_skewed(self) -> Any:
        """Whether the runs' own skewness is plain, and beyond chance."""
        return abs(self.skewness) > max(PLAIN_SKEWNESS, _chance_skewness(self.runs, _NOT_NORMAL))


def gross_skewness(runs: int) -> float:
    return max(_GROSS_SKEWNESS, _SKEWED_MEAN * math.sqrt(runs))


def _chance_skewness(runs: int, chance: float) -> float:
    """The skewness that so many normal runs exceed with that chance, by D'Agostino's transform."""
    if runs < 8:
        return math.inf
    n = float(runs)
    kurtosis = (
        3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    )
    w = math.sqrt(2 * (kurtosis - 1)) - 1
    standard = math.sqrt(2 / (w - 1)) * math.sinh(normal_z(chance) * math.sqrt(math.log(w) / 2))
    return standard * math.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))


def growth(skewness: float | Array, distance: float | Array) -> Array:
    """The factor on the variance of runs whose mean is really ``distance`` SDs toward their tail.

    Its first order is 1 + skewness × distance for any law. The second is near a gamma law's, and
    puts a ceiling on the evidence from very skewed runs, whose mean could be anything.
    """
    excess = np.maximum(skewness - LIKE_A_COUNT, 0)
    return np.asarray(1 + skewness * distance + (excess * distance / 2) ** 2)


def reach(sd: float | Array, runs: int, dof: float, skewness: float | Array) -> Array:
    """How far a mean's interval reaches on a side with that skewness. It may be infinite.

    That is the distance d, in SDs, at which Student's test with the variance of ``growth`` refutes
    the mean: the root of runs × d² = t² × growth.
    """
    k = float(student((1 - CONFIDENCE) / 2, max(dof, 1))) ** 2 / runs
    a = 1 - k * (np.maximum(skewness - LIKE_A_COUNT, 0) / 2) ** 2
    with np.errstate(all="ignore"):
        root = (k * skewness + np.sqrt((k * skewness) ** 2 + 4 * a * k)) / (2 * a)
    return np.where(a > 0, sd * root, np.inf)


class Carriers(NamedTuple):
    """The fewest runs that hold nine tenths of the squared distance from the median."""

    runs: int
    share: float  # of all runs: 0.44 for normal ones, 0.17 for exponential ones
    one_sided: bool

    @property
    def few(self) -> bool:
        return self.share <= 0.08


def carriers(values: Array) -> Carriers:
    away = values - np.median(values)
    scale = np.abs(away).max()
    if not 0 < scale < math.inf:
        return Carriers(len(values), 1.0, False)
    away = away[np.argsort(-np.abs(away))] / scale
    held = np.cumsum(away * away)
    count = int(np.searchsorted(held, 0.9 * held[-1])) + 1
    largest = away[:count]
    return Carriers(count, count / len(values), abs(largest.sum()) > 0.6 * np.abs(largest).sum())


class TailIndex(NamedTuple):
    """The generalised Pareto shape of the heavier tail, fitted to ``size`` values.

    Moments below order 1/k exist. It is NaN for few, constant, mostly tied or non-finite values.
    """

    k: float
    size: int

    @property
    def error(self) -> float:
        return (1 + max(self.k, 0)) / math.sqrt(max(self.size, 1))

    @property
    def low(self) -> float:
        """This and ``high`` are the indices from which k is as far as a warning takes."""
        reach = WARNING_Z / math.sqrt(max(self.size, 1))
        return (self.k - reach) / (1 + reach)

    @property
    def high(self) -> float:
        reach = WARNING_Z / math.sqrt(max(self.size, 1))
        return (self.k + reach) / (1 - reach) if reach < 1 else self.k + math.inf


def tail_index(values: ArrayLike) -> TailIndex:
    x = np.asarray(values, dtype=np.float64).ravel()
    size = tail_size(len(x))
    if size < _FEWEST or not np.isfinite(x).all():
        return TailIndex(math.nan, size)
    x = np.partition(x, [size, len(x) - size - 1])
    fits = _fitted(x[-size - 1 :]), _fitted(-x[: size + 1])
    return max(fits, key=lambda fit: np.nan_to_num(fit.k, nan=-math.inf))


def may_lack_variance(z: Array) -> bool:
    """Whether one run holds much of the spread, and the tail may be too heavy to have an SD.

    That takes an index that leaves no variance, or an interval for it that may leave no mean.
    """
    if float(np.abs(z).max()) ** 2 / max(len(z) - 1, 1) < max(0.08, 30 / len(z)):
        return False
    tail = tail_index(z[z != np.median(z)])  # without the zeros of a rare event
    return tail.k > NO_VARIANCE or tail.high >= 1


def tail_size(count: int) -> int:
    """How many of ``count`` independent values arviz-stats takes as a tail."""
    return int(3 * math.sqrt(count)) if count > 225 else count // 5


def _fitted(largest: Array) -> TailIndex:
    """The Pareto shape of these values' excess over the least of them, or NaN if ties rule."""
    scale, none = np.max(np.abs(largest), initial=0), TailIndex(math.nan, 0)
    if len(largest) <= _FEWEST or not 0 < scale < math.inf:
        return none
    x = np.sort(largest) / scale
    steps = np.diff(x) > noise(1) * np.maximum(abs(x[1:]), abs(x[:-1]))
    if steps.mean() < 0.5:
        return none
    excess = x[np.argmax(steps) + 1 :] - x[0]
    if len(excess) < _FEWEST:
        return none

    from arviz_stats.base import array_stats

    # arviz-stats picks the tail itself. Told that few values are effective, it takes a fifth.
    padded = np.concatenate([np.zeros(4 * len(excess)), excess / excess[-1]])
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if hasattr(array_stats, "pareto_khat"):
            k = float(array_stats.pareto_khat(padded[None], r_eff=1 / len(padded), tail="right"))
        else:  # the releases for NumPy 1 offer the same fit only on negated log-weights
            k = float(array_stats.psislw(-np.log(padded), r_eff=1 / len(padded))[1])
    return TailIndex(k, len(excess)) if math.isfinite(k) else none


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
