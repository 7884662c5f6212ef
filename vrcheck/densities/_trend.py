"""Whether ∫ exp(h) d(log t) converges, from h on a last stretch of a geometric grid in t."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.densities._field import log_sum

STEPS = 8
POINTS = 64 * STEPS + 1  # of a stretch
_FLAT = 1e-7  # a slope this near to 0 is 0


class Fate(IntEnum):
    """In order, from the best to the worst."""

    CONVERGES = 0
    UNCLEAR = 1
    DIVERGES = 2


class Stretch(NamedTuple):
    """h at ``POINTS`` values of t in geometric progression, and its round-off error."""

    t: Array
    h: Array
    round_off: float

    @property
    def step(self) -> float:
        return math.log(self.t[-1] / self.t[0]) / STEPS

    @property
    def noise(self) -> float:
        """How far h strays from a smooth curve: infinite if it has holes."""
        if not np.isfinite(self.h).all():
            return math.inf
        return self.round_off + float(np.max(np.abs(np.diff(self.h[::16], 6)[-16:]))) / 8

    @property
    def smooth(self) -> bool:
        return self.noise < math.inf and self.noise < 1e-3 + 0.01 * abs(self.h[-1] - self.h[-65])


class Trend(NamedTuple):
    """The fate of the integral, and dh/d(log t) at the end. ``steady`` marks a power law."""

    fate: Fate
    slope: float
    steady: bool = False


def trend(stretch: Stretch) -> Trend:
    """Decide only if the slope at the end and the limit that it is heading for agree."""
    if not stretch.smooth:
        return _envelope(stretch)
    slopes = np.diff(stretch.h[::64]) / stretch.step
    low, high = _limit(slopes, 2 * stretch.noise / stretch.step)
    if max(abs(low), abs(high)) < _FLAT:
        return Trend(Fate.DIVERGES, 0.0, steady=True)
    fate = Fate.UNCLEAR
    if max(high, slopes[-1]) < -_FLAT:
        fate = Fate.CONVERGES
    elif min(low, slopes[-1]) > _FLAT:
        fate = Fate.DIVERGES
    last = (stretch.h[-1] - stretch.h[-2]) * 64 / stretch.step
    steady = high - low < 0.05 * (1 + abs(slopes[-1]))
    return Trend(fate, float(slopes[-1] if high - low < 1e-2 else last), steady)


def is_flat(stretch: Stretch, blur: float) -> bool:
    """Whether h tends to a constant on the way in to a point, so that the integral just diverges.

    Away from 0, floats give out before smooth factors have died down. So those are fitted, as
    powers of 1/√t, beside the slope. The ``blur`` of the point makes the nearest values count less.
    """
    t, h = stretch.t, stretch.h
    if not np.isfinite(h).all():
        return False
    noise = 1e-9 + blur * t
    columns = [np.log(t), *((t[0] / t) ** (power / 2) for power in range(7)), t / t[-1]]
    design = np.column_stack(columns) / noise[:, None]
    inverse = np.linalg.pinv(design)
    fit = inverse @ ((h - h[0]) / noise)
    misfit = float(np.max(np.abs(design @ fit - (h - h[0]) / noise)))
    return misfit < 10 and abs(fit[0]) + max(misfit, 1) * np.linalg.norm(inverse[0]) < 30 * _FLAT


def hidden_fate(stretch: Stretch) -> Fate:
    """What a term in t² or t will bring about, though it may not lead yet; else unclear."""
    if not stretch.smooth:
        return Fate.UNCLEAR
    t, h = stretch.t[::64] / stretch.t[-1], stretch.h[::64]
    first = np.diff(h) / np.diff(t)
    second = np.diff(first) / (t[2:] - t[:-2])
    width = t[-3] - t[-4]
    for rates, noise in (second, 4 * stretch.noise / width**2), (first, 2 * stretch.noise / width):
        low, high = _limit(rates, noise, cautious=False)
        if low > 0 or high < 0:
            return Fate.DIVERGES if low > 0 else Fate.CONVERGES
    return Fate.UNCLEAR


def _limit(values: Array, noise: float, *, cautious: bool = True) -> Interval:
    """An interval for the limit of a sequence, by Aitken's extrapolation where it settles.

    ``cautious`` allows for one that creeps like 1/log t, of which Aitken sees half the way.
    """
    steps, last = np.diff(values), float(values[-1])
    if np.all(np.abs(steps[-2:]) <= 2 * noise):
        return last - 8 * noise, last + 8 * noise
    ratios = steps[1:] / steps[:-1]
    ratios = ratios[-3:] if cautious else ratios
    if not np.all(ratios > 0):
        recent = values[-5:]
        spread = float(np.ptp(recent)) + noise
        return float(recent.min()) - spread, float(recent.max()) + spread
    if np.any(ratios > 0.98):
        return (last - noise, math.inf) if steps[-1] > 0 else (-math.inf, last + noise)
    limits = values[-len(ratios) :] + steps[-len(ratios) :] * ratios / (1 - ratios)
    limit = float(limits[-1])
    error = 4 * float(np.ptp(limits)) + 4 * noise / float(1 - ratios[-1]) ** 2
    error += 1.5 * abs(limit - last) * cautious
    return limit - error, limit + error


def _envelope(stretch: Stretch) -> Trend:
    """For an h that oscillates or has holes: compare the integrals over four shells."""
    h = np.where(stretch.h < np.inf, stretch.h, -np.inf)
    shells = np.array([log_sum(shell) for shell in h[1:].reshape(4, -1)])
    gains = np.diff(shells)
    slope = float(gains[-1] / (2 * stretch.step))
    if not np.isfinite(gains).all() or abs(gains[-1]) < 0.7 * abs(gains[-2]):
        return Trend(Fate.UNCLEAR, slope)
    if np.all(gains[-2:] < -1):
        return Trend(Fate.CONVERGES, slope)
    collapsed = log_sum(h[-32:]) < shells[-1] - 10  # as on the far side of a distant mode
    return Trend(Fate.DIVERGES if np.all(gains[-2:] > 1) and not collapsed else Fate.UNCLEAR, slope)
