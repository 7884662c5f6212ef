"""Following the integrand out to infinity, or in to a point, as far as floating point allows."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._field import Field, Logs, finite
from vrcheck.densities._trend import (
    POINTS,
    STEPS,
    Fate,
    Stretch,
    Trend,
    hidden_fate,
    is_flat,
    trend,
)

FARTHEST = 2.0**330  # scales out, or parts of a scale in: its square is still a float
LARGEST_LOG = 1e9  # beyond it, round-off swamps a difference of logarithms
_EPS = float(np.finfo(np.float64).eps)


@dataclass(frozen=True)
class Path:
    """A curve on which t runs from ``first`` to ``last``, with t = 1 about one scale out.

    Attributes:
        field: The functions.
        curve: Gives the points at t, and the log of the volume for each unit of log t.
        origin: Where it starts from, or what it closes in on if it is ``inward``.
        blur: How far the point closed in on may be from the true one, in scales.
        twin: A neighbour that must diverge too, where this one could lie on a thin ridge.
        slow: Whether some axes are still at ordinary values when t is vast. A sudden fall to 0 is
            then the integrand's own edge, and not round-off.
    """

    field: Field
    curve: Callable[[Array], tuple[Array, Array]]
    origin: Array
    first: float
    last: float
    inward: bool = False
    blur: float = 0.0
    twin: "Path | None" = None
    slow: bool = False

    def at(self, t: Array) -> tuple[Logs, Array]:
        points, volume = self.curve(t)
        return self.field(points), volume

    @cached_property
    def ladder(self) -> tuple[Array, Logs]:
        """The whole path in quarter octaves. Near a point, it ends where round-off takes over."""
        count = max(2, int(4 * math.log2(self.last / self.first)) + 1)
        t = self.last * 2.0 ** (np.arange(1 - count, 1) / 4)
        logs = self.at(t)[0]
        count = _before_noise(logs) if self.inward else count
        return t[:count], Logs(*(part[:count] for part in logs))

    def stretch(self, power: int, end: float, ratio: float) -> Stretch:
        t = np.geomspace(max(end / ratio, min(self.first, end / 1.5)), end, POINTS)
        logs, volume = self.at(t)
        size = np.abs(logs.factors(power)).sum(axis=0) + np.abs(volume)
        round_off = 8 * power * _EPS * np.max(size, where=np.isfinite(size), initial=1)
        return Stretch(t, logs.moment(power) + volume, float(round_off) + 2 * self.blur * end)


class PathEnd(NamedTuple):
    """How a moment's integral behaves along a path, judged at t = ``reach``.

    ``log_rest`` is the log of what lies beyond the reach, if it converges on an open path.
    """

    path: Path
    trend: Trend
    reach: float = 1.0
    log_rest: float = -math.inf

    @property
    def fate(self) -> Fate:
        return self.trend.fate

    @property
    def point(self) -> Array:
        """The last point examined."""
        return np.asarray(self.path.curve(np.array([self.reach]))[0][0])


def worst(endings: Iterable[PathEnd]) -> PathEnd | None:
    """The first that diverges, else the first that is unclear, else None."""
    unclear = None
    for ending in endings:
        if ending.fate == Fate.DIVERGES:
            return ending
        if ending.fate == Fate.UNCLEAR and unclear is None:
            unclear = ending
    return unclear


def follow(path: Path, power: int) -> PathEnd:
    """Judge ∫|g|^power / q^(power − 1) along the path."""
    reach, certain = _reach(path, power)
    if reach is None or (path.inward and _bounded(path, power, reach)):
        return PathEnd(path, Trend(Fate.CONVERGES, -math.inf))
    reach = min(reach, 1e-4 / path.blur) if path.blur else reach
    near = path.stretch(power, reach, 8)
    long = path.stretch(power, reach, math.sqrt(reach)) if reach > 64 else near
    found = trend(long)
    if found.fate == Fate.UNCLEAR:
        # One regime may give way to another within the long stretch. Trust a short one if
        # it is steep, or steeper than what led up to it.
        short = trend(path.stretch(power, reach, 8 if reach > 4096 else 2))
        earlier = (long.h[-1] - long.h[0]) / (STEPS * long.step)
        steeper = abs(short.slope) > 0.1 and long.smooth and earlier / short.slope < 1
        found = short if abs(short.slope) > 2 or steeper else found
    holes = near.t[~np.isfinite(near.h)]
    if found.fate == Fate.UNCLEAR and len(holes) and reach > 1.02 * holes[-1]:
        # The path has crossed a gap, as between two modes. A steep fall after it is a true one.
        since = trend(path.stretch(power, reach, math.sqrt(reach / holes[-1])))
        found = since if since.fate == Fate.CONVERGES and since.slope < -50 else found
    if found.fate == Fate.UNCLEAR and path.inward and reach > 1e6:
        whole = path.stretch(power, reach, min(reach / 1e3, 1e12))
        if is_flat(whole, path.blur) and certain and _wide(path, power, found):
            return PathEnd(path, Trend(Fate.DIVERGES, 0.0, steady=True), reach)
    contradicted = hidden_fate(near) not in (found.fate, Fate.UNCLEAR)
    if contradicted or (
        found.fate == Fate.DIVERGES and not (certain and _wide(path, power, found))
    ):
        found = found._replace(fate=Fate.UNCLEAR)
    if found.fate != Fate.CONVERGES or not near.smooth:
        return PathEnd(path, found, reach)
    return PathEnd(path, found, reach, float(near.h[-1] - np.log(abs(found.slope))))


def _wide(path: Path, power: int, found: Trend) -> bool:
    """Whether divergence on this curve stands for a set with some volume."""
    return path.twin is None or found.slope > 50 or follow(path.twin, power).fate == Fate.DIVERGES


def _bounded(path: Path, power: int, reach: float) -> bool:
    t, logs = path.ladder
    h = logs.moment(power)[t <= reach]
    h = h[h != -np.inf]  # beside an edge, a path may enter the integrand only at its very end
    return len(h) < 12 or bool(np.max(h[-4:]) < np.max(h[-12:-8]) + 0.01)


def _before_noise(logs: Logs) -> int:
    """How many values precede the point where a smooth function dissolves into cancellation."""
    if len(logs.f) < 48:
        return len(logs.f)
    wiggle = np.diff(logs.factors(2), 4)
    size = np.abs(logs.factors(2)[:, 5:])
    flips = (wiggle[:, 1:] * wiggle[:, :-1] < 0) & (np.abs(wiggle[:, 1:]) > 3e-3 + 1e-9 * size)
    noisy = np.convolve(flips.any(axis=0), np.ones(16), "valid") >= 7
    start = int(np.argmax(noisy))
    return start if start >= 24 else len(logs.f)


def _reach(path: Path, power: int) -> tuple[float | None, bool]:
    """The last t with trustworthy values, and whether the functions surely go on beyond it.

    It is None if the integrand truly ends. A function that fades to 0 has only underflowed.
    """
    t, logs = path.ladder
    factors = logs.factors(power)
    size = np.abs(factors).sum(axis=0)
    alive = np.isfinite(size)
    if not alive.any():
        return None, True
    swamped = alive & (size > max(LARGEST_LOG, 1e4 * np.min(size[alive])))
    swamped[: np.argmin(np.where(alive, size, np.inf))] = False
    count = int(np.argmax(swamped)) if swamped.any() else len(t)
    last = int(np.flatnonzero(alive[:count])[-1])
    if last == count - 1:
        return float(t[last]), True
    fine = t[last] * 2.0 ** (np.arange(-64, 65) / 256)
    t = np.concatenate([t[: max(last - 1, 0)], fine])
    factors = np.hstack([factors[:, : max(last - 1, 0)], path.at(fine)[0].factors(power)])
    return _fading(t, factors, path.slow)


def _fading(t: Array, factors: Array, slow: bool) -> tuple[float | None, bool]:
    """:func:`_reach`, where some factor stops being finite near the end of ``t``."""
    alive = np.flatnonzero(finite(factors.T[:-1]))
    if len(alive) == 0:
        return None, True
    last, far = alive[-1], t[alive[-1]] > 1e12
    extreme = far or np.max(np.abs(factors[:, last])) > 100
    reach, certain = float(t[last]) / 1.05, True
    for factor in factors[~np.isfinite(factors[:, last + 1])]:
        if factor[last + 1] != -np.inf:  # overflow or NaN
            if not extreme:
                return None, True
            continue
        peak = np.max(factor[alive])
        if peak - np.max(factor[alive[t[alive] >= 0.9 * t[last]]]) < 20:
            if far and not slow:
                continue
            return None, True
        drop = peak - factor[last]
        certain &= bool(far or factor[last] < -660 or drop > 230)
        precise = alive[factor[alive] >= factor[last] + min(40, drop / 4)]
        reach = min(reach, float(t[precise[-1]]))
    return reach, certain
