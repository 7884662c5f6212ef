"""A stand-in that follows each axis closely, since in many dimensions small misfits add up."""

from dataclasses import dataclass

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._field import defined, finite
from vrcheck.densities._mixture import Mixture, Unfolding, fit_mixture

_SCORES = np.array([-2.6, -1.9, -1.25, -0.6, 0, 0.6, 1.25, 1.9, 2.6])


@dataclass(frozen=True)
class Copula:
    """A Student distribution of normal scores. ``knots`` has each unfolded axis at ``_SCORES``."""

    unfolding: Unfolding
    knots: Array
    scores: Mixture

    @classmethod
    def fit(cls, x: Array, box: Array, rng: np.random.Generator) -> "Copula | None":
        from scipy.special import ndtr

        unfolding = Unfolding(box)
        y = unfolding.unfold(x)
        y = y[finite(y)]
        if len(y) < len(x) / 2:
            return None
        knots = np.quantile(y, ndtr(_SCORES), axis=0).T
        if not np.all(np.diff(knots) > 0):
            return None
        z = _stretch(y, knots, np.broadcast_to(_SCORES, knots.shape))[0]
        free = np.tile([-np.inf, np.inf], (len(box), 1))
        scores = fit_mixture(z, free, rng, size=1, dof=4.0 + 2 * len(box))
        return None if scores is None else cls(unfolding, knots, scores)

    def sample(self, rng: np.random.Generator, m: int) -> Array:
        z = self.scores.sample(rng, m)
        y = _stretch(z, np.broadcast_to(_SCORES, self.knots.shape), self.knots)[0]
        return self.unfolding.fold(y)

    def logpdf(self, x: Array) -> Array:
        ends = np.broadcast_to(_SCORES, self.knots.shape)
        z, log_slope = _stretch(self.unfolding.unfold(x), self.knots, ends)
        widths = self.unfolding.log_widths(x).sum(axis=1)
        return defined(self.scores.logpdf(z) + log_slope - widths)


def _stretch(x: Array, knots: Array, images: Array) -> tuple[Array, Array]:
    """The map of each axis that is straight between and beyond its knots, and its log Jacobian."""
    slopes = np.diff(images) / np.diff(knots)
    offsets = images[:, :-1] - slopes * knots[:, :-1]
    pieces = np.zeros(x.shape, dtype=np.int8)
    for knot in knots.T[1:-1]:
        pieces += x > knot
    index = pieces + slopes.shape[1] * np.arange(len(knots))
    return offsets.take(index) + slopes.take(index) * x, np.log(slopes).take(index).sum(axis=1)
