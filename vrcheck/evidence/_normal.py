"""Log e-values and p-values for the mean and the variance of normal runs.

Each e-value is a likelihood ratio, averaged over the size of the fault. On normal runs it ever
reaches 1/α with a chance of at most α, so one may stop early. A p-value is sharper, and holds at
one count of runs only.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vrcheck.evidence._plan import DOUBT_RATE

# The alternatives to a mean of 0 are normal, with these variances in squared SDs of one run. The
# wide ones serve a handful of runs without error bars, which can show only an enormous bias.
_WIDTHS = np.array([7.0, 1e3, 1e5, 1e8, 1e12])
_LOG_WEIGHTS = np.log([0.88, 0.03, 0.03, 0.03, 0.03])
# The alternatives to a ratio of variances of 1, as logarithms.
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
    from scipy.special import nctdtr, ndtr

    centre = bias * math.sqrt(runs)
    chance = float(nctdtr(dof, centre, t))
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


def quantile(chance: float, top_dof: float, bottom_dof: float) -> float:
    """Of Fisher's statistic."""
    from scipy.special import fdtri

    return float(fdtri(top_dof, bottom_dof, chance))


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
