"""The claims about a randomised point set. One run is one set, reduced to the figures below."""

from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._gain import gain_claim, gain_of
from vrcheck.claims._known_means import KnownMeans
from vrcheck.claims._means import ANY_BIAS, NO_BIAS, plain_mean
from vrcheck.claims._targets import Target
from vrcheck.engine import Claim, Columns, Source
from vrcheck.evidence._cube_regions import ROUND_OFF, CubeRegions
from vrcheck.evidence._many_means import Bounded, Means
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Mean, Quantity, Ratio
from vrcheck.words import _point_sets as words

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
        words=words.set_mean,
        unit="bias, in SDs of one set",
        columns=Columns(range(len(axes))),
    )


def even_spread(source: Source, regions: CubeRegions) -> Claim:
    """On every axis, a set's mean has less error than that of as many independent points."""

    def quantity(column: int, plan: Plan) -> Ratio:
        errors = source.runs.values[:, column]
        return gain_of(np.ones(len(errors)), 12 * regions.n * errors**2, facts={"n": regions.n})

    columns = Columns(range(regions.dim))
    return gain_claim([source], quantity, 1.2, words=words._say_even_spread, columns=columns)
