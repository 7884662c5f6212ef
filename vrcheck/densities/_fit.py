"""Tests of a sampler against its density. Their error rates hold for any independent draws."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._field import Indices, defined
from vrcheck.densities._mixture import Source
from vrcheck.densities._rounding import DOUBLE, Precision

_TAILS = 2.0 ** -np.arange(10, 25)
_LEVELS = np.concatenate([_TAILS[::-1], np.arange(1, 512) / 512, 1 - _TAILS])
_MOST_TESTS = 4 * len(_LEVELS) + 16


class Fit(NamedTuple):
    """The outcome of a test.

    Attributes:
        refuted: Whether the draws do not follow the density.
        gap: The largest difference seen in the probability of a tested set.
        bound: No tested set's probability differs by more, except at the false-pass rate.
        worst: Which set differs most surely.
        seen: The share of the draws in it.
        expected: Its probability under the density.
    """

    refuted: bool
    gap: float
    bound: float
    worst: tuple[int, int]
    seen: float
    expected: float


def draws_needed(gap: float, false_fail: float, false_pass: float) -> int:
    """Enough draws that whatever :func:`compare_cells` does not refute is within ``gap``."""
    margins = math.sqrt(math.log(2 * _MOST_TESTS / false_fail)) + math.sqrt(-math.log(false_pass))
    return math.ceil((margins / gap) ** 2 / 2)


def choose_cells(cumulative: Array) -> Indices:
    """Indices of cuts that give cells of like probability, and ever smaller ones in the tails."""
    if len(cumulative) <= len(_LEVELS):
        return np.arange(len(cumulative))
    above = np.searchsorted(cumulative, _LEVELS * cumulative[-1])
    return np.unique(np.minimum(above, len(cumulative) - 1))


def compare_cells(
    counts: Array,
    chances: Array,
    slack: float,
    false_fail: float,
    false_pass: float,
    *,
    limits: tuple[Array, Array] | None = None,
) -> Fit:
    """Exact binomial tests of every leading run of cells, and of runs of 1, 2, 4 and more.

    ``slack`` is how far the chances themselves may be off. ``limits`` are the least and the most
    that rounding could put below each cut: they excuse a fail, and do nothing for a pass.
    ``worst`` is a slice of the cells.
    """
    m, (start, stop) = int(counts.sum()), runs_of_cells(len(counts)).T
    drawn, claimed = np.append(0, np.cumsum(counts)), np.append(0, np.cumsum(chances))
    seen, expected = drawn[stop] - drawn[start], claimed[stop] - claimed[start]
    least, most = (
        np.concatenate([[0], ends, claimed[-1:]]) for ends in limits or [claimed[1:-1]] * 2
    )
    low, high = least[stop] - most[start], most[stop] - least[start]
    allowed = (high - low) / 2 + slack + 1e-4 * expected + 1e-10
    refuted, i = worst_set(seen, (low + high) / 2, allowed, m, false_fail)
    gap = float(np.max(np.abs(drawn / m - claimed)))
    return Fit(
        refuted=refuted,
        gap=gap,
        bound=gap + slack + math.sqrt(-math.log(false_pass) / (2 * m)),
        worst=(int(start[i]), int(stop[i])),
        seen=float(seen[i] / m),
        expected=float(expected[i]),
    )


def runs_of_cells(size: int) -> Indices:
    """(start, stop) of every leading run, and of the tiles of 1, 2, 4 and more cells."""
    runs = [(0, stop) for stop in range(1, size + 1)]
    for length in (2**level for level in range(size.bit_length())):
        runs += [(start, min(start + length, size)) for start in range(length, size, length)]
    return np.array(runs)


def worst_set(
    seen: Array, expected: Array, allowed: Array | float, m: int, false_fail: float
) -> tuple[bool, int]:
    """Whether a count of m draws refutes its chance, give or take ``allowed``, and which most."""
    from scipy.special import bdtr, bdtrc, rel_entr

    counts = np.rint(seen).astype(int)
    share = counts / m
    chance = np.clip(np.clip(share, expected - allowed, expected + allowed), 0, 1)
    too_many = np.where(counts > 0, bdtrc(counts - 1, m, chance), 1)
    p = np.where(share > chance, too_many, np.where(share < chance, bdtr(counts, m, chance), 1))
    # Where p underflows, the divergence still ranks the sets.
    chance = np.clip(chance, 1e-12, 1 - 1e-12)
    divergence = rel_entr(share, chance) + rel_entr(1 - share, 1 - chance)
    i = int(np.lexsort([-divergence, p])[0])
    return bool(p[i] < false_fail / (2 * len(p))), i


def bernstein(variance: Array | float, width: float, m: int, rate: float) -> Array:
    """How far a mean of m values within ``width`` errs to one side, except at ``rate``.

    This is the empirical Bernstein bound, so ``variance`` is that of the sample.
    """
    log = math.log(2 / rate)
    return np.asarray(np.sqrt(2 * variance * log / m) + 7 * width * log / (3 * (m - 1)))


class Bridge:
    """Compares draws with a density q in several dimensions, through a reference r.

    For any set A, the mean of 1_A·r/(q + r) over draws from q equals the mean of 1_A·q/(q + r)
    over draws from r. Both lie in (0, 1), so the test needs no integral and no assumption. The
    sets are cut by quantiles of each axis, of slanted directions, of distance and of q itself.
    Points from r are rounded as the draws are, so that both lose the same sliver to the rim.
    ``entries`` maps points to the user's coordinates, if those differ. They are cut too.
    """

    CUTS = np.array([0.002, 0.02, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.98, 0.998])

    def __init__(
        self,
        logpdf: Callable[[Array], Array],
        reference: Source,
        pilot: Array,
        rng: np.random.Generator,
        precision: Precision = DOUBLE,
        entries: Callable[[Array], Array] | None = None,
    ):
        self.precision, self._entries = precision, entries
        self._axes = (entries(pilot) if entries else pilot).shape[1]
        self.logpdf, self.reference, self.rng = logpdf, reference, rng
        dim = pilot.shape[1]
        low, self.centre, high = np.quantile(pilot, [0.1, 0.5, 0.9], axis=0)
        self.scale = np.where(high > low, high - low, 1)
        core = np.clip((pilot - self.centre) / self.scale, -3, 3)
        principal = np.linalg.eigh(core.T @ core).eigenvectors.T
        slanted = rng.normal(size=(8, dim))
        self.directions = np.concatenate([np.eye(dim), principal[:6], principal[6:][-2:], slanted])
        features = self._features(pilot, logpdf(pilot))
        self.cuts = np.quantile(features, self.CUTS, axis=1, method="lower").T
        # For draws and for reference points: sums of the weights and their squares, by cell.
        self.sums = np.zeros((2, 2, len(features), len(self.CUTS) + 1))
        self.ratios = np.zeros(2)  # sums of q/r and its square
        self.count = 0

    def overlap(self, pilot: Array) -> float:
        """The mean weight of a draw: ½ if the reference is perfect, 0 if it is useless."""
        excess = defined(self.logpdf(pilot)) - self.reference.logpdf(pilot)
        return float(np.mean(np.nan_to_num(1 / (1 + np.exp(excess)))))

    def add(self, draws: Array, lost: int = 0) -> None:
        """``lost`` more draws were made, which count with a weight of 0."""
        points = self.precision.rounded(self.reference.sample(self.rng, len(draws) + lost))
        for side, x in enumerate([draws, points]):
            if len(x) == 0:
                continue
            q = defined(self.logpdf(x))
            excess = q - self.reference.logpdf(x)
            weights = 1 / (1 + np.exp(-excess if side else excess))
            weights[~np.isfinite(excess)] = 0  # a point that rounded onto the rim of the support
            squares = weights**2
            for i, feature in enumerate(self._features(x, q)):
                cells = np.sum(feature > self.cuts[i][:, None], axis=0, dtype=np.int8).astype(int)
                self.sums[side, 0, i] += np.bincount(cells, weights, len(self.CUTS) + 1)
                self.sums[side, 1, i] += np.bincount(cells, squares, len(self.CUTS) + 1)
        ratio = np.exp(defined(excess))
        self.ratios += [ratio.sum(), ratio @ ratio]
        self.count += len(draws) + lost

    def shape(
        self, slack: float, false_fail: float, false_pass: float, *, axes: bool = False
    ) -> Fit:
        """Test each side of each cut, or with ``axes`` those of the user's coordinates alone.

        ``worst`` is the feature and the cut.
        """
        below = np.cumsum(self.sums[:, :, : self._axes] if axes else self.sums, axis=3)
        sums = np.concatenate([below[..., :-1], below[..., -1:] - below[..., :-1]], axis=3)
        return self._compare(sums, slack, false_fail, false_pass)

    def edges(self, axis: int) -> Array:
        """The cuts of that coordinate, in its own units."""
        cuts = self.cuts[axis]
        return np.asarray(cuts if self._entries else cuts * self.scale[axis] + self.centre[axis])

    def total(self, slack: float, false_fail: float, false_pass: float) -> Fit:
        """Test all of space, which a density that does not integrate to 1 fails."""
        sums = self.sums[:, :, :1].sum(axis=3, keepdims=True)
        return self._compare(sums, slack, false_fail, false_pass)

    def integral(self) -> tuple[float, float]:
        """∫q from the reference points alone, and its standard error."""
        mean, square = self.ratios / self.count
        return float(mean), float(np.sqrt(np.maximum(square - mean**2, 0) / self.count))

    def _compare(self, sums: Array, slack: float, false_fail: float, false_pass: float) -> Fit:
        m = self.count
        means = sums[:, 0] / m
        variance = np.maximum(sums[:, 1] / m - means**2, 0).sum(axis=0) * m / (m - 1)
        gaps = np.abs(means[0] - means[1])
        overlap = max(float(self.sums[0, 0, 0].sum()) / m, 1e-300)
        # The two sides are independent, so their difference has the sum of their variances.
        margins = bernstein(variance, 2, m, false_fail / (2 * gaps.size)) + slack + 1e-5
        i = np.unravel_index(np.argmax(gaps / margins), gaps.shape)
        return Fit(
            refuted=bool(gaps[i] > margins[i]),
            gap=float(gaps.max()) / overlap,
            bound=float(np.max(gaps + bernstein(variance, 2, m, false_pass))) / overlap + slack,
            worst=(int(i[0]), int(i[1])),
            seen=float(means[0][i]) / overlap,
            expected=float(means[1][i]) / overlap,
        )

    def _features(self, x: Array, q: Array) -> Array:
        z = (x - self.centre) / self.scale
        radius = np.einsum("ij,ij->i", z, z)
        products = (z[:, 1:] * z[:, :-1]).T[:8]
        own = [self._entries(x).T] if self._entries else []
        return np.vstack([*own, self.directions @ z.T, products, radius, np.nan_to_num(q)])
