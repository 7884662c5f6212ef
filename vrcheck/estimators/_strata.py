"""Partitions to stratify on: a grid over the unit cube, or strata that the user gives."""

import functools
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array
from vrcheck.estimators._allocation import room
from vrcheck.estimators._inputs import numbers, sampler

_MOST_CELLS = 1024  # in the default grid
_POINTS_A_CELL = 50


class Stratum(NamedTuple):
    """A part of the sample space: its probability, and ``sample(rng, m)`` to draw within it."""

    weight: float
    sample: Any


class Grid:
    """Boxes between the edges of each axis. The last axis varies fastest."""

    def __init__(self, edges: Sequence[Array]):
        self._edges = edges
        self.weights: Array = functools.reduce(_products, map(np.diff, edges))

    def draw(self, rng: np.random.Generator, first: int, counts: NDArray[np.int64]) -> Array:
        """``counts`` points from each stratum in turn, starting at the ``first``."""
        u = rng.random((counts.sum(), len(self._edges)))
        index = np.arange(first, first + len(counts))
        for axis, edges in reversed(list(enumerate(self._edges))):
            if len(edges) > 2:
                index, cell = np.divmod(index, len(edges) - 1)
                u[:, axis] *= (edges[cell + 1] - edges[cell]).repeat(counts)
                u[:, axis] += edges[cell].repeat(counts)
        return u[:, 0] if len(self._edges) == 1 else u


class Listed:
    """Strata with their own samplers."""

    def __init__(self, strata: Sequence[Any], dim: int):
        self._draws = [sampler(sample, dim, f"strata[{j}]") for j, (_, sample) in enumerate(strata)]
        weights = np.array([arguments.positive("weight", weight) for weight, _ in strata])
        if abs(weights.sum() - 1) > 1e-9:
            raise UsageError(
                f"The weights of the strata add up to {weights.sum():.12g}. They are the "
                "probabilities of parts that cover everything once, so they must add up to 1."
            )
        self.weights: Array = weights / weights.sum()

    def draw(self, rng: np.random.Generator, first: int, counts: NDArray[np.int64]) -> Array:
        return np.concatenate([self._draws[j](rng, int(m)) for j, m in enumerate(counts, first)])


def partition(strata: Any, dim: int, n: int) -> Grid | Listed:
    """Read the ``strata`` argument of :func:`stratified`."""
    if strata is None:
        strata = default_grid(dim, n)
    if isinstance(strata, Real):
        strata = [arguments.integer("strata", strata)] * dim
    if (
        not isinstance(strata, list | tuple | np.ndarray)
        or not np.iterable(strata)
        or not len(strata)
    ):
        raise UsageError(
            f"strata={arguments.show(strata)} must be a count, a list of edges, one of those for "
            "each axis, or a list of Stratum(weight, sample)."
        )
    if all(map(is_stratum, strata)):
        return Listed(list(strata), dim)
    axes = [strata] * dim if isinstance(strata[0], Real) and strata[0] == 0 else list(strata)
    if len(axes) != dim:
        raise UsageError(
            f"strata={arguments.show(strata)} has {len(axes)} axes, and dim={dim}. A list of edges "
            "must start at 0."
        )
    counts = [
        len(_edges(a)) - 1 if np.iterable(a) else arguments.integer("strata", a) for a in axes
    ]
    room(n, math.prod(counts))
    return Grid([_edges(axis) if np.iterable(axis) else _even(int(axis)) for axis in axes])


def default_grid(dim: int, n: int) -> list[int]:
    """Counts for each axis, as even as can be, that leave each cell enough of the n points."""
    most = min(max(n // _POINTS_A_CELL, 1), _MOST_CELLS)
    counts = [int(most ** (1 / dim) + 1e-9)] * dim
    for axis in range(dim):
        if math.prod(counts) // counts[axis] * (counts[axis] + 1) <= most:
            counts[axis] += 1
    return counts


def is_stratum(item: Any) -> bool:
    paired = isinstance(item, list | tuple) and len(item) == 2
    return paired and item[1] is not None and not isinstance(item[1], Real)


def _products(first: Array, second: Array) -> Array:
    return (first[:, None] * second).ravel()


def _even(count: int) -> Array:
    return np.arange(count + 1) / count


def _edges(given: Any) -> Array:
    edges = numbers("strata", given)
    if edges[0] != 0 or edges[-1] != 1 or np.any(edges[1:] <= edges[:-1]):
        raise UsageError(f"The edges {arguments.show(given)} of strata must rise from 0 to 1.")
    return edges
