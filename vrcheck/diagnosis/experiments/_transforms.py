"""What bias some function of the runs leaves, which may show one applied after the mean."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.diagnosis.experiments._scaling import Rung
from vrcheck.evidence._e_values import bounded
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._shape import growth

_DISTANCES = np.geomspace(1e-3, 1e3, 1400)  # in SDs, in steps of 1%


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


def undone_mean(transform: Transform, rungs: Sequence[Rung], truth: float) -> Measure:
    """The mean that it leaves, over all sizes. The interval reaches further toward a long tail."""
    undone = np.concatenate([transform.undone(rung.values, truth) for rung in rungs])
    weights = np.concatenate([np.full(len(rung.values), float(rung.n)) for rung in rungs])
    mean = float(np.average(undone, weights=weights))
    z, _, sd = standardise(weights / weights.mean() * (undone - mean))
    reach = normal_measure(0.0, 1 / math.sqrt(len(z)), len(z)).interval[1]
    ends = []
    for side in -1, 1:
        toward = max(side * float(np.mean(z**3)), 0.0)
        refuted = _DISTANCES[reach * np.sqrt(growth(toward, _DISTANCES)) < _DISTANCES]
        ends.append(mean + side * sd * float(refuted.min(initial=math.inf)))
    return Measure(mean, sd / math.sqrt(len(z)), (ends[0], ends[1]))


def leftover(transform: Transform, rungs: Sequence[Rung], truth: float) -> float:
    """The largest bias that it leaves at any size, in standard errors; infinite if undefined.

    A sample that has missed its long tail is low and looks precise, so its skewness widens the
    error. A mean that is far too high has an error as large as itself, so that side also gets the
    betting test of values with a floor.
    """
    worst = 0.0
    for rung in rungs:
        undone = transform.undone(rung.values, truth)
        if not np.isfinite(undone).all() or not np.ptp(undone):
            return math.inf
        if undone.min() >= -1:
            worst = max(worst, math.sqrt(2 * bounded(undone, -1.0)))
        z, mean, sd = standardise(undone)
        away, toward = abs(mean) / sd, max(-math.copysign(1, mean) * float(np.mean(z**3)), 0.0)
        worst = max(worst, away * math.sqrt(len(z) / growth(toward, away)) / (1 + 4 / len(z)))
    return worst
