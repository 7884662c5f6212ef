"""Whether some function of biased runs is unbiased, which shows one applied after the mean."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.diagnosis.experiments._scaling import Rung
from vrcheck.evidence._moments import standardise


class Transform(NamedTuple):
    """``undo`` takes runs and the truth, and gives values whose mean should be 0.

    Only a ``common`` one is named without a replay: among many, some one fits any bias.
    """

    name: str
    applied: str  # the function that it undoes
    undo: Callable[[Array, float], Array]
    common: bool = False

    def undone(self, values: Array, truth: float) -> Array:
        return self.undo(values, np.float64(truth))  # which may be 0


TRANSFORMS = (
    Transform("exp", "log", lambda y, truth: np.expm1(y - truth), common=True),
    Transform("negative exponential", "negative log", lambda y, truth: np.expm1(truth - y)),
    Transform("antilog", "log10", lambda y, truth: np.expm1(math.log(10) * (y - truth))),
    Transform("square", "square root", lambda y, truth: (y / truth) ** 2 - 1, common=True),
    Transform("reciprocal", "reciprocal", lambda y, truth: truth / y - 1, common=True),
    Transform("square root", "square", lambda y, truth: np.sqrt(y / truth) - 1),
    Transform("log", "exponential", lambda y, truth: np.log(y / truth)),
)


def leftover(transform: Transform, rungs: Sequence[Rung], truth: float) -> float:
    """The largest bias that it leaves at any size, in standard errors; infinite if undefined.

    A sample that has missed its long tail is low and looks precise. So skew widens the error,
    and a low mean of very skewed runs counts for nothing.
    """
    worst = 0.0
    for rung in rungs:
        undone = transform.undone(rung.values, truth)
        if not np.isfinite(undone).all() or not np.ptp(undone):
            return math.inf
        z, mean, sd = standardise(undone)
        skew = float(np.mean(z**3)) / math.sqrt(len(z))
        if abs(skew) < 0.2 or skew * mean > 0 or len(z) > 1000:
            worst = max(worst, abs(mean) / sd * math.sqrt(len(z)) / (1 + abs(skew) + 4 / len(z)))
    return worst
