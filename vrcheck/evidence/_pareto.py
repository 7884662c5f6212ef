"""How heavy the tails of a sample are."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base._types import Array

_FEWEST = 10  # values in a tail, below which no fit is made
_ROUND_OFF = 64 * np.finfo(np.float64).eps


def pareto_k(values: ArrayLike) -> float:
    """The generalised Pareto shape of the heavier tail. Moments below order 1/k exist.

    It is NaN where it is undefined: for few, constant, mostly tied or non-finite values.
    """
    x = np.asarray(values, dtype=np.float64).ravel()
    size = tail_size(len(x))
    if size < _FEWEST or not np.isfinite(x).all():
        return math.nan
    x = np.partition(x, [size, len(x) - size - 1])
    return float(np.fmax(tail_shape(x[-size - 1 :]), tail_shape(-x[: size + 1])))


def tail_size(count: int) -> int:
    """How many of ``count`` independent values arviz-stats takes as a tail."""
    return int(3 * math.sqrt(count)) if count > 225 else count // 5


def tail_shape(largest: Array) -> float:
    """The Pareto shape of these values' excess over the least of them, or NaN if ties rule."""
    scale = np.max(np.abs(largest), initial=0)
    if len(largest) <= _FEWEST or not 0 < scale < math.inf:
        return math.nan
    x = np.sort(largest) / scale
    steps = np.diff(x) > _ROUND_OFF * np.maximum(abs(x[1:]), abs(x[:-1]))
    if steps.mean() < 0.5:
        return math.nan
    excess = x[np.argmax(steps) + 1 :] - x[0]
    if len(excess) < _FEWEST:
        return math.nan

    from arviz_stats.base import array_stats

    # arviz-stats picks the tail itself. Told that few values are effective, it takes a fifth.
    padded = np.concatenate([np.zeros(4 * len(excess)), excess / excess[-1]])
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if hasattr(array_stats, "pareto_khat"):
            k = float(array_stats.pareto_khat(padded[None], r_eff=1 / len(padded), tail="right"))
        else:  # the releases for NumPy 1 offer the same fit only on negated log-weights
            k = float(array_stats.psislw(-np.log(padded), r_eff=1 / len(padded))[1])
    return k if math.isfinite(k) else math.nan
