"""Whether a bias has a well-known form: a constant factor, or a function applied after the mean."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.diagnosis.experiments._scaling import Rung
from vrcheck.evidence._e_values import bounded
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._normal import Measure, normal_measure
from vrcheck.evidence._plan import HINT_RATE
from vrcheck.evidence._shape import growth

# From the likeliest to be lost to the least. A match competes with its own rank and those above.
_RANKS: list[dict[str, float]] = [
    {"2": 2, "100": 100, "1000": 1000},
    {"4": 4, "10": 10, "π": math.pi, "(2π)": math.tau, "(4π)": 2 * math.tau}
    | {"√(2π)": math.sqrt(math.tau)},
    {"√2": math.sqrt(2), "3": 3},
    {"5": 5, "6": 6, "8": 8, "e": math.e, "√π": math.sqrt(math.pi), "ln 10": math.log(10)},
]
_NEAR = math.log(4)
# So many ranks are often lost. Theirs are judged by the ratio's distance, if its whole interval
# would hold one with no more than that chance. The rest are judged by the whole interval.
_OFTEN_LOST, _LOOSE = 2, 0.05


class Match(NamedTuple):
    """At another n, the constant changes as n to the ``power``."""

    name: str
    value: float
    power: float = 0.0


def closest(ratio: Measure, n: int | None = None) -> Match | None:
    """The best-known constant within the ratio's interval, unless that may be an accident.

    It may, if a ratio of about this size would often lie as near something as well known.
    """
    low, high = ratio.interval
    if not low * high > 0 or not math.isfinite(ratio.value):
        return None
    width, margin = abs(math.log(high / low)), 1e-9 * abs(ratio.value)
    tried = [Match("-1", -1)]
    if n and n > 1:
        tried += [Match("n", n, 1), Match("1/n", 1 / n, -1)]
    for place, rank in enumerate(_RANKS):
        tried += [Match(name, value) for name, value in rank.items()]
        tried += [Match(f"1/{name}", 1 / value) for name, value in rank.items()]
        for match in sorted(tried, key=lambda match: bool(match.power)):
            if low - margin <= match.value <= high + margin:
                shares = {other.value / ratio.value for other in tried}
                near = sum(share > 0 and abs(math.log(share)) < _NEAR - 0.1 for share in shares)
                density = near / (2 * _NEAR)
                if place < _OFTEN_LOST and width * density < _LOOSE:
                    width = min(width, 2 * abs(math.log(match.value / ratio.value)))
                return match if width * density < HINT_RATE else None
    return None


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
