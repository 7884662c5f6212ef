"""The SD of a few runs: as they show it, as their error bars give it, and whether those agree."""

import math
from collections.abc import Callable

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence import _few_runs as few
from vrcheck.evidence._few_runs import Variance
from vrcheck.evidence._intervals import CONFIDENCE, Measure, normal_measure
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._sequential import Evidence, Rules

#: No one run's error bar counts for more degrees of freedom in a test of the mean.
MOST_DOF = 80.0
_REFUTED = -math.log(1e-4)


def observed(values: Array) -> Variance:
    return Variance(standardise(values)[2], len(values) - 1)


def with_tails(values: Array) -> Variance:
    """The same, with fewer degrees of freedom if the tails are heavier than normal ones."""
    z, _, sd = standardise(values)
    runs = len(z)
    kurtosis = runs * float((z * z) @ (z * z)) / (runs - 1) ** 2 if sd else 0.0
    return Variance(sd, (runs - 1) * min(1.0, 2 / max(kurtosis - 1, 1.0)))


def scatter(errors: Array) -> float:
    """The SD of the reported variances, over their mean. It bounds the skewness of an average."""
    size = rms(errors)
    return float(np.std((errors / size) ** 2, ddof=1)) if size and len(errors) > 1 else 0.0


def reported(errors: Array, stated: float, most: float = 1e4) -> Variance:
    """A run's bar has the ``stated`` degrees of freedom, or fewer if the bars scatter more.

    A few bars can agree by chance, so each further one lets them count for more, up to ``most``.
    """
    runs = len(errors)
    each = min(stated, most, MOST_DOF * runs, 2 / max(scatter(errors), 1e-3) ** 2)
    return Variance(rms(errors), runs * each)


def exceeds(top: Variance, bottom: Variance) -> bool:
    """Whether the first is too much the larger to be chance."""
    if top.dof <= 0 or bottom.dof <= 0 or not top.sd:
        return False
    return few.surprise_of_ratio(_ratio(top, bottom), top.dof, bottom.dof) > _REFUTED


def wealth_above(top: Variance, bottom: Variance, edge: float) -> float:
    """The log-wealth against a ratio of variances of at most ``edge``."""
    return few.ratio_wealth(_ratio(top, bottom) / edge, top.dof, bottom.dof)


def evidence_above(top: Variance, bottom: Variance, edge: float, runs: int, rules: Rules) -> float:
    """The same for a pass. It is a p-value at the last run; an early stop takes half the rate."""
    early = wealth_above(top, bottom, edge) if rules.stops_early else -math.inf
    last = few.surprise_of_ratio(_ratio(top, bottom) / edge, top.dof, bottom.dof)
    return max(early, last if runs == rules.runs else -math.inf) - math.log(1 + rules.stops_early)


def measure(top: Variance, bottom: Variance) -> Measure:
    """The ratio of the variances, with Fisher's interval."""
    value, tail = _ratio(top, bottom), (1 - CONFIDENCE) / 2
    low, high = (value / few.ratio_quantile(p, top.dof, bottom.dof) for p in (1 - tail, tail))
    error = value * math.sqrt(2 / top.dof + 2 / bottom.dof) if value < math.inf else 0.0
    return Measure(value, error, (low, high))


def of_pairs(old: Array, new: Array) -> tuple[Measure, Callable[[float], float]]:
    """On the same draws, a larger SD makes the differences rise with the sums (Pitman, Morgan)."""
    (x, _, old_sd), (y, _, new_sd) = standardise(old[: len(new)]), standardise(new[: len(old)])
    count, ratio = len(x), new_sd / old_sd
    apart = math.sqrt(max(1 - (float(x @ y) / (count - 1)) ** 2, 1e-18) / (count - 2))

    def evidence(edge: float) -> float:
        rise = ratio / edge
        return (
            few.mean_wealth((rise - 1 / rise) / (2 * apart), count, count - 2) if rise > 1 else 0.0
        )

    low, high = np.exp(normal_measure(0.0, apart, count - 1).interval)
    return Measure(ratio, ratio * apart, (ratio * low, ratio * high)), evidence


def undecided(runs: int, doubt: str) -> Evidence:
    return Evidence(runs, 0.0, 0.0, doubt=doubt)


def _ratio(top: Variance, bottom: Variance) -> float:
    if not bottom.sd:
        return math.inf if top.sd else 1.0
    return min(top.sd / bottom.sd, 1e100) ** 2
