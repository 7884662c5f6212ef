"""Finding the points of a line at which something happens: peaks, poles, jumps and edges."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vrcheck.base._types import Array, Mask
from vrcheck.densities._field import Field, Indices, Logs, defined, log_sum

_PEAK, _SPIKE, _EDGE = range(3)
_MOST = 24  # of each kind, in each signal
_GRID = np.linspace(0, 1, 33)
_HUGE = 1e300


class _Lead(NamedTuple):
    """A bracket that holds something. ``rank`` is the log of its share of some integral."""

    kind: int
    signal: int
    low: float
    high: float
    rank: float


class Landmarks(NamedTuple):
    """All the points found, the weightiest first, and those at which |g| has a peak."""

    points: Array
    peaks: Array


def find_landmarks(field: Field, scans: Sequence[Array]) -> Landmarks:
    """Look along smoothly spaced, increasing grids, and close in on what stands out."""
    leads = _distinct([lead for x in scans if len(x) > 16 for lead in _leads(x, field(x))])
    if not leads:
        return Landmarks(np.empty(0), np.empty(0))
    points, real = _zoom(field, leads)
    return Landmarks(points[real], points[real & [lead[:2] == (_PEAK, 0) for lead in leads]])


def _signals(logs: Logs) -> Array:
    """log|g|, log g²/q and log q."""
    signals = np.array([logs.g, logs.moment(2), logs.q])
    return np.asarray(np.nan_to_num(signals, nan=-np.inf, posinf=_HUGE, neginf=-np.inf))


def _state(logs: Logs) -> Array:
    """A number that changes where a function begins or ends."""
    return np.asarray((logs.g > -np.inf) + 2.0 * (logs.q > -np.inf) + 4.0 * np.isnan(logs.f))


def _leads(x: Array, logs: Logs) -> Iterator[_Lead]:
    signals = _signals(logs)
    masses = defined(np.where(signals < _HUGE, signals, -np.inf) + np.log(np.gradient(x)))
    shares = defined(masses - np.array([[log_sum(row)] for row in masses])).max(axis=0)
    padded = np.pad(shares, 1, mode="edge")
    rank = np.maximum.reduce([padded[:-2], shares, padded[2:]])
    size = np.abs(logs.factors(2))
    noise = 1e-7 + 1e-12 * np.sum(size, axis=0, where=np.isfinite(size))
    precise = logs.coarse == 0

    def best(kind: int, signal: int, found: Indices, before: int, after: int) -> Iterator[_Lead]:
        for i in found[np.argsort(-rank[found])[:_MOST]]:
            yield _Lead(kind, signal, x[i - before], x[i + after], rank[i])

    changes = (np.diff(_state(logs)) != 0) & precise[1:] & precise[:-1]
    yield from best(_EDGE, 0, np.flatnonzero(changes), 0, 1)
    for signal, y in enumerate(signals):
        sides = np.maximum(y[:-2], y[2:]), np.minimum(y[:-2], y[2:])
        peaks = (y[1:-1] >= sides[0]) & (y[1:-1] > sides[1] + noise[1:-1] * 1e-3)
        peaks &= precise[1:-1] | (sides[0] == -np.inf)
        yield from best(_PEAK, signal, 1 + np.flatnonzero(peaks), 1, 1)
        spikes = _spikes(y, noise + 8 * np.abs(np.gradient(y) * np.spacing(x) / np.gradient(x)))
        yield from best(_SPIKE, signal, spikes[precise[spikes]], 2, 2)


def _spikes(y: Array, noise: Array) -> Indices:
    """Where y bends downward far more than it does nearby, as at a pole on a slope."""
    bend = -np.diff(y, 2)
    near = sliding_window_view(bend, 9)
    here = near[:, 4]
    sharp = (here > noise[5:-5]) & (here > 3 * np.maximum(abs(near[:, 0]), abs(near[:, 8])))
    found = np.flatnonzero(sharp & np.isfinite(here))
    found = 5 + found[here[found] >= near[found].max(axis=1)]
    return np.asarray(found[2 * y[found] > y[found - 4] + y[found + 4]])


def _distinct(leads: list[_Lead]) -> list[_Lead]:
    """The weightiest leads. Of those that several scans saw, the tightest bracket is kept."""
    groups: dict[tuple[int, int], list[_Lead]] = {}
    for lead in sorted(leads, key=lambda lead: lead.high - lead.low):
        group = groups.setdefault((lead.kind, lead.signal), [])
        if not any(lead.low < other.high and other.low < lead.high for other in group):
            group.append(lead)
    ranked = (sorted(group, key=lambda lead: -lead.rank)[:_MOST] for group in groups.values())
    return sorted((lead for group in ranked for lead in group), key=lambda lead: -lead.rank)


def _zoom(field: Field, leads: list[_Lead]) -> tuple[Array, Mask]:
    """Shrink every bracket, eightfold a round, down to the spacing of floats.

    Also says which of the points are more than a place where some factor underflows.
    """
    kind, signal, low, high, _ = (np.array(column) for column in zip(*leads, strict=True))
    rows = np.arange(len(leads))
    for _ in range(20):
        x = low[:, None] + (high - low)[:, None] * _GRID
        logs = field(x.ravel()).reshape(*x.shape)
        y, state = _signals(logs)[signal, rows], _state(logs)
        floats = (high - low) / np.spacing(np.maximum(abs(low), abs(high)))
        bend = np.nan_to_num(-np.diff(y, 2, axis=1), nan=-np.inf)
        pick = np.where(
            (kind == _SPIKE) & (floats > 512), 1 + bend.argmax(axis=1), y.argmax(axis=1)
        )
        pick = np.where(kind == _EDGE, np.argmax(state != state[:, :1], axis=1), pick)
        if np.all(floats <= 32):
            break
        low, high = x[rows, np.maximum(pick - 2, 0)], x[rows, np.minimum(pick + 2, 32)]
    return x[rows, pick], logs.coarse.max(axis=1) == 0
