"""Evidence from a few runs that are taken to be near normal.

Each wealth here is a likelihood ratio, averaged over the size of the fault. On normal runs it ever
reaches 1/α with a chance of at most α, so one may stop early, or come back with more runs. At any
one count of runs that leaves a wide margin, which covers runs that are only near normal.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vrcheck.evidence._sequential import Rules

# The alternatives to a mean of 0 are normal, with these variances in squared SDs of one run. The
# wide ones serve a handful of runs without error bars, which can show only an enormous bias.
_WIDTHS = np.array([7.0, 1e3, 1e5, 1e8, 1e12])
_LOG_SHARES = np.log([0.88, 0.03, 0.03, 0.03, 0.03])
# The alternatives to a ratio of variances of 1, as logarithms.
_LOG_RATIOS = 2.0 ** np.arange(-5, 6)
_FARTHEST = 40.0  # the logarithm of a statistic that counts as infinite


@dataclass(frozen=True)
class Variance:
    """An SD, and the degrees of freedom of its square."""

    sd: float
    dof: float


def mean_wealth(t: float, runs: int, dof: float) -> float:
    """The log-wealth against a mean of 0, on either side, from Student's statistic."""
    shrink, square = 1 / (1 + runs * _WIDTHS), min(abs(t), 1e100) ** 2 / dof
    logs = np.log(shrink) / 2 + (dof + 1) / 2 * (math.log1p(square) - np.log1p(square * shrink))
    return float(np.logaddexp.reduce(logs + _LOG_SHARES))


def ratio_wealth(ratio: float, top_dof: float, bottom_dof: float) -> float:
    """The log-wealth against a ratio of variances of at most 1, from Fisher's statistic."""
    x = min(ratio, 1e200) * top_dof / bottom_dof
    gained = math.log1p(x) - np.log1p(x * np.exp(-_LOG_RATIOS))
    logs = (top_dof + bottom_dof) / 2 * gained - top_dof / 2 * _LOG_RATIOS
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))


def surprise_of_mean(t: float, runs: int, dof: float, bias: float) -> float:
    """−log of the chance that Student's statistic is as low as ``t``, at that bias in SDs."""
    from scipy.special import nctdtr, ndtr

    centre = bias * math.sqrt(runs)
    chance = float(nctdtr(dof, centre, t))
    if math.isnan(chance):  # SciPy gives up far out in the tails
        chance = float(ndtr((t - centre) / math.hypot(1, t / math.sqrt(2 * dof))))
    return -math.log(max(chance, 1e-300))


def surprise_of_ratio(ratio: float, top_dof: float, bottom_dof: float) -> float:
    """−log of the chance that Fisher's statistic is as high as ``ratio``."""
    from scipy.special import fdtrc

    return -math.log(max(float(fdtrc(top_dof, bottom_dof, min(ratio, 1e200))), 1e-300))


def ratio_quantile(chance: float, top_dof: float, bottom_dof: float) -> float:
    from scipy.special import fdtri

    return float(fdtri(top_dof, bottom_dof, chance))


def crossing(rising: Callable[[float], float], goal: float, precision: float = 1e-5) -> float:
    """The least positive number at which a rising function reaches ``goal``; or infinity."""
    low, high = -_FARTHEST, _FARTHEST
    if rising(math.exp(high)) < goal:
        return math.inf
    while high - low > precision:
        middle = (low + high) / 2
        low, high = (low, middle) if rising(math.exp(middle)) >= goal else (middle, high)
    return math.exp(high)


@functools.lru_cache(maxsize=256)
def bias_caught(runs: int, dof: float, rules: Rules) -> float:
    """The bias, in SDs, that so many runs fail but for a chance of ``false_pass``."""
    if dof < 1:
        return math.inf
    t = crossing(lambda t: mean_wealth(t, runs, dof), rules.to_fail)
    if t == math.inf:
        return t
    return crossing(lambda bias: surprise_of_mean(t, runs, dof, bias), rules.to_pass)


@functools.lru_cache(maxsize=256)
def ratio_caught(top_dof: float, bottom_dof: float, to_fail: float, false_pass: float) -> float:
    """The ratio of variances that fails but for a chance of ``false_pass``."""
    seen = crossing(lambda ratio: ratio_wealth(ratio, top_dof, bottom_dof), to_fail)
    return seen / ratio_quantile(false_pass, top_dof, bottom_dof)
