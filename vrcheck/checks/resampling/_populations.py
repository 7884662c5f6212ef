"""Calling a user's step, and the weights to try it on."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._arguments import name_of, show
from vrcheck.base._errors import EstimatorError
from vrcheck.base._integrand import real_numbers
from vrcheck.base._types import Array
from vrcheck.checks._runner import pilot_rng
from vrcheck.engine import Options
from vrcheck.estimators._user_calls import called, finite_array

Resampler = Callable[[np.random.Generator, Array], Any]

_NORMALISED: dict[str, list[float]] = {
    "equal weights": [1, 1, 1, 1, 1, 1, 1, 1],
    "a small weight first": [2, 23, 9, 17, 6, 28, 4, 11],
    "a small weight last": [19, 7, 31, 5, 14, 8, 13, 3],
    "some weights of 0": [0, 33, 0, 0, 21, 6, 40, 0],
    "one dominant weight": [2, 1, 3, 86, 2, 4, 1, 1],
    "the heavy weights side by side": [0.3, 0.1, 0.4, 0.2, 25, 24, 26, 24],
    "some tiny weights": [1e-10, 30, 0.3, 1e-5, 45, 0.02, 24, 1e-3],
}
_HEAVY = np.array([0.4, 2.6, 0.07, 1.3, 11.0, 0.8, 5.5, 1.0])


class Children(NamedTuple):
    parents: NDArray[np.intp]
    weights: Array


def children(step: Resampler, rng: np.random.Generator, weights: Array) -> Children:
    """The step gets a copy of the weights, which it may overwrite."""
    name = f"{name_of(step)}(rng, weights)"
    result = called(name, step, rng, weights.copy())
    paired = isinstance(result, tuple | list) and len(result) == 2 and np.ndim(result[0]) > 0
    given = result[0] if paired else result
    found = real_numbers(given)
    if found is None or found.ndim != 1 or np.asarray(given).dtype == bool:
        raise EstimatorError(
            f"{name} returned {show(result)}. It must return the index of each offspring's parent, "
            "or (indices, new weights)."
        )
    valid = (found >= 0) & (found < len(weights)) & (found == np.floor(found))
    if not valid.all():
        raise EstimatorError(
            f"{name} returned the index {found[valid.argmin()]:g} for weights="
            f"{show(weights.tolist())}. It must be a whole number from 0 to {len(weights) - 1}."
        )
    if not paired:
        new = np.full(len(found), weights.sum() / max(len(found), 1))
    elif (new := finite_array(result[1], found.shape, f"The weights of {name}")).min(initial=0) < 0:
        raise EstimatorError(f"{name} returned the negative weight {new.min():g}.")
    return Children(found.astype(np.intp), new.copy())


def default_populations(step: Resampler, options: Options) -> dict[str, Array]:
    """A particle filter may rely on weights that add up to 1. A weight window needs larger ones."""
    found = {name: np.array(w) / sum(w) for name, w in _NORMALISED.items()}
    rng = pilot_rng(options)
    tried = [(w, children(step, rng, w)) for w in found.values() for _ in range(8)]
    changed = [new.weights for w, new in tried if not np.array_equal(new.weights, w)]
    levels_all = all(len(set(new)) <= 1 for new in changed)
    one_size = len({len(new) for new in changed}) == 1
    if (changed and (levels_all or one_size)) or not _takes_any_scale(step, options):
        return found
    return found | {"weights around 1": _HEAVY}


def _takes_any_scale(step: Resampler, options: Options) -> bool:
    """Whether the step neither refuses weights that do not add up to 1, nor rescales them."""
    try:
        plain, scaled = (
            children(step, pilot_rng(options), w).weights for w in (_HEAVY, _HEAVY / _HEAVY.sum())
        )
    except EstimatorError:
        return False
    return plain.shape != scaled.shape or not np.allclose(plain, scaled)
