"""The claim ``invariant``: chains that start from the target still follow it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.claims._known_means import KnownMeans
from vrcheck.engine import Source
from vrcheck.evidence._e_values import Bounded, Means
from vrcheck.evidence._moments import DOUBLE_ROUND_OFF, SINGLE_ROUND_OFF
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Quantity

# _LEVELS: corpus "kernel/ignores_the_boundary"
_LEVELS = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
# MOST_PAIRS: test_signs_that_agree_only_in_the_tails_fail_in_a_corner
MOST_PAIRS = 45  # of axes, that are tested: all those of ten
# _ENDS: test_a_fault_across_a_thin_ridge_fails_without_a_density
_ENDS = 2  # the widest directions that are tested, and the narrowest
# _FLAT: test_a_constraint_that_holds_to_round_off_is_no_direction
_FLAT = 1e-4  # of the draws' width: across a constraint, they differ only by round-off


def near_pairs(dim: int) -> list[tuple[int, int]]:
    """Of axes, neighbours first."""
    pairs = ((i, i + lag) for lag in range(1, dim) for i in range(dim - lag))
    return list(islice(pairs, MOST_PAIRS))


def outermost(principal: Array) -> Array:
    """Of principal directions, a row each in the order of their widths."""
    place = np.arange(len(principal))
    return np.asarray(principal[np.minimum(place, place[::-1]) < _ENDS])


class Cut(NamedTuple):
    """The states whose ``view`` is at most ``value``."""

    view: int
    value: float


class StateRegions:
    """A view is an axis, the log density, a principal direction, or the product of two axes."""

    def __init__(self, draws: Array, logpdf: Callable[[Array], Array] | None) -> None:
        x = draws.reshape(len(draws), -1)
        self.dim, self._logpdf = x.shape[1], logpdf
        low, self._centre, high = np.quantile(x, [0.1, 0.5, 0.9], axis=0)
        self._scale = np.where(high > low, high - low, 1)
        core = np.clip((x - self._centre) / self._scale, -3, 3)
        principal = np.linalg.eigh(core.T @ core).eigenvectors.T if self.dim > 1 else core[:0]
        principal = principal[np.std(principal @ (x / self._scale).T, axis=1) > _FLAT]
        self._directions = outermost(principal)
        self._pairs = np.array(near_pairs(self.dim), dtype=np.intp).reshape(-1, 2).T
        self.names = [
            *([f"x[{j}]" for j in range(self.dim)] if self.dim > 1 else ["x"]),
            *(f"a slanted direction (number {k})" for k in range(len(self._directions))),
            *(f"the centred product of x[{i}] and x[{j}]" for i, j in self._pairs.T),
            *(["the log density"] if logpdf is not None else []),
        ]
        self._sorted = np.sort(self.views(draws), axis=1)
        self.cuts = [Cut(k, c) for k, view in enumerate(self._sorted) for c in _cuts(view)]
        self._view = np.array([cut.view for cut in self.cuts], dtype=np.intp)
        self._value = np.array([cut.value for cut in self.cuts])[:, None]

    def views(self, states: Array) -> Array:
        """A row for each view."""
        x = states.reshape(len(states), -1).T
        z = (x - self._centre[:, None]) / self._scale[:, None]
        rows = [x, self._directions @ z, z[self._pairs[0]] * z[self._pairs[1]]]
        if self._logpdf is not None:
            with np.errstate(all="ignore"):
                rows.append(np.fmax(self._logpdf(states.copy()), -np.inf)[None])
        return np.concatenate(rows)

    def inside(self, states: Array) -> np.ndarray:
        """A row for each cut, and a last one for the states where the density is 0."""
        views = self.views(states)
        return np.vstack([views[self._view] <= self._value, views[-1] == -np.inf])

    def mixing(self, before: Array, after: Array) -> Array:
        """For each view, 1 − the rank correlation of start and end: 0 if still, 1 if mixed.

        A direction that lies mostly along axes which never move cannot mix, and counts as still.
        """
        found = np.zeros(len(self.names))
        for k, ends in enumerate(zip(self.views(before), self.views(after), strict=True)):
            ladder = _steps(self._sorted[k])
            start, end = (np.searchsorted(ladder[0], view) for view in ends)
            start, end = ladder[1][start], ladder[1][end]
            if spread := start.var() + end.var():
                found[k] = np.mean((end - start) ** 2) / spread
        stuck = self._directions**2 @ (found[: self.dim] <= DOUBLE_ROUND_OFF) > 1 - MIXED
        found[self.dim + np.flatnonzero(stuck)] = 0.0
        return found


def _steps(ordered: Array) -> tuple[Array, Array]:
    """Values between the draws, which round-off cannot cross, and the share of draws below each."""
    ordered = ordered[np.isfinite(ordered)]
    if not len(ordered):
        return ordered, np.ones(1)
    size = np.abs(np.quantile(ordered, [0.1, 0.9]))
    gaps = np.flatnonzero(np.diff(ordered) > DOUBLE_ROUND_OFF * size.max())
    return ordered[gaps] / 2 + ordered[gaps + 1] / 2, np.append((gaps + 1) / len(ordered), 1)


def _cuts(ordered: Array) -> list[float]:
    """Every step of a view with few values, and else the steps at the usual quantiles."""
    values, below = _steps(ordered)
    if len(values) > 32:
        values = values[np.unique(np.minimum(below.searchsorted(_LEVELS), len(values) - 1))]
    return [float(value) for value in values]


#: Of a view: chains that have mixed this far show at least half of the error they will settle at.
# MIXED: test_a_wrong_kernel_cannot_pass_by_moving_slowly
MIXED = 0.5


class HasRegions(Protocol):
    def inside(self, states: Array, /) -> Mask:
        """A row for each region."""


def crossings(regions: HasRegions, before: Array, after: Array) -> Array:
    """The shares of chains that start in each region, that end in it, and that cross its edge."""
    start, end = regions.inside(before), regions.inside(after)
    counts = [np.count_nonzero(chains, axis=1) for chains in (start, end, start ^ end)]
    return np.asarray(np.concatenate(counts) / len(before))


def balance(source: Source) -> Bounded:
    """The net flow into each region, from runs of ``crossings``.

    Chains that share a random number count as fewer, as the spread between runs shows.
    """
    (start, end, crossed), chains = np.split(source.runs.values, 3, axis=1), source.n or 1
    net, ones = (end - start).mean(axis=0), np.ones(start.shape[1])
    variance = np.maximum(crossed.mean(axis=0) - net * net, 0)
    excess = (end - start).var(axis=0) * chains / np.maximum(variance, 1e-300)
    return Bounded(len(start) * chains / np.maximum(excess, 1), net, variance, -ones, ones)


class Invariance(KnownMeans):
    """As many chains enter each region as leave it. A run is the ``crossings`` of n chains.

    A slow kernel shows only a part of its error, so the gap shrinks with a view's ``mixing``.
    """

    def __init__(self, source: Source, regions: StateRegions, mixing: Array, steps: int) -> None:
        super().__init__(source)
        self.regions, self._steps = regions, steps
        shown = np.where(mixing > DOUBLE_ROUND_OFF, np.minimum(mixing / MIXED, 1), 1)
        self._shown = np.append([shown[cut.view] for cut in regions.cuts], 1)

    def means(self) -> Means:
        scores, ones = balance(self.source), np.ones(len(self._shown))
        return Means(scores, 0 * ones, SINGLE_ROUND_OFF * ones, self.tolerance / 10 * self._shown)

    def outside(self) -> bool:
        """Whether chains surely go where the density is 0."""
        return len(self.regions.cuts) in self.refuted()

    def worst(self) -> int:
        """A fault that shows on an axis is told there."""
        if self.outside():
            return len(self.regions.cuts)
        on_axes = (i for i in self.refuted() if self.regions.cuts[i].view < self.regions.dim)
        return next(on_axes, super().worst())

    def quantity(self, column: int, plan: Plan) -> Quantity:
        facts = {"regions": self.regions, "steps": self._steps, "slow": self._shown.min() < 1}
        return replace(super().quantity(column, plan), facts=facts)
