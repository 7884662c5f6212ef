"""What draws show of themselves: whether they are independent, and whether they fill a volume."""

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._field import centre_and_scale

_BLOCKS = (4, 32, 256, 1024)
_MOST_AXES = 12
_CHANCE = 1e-9  # of taking independent draws for dependent ones, in each of a few dozen tests


def inflation(draws: Array) -> float:
    """How many times the variance of a mean exceeds that for independent draws; 1 unless surely.

    It compares the means of blocks, for the ranks of each axis and for their distance from ½.
    """
    from scipy.special import chdtri

    columns = draws.reshape(len(draws), -1).T
    if any(np.all(step >= 0) or np.all(step <= 0) for step in np.diff(columns)):
        return 1.0  # sorted, so that the order says nothing
    worst, rng = 1.0, np.random.default_rng(0)
    for column in columns[:: -(-len(columns) // _MOST_AXES)]:
        ranks = np.empty(len(column))
        ranks[np.lexsort([rng.random(len(column)), column])] = np.linspace(-1, 1, len(column))
        for values in ranks, np.abs(ranks):
            for size in _BLOCKS:
                if (count := len(values) // size) >= 16:
                    means = values[: count * size].reshape(count, size).mean(axis=1)
                    ratio = float(size * means.var(ddof=1) / values.var())
                    if ratio > max(chdtri(count - 1, _CHANCE) / (count - 1), 1.2):
                        worst = max(worst, ratio)
    return worst


def on_unit_sphere(draws: Array) -> bool:
    return draws.ndim == 2 and bool(np.all(np.abs(np.linalg.norm(draws, axis=1) - 1) < 1e-4))


def on_surface(draws: Array) -> bool:
    """Whether the draws obey an equation of the second degree, or are flat around each of them."""
    from scipy.spatial import KDTree

    centre, scale = centre_and_scale(draws)
    z, dim = (draws - centre) / scale, draws.shape[1]
    z = z[np.argsort(np.abs(z).max(axis=1))[: len(z) * 9 // 10]]
    terms = np.hstack([z, z * z])
    sizes = np.linalg.svd(terms - terms.mean(axis=0), compute_uv=False)
    if sizes[-1] < 1e-5 * sizes[0]:
        return True
    if dim > _MOST_AXES or len(z) < 100 * dim:
        return False
    near = z[KDTree(z).query(z[:: len(z) // 200], 4 * dim)[1]]
    sizes = np.linalg.svd(near - near.mean(axis=1, keepdims=True), compute_uv=False)
    return bool(np.median(sizes[:, -1] / sizes[:, 0]) < 0.15)


def atoms(draws: Array) -> Array:
    """The values that come up time and again among otherwise continuous draws."""
    values, counts = np.unique(draws, axis=0, return_counts=True)
    return np.asarray(values[counts >= 4])
