"""Student's and Fisher's statistics: e-values, p-values, and the intervals that a report shows.

Each e-value is a likelihood ratio, averaged over the size of the fault. On normal runs it ever
reaches 1/α with a chance of at most α, so one may stop early. A p-value is sharper, and holds at
one count of runs only.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.evidence._plan import DOUBT_RATE, WARNING_RATE

# The alternatives to a mean of 0 are normal, with these variances in squared SDs of one run. The
# wide ones serve a handful of runs without error bars, which can show only an enormous bias.
# _WIDTHS: test_three_paired_runs_do_not_pass_a_gross_shift
_WIDTHS = np.array([7.0, 1e3, 1e5, 1e8, 1e12])
# _LOG_WEIGHTS: test_three_paired_runs_do_not_pass_a_gross_shift
_LOG_WEIGHTS = np.log([0.88, 0.03, 0.03, 0.03, 0.03])
# The alternatives to a ratio of variances of 1, as logarithms.
# _LOG_RATIOS: test_a_few_counts_may_tie_and_many_may_not
_LOG_RATIOS = 2.0 ** np.arange(-5, 6)
_FARTHEST = 40.0  # the logarithm of a statistic that counts as infinite


class Variance(NamedTuple):
    """An SD, and the degrees of freedom of its square."""

    sd: float
    dof: float

    def over(self, other: "Variance") -> float:
        if not other.sd:
            return math.inf if self.sd else 1.0
        return min(self.sd / other.sd, 1e100) ** 2


def mean_log_e(t: float, runs: float, dof: float) -> float:
    """Against a mean of 0, on either side, from Student's statistic."""
    shrink, square = 1 / (1 + runs * _WIDTHS), min(abs(t), 1e100) ** 2 / dof
    logs = np.log(shrink) / 2 + (dof + 1) / 2 * (math.log1p(square) - np.log1p(square * shrink))
    return float(np.logaddexp.reduce(logs + _LOG_WEIGHTS))


def ratio_log_e(ratio: float, top_dof: float, bottom_dof: float) -> float:
    """Against a ratio of variances of at most 1, from Fisher's statistic."""
    x = min(ratio, 1e200) * top_dof / bottom_dof
    gained = math.log1p(x) - np.log1p(x * np.exp(-_LOG_RATIOS))
    logs = (top_dof + bottom_dof) / 2 * gained - top_dof / 2 * _LOG_RATIOS
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))


def mean_log_p(t: float, runs: float, dof: float, bias: float) -> float:
    """−log of the chance that Student's statistic is as low as ``t``, at that bias in SDs."""
    from scipy.special import chdtrc, nctdtr, ndtr

    centre = bias * math.sqrt(runs)
    if centre < 1e3:  # beyond that, SciPy's series can take seconds
        chance = float(nctdtr(dof, centre, t))
    elif t > 0 and centre > 30 * math.sqrt(dof):  # only the error of the SD matters
        chance = float(chdtrc(dof, dof * min(centre / t, 1e100) ** 2))
    else:
        chance = math.nan
    if math.isnan(chance):  # SciPy gives up far out in the tails
        chance = float(ndtr((t - centre) / math.hypot(1, t / math.sqrt(2 * dof))))
    return -math.log(max(chance, 1e-300))


def student_log_p(t: float, dof: float) -> float:
    """−log of the chance that Student's statistic is as high as ``t``, with no bias."""
    from scipy.special import stdtr

    return -math.log(max(float(stdtr(dof, -t)), 1e-300))


def ratio_log_p(ratio: float, top_dof: float, bottom_dof: float) -> float:
    """−log of the chance that Fisher's statistic is as high as ``ratio``."""
    from scipy.special import fdtrc

    return -math.log(max(float(fdtrc(top_dof, bottom_dof, min(ratio, 1e200))), 1e-300))


def quantile(chance: float, top_dof: float, bottom_dof: float = math.inf) -> float:
    """Of Fisher's statistic. Beyond 10⁷ degrees of freedom SciPy's can be grossly wrong."""
    from scipy.special import fdtri

    return float(fdtri(min(top_dof, 1e7), min(bottom_dof, 1e7), chance))


def student_factor(chance: float, dof: float) -> float:
    """Student's quantile over the normal one, for a tail with that chance."""
    from scipy.special import ndtri, stdtrit

    chance = min(chance, 0.25)  # both are 0 at a half
    return float(stdtrit(dof, chance) / ndtri(chance))


def exceeds(top: Variance, bottom: Variance) -> bool:
    """Whether the first is too much the larger to be chance."""
    if top.dof <= 0 or bottom.dof <= 0 or not top.sd:
        return False
    return ratio_log_p(top.over(bottom), top.dof, bottom.dof) > -math.log(DOUBT_RATE)


def crossing(rising: Callable[[float], float], goal: float, precision: float = 1e-5) -> float:
    """The least positive number at which a rising function reaches ``goal``; or infinity."""
    low, high = -_FARTHEST, _FARTHEST
    if rising(math.exp(high)) < goal:
        return math.inf
    while high - low > precision:
        middle = (low + high) / 2
        low, high = (low, middle) if rising(math.exp(middle)) >= goal else (middle, high)
    return math.exp(high)


#: That of the interval which an error bar stands for.
# LEVEL: corpus "given runs/3000, bias=0, error=1, as a budget"
LEVEL = 0.95
CONFIDENCE = 1 - WARNING_RATE
_TAIL = WARNING_RATE / 2


@dataclass(frozen=True)
class Measure:
    """A measured quantity, its standard error and its interval."""

    value: float
    error: float
    interval: Interval

    def holds(self, value: float) -> bool:
        return bool(self.interval[0] <= value <= self.interval[1])

    def within(self, limits: Interval) -> "Measure":
        low, high = (min(max(end, limits[0]), limits[1]) for end in self.interval)
        return replace(self, interval=(low, high))

    def root(self) -> "Measure":
        value = math.sqrt(self.value)
        error = self.error / (2 * value) if 0 < value < math.inf else 0.0
        return Measure(value, error, (math.sqrt(self.interval[0]), math.sqrt(self.interval[1])))


def student(level: float, dof: float | Array) -> Array:
    """Student's quantile, which is the normal one at an infinite ``dof``."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.minimum(dof, 1e10), level))


def half_width(dof: float | Array = math.inf) -> Array:
    """Of the interval at that ``LEVEL``, in error bars."""
    return student((1 + LEVEL) / 2, dof)


def normal_measure(value: float, error: float, runs: int, among: float = 1) -> Measure:
    """Here and below, the intervals of ``among`` so many measures hold together."""
    half = -float(student(_TAIL / among, max(runs - 1, 1))) * error
    return Measure(value, error, (value - half, value + half))


def in_sds(
    mean: float, slack: float, unit: Variance, runs: int, dof: float, among: float = 1
) -> Measure:
    """How far a mean lies beyond ±``slack``, in SDs that are themselves measured.

    Doubt about the SD can shrink that ratio but not change its sign. So the interval leaves out 0
    wherever Student's interval for the mean, with ``dof`` degrees of freedom, does.
    """
    if not unit.sd:
        value = math.copysign(math.inf, mean) if abs(mean) > slack else 0.0
        return Measure(value, 0.0, (value, value))

    def beyond(x: float) -> float:
        return max(x - slack, 0.0) + min(x + slack, 0.0)

    tail, error = _TAIL / among, 1 / math.sqrt(runs)
    value, reach = beyond(mean) / unit.sd, -float(student(tail, max(dof, 1))) * error
    ends = []
    for side in -1, 1:
        end = beyond(mean + side * reach * unit.sd) / unit.sd
        toward_zero = side * value < 0
        factor = math.sqrt(quantile(tail if toward_zero else 1 - tail, max(unit.dof, 1)))
        joint = value + side * math.hypot(end - value, value * (factor - 1))
        if toward_zero:
            joint = max(joint, end * factor, key=lambda x: x / value) if end * value > 0 else end
        ends.append(joint)
    return Measure(value, error, (ends[0], ends[1]))


def ratio_measure(top: Array, bottom: Array, among: float = 1) -> Measure:
    """The ratio of the means of two paired, non-negative scores, by the delta method on its log."""
    a, b, runs = float(top.mean()), float(bottom.mean()), len(top)
    if a == 0 or b == 0:
        value = 1.0 if a == b else 0.0 if a == 0 else math.inf
        return Measure(value, 0.0, (value, value))
    error = float(np.std(top / a - bottom / b)) / math.sqrt(max(runs - 1, 1))
    low, high = np.exp(np.minimum(normal_measure(0.0, error, runs, among).interval, 700))
    return Measure(a / b, error * a / b, (a / b * float(low), a / b * float(high)))


def fisher_measure(top: Variance, bottom: Variance, among: float = 1) -> Measure:
    """The ratio of two variances of normal runs."""
    value, tail = top.over(bottom), _TAIL / among
    if not (top.dof and bottom.dof):
        return Measure(value, math.inf, (0.0, math.inf))
    low, high = (value / quantile(p, top.dof, bottom.dof) for p in (1 - tail, tail))
    error = value * math.sqrt(2 / top.dof + 2 / bottom.dof) if value < math.inf else 0.0
    return Measure(value, error, (low, high))


def share_measure(hits: int, runs: int, among: float = 1) -> Measure:
    """Clopper and Pearson's interval, from SciPy: statsmodels takes too long to import here."""
    from scipy.special import betaincinv

    tail = _TAIL / among
    low = float(betaincinv(hits, runs - hits + 1, tail)) if hits else 0.0
    high = float(betaincinv(hits + 1, runs - hits, 1 - tail)) if hits < runs else 1.0
    smoothed = (hits + 1) / (runs + 2)
    return Measure(hits / runs, math.sqrt(smoothed * (1 - smoothed) / runs), (low, high))
