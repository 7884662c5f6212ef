"""Climbing a function of many variables from many starts at once, and reading its curvature.

SciPy's optimisers take one start and one point at a time, and stop at an infinite value.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from vrcheck.base._types import Array

#: From points (..., dim) to values (...), which are −inf where the function is undefined.
Height: TypeAlias = Callable[[Array], Array]

_LADDER = 2.0 ** np.arange(-7, 7, 0.5)


def ascend(height: Height, x: Array, rounds: int, step: float = 1.0) -> tuple[Array, Array]:
    """Steepest ascent, sped up along valleys by parallel tangents. Also gives the last steps."""
    x, best, steps = x.copy(), height(x), np.full(len(x), step)
    before = x.copy()
    for _ in range(rounds):
        rows = np.flatnonzero(steps > 1e-15)
        if len(rows) == 0:
            break
        start = x[rows]
        nudges = np.maximum(1e-4 * steps[rows], 4 * np.spacing(np.abs(start).max(axis=1)))
        rise = height(start[:, None] + nudges[:, None, None] * np.eye(x.shape[1]))
        rise -= best[rows, None]
        gradient = np.where(np.isfinite(rise), rise, 0)
        found, level, moved = _along(height, start, best[rows], gradient, steps[rows])
        x[rows], best[rows], _ = _along(height, found, level, found - before[rows], steps[rows])
        before[rows], steps[rows] = start, np.where(moved > 0, moved, steps[rows] / 1e3)
    return x, steps


def _along(
    height: Height, x: Array, best: Array, way: Array, steps: Array
) -> tuple[Array, Array, Array]:
    """The highest of some points in a direction, its height, and how far away it is."""
    lengths = np.column_stack([0 * steps, steps[:, None] * _LADDER])
    unit = np.nan_to_num(way / np.linalg.norm(way, axis=1, keepdims=True))
    tries = x[:, None] + lengths[..., None] * unit[:, None]
    found = np.column_stack([best + 1e-9, height(tries[:, 1:])])
    pick = np.arange(len(x)), found.argmax(axis=1)
    return tries[pick], np.where(pick[1] > 0, found[pick], best), lengths[pick]


def flattest_axes(height: Height, x: Array, count: int) -> Array:
    """The directions in which the function bends down least at x, or up most, one to a row."""
    dim = len(x)
    first, second = np.triu_indices(dim)
    steps = 0.01 * np.eye(dim)
    single = height(x + np.vstack([steps, np.zeros(dim)]))
    bends = np.zeros((dim, dim))
    bends[second, first] = height(x + steps[first] + steps[second]) + single[-1]
    bends[second, first] -= single[first] + single[second]
    if not np.isfinite(bends).all():
        return np.empty((0, dim))
    return np.asarray(np.linalg.eigh(bends).eigenvectors.T[-count:])
