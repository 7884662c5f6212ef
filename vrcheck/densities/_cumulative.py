"""The distribution function of a density on a line, as far out and in as floats go."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._fit import choose_cells
from vrcheck.densities._nodes import Survey
from vrcheck.densities._rounding import DOUBLE, Precision

_HALVINGS = 2.0 ** -np.arange(0, 1075, 0.5)  # from 1 down to the least float
_NEGLIGIBLE = 1e-9  # a probability that is not worth dividing
_FEW_FLOATS = 8  # a stretch so short that rounding decides what falls in it
_WIDE = 1 / 128  # a cell's probability, well above that of those which are chosen


@dataclass(frozen=True)
class Cumulative:
    """The probability ``below`` each of the points ``x``, out of a ``total``."""

    x: Array
    below: Array
    total: float

    @classmethod
    def of(cls, survey: Survey, logpdf: Callable[[Array], Array], log_unit: float) -> "Cumulative":
        """Where the survey's panels stop short of a pole or of infinity, this goes on."""
        nodes = survey.nodes
        sums = np.append(0, np.cumsum(np.exp(np.minimum(nodes.q - log_unit, 600))))
        xs, parts = [survey.cuts], [sums[np.searchsorted(nodes.x, survey.cuts)]]
        for start, end in survey.gaps:
            first, last = sums[
                np.searchsorted(nodes.x, [start, end], "left" if end > start else "right")
            ]
            if abs(last - first) > _NEGLIGIBLE:
                x, masses = _onward(logpdf, start, end, log_unit)
                xs.append(x)
                parts.append(first + np.sign(end - start) * np.minimum(masses, abs(last - first)))
            if np.isfinite(end):
                xs.append(np.array([end]))
                parts.append(np.array([last]))
        x, chosen = np.unique(np.concatenate(xs), return_index=True)
        return cls(x, np.maximum.accumulate(np.concatenate(parts)[chosen]), float(sums[-1]))

    def at(self, x: Array) -> Array:
        """By straight lines between the points. np.interp's slopes would overflow near 0."""
        i = np.clip(np.searchsorted(self.x, x) - 1, 0, len(self.x) - 2)
        share = np.clip((x - self.x[i]) / (self.x[i + 1] - self.x[i]), 0, 1)
        return np.asarray(self.below[i] + share * (self.below[i + 1] - self.below[i]))

    def cells(self, precision: Precision) -> tuple[Array, Array]:
        """Floats that divide the draws into cells, and the chance of rounding to each or less."""
        cuts = np.unique(precision.rounded(self.x))
        if precision == DOUBLE:  # no double lies halfway to the next, so the chance there is moot
            cuts = cuts[self.at(np.nextafter(cuts, np.inf)) - self.at(cuts) < _WIDE]
        below = self.at(precision.upper_end(cuts))
        chosen = choose_cells(np.append(below, self.total))
        chosen = np.unique(np.minimum(chosen, len(cuts) - 1))
        return cuts[chosen], below[chosen]

    def unresolved(self, precision: Precision) -> float:
        """The probability of the widest stretch of normal floats in which no cut can be made."""
        x = np.clip([-np.inf, *self.x, np.inf], -precision.largest, precision.largest)
        masses = np.diff(self.below, prepend=0, append=self.total)
        nearer = np.minimum(np.abs(x[1:]), np.abs(x[:-1]))
        wide = (np.diff(x) > _FEW_FLOATS * precision.spacing(nearer)) & (masses > _WIDE)
        wide &= np.maximum(np.abs(x[1:]), np.abs(x[:-1])) > 2.0 ** (precision.lowest + 1)
        return float(np.max(masses[wide], initial=0))


def _onward(
    logpdf: Callable[[Array], Array], start: float, end: float, log_unit: float
) -> tuple[Array, Array]:
    """Points from ``start`` toward a point or an infinity, and the probability passed at each."""
    origin = end if np.isfinite(end) else 0.0
    x = origin + (start - origin) * _HALVINGS if np.isfinite(end) else start / _HALVINGS
    if np.isinf(end):
        x = np.clip(x, -DOUBLE.largest, DOUBLE.largest)
    x = x[np.append(True, np.diff(x) != 0) & (x != origin)]
    distances = np.log(np.abs(x - origin))
    heights = logpdf(x) + distances - log_unit
    known = np.logical_and.accumulate(np.isfinite(heights))
    x, distances, heights = x[known], distances[known], heights[known]
    # Between two points the density is taken as a power of the distance.
    rises = np.diff(heights)
    means = np.exp(heights[:-1]) * np.where(rises == 0, 1, np.expm1(rises) / rises)
    return x, np.append(0, np.cumsum(means * np.abs(np.diff(distances))))[: len(x)]
