"""Weighted points, over which every integral of f, p and q is a sum."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array, Interval, Mask
from vrcheck.densities._field import Field, Frame, Logs, defined, log_sum, within
from vrcheck.densities._paths import PathEnd

UNDERFLOW = -745.0  # the log of the least float


@dataclass(frozen=True)
class Nodes:
    """A quadrature rule, the atoms of a lattice, or an importance sample.

    Attributes:
        x: The points; in increasing order, in one dimension.
        volume: The log of the volume that each stands for.
        logs: The functions there.
        random: Whether they were drawn at random, so that a sum has a standard error.
        errors: Otherwise, the relative errors of ∫q, ∫|g| and ∫g²/q.
    """

    x: Array
    volume: Array
    logs: Logs
    random: bool = False
    errors: Sequence[float] = (0.0, 0.0, 0.0)

    @cached_property
    def q(self) -> Array:
        """The log of each node's probability."""
        return defined(self.logs.q + self.volume)

    @cached_property
    def g(self) -> Array:
        """The log of each node's part of ∫|g|."""
        return defined(self.logs.g + self.volume)

    @cached_property
    def drawn(self) -> Mask:
        return self.q > -np.inf

    @cached_property
    def score(self) -> Array:
        """log|g/q|, and −inf where q does not draw."""
        return defined(self.logs.f + (self.logs.p - self.logs.q))

    @cached_property
    def log_size(self) -> float:
        """log ∫|g|: the unit in which the other figures are given."""
        return log_sum(self.g)

    @cached_property
    def log_reached(self) -> float:
        """log ∫|g| over where q draws."""
        return log_sum(self.g[self.drawn])

    @cached_property
    def parts(self) -> Array:
        """Each node's signed part of ∫g, over ∫|g|."""
        return np.where(self.g > -np.inf, self.logs.sign * np.exp(self.g - self.log_size), 0.0)

    @cached_property
    def width(self) -> float:
        """The spread of |g| along the first axis."""
        return float(np.ptp(quantiles(self.x.reshape(len(self.x), -1)[:, 0], self.g, [0.1, 0.9])))

    def terms(self, power: int) -> Array:
        """The logs of the terms of ∫|g|^power / q^(power − 1)."""
        return self.q if power == 0 else defined(self.logs.moment(power) + self.volume)

    def error(self, power: int) -> float:
        """The relative error of that integral, for power 0, 1 or 2."""
        return sampling_error(self.terms(power)) if self.random else self.errors[power]

    def spread_terms(self) -> Array:
        """The logs of the terms of the variance ∫(g/q − mean)² q, free of cancellation."""
        score = defined(self.score - self.log_reached)
        mean = np.sum(np.nan_to_num(self.logs.sign) * np.exp(score + self.q - log_sum(self.q)))
        top = np.maximum(score, 0)
        sign = np.where(score > -np.inf, self.logs.sign, 0)
        gap = top + np.log(np.abs(sign * np.exp(score - top) - mean * np.exp(-top)))
        return defined(self.q + 2 * (gap + self.log_reached))

    def middle(self, logs: Array) -> Array:
        """The median of each axis, under weights exp(logs)."""
        columns = self.x.reshape(len(self.x), -1).T
        return np.array([quantiles(column, logs, [0.5])[0] for column in columns])

    def extent(self, region: Mask, logs: Array) -> list[Interval]:
        """In one dimension, the intervals that hold nearly all of a region's weight exp(logs)."""
        matters = np.maximum(self.q, self.g - self.log_size) > -60
        run = np.cumsum(matters & ~region)[region]
        x, logs = self.x[region], logs[region]
        shares = np.bincount(run, np.exp(logs - log_sum(logs)))
        heavy = [i for i in np.argsort(-shares)[:3] if shares[i] >= 0.05 * shares.max()]
        ends = (quantiles(x[run == i], logs[run == i], [1e-4, 1 - 1e-4]) for i in sorted(heavy))
        return [(float(low), float(high)) for low, high in ends]


@dataclass(frozen=True)
class Survey:
    """What was found out about a problem.

    Attributes:
        nodes: For integrals.
        endings: For a power, how that moment behaves at each place where it could diverge.
        complete: Whether those are all such places, as far as a search can tell.
        cuts: In one dimension, points that lie between the cells of nodes.
        gaps: There, the stretches that have no cuts: from the last one to a point or infinity.
        searched: Where it looked for a divergence, to complete "The search covered".
        reach: How far it looked for the mass of g, to complete "Mass was sought".
    """

    nodes: Nodes
    endings: Callable[[int], Iterable[PathEnd]]
    complete: bool = True
    cuts: Array = field(default_factory=lambda: np.empty(0))
    gaps: Sequence[Interval] = ()
    searched: str = ""
    reach: str = ""


def sampling_error(logs: Array) -> float:
    """The relative standard error of a sum of independent terms exp(logs)."""
    total = log_sum(logs)
    if total == -math.inf:
        return 0.0
    return math.sqrt(max(math.exp(log_sum(2 * (logs - total))) - 1 / len(logs), 0))


def quantiles(x: Array, logs: Array, levels: Iterable[float]) -> Array:
    """Quantiles of x under weights exp(logs)."""
    weights = np.exp(logs - np.max(logs))  # np.quantile takes weights only from NumPy 2
    order = np.argsort(x)
    order = order[weights[order] != 0]
    below = np.cumsum(weights[order])
    return np.asarray(x[order[np.searchsorted(below / below[-1], list(levels))]])


def with_faint_density(nodes: Nodes, functions: Field, frame: Frame) -> Nodes:
    """Give the least positive density to nodes where q is 0 only because it underflowed.

    On the way to such a node from a typical draw, q fades away. At a true edge it drops.
    """
    inside = within(frame.support, nodes.x)
    doubtful = np.flatnonzero(inside & ~nodes.drawn & (nodes.g > nodes.log_size - 60))
    if len(doubtful) == 0:
        return nodes
    start = nodes.x[np.argmax(nodes.q)]
    way = nodes.x[doubtful] - start
    low, high = np.full(len(way), -256.0), np.zeros(len(way))  # log of the fraction of the way

    def density(fraction: Array) -> Array:
        x = start + (way.T * np.exp(fraction)).T
        return functions(np.round(x) if np.all(nodes.x == np.round(nodes.x)) else x).q

    for _ in range(13):
        middle = (low + high) / 2
        alive = density(middle) > -np.inf
        low, high = np.where(alive, middle, low), np.where(alive, high, middle)
    q = nodes.logs.q.copy()
    before = density(low - 0.1)
    q[doubtful[(before < -300) & (before > -np.inf)]] = UNDERFLOW
    return replace(nodes, logs=nodes.logs._replace(q=q))
