"""The claim ``same_distribution``: two samplers give each of many regions the same chance."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.claims._invariance import balance, near_pairs, outermost
from vrcheck.claims._known_means import KnownMeans
from vrcheck.engine import Judgement, Said, Source
from vrcheck.evidence._e_values import Means
from vrcheck.evidence._moments import DOUBLE_ROUND_OFF, SINGLE_ROUND_OFF
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Doubt, Quantity, Withholds
from vrcheck.report._finding import Limit, Message
from vrcheck.report._phrasing import digits_apart

# _LOW: corpus "same distribution/scale=1.1"
_LOW = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.3, 0.4])
# _LEVELS: corpus "same distribution/scale=1.1"
_LEVELS = np.concatenate([_LOW, [0.5], 1 - _LOW[::-1]])
# _CORNERS: test_signs_that_agree_only_in_the_tails_fail_in_a_corner
_CORNERS = np.array([0.01, 0.03, 0.2, 0.5])  # the share of each of two axes that a corner takes
# _FEW_VALUES: test_a_rare_value_that_is_never_drawn_fails
# _ATOM: test_an_axis_of_round_off_does_not_fail_and_hides_no_other
_FEW_VALUES, _ATOM = 32, 0.01  # an axis is cut around each of so few values, or so common a one
RESIDUE = Doubt(
    "residue",
    Withholds.FAIL,
    "an axis is so small beside the others that it may hold only round-off",
    "Leave that axis out if it should be 0, or else scale it up.",
    lasting=True,
)


class Side(NamedTuple):
    """The draws whose ``view`` is below ``value``, or else above it."""

    view: int
    value: float
    below: bool = True


class DrawRegions:
    """Half-lines of each axis, corners of pairs of axes, and views of all axes at once.

    No cut lies within round-off of a pilot draw, so an atom falls on one side in any precision.
    Slanted views add up the normal scores of the axes' cells, and so are as safe.
    """

    def __init__(self, pilot: Array, names: list[str], *, single: bool) -> None:
        from scipy.special import ndtri

        self.dim = dim = len(names)
        round_off = SINGLE_ROUND_OFF if single else DOUBLE_ROUND_OFF
        self._cuts, shares = zip(*(_cuts(axis, round_off) for axis in pilot.T), strict=True)
        middles = (np.convolve([0, *below, 1], [0.5, 0.5], "valid") for below in shares)
        self._scores = [ndtri(np.clip(each, _LOW[0] / 2, 1 - _LOW[0] / 2)) for each in middles]
        self.names, self._directions = list(names), np.empty((0, dim))
        if dim > 1:
            z = self._normal_scores(pilot)
            self._directions = outermost(np.linalg.eigh(z @ z.T).eigenvectors.T)
            self.names += [_slanted(direction, names) for direction in self._directions]
            self.names.append("the sum of the axes' squared normal scores")
        cuts = [*self._cuts, *(_cuts(v, DOUBLE_ROUND_OFF)[0] for v in self.views(pilot)[dim:])]
        self.regions = [[Side(k, float(c))] for k, view in enumerate(cuts) for c in view]

        def tail(axis: int, share: float, below: bool) -> Side:
            nearest = np.argmin(np.abs(shares[axis] - (share if below else 1 - share)))
            return Side(axis, float(cuts[axis][nearest]), below)

        pairs = near_pairs(dim)
        self._pairs_left = math.comb(dim, 2) - len(pairs)
        corners = (
            (tail(i, share, first), tail(j, share, second))
            for i, j in pairs
            for share in _CORNERS
            for first in (True, False)
            for second in (True, False)
        )
        self.regions += map(list, dict.fromkeys(corners))
        sides = list(dict.fromkeys(side for region in self.regions for side in region))
        index = {side: i for i, side in enumerate(sides)}
        self._view, self._value, self._below = map(np.array, zip(*sides, strict=True))
        self._first, self._last = ([index[r[end]] for r in self.regions] for end in (0, -1))
        self.single = single
        sizes = np.quantile(np.minimum(np.abs(pilot), np.finfo(float).max), 1 - _ATOM, axis=0)
        self._residues = (sizes > 0) & (sizes < round_off * np.median(np.abs(pilot), axis=0).max())

    def only_round_off(self, refuted: list[int]) -> bool:
        """Whether each of those regions rests on an axis that may be what is left of a sum of 0."""
        small = np.append(self._residues, [self._residues.any()] * (len(self.names) - self.dim))
        return all(any(small[side.view] for side in self.regions[i]) for i in refuted)

    def _normal_scores(self, draws: Array) -> Array:
        axes = zip(self._scores, self._cuts, draws.T, strict=True)
        return np.array([scores[cuts.searchsorted(x)] for scores, cuts, x in axes])

    def views(self, draws: Array) -> Array:
        """A row for each view."""
        if self.dim == 1:
            return draws.T
        z = self._normal_scores(draws)
        return np.vstack([draws.T, self._directions @ z, np.sum(z * z, axis=0)])

    def inside(self, draws: Array) -> Mask:
        """A row for each region."""
        sides = (self.views(draws)[self._view] <= self._value[:, None]) == self._below[:, None]
        return np.asarray(sides[self._first] & sides[self._last])

    def plainest(self, refuted: list[int]) -> int:
        """Of regions in the order of their evidence: one of an axis, or else a corner."""
        return min(
            refuted, key=lambda i: (self.regions[i][0].view >= self.dim, len(self.regions[i]))
        )

    def difference(self, i: int, new: float, old: float) -> Said:
        """``new`` and ``old`` are the shares of the draws in region i."""
        sides = self.regions[i]
        if len(sides) == 1 and old > 0.5:
            sides, new, old = [sides[0]._replace(below=False)], 1 - new, 1 - old
        place = " and ".join(
            f"{self.names[view]} {'below' if below else 'above'} {_beside(value, self, view)}"
            for view, value, below in sides
        )
        seen = (
            f"{100 * new:.3g}% of the new draws have {place}, against {100 * old:.3g}% of the old."
        )
        return Said(seen, {"coordinates": [self.names[side.view] for side in sides]})

    def limits(self) -> list[str]:
        pairs = f"Corners of {self._pairs_left:,} pairs of axes that lie far apart were not tested."
        single = "Values that single precision can barely tell apart count as equal."
        return [Limit(text) for text in (pairs * bool(self._pairs_left), single * self.single)]


def _beside(value: float, regions: DrawRegions, view: int) -> str:
    """With enough digits to tell a cut from the others, such as the one across an atom."""
    others = (sides[0].value for sides in regions.regions if sides[0].view == view)
    return f"{value:.{digits_apart(value, others, 4)}g}"


def _slanted(direction: Array, names: list[str]) -> str:
    heaviest = sorted(np.argsort(-np.abs(direction))[:3])
    terms = " ".join(f"{direction[j]:+.2f} {names[j]}" for j in heaviest)
    return f"{terms}{' ...' * (len(names) > 3)} (in normal scores)"


def _cuts(view: Array, round_off: float) -> tuple[Array, Array]:
    """Values at the usual quantiles and on both sides of each atom, and the share below each."""
    largest = np.finfo(float).max / 4
    x = np.sort(np.clip(view, -largest, largest))
    play = round_off * np.abs(x) + DOUBLE_ROUND_OFF * np.median(np.abs(x)) + np.finfo(float).tiny
    starts = np.append(0, np.flatnonzero(np.diff(x) > 2 * (play[1:] + play[:-1])) + 1)
    stops = np.append(starts[1:], len(x))
    # Each group of like values is cut just above, and an atom just below too.
    atoms = (stops - starts > max(_ATOM * len(x), 1)) | (len(starts) <= _FEW_VALUES)
    chosen = np.union1d(np.flatnonzero(atoms), stops.searchsorted(_LEVELS * len(x)))
    cuts = np.sort(np.append((x + play)[stops[chosen] - 1], (x - play)[starts[atoms]]))
    return cuts, x.searchsorted(cuts) / len(x)


class SameDistribution(KnownMeans):
    """A run is the ``crossings`` of n pairs of draws, from the old to the new.

    The gap is in proportion to the SD of a region's indicator, so a tail is held closer.
    """

    def __init__(self, source: Source, regions: DrawRegions) -> None:
        super().__init__(source)
        self.regions = regions

    def shares(self) -> list[Array]:
        """Of the old draws in each region, and of the new."""
        return np.split(self.source.runs.values.mean(axis=0), 3)[:2]

    def means(self) -> Means:
        chance = np.clip(np.mean(self.shares(), axis=0), _LOW[0], 1 - _LOW[0])
        gap = self.tolerance / 5 * np.sqrt(chance * (1 - chance))
        return Means(balance(self.source), 0 * gap, SINGLE_ROUND_OFF + 0 * gap, gap)

    def worst(self) -> int:
        return self.regions.plainest(self.refuted() or [super().worst()])

    def quantity(self, column: int, plan: Plan) -> Quantity:
        found = replace(super().quantity(column, plan), facts={"claim": self})
        residue = (refuted := self.refuted()) and self.regions.only_round_off(refuted)
        return replace(found, doubts=(*found.doubts, RESIDUE)) if residue else found


def same_distribution(j: Judgement) -> Said:
    claim: SameDistribution = j.quantity.facts["claim"]
    regions, (old, new) = claim.regions, claim.shares()
    draws = j.look.runs * (claim.source.n or 1)
    if j.verdict != "pass":
        i = j.quantity.worst()
        seen, details, _ = regions.difference(i, new[i], old[i])
        return Said(Message(seen, f"Each made {draws:,} draws."), {**details, "draws": draws})
    gap = j.look.plan.tolerance / 10
    showed = (
        f"The chances of {len(old)} regions differ by under {gap:.2g}, and by under {gap / 5:.2g} "
        f"in a tail of 1%, in {draws:,} draws of each."
    )
    return Said(Message(showed, *regions.limits()), {"showed": showed, "draws": draws})
