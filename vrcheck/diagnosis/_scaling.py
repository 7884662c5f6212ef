"""Which known form a fault has: a power of n, a constant factor, or a function of the mean."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._e_values import bounded
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._normal import Measure, normal_measure
from vrcheck.evidence._plan import HINT_RATE, WARNING_Z
from vrcheck.evidence._shape import growth

_POWERS = np.linspace(-3, 3, 1201)
_MISFIT = 0.02  # a power law need hold no more closely than this share


class Rung(NamedTuple):
    """One quantity's runs at one n."""

    n: int
    values: Array
    errors: Array | None


class Point(NamedTuple):
    n: int
    value: float
    error: float


def biases(main: Rung, rungs: Sequence[Rung], truth: float, truth_error: float) -> list[Point]:
    """Of each rung. A few runs may miss a tail, so they get the main runs' spread at least."""
    points, own = [], standardise(main.values)[2]
    for rung in rungs:
        _, mean, sd = standardise(rung.values - truth)
        sd = max(sd, own * math.sqrt(main.n / rung.n))
        points.append(
            Point(rung.n, mean, math.hypot(sd / math.sqrt(len(rung.values)), truth_error))
        )
    return points


def fall(points: Sequence[Point]) -> tuple[Measure, bool]:
    """The power p in c / nᵖ, for values of either sign, and whether any such law fits."""
    n, values, errors = np.array(points).T
    unit = np.abs(values).max()
    weights = 1 / np.hypot(errors / unit, _MISFIT * np.maximum(np.abs(values / unit), 0.01))
    shapes = (n / n[0]) ** -_POWERS[:, None] * weights
    seen = values / unit * weights
    misfit = seen @ seen - (shapes @ seen) ** 2 / np.sum(shapes**2, axis=1)
    best = int(np.argmin(misfit))
    allowed = _POWERS[misfit <= misfit[best] + WARNING_Z**2]
    low, high = float(allowed[0]), float(allowed[-1])
    fits = bool(misfit[best] < 2 * WARNING_Z**2)
    return Measure(float(_POWERS[best]), (high - low) / (2 * WARNING_Z), (low, high)), fits


def floor(points: Sequence[Point]) -> Point | None:
    """The a in a + b / n, if that law fits."""
    n, values, errors = np.array(points).T
    unit = np.abs(values).max()
    weights = 1 / np.hypot(errors / unit, _MISFIT * np.maximum(np.abs(values / unit), 0.01))
    design = np.column_stack([weights, weights * n[0] / n])
    inverse = np.linalg.pinv(design)
    seen = values / unit * weights
    fitted = inverse @ seen
    if len(points) < 3 or np.sum((design @ fitted - seen) ** 2) > WARNING_Z**2:
        return None
    return Point(0, float(fitted[0] * unit), float(np.linalg.norm(inverse[0]) * unit))


def log_spread(rung: Rung, kurtosis: float = 3.0) -> Point:
    """``kurtosis`` is the least to allow for."""
    z, _, sd = standardise(rung.values)
    error = math.sqrt(max(float(np.mean(z**4)) - 1, kurtosis - 1, 0.0) / (4 * len(z)))
    return Point(rung.n, math.log(sd) if sd else math.nan, error)


def log_error(rung: Rung, truth: float) -> Point:
    """Of the RMS error."""
    return log_bar(rung._replace(errors=rung.values - truth))


def log_bar(rung: Rung) -> Point:
    assert rung.errors is not None
    size = rms(rung.errors)
    error = float(np.std((rung.errors / size) ** 2)) / (2 * math.sqrt(len(rung.errors)))
    return Point(rung.n, math.log(size) if size else math.nan, error)


def power(logs: Sequence[Point]) -> tuple[Measure, bool]:
    """The p in c / nᵖ from logs, and whether they lie on a line. NaN if one of them is."""
    n, values, errors = np.array(logs).T
    weights, x = 1 / (errors**2 + _MISFIT**2), np.log(n)
    x -= np.average(x, weights=weights)
    values = values - np.average(values, weights=weights)
    slope = float(weights @ (x * values) / (weights @ x**2))
    misfit = float(weights @ (values - slope * x) ** 2)
    error = 1 / math.sqrt(weights @ x**2)
    half = WARNING_Z * error
    return Measure(-slope, error, (-slope - half, -slope + half)), misfit < 1.5 * WARNING_Z**2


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
