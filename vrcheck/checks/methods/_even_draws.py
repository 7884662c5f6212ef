"""Draws spread evenly, so that their mean is unbiased and far steadier than a crude one."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._types import Array
from vrcheck.estimators._inputs import Draw, sampler

_MOST_AXES = 1000
_INSIDE = 2.0**-53


def even_sampler(sample: Any, dim: int) -> Draw:
    """Like ``sampler``, for a power of 2 of points. Without quantiles, it is ``sampler``."""
    plain = sampler(sample, dim)
    mapping, axes = _from_cube(sample, dim)
    if mapping is None or axes > _MOST_AXES:
        return plain

    def draw(rng: np.random.Generator, m: int) -> Array:
        # A random digital shift and a jitter make each point uniform, whatever the net.
        cells = _net(axes, m) ^ rng.integers(m, size=axes)
        x = mapping(np.clip((cells + rng.random((m, axes))) / m, _INSIDE, 1 - _INSIDE))
        return np.asarray(x[:, 0] if axes == 1 else x, dtype=np.float64)

    return draw


def _from_cube(sample: Any, dim: int) -> tuple[Callable[[Array], Array] | None, int]:
    """A quick map from the unit cube to SciPy's own distributions, and its dimension."""
    if sample is None:
        return np.asarray, dim
    family = getattr(sample, "dist", sample)
    if not type(family).__module__.startswith("scipy."):
        return None, dim
    if type(sample).__name__ == "multivariate_normal_frozen":
        from scipy.special import ndtri

        sizes, axes = np.linalg.eigh(sample.cov)
        root = (axes * np.sqrt(np.maximum(sizes, 0))).T[::-1]
        return (lambda u: sample.mean + ndtri(u) @ root), len(root)
    if "_ppf" in vars(type(family)):
        return sample.ppf, dim
    return (sample.icdf if "_icdf_formula" in vars(type(family)) else None), dim


@functools.lru_cache(maxsize=4)
def _net(dim: int, m: int) -> NDArray[np.int64]:
    """The cell of each of m Sobol points, among m cells on each axis."""
    if dim == 1:
        return np.arange(m)[:, None]
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dim, rng=0).random(m) * m, dtype=np.int64)
