"""The intervals that a report shows. They describe the evidence; the bets decide."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._types import Array, Interval

CONFIDENCE = 0.999
_TAIL = (1 - CONFIDENCE) / 2


@dataclass(frozen=True)
class Measure:
    """A measured quantity, its standard error and its interval."""

    value: float
    error: float
    interval: Interval

    def holds(self, value: float) -> bool:
        return bool(self.interval[0] <= value <= self.interval[1])

    def root(self) -> "Measure":
        value = math.sqrt(self.value)
        error = self.error / (2 * value) if 0 < value < math.inf else 0.0
        return Measure(value, error, (math.sqrt(self.interval[0]), math.sqrt(self.interval[1])))


def student(level: float, dof: float | Array) -> Array:
    """Student's quantile, which is the normal one at an infinite ``dof``."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.minimum(dof, 1e10), level))


def normal_measure(value: float, error: float, runs: int) -> Measure:
    half = float(student(1 - _TAIL, max(runs - 1, 1))) * error
    return Measure(value, error, (value - half, value + half))


def ratio_measure(top: Array, bottom: Array) -> Measure:
    """The ratio of the means of two paired, non-negative scores, by the delta method on its log."""
    a, b, runs = float(top.mean()), float(bottom.mean()), len(top)
    if a == 0 or b == 0:
        value = 1.0 if a == b else 0.0 if a == 0 else math.inf
        return Measure(value, 0.0, (value, value))
    error = float(np.std(top / a - bottom / b)) / math.sqrt(max(runs - 1, 1))
    low, high = np.exp(np.minimum(normal_measure(0.0, error, runs).interval, 700))
    return Measure(a / b, error * a / b, (a / b * float(low), a / b * float(high)))


def share_measure(hits: int, runs: int) -> Measure:
    """Clopper and Pearson's interval, from SciPy: statsmodels takes too long to import here."""
    from scipy.special import betaincinv

    low = float(betaincinv(hits, runs - hits + 1, _TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, runs - hits, 1 - _TAIL)) if hits < runs else 1.0
    smoothed = (hits + 1) / (runs + 2)
    return Measure(hits / runs, math.sqrt(smoothed * (1 - smoothed) / runs), (low, high))


def off_zero(measure: Measure, t: float, dof: float, sd_dof: float, among: float) -> Measure:
    """Keep the interval of a mean in SDs off 0, if Student's ``t`` keeps that of the mean off it.

    Doubt about the SD can shrink such a ratio but not change its sign. So its nearer end is at
    least the least mean over the largest SD.
    """
    from scipy.special import gammaincinv

    tail = _TAIL / among
    reach = -float(student(tail, dof))
    if not t > reach or not 0 < abs(measure.value) < math.inf:
        return measure
    shrink = math.sqrt(2 * float(gammaincinv(sd_dof / 2, tail)) / sd_dof)
    near, (low, high) = measure.value * (1 - reach / t) * shrink, measure.interval
    return replace(measure, interval=(max(low, near), high) if near > 0 else (low, min(high, near)))


def widened(measure: Measure, among: float, runs: int, limits: Interval) -> Measure:
    """The interval of the worst ``among`` so many, so that all of theirs hold together."""
    value, dof = measure.value, max(runs - 1, 4)
    if among <= 1 or not math.isfinite(value):
        return measure
    factor = float(student(_TAIL / among, dof) / student(_TAIL, dof))
    low, high = (value + (end - value) * factor for end in measure.interval)
    if limits == (0, math.inf) and value > 0:  # a ratio
        low, high = (value * min(end / value, 1e30) ** min(factor, 9) for end in measure.interval)
    return Measure(value, measure.error, (max(low, limits[0]), min(high, limits[1])))
