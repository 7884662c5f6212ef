"""Finding a region that holds a real share of the answer and that n draws will probably miss.

For its probability, the region with the largest share is the one with the largest scores. So
the candidates are the level sets of |g/q|. A run that misses one falls short of the answer; that
matters if it falls short by more than the error bar that it reports would let anyone suspect.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.densities._field import Indices, log_sum
from vrcheck.densities._nodes import Nodes

PROBABLY, POSSIBLY, HARDLY = 0.5, 0.05, 0.01  # chances that a run misses the region
LARGE, REAL = 0.1, 0.01  # shortfalls, as shares of ∫|g|
_RARE = 0.1  # the most probability that such a region has


class Region(NamedTuple):
    """A level set. ``starved`` is whether missing it makes a run misleading."""

    members: Mask
    share: float
    log_probability: float
    miss: float
    starved: bool


@dataclass(frozen=True)
class LevelSets:
    """Every level set of the score, from the smallest up. Arrays have one entry for each.

    ``shortfall`` and ``spread`` describe the scores outside it: how far their mean falls short,
    and their standard deviation, both over ∫|g|.
    """

    nodes: Nodes
    order: Indices
    ends: Indices
    log_probability: Array
    share: Array
    shortfall: Array
    spread: Array

    @classmethod
    def of(cls, nodes: Nodes) -> "LevelSets":
        size = nodes.log_reached
        order = np.flatnonzero(nodes.drawn & (np.maximum(nodes.q, nodes.g - size) > -60))
        order = order[np.argsort(-nodes.score[order], kind="stable")]
        q, g = nodes.q[order] - log_sum(nodes.q), nodes.g[order] - size
        ends = np.flatnonzero(np.diff(nodes.score[order]) < -1e-9)  # ties stay together

        def outside(values: Array) -> Array:
            return np.cumsum(values[::-1])[::-1][ends + 1]

        rest = outside(np.exp(q))
        mean = outside(np.where(g > -np.inf, nodes.logs.sign[order], 0) * np.exp(g)) / rest
        square = outside(np.exp(2 * g - q)) / rest
        return cls(
            nodes,
            order,
            ends,
            log_probability=np.logaddexp.accumulate(q)[ends],
            share=np.cumsum(np.exp(g))[ends],
            shortfall=1 - outside(np.exp(g)) / rest,
            spread=np.sqrt(np.maximum(square - mean**2, 0)),
        )

    def worst(self, n: int) -> Region:
        """The starved region that costs most; else the largest one that half of all runs miss."""
        miss = np.exp(n * np.log1p(-np.minimum(np.exp(self.log_probability), 1)))
        probably = (miss >= PROBABLY) & (self._fewest(PROBABLY) <= n)
        possibly = (miss >= POSSIBLY) & (self._fewest(POSSIBLY) <= n)
        starved = probably if probably.any() else possibly
        members = np.zeros(len(self.nodes.x), dtype=bool)
        if not starved.any() and not np.any(miss >= PROBABLY):
            return Region(members, 0.0, -math.inf, 1.0, starved=False)
        i = np.argmax(
            starved * miss * self.shortfall if starved.any() else (miss >= PROBABLY) * self.share
        )
        members[self.order[: self.ends[i] + 1]] = True
        figures = float(self.share[i]), float(self.log_probability[i]), float(miss[i])
        return Region(members, *figures, starved=bool(starved.any()))

    def log_enough(self, region: Region) -> float:
        """The log of an n at which this region is hardly ever missed, and no other is starved."""
        needed = [math.log(-math.log(HARDLY)) - region.log_probability]
        for chance in PROBABLY, HARDLY:
            most = math.log(-math.log(chance)) - self.log_probability
            needed.append(np.max(most[np.log(self._fewest(chance)) <= most], initial=0))
        return float(max(needed))

    def _fewest(self, chance: float) -> Array:
        """The n from which a run that misses the set has an error bar that hides its shortfall."""
        bars = np.where((self.shortfall >= LARGE) & (chance >= PROBABLY), 1, 3)
        matters = (self.shortfall >= REAL) & (self.log_probability <= math.log(_RARE))
        return np.where(matters, (bars * self.spread / self.shortfall) ** 2, np.inf)


def typical_run(nodes: Nodes, n: int, rng: np.random.Generator) -> float:
    """The median result of n draws, over ∫|g|, from simulated runs on classes of like scores."""
    chance = np.exp(nodes.q - log_sum(nodes.q))
    likely = chance * n > 1e-12
    chance, score = chance[likely], nodes.score[likely] - nodes.log_size
    sign = np.where(score > -np.inf, nodes.logs.sign[likely], 0)
    grades = np.round(8 * np.arcsinh(np.clip(score, -1e3, 1e3) / 4) * 4) * 4 + sign
    classes = np.unique(grades, return_inverse=True)[1]
    weights = np.bincount(classes, chance)
    values = np.bincount(classes, chance * sign * np.exp(np.minimum(score, 600))) / weights
    order = np.argsort(weights)  # the likeliest last, to take up the round-off
    n = min(n, 2**60)
    counts = rng.multinomial(n, weights[order] / weights.sum(), size=2001)
    return float(np.median(counts / n @ values[order]))


def overshoots(nodes: Nodes, region: Region) -> bool:
    """Whether moving q back toward the target p would lower the region's part of the variance.

    Along q^(1 − t) p^t, log q changes at the rate log(p/q) less its mean under q. The variance
    falls if that rate is positive in the region.
    """
    ratio = nodes.logs.p - nodes.logs.q
    known = np.isfinite(ratio)

    def mean(logs: Array, where: Mask) -> float:
        weights = np.exp(logs[where] - log_sum(logs[where]))
        return float(np.sum(weights * ratio[where]))

    return mean(nodes.g, known & region.members) > mean(nodes.q, known) + 1e-6
