"""Calling a user's integrand, with the same shapes and the same errors everywhere."""

import numpy as np

from vrcheck.base._arguments import name_of, show
from vrcheck.base._errors import EstimatorError, VrcheckError
from vrcheck.base._types import Array, Integrand


def uniform(rng: "np.random.Generator", m: int, dim: int) -> Array:
    """``m`` points of the unit cube, in the shape that an integrand takes."""
    return rng.random(m if dim == 1 else (m, dim))


def real_numbers(result: object) -> Array | None:
    try:
        return np.asarray(result).astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        return None


def evaluate(f: Integrand, x: Array, *, columns: bool = False) -> Array:
    """f at the points ``x``: shape (m,), or (m, k) if ``columns`` allows several values a point."""
    m = len(x)
    try:
        result = f(x)
    except VrcheckError:
        raise
    except Exception as error:
        raise EstimatorError(
            f"{name_of(f)} raised {type(error).__name__}: {error}. It was given an array of shape "
            f"{x.shape}, and must return {m} values: check dim, and that it works on arrays."
        ) from error
    if (y := real_numbers(result)) is None:
        raise EstimatorError(f"{name_of(f)} returned {show(result)}, not real numbers.")
    if y.shape == (m,) or (columns and y.ndim == 2 and len(y) == m):
        return y
    if y.shape == (m, 1):
        return y[:, 0]
    raise EstimatorError(
        f"{name_of(f)} returned shape {y.shape} for points of shape {x.shape}. "
        f"It must return one value for each point, shape ({m},)."
    )
