"""Cells of the unit sphere, and the probability that a density by solid angle gives to each.

The grid has a line every 5°, and more through the quantiles of some draws, so that a narrow lobe
is cut as finely as a wide one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._field import Indices
from vrcheck.densities._quadrature import LOBATTO_POINTS, LOBATTO_WEIGHTS, SIMPSON_WEIGHTS

_TAILS = np.array([0.001, 0.004, 0.015])
_LEVELS = np.concatenate([_TAILS, np.arange(1, 24) / 24, 1 - _TAILS])
_INSIDE = (
    1e-6 + (1 - 2e-6) * LOBATTO_POINTS
)  # so that a jump on a grid line, as a horizon is, is none
_GOAL, _MOST_SPLITS = 1e-4, 12_000
_UNSEEN = 1e-4  # the probability of an island that neither the nodes nor the pilot have met


def angles(x: Array) -> tuple[Array, Array]:
    """The polar angle from +z, and the azimuth from +x toward +y."""
    return np.arctan2(np.hypot(x[:, 0], x[:, 1]), x[:, 2]), np.arctan2(x[:, 1], x[:, 0])


def directions(polar: Array, azimuth: Array) -> Array:
    parts = np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


@dataclass(frozen=True)
class Cells:
    """``chances`` and their ``errors`` have a row between each two ``polar`` edges.

    ``unseen`` is how much more probability the quadrature may have missed altogether.
    """

    polar: Array
    azimuth: Array
    chances: Array
    errors: Array
    unseen: float = _UNSEEN

    @classmethod
    def of(cls, pdf: Callable[[Array], Array], pilot: Array) -> "Cells":
        drawn, heights = angles(pilot), pdf(pilot)
        regular = np.radians(np.arange(0, 181, 5)), np.radians(np.arange(-180, 181, 5))
        edges = [
            np.union1d(r, np.quantile(a, _LEVELS)) for r, a in zip(regular, drawn, strict=True)
        ]
        for _ in range(3):
            chances, errors, tops = _integrate(pdf, *edges)
            cells = cls(edges[0], edges[1], chances, errors)
            # A draw far above every node of its cell is on an island. Lines through it find that.
            index = cells.index(pilot)
            missed = np.flatnonzero(heights > 2 * tops[index])
            if len(missed) == 0:
                return cells
            some = missed[np.unique(index[missed], return_index=True)[1][:16]]
            edges = [np.union1d(e, a[some]) for e, a in zip(edges, drawn, strict=True)]
        unseen = _UNSEEN + 2 * len(missed) / len(pilot)
        return cls(cells.polar, cells.azimuth, chances, errors, unseen)

    def index(self, x: Array) -> Indices:
        polar, azimuth = angles(x)
        row = np.searchsorted(self.polar[1:-1], polar)
        return row * (len(self.azimuth) - 1) + np.searchsorted(self.azimuth[1:-1], azimuth)

    def count(self, x: Array) -> Array:
        counts = np.bincount(self.index(x), minlength=self.chances.size)
        return counts.reshape(self.chances.shape).astype(np.float64)


def patch_sums(values: Array, rows: Indices, columns: Indices) -> Array:
    """The sums of a grid over each run of rows with each run of columns. A run is (start, stop)."""
    below = np.pad(values, (1, 0)).cumsum(axis=0)
    bands = (below[rows[:, 1]] - below[rows[:, 0]]).cumsum(axis=1)
    return np.asarray(bands[:, columns[:, 1]] - bands[:, columns[:, 0]])


def _integrate(pdf: Callable[[Array], Array], polar: Array, azimuth: Array) -> tuple[Array, ...]:
    """Each cell's integral and its error, and in flat order the highest density seen in it."""
    shape = len(polar) - 1, len(azimuth) - 1
    row, column = np.indices(shape).reshape(2, -1)
    panels = np.array([polar[row], azimuth[column], np.diff(polar)[row], np.diff(azimuth)[column]])
    owners, budget = np.arange(len(row)), _MOST_SPLITS
    found = _panel_sums(pdf, panels)
    for _ in range(30):
        sums, errors, _ = found
        split = np.argsort(-errors)[: min(budget // 4, np.sum(errors > errors.max() / 30))]
        if errors.sum() <= _GOAL * sums.sum() or len(split) == 0:
            break
        budget -= len(split)
        corner, half = panels[:2, split], panels[2:, split] / 2
        moves = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[..., None]
        new = np.hstack([np.vstack([corner + move * half, half]) for move in moves])
        panels = np.hstack([np.delete(panels, split, axis=1), new])
        found = np.hstack([np.delete(found, split, axis=1), _panel_sums(pdf, new)])
        owners = np.append(np.delete(owners, split), np.tile(owners[split], 4))
    tops = np.zeros(len(row))
    np.maximum.at(tops, owners, found[2])
    sums, errors = (np.bincount(owners, part).reshape(shape) for part in found[:2])
    return np.asarray(sums, dtype=np.float64), np.asarray(2 * errors, dtype=np.float64), tops


def _panel_sums(pdf: Callable[[Array], Array], panels: Array) -> Array:
    """For panels given as (polar, azimuth, and their widths): integrals, errors and top values."""
    polar, azimuth = panels[:2, :, None] + panels[2:, :, None] * _INSIDE
    x = directions(polar[:, :, None], azimuth[:, None, :])
    density = pdf(x.reshape(-1, 3)).reshape(x.shape[:3])
    values = density * np.sin(polar)[:, :, None] * (panels[2] * panels[3])[:, None, None]
    fine, rough = (values @ weights @ weights for weights in (LOBATTO_WEIGHTS, SIMPSON_WEIGHTS))
    return np.array([fine, np.abs(fine - rough), density.max(axis=(1, 2))])
