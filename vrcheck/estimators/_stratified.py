"""Stratified sampling."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._accumulation import Moments, norm
from vrcheck.estimators._allocation import LEAST, allocate
from vrcheck.estimators._blocks import blocks, estimate, rows
from vrcheck.estimators._inputs import checked, generator, pilot_size
from vrcheck.estimators._strata import Grid, Listed, partition


def stratified(
    f: Integrand,
    n: int,
    *,
    strata: Any = None,
    allocation: Literal["proportional", "neyman"] | None = None,
    sds: Any = None,
    costs: Any = None,
    pilot: int | None = None,
    dim: int = 1,
    rng: Seed = None,
) -> Estimate:
    """Average f within each stratum, and add up Σpⱼȳⱼ. The variance is Σpⱼ²σⱼ² / nⱼ.

    That is Σpⱼσⱼ² / n for proportional allocation, and (Σpⱼσⱼ)² / n for Neyman's. The nⱼ are in
    ``details["counts"]``, and with the pilot they add up to n.

    Args:
        strata: A grid over the unit cube: a count of equal cells along every axis, a list of
            edges from 0 to 1, or a list with one of those for each axis. Or else a list of
            :class:`Stratum`. The default is a grid of up to 1,024 cells, of 50 points or more.
        allocation: nⱼ ∝ pⱼ, or Neyman's nⱼ ∝ pⱼσⱼ / √τⱼ, which the next three options imply.
        sds: The σⱼ, if they are known. On a grid the last axis varies fastest.
        costs: τⱼ, the cost of a point in each stratum.
        pilot: Without ``sds``, how many evaluations estimate them and are then dropped, which
            keeps the estimate unbiased. Default: a tenth.
    """
    f, rng = checked(f), generator(rng)
    n, dim = arguments.integer("n", n), arguments.integer("dim", dim)
    parts = partition(strata, dim, n)
    p, spent = parts.weights, 0
    if _is_neyman(allocation, sds=sds, costs=costs, pilot=pilot) and sds is None:
        least = LEAST * len(p)
        spent = pilot_size(pilot, n, default=n // 10, least=least, rest=least)
        counts = allocate(spent, p)
        sds = _shrunk(_survey(f, parts, counts, dim, rng)[1], p, counts)
    counts = allocate(n - spent, p, sds=sds, costs=costs)
    means, spreads = _survey(f, parts, counts, dim, rng)
    errors = p * spreads / np.sqrt(counts)
    stderr = norm(errors)
    dof = 1 / np.sum((errors / stderr) ** 4 / (counts - 1)) if stderr else n - spent - len(p)
    value = means[0] + np.sum(p * (means - means[0]))
    return estimate(value, stderr, n, float(dof), counts=counts, pilot=spent)


def _is_neyman(allocation: str | None, **options: Any) -> bool:
    given = [name for name, value in options.items() if value is not None]
    if allocation is None:
        return bool(given)
    neyman = arguments.choice("allocation", allocation, ("proportional", "neyman")) == "neyman"
    if given and not neyman:
        raise UsageError(f"allocation='proportional' has no use for {given[0]}=. Drop one of them.")
    return neyman


def _shrunk(sds: Array, weights: Array, counts: NDArray[np.int64]) -> Array:
    """Pilot SDs, with the pooled one counted as one more point so that no stratum is starved."""
    pooled = norm(np.sqrt(weights) * sds)
    return np.asarray(np.hypot(sds * np.sqrt(counts - 1), pooled) / np.sqrt(counts))


def _survey(
    f: Callable[[Array], Array],
    parts: Grid | Listed,
    counts: NDArray[np.int64],
    dim: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The mean and SD in each stratum. Small strata share a block; a large one takes several."""
    means, sds, ends = np.empty(len(counts)), np.empty(len(counts)), counts.cumsum()
    first = 0
    while first < len(counts):
        stop = int(ends.searchsorted(ends[first] - counts[first] + rows(dim), side="right"))
        if stop > first:
            group = slice(first, stop)
            y = f(parts.draw(rng, first, counts[group]))
            means[group], sds[group] = _group_moments(y, counts[group])
        else:
            sums = Moments()
            for m in blocks(int(counts[first]), dim):
                sums.add(f(parts.draw(rng, first, np.array([m]))))
            means[first], sds[first] = sums.mean, sums.sd
        first = max(stop, first + 1)
    return means, sds


def _group_moments(y: Array, counts: NDArray[np.int64]) -> tuple[Array, Array]:
    starts = counts.cumsum() - counts
    origins = y[starts]
    y = y - origins.repeat(counts)
    means = np.add.reduceat(y, starts) / counts
    y -= means.repeat(counts)
    unit = np.abs(y).max() or 1.0
    return origins + means, unit * np.sqrt(np.add.reduceat((y / unit) ** 2, starts) / (counts - 1))
