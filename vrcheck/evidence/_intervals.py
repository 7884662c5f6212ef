"""The intervals that a report shows. They describe the evidence; the tests decide."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.evidence._normal import Variance, quantile
from vrcheck.evidence._plan import WARNING_RATE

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
        factor = math.sqrt(quantile(tail if toward_zero else 1 - tail, max(unit.dof, 1), 1e10))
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
