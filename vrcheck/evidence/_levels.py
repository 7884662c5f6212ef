"""The moments of each level of a multilevel sampler, and the rates at which they change."""

import math
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._plan import DOUBT_Z

#: Relative to the scores' spread. Corrections this small are round-off, or too small to matter.
NEGLIGIBLE = 1e-6


class Level(NamedTuple):
    """Of fine − coarse. ``kurtosis_error`` is that of its logarithm."""

    mean: float
    error: float
    sd: float
    kurtosis: float
    kurtosis_error: float

    @classmethod
    def of(cls, fine: Array, coarse: Array) -> "Level":
        z, mean, sd = standardise(fine - coarse)
        _, centre, spread = standardise(fine)
        if sd <= NEGLIGIBLE * spread + 1e-14 * abs(centre):
            return cls(mean, 0.0, 0.0, math.nan, math.nan)
        squares, root = z * z, math.sqrt(len(z))
        kurtosis = float(squares @ squares) / len(z)
        influence = squares * squares / kurtosis - 2 * squares
        return cls(mean, sd / root, sd, kurtosis, float(influence.std()) / root)


def stalled(before: Level, last: Level, scale: float) -> bool:
    """Whether the mean correction surely keeps its sign and its size. ``scale`` is a score's SD."""
    least, most = (abs(before.mean) + sign * DOUBT_Z * before.error for sign in (-1, 1))
    steady = least > 0 and abs(last.mean) - DOUBT_Z * last.error > 0.8 * most
    return steady and before.mean * last.mean > 0 and abs(last.mean) > NEGLIGIBLE * scale


def slope(logs: dict[int, tuple[float, float]]) -> Measure | None:
    """How many powers of 2 a quantity gains in a level, from its log and that log's error in each.

    The interval allows for the sampling error, and not for a curve that is not yet straight.
    """
    if len(logs) < 2:
        return None
    levels = np.array(list(logs)) - np.mean(list(logs))
    weights = levels / (levels @ levels) / math.log(2)
    values, errors = np.array(list(logs.values())).T
    return normal_measure(float(weights @ values), math.hypot(*(weights * errors)), 10**6)
