"""How a bias, a spread or an error bar changes with n."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._normal import Measure
from vrcheck.evidence._plan import WARNING_Z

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
