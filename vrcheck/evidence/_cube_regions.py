"""Regions of the unit cube with known volumes, and the share of a point set in each."""

from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from vrcheck.base._types import Array

#: Points in single precision may be this far from where they were meant to be.
ROUND_OFF = 2.0**-23
_SLABS, _BOXES, _MOST_PAIRS = 8, 4, 45


class Region(NamedTuple):
    """``words`` completes "the points lie ..."."""

    kind: Literal["axis", "cell", "joint"]
    axes: tuple[int, ...]
    volume: float
    words: str


def telling_pairs(sets: Array) -> list[tuple[int, int]]:
    """Pairs of axes, the most dependent first, from sets of shape (sets, n, dim)."""
    n, dim = sets.shape[1:]
    x = sets.reshape(-1, dim)
    waves = np.exp(2j * np.pi * x)
    views = [(x - 0.5) * 12**0.5, (x * n % 1 - 0.5) * 12**0.5]
    moments = [*(view.T @ view for view in views), waves.T @ waves, waves.T @ waves.conj()]
    strength = np.max(np.abs(moments), axis=0)
    return sorted(combinations(range(dim), 2), key=lambda pair: -strength[pair])[:_MOST_PAIRS]


class CubeRegions:
    """Slabs of each axis, parts of its n cells, boxes of ``pairs``, and chequerboards of more."""

    def __init__(self, n: int, dim: int, pairs: list[tuple[int, int]]) -> None:
        self.n, self.dim, self.pairs = n, dim, pairs
        self._first, self._second = np.array(pairs, dtype=np.intp).reshape(-1, 2).T

    def listed(self) -> list[Region]:
        """In the order of :meth:`shares`."""
        axes, cells = range(self.dim), f"of their cell of width 1/{self.n}"
        found = [
            Region("axis", (j,), k / _SLABS, f"below {k / _SLABS:g} on axis {j}")
            for j in axes
            for k in range(1, _SLABS)
        ]
        found += [
            Region("cell", (j,), 1 / 4, f"in the {quarter} quarter {cells} on axis {j}")
            for j in axes
            for quarter in ("first", "second", "third", "last")
        ]
        sides = [f"[{k / _BOXES:g}, {(k + 1) / _BOXES:g})" for k in range(_BOXES)]
        found += [
            Region("joint", (i, j), 1 / _BOXES**2, f"in {one} × {other} on axes {i} and {j}")
            for i, j in self.pairs
            for one in sides
            for other in sides
        ]
        found += [
            Region("joint", (i, j), 1 / 4, f"in the same quarter {cells} on axes {i} and {j}")
            for i, j in self.pairs
        ]
        odd = "above ½ on an odd number of the axes {} to {}"
        groups = [range(j, j + 3) for j in range(self.dim - 2)] + ([axes] if self.dim > 3 else [])
        return found + [Region("joint", (*g,), 1 / 2, odd.format(g[0], g[-1])) for g in groups]

    def shares(self, x: Array) -> Array:
        x = np.minimum(x, 1 - 2.0**-53)
        slab = (x * _SLABS).astype(np.intp)
        quarter = (x * (4 * self.n)).astype(np.intp) & 3
        box, upper = slab // (_SLABS // _BOXES), slab >= _SLABS // 2
        counts = [
            _counts(slab, _SLABS).cumsum(axis=1)[:, :-1].ravel(),
            _counts(quarter, 4).ravel(),
            _counts(box[:, self._first] * _BOXES + box[:, self._second], _BOXES**2).ravel(),
            (quarter[:, self._first] == quarter[:, self._second]).sum(axis=0),
            (upper[:, 2:] ^ upper[:, 1:-1] ^ upper[:, :-2]).sum(axis=0),
            [np.count_nonzero(upper.sum(axis=1) & 1)] if self.dim > 3 else [],
        ]
        return np.asarray(np.concatenate(counts) / self.n)


def _counts(bins: np.ndarray, size: int) -> np.ndarray:
    """How often each column holds each of 0 to size − 1."""
    columns = bins.shape[1]
    flat = (bins + size * np.arange(columns)).ravel()
    return np.bincount(flat, minlength=size * columns).reshape(columns, size)


def empty_cells(x: Array) -> Array:
    """For each axis, how many of its n cells hold no point, unless round-off explains that."""
    n = len(x)
    centres = (np.arange(n)[:, None] + 0.5) / n
    latin = np.all(np.abs(np.sort(x, axis=0) - centres) <= 0.5 / n + ROUND_OFF, axis=0)
    empty = (_counts(np.minimum((x * n).astype(np.intp), n - 1), n) == 0).sum(axis=1)
    return np.where(latin, 0.0, empty)
