"""The claims about a randomised point set. One run is one set, reduced to the figures below."""

import math
from dataclasses import replace
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._gain import LEAST_GAIN, gain_claim, gain_of, say_gain
from vrcheck.claims._invariance import MOST_PAIRS
from vrcheck.claims._known_means import KnownMeans
from vrcheck.claims._means import ANY_BIAS, NO_BIAS, plain_mean
from vrcheck.claims._truth import Target
from vrcheck.engine import Claim, Columns, Judgement, Said, Source
from vrcheck.evidence._e_values import Bounded, Means
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Mean, Quantity, Ratio
from vrcheck.report import Verdict
from vrcheck.report._finding import Message
from vrcheck.report._phrasing import between, figure
from vrcheck.words._finding import shown

#: Points in single precision may be this far from where they were meant to be.
# ROUND_OFF: test_points_that_rounding_moves_to_the_next_cell_leave_none_empty
ROUND_OFF = 2.0**-23
# _SLABS: test_points_that_shun_both_outer_eighths_are_not_uniform
# _BOXES: corpus "points/one_permutation"
_SLABS, _BOXES = 8, 4  # the parts of an axis: alone, and in a pair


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
    return sorted(combinations(range(dim), 2), key=lambda pair: -strength[pair])[:MOST_PAIRS]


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


def uniform(j: Judgement) -> Said:
    q, regions = j.quantity, j.quantity.facts["regions"]
    if j.verdict == Verdict.PASS:
        return Said(
            f"each of {len(regions):,} regions holds its volume of the points: an error of "
            f"{q.means.gap.max():.2g} is ruled out."
        )
    region, share = regions[i := q.worst()], q.means.scores.mean[i]
    seen = f"{share:.2%} of the points lie {region.words}, against {region.volume:.2%}."
    return Said(seen, {"axes": region.axes})


def set_mean(j: Judgement) -> Said:
    axes, measure = j.quantity.facts["axes"], shown(j)
    what = "".join(f"(u[{axis}] − ½)" for axis in axes)
    seen = f"the mean of {what} is {figure(j.quantity.bias)}"
    if math.isfinite(measure.value) and measure.interval != (0, 0):
        seen += f", or {figure(measure.value, 2)} SD of one set {between(measure)}"
    return Said(f"{seen}.", {"axes": axes})


def _say_even_spread(j: Judgement) -> Said:
    measure, n = shown(j), j.quantity.facts["n"]
    size = "unlimited" if measure.value > 1e12 else f"{figure(measure.value)} {between(measure)}"
    seen = f"at n = {n:,}, the gain over independent points on axis {j.column} is {size}."
    if j.verdict == Verdict.FAIL:
        seen = Message(seen, f"The claim is at least {j.claim.accepted[0]:g}.")
    return Said(seen, {**say_gain(j).details, "axes": [j.column]})


# _PRODUCTS: corpus "points/one_permutation"
_PRODUCTS = 3  # pairs of axes


def figures_of(x: Array, regions: CubeRegions) -> Array:
    """The mean of each centred axis, of a few of their products, and the regions' shares."""
    centred = x - 0.5
    products = [centred[:, i] @ centred[:, j] / len(x) for i, j in regions.pairs[:_PRODUCTS]]
    return np.concatenate([centred.mean(axis=0), products, regions.shares(x)])


class Uniform(KnownMeans):
    """Each region holds its volume of the points. Nothing is assumed of the points within a set."""

    def __init__(self, source: Source, regions: CubeRegions) -> None:
        super().__init__(source)
        self.regions = regions.listed()
        self._volumes = np.array([region.volume for region in self.regions])
        self._slack = np.full(len(self.regions), 4 * ROUND_OFF * regions.n)

    def means(self) -> Means:
        ones = np.ones(len(self.regions))
        scores = Bounded.of(self.source.runs.values[:, -len(ones) :], 0 * ones, ones)
        # The points of a lattice move within their cells together, so those shares vary widely.
        gap = self.tolerance * np.maximum(np.sqrt(scores.variance), 0.1)
        return Means(scores, self._volumes, self._slack, gap)

    def quantity(self, column: int, plan: Plan) -> Quantity:
        return replace(super().quantity(column, plan), facts={"regions": self.regions})


def set_means(source: Source, regions: CubeRegions) -> Claim:
    """A set's error is far below crude sampling's, so a bias too small for ``Uniform`` matters."""
    axes = [*((j,) for j in range(regions.dim)), *regions.pairs[:_PRODUCTS]]

    def quantity(column: int, plan: Plan) -> Mean:
        runs, facts = source.runs, {"axes": axes[column]}
        values, target = runs.values[:, column], Target(0.0, ROUND_OFF)
        return plain_mean(values, target, 1.0, runs.epsilon, needs_sd=False, facts=facts)

    return Claim(
        "unbiased",
        [source],
        quantity,
        NO_BIAS,
        ANY_BIAS,
        words=set_mean,
        unit="bias, in SDs of one set",
        columns=Columns(range(len(axes))),
    )


def even_spread(source: Source, regions: CubeRegions) -> Claim:
    """On every axis, a set's mean has less error than that of as many independent points."""

    def quantity(column: int, plan: Plan) -> Ratio:
        errors = source.runs.values[:, column]
        return gain_of(np.ones(len(errors)), 12 * regions.n * errors**2, facts={"n": regions.n})

    columns = Columns(range(regions.dim))
    return gain_claim([source], quantity, LEAST_GAIN, words=_say_even_spread, columns=columns)
