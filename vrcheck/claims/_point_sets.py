"""The claims about a randomised point set. One run is one set, reduced to the figures below."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._bias import Bias
from vrcheck.claims._gain import Gain
from vrcheck.claims._known_means import KnownMeans, Means
from vrcheck.claims._targets import Target
from vrcheck.engine import Source
from vrcheck.evidence._cube_regions import ROUND_OFF, CubeRegions
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._many_means import Bounded
from vrcheck.evidence._sequential import RARE, Rules
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, figure

_PRODUCTS = 3  # pairs of axes


def figures_of(x: Array, regions: CubeRegions) -> Array:
    """The mean of each centred axis, of a few of their products, and the regions' shares."""
    centred = x - 0.5
    products = [centred[:, i] @ centred[:, j] / len(x) for i, j in regions.pairs[:_PRODUCTS]]
    return np.concatenate([centred.mean(axis=0), products, regions.shares(x)])


class Uniform(KnownMeans):
    """Each region holds its volume of the points. Nothing is assumed of the points within a set."""

    name = "uniform"

    def __init__(self, source: Source, regions: CubeRegions) -> None:
        super().__init__(source)
        self.regions = regions.listed()
        self._volumes = np.array([region.volume for region in self.regions])
        self._slack = np.full(len(self.regions), 4 * ROUND_OFF * regions.n)

    def means(self) -> Means:
        ones = np.ones(len(self.regions))
        scores = Bounded.of(self.runs().values[:, -len(ones) :], 0 * ones, ones)
        # The points of a lattice move within their cells together, so those shares vary widely.
        gap = self.rules.tolerance * np.maximum(np.sqrt(scores.variance), 0.1)
        return Means(scores, self._volumes, self._slack, gap)

    def describe(self, column: int, measure: Measure) -> str:
        i = self.worst()
        region, share = self.regions[i], self.means().scores.mean[i]
        return f"{share:.2%} of the points lie {region.words}, against {region.volume:.2%}"

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        if finding.verdict != Verdict.PASS:
            return amend(finding, axes=self.regions[self.worst()].axes)
        message = (
            f"each of {len(self.regions):,} regions holds its volume of the points: an error of "
            f"{self.means().gap.max():.2g} is ruled out."
        )
        return replace(finding, message=message)


class SetMeans(Bias):
    """A set's error is far below crude sampling's, so a bias too small for ``Uniform`` matters."""

    name = "unbiased"
    unit = "bias, in SDs of one set"
    needs_variance = False  # they are bounded, however heavy a scrambled net's tails look

    def __init__(self, source: Source, regions: CubeRegions) -> None:
        self.axes = [*((j,) for j in range(regions.dim)), *regions.pairs[:_PRODUCTS]]
        super().__init__(source, targets=[Target(0.0, ROUND_OFF, scale=1.0)] * len(self.axes))

    def columns(self) -> Sequence[int]:
        return range(len(self.axes))

    def component(self, column: int) -> None:
        return None

    def rare(self, column: int) -> float:
        return RARE

    def describe(self, column: int, measure: Measure) -> str:
        what = "".join(f"(u[{j}] − ½)" for j in self.axes[column])
        words = f"the mean of {what} is {figure(self.deviations(column).mean)}"
        if not math.isfinite(measure.value) or measure.interval == (0, 0):
            return words
        return f"{words}, or {figure(measure.value, 2)} SD of one set {between(measure)}"

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        return amend(finding, axes=self.axes[column])


class EvenSpread(Gain):
    """On every axis, a set's mean has less error than that of as many independent points."""

    def __init__(self, source: Source, regions: CubeRegions) -> None:
        super().__init__(source, at_least=1.2)
        self._regions = regions

    def columns(self) -> Sequence[int]:
        return range(self._regions.dim)

    def component(self, column: int) -> None:
        return None

    def variances(self, column: int) -> tuple[Array, Array]:
        errors = self.runs().values[:, column]
        return np.ones(len(errors)), 12 * self._regions.n * errors**2

    def cost_ratio(self) -> float:
        return 1.0

    def rare(self, column: int) -> float:
        return RARE

    def describe(self, column: int, measure: Measure) -> str:
        start = f"at n = {self._regions.n:,}, the gain over independent points on axis {column} is"
        if measure.value > 1e12:
            return f"{start} unlimited"
        return f"{start} {figure(measure.value)} {between(measure)}"

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        return amend(super().explain(column, finding, measure, rules), axes=[column])
