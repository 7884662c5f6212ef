"""Antithetic pairs in every cell of a grid: the family t₁, t₂, t₃ and on."""

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._blocks import average, rows
from vrcheck.estimators._inputs import checked


def stratified_antithetic(
    f: Integrand, n: int, *, dim: int = 1, rng: Seed = None, strata: int = 2
) -> Estimate:
    """Average tₖ(u) = Σⱼ [f((j + u) / k) + f((j + 1 − u) / k)] / 2k, in n evaluations.

    One u serves every cell, so a score costs 2kᵈ evaluations. For a smooth f its variance falls
    as 1 / k⁴. t₁ is :func:`antithetic`.

    Args:
        strata: k, the count of equal cells along each axis.
    """
    dim, k = arguments.integer("dim", dim), arguments.integer("strata", strata)
    f = checked(f)
    return average(lambda u: group_score(f, u, k), n, dim=dim, rng=rng, cost=2 * k**dim)


def group_score(f: Integrand, u: Array, k: int) -> Array:
    """tₖ at each point of ``u``. It takes as many cells at once as fill a block."""
    m, dim = len(u), u[0].size
    cells, step = k**dim, max(rows(dim) // m, 1)
    origin, total = None, np.zeros(m)
    for start in range(0, cells, step):
        index = np.arange(start, min(start + step, cells))
        corner = (index[:, None] // k ** np.arange(dim) % k)[:, None, :]
        for v in u, 1 - u:
            x = (corner + v.reshape(m, dim)) / k
            y = f(x.reshape(-1, *u.shape[1:])).reshape(-1, m)
            origin = y[0, 0] if origin is None else origin
            total += (y - origin).sum(axis=0)
    return np.asarray(origin + total / (2 * cells))
