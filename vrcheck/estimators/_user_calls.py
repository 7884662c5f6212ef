"""Calling a user's function that is no integrand, and holding it to the shape that it promised."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._errors import EstimatorError, VrcheckError
from vrcheck.base._integrand import real_numbers
from vrcheck.base._types import Array


def called(name: str, function: Callable[..., Any], *given: Any) -> Any:
    """``name`` says how it was called, such as ``"step(rng, x)"``."""
    try:
        return function(*given)
    except VrcheckError:
        raise
    except Exception as error:
        raise EstimatorError(f"{name} raised {type(error).__name__}: {error}.") from error


def finite_array(result: Any, shape: tuple[int, ...], what: str) -> Array:
    """A last axis of length 1 may be there or not. ``what`` is a plural, to start a sentence."""
    found = real_numbers(result)
    if found is None:
        raise EstimatorError(f"{what} are {show(result)}, not real numbers.")
    if found.shape != shape and (*found.shape, 1) != shape and found.shape != (*shape, 1):
        raise EstimatorError(f"{what} have shape {found.shape}, and must have shape {shape}.")
    if not np.isfinite(found).all():
        where = np.argwhere(~np.isfinite(found))[0]
        raise EstimatorError(
            f"{what} hold {found[tuple(where)]} at {where.tolist()}, and must all be finite."
        )
    return found.reshape(shape)
