"""Splitting with Russian roulette."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._blocks import average
from vrcheck.estimators._inputs import checked, numbers
from vrcheck.estimators._resampling import offspring
from vrcheck.estimators._user_calls import called, finite_array

_BATCH = 2048  # histories that are followed together, and may each become many particles


def splitting(
    step: Callable[[np.random.Generator, Array], Any],
    n: int,
    *,
    start: ArrayLike,
    importance: Integrand,
    rng: Seed = None,
) -> Estimate:
    """Follow n histories, and average what each scores with all its offspring.

    A particle whose step multiplies its importance by r becomes ⌊r + u⌋ particles, each with 1/r
    of its weight. Any importance gives the same mean. ``evaluations`` counts the steps.

    Args:
        step: ``step(rng, x)`` moves m particles, and returns their next states, what each scored
            on the way, and whether each lives on. Every history must end.
        start: The first state: a number or a vector.
        importance: Above 0 at each living state. A good one is in proportion to the score that is
            still to come. A constant one splits nothing.
    """
    name = f"{arguments.name_of(arguments.function('step', step))}(rng, x)"
    first, value, steps = numbers("start", start), checked(importance, "importance"), 0

    def worth(x: Array) -> Array:
        if (found := value(x)).min() <= 0:
            raise EstimatorError(
                f"importance is {found.min():g} at x={x[found.argmin()]}, and must be above 0."
            )
        return found

    def histories(rng: np.random.Generator, m: int) -> Array:
        nonlocal steps
        x = np.tile(first, (m, 1)) if np.ndim(start) else first.repeat(m)
        totals, root, before = np.zeros(m), np.arange(m), worth(x)
        unit = before[0]  # a particle's weight is unit / importance
        while len(x):
            steps += len(x)
            x, scores, alive = _moved(name, step, rng, x)
            totals += np.bincount(root, scores * (unit / before), m)
            if not alive.any():
                break
            now = worth(x[alive])
            parents = offspring(rng, now / before[alive])
            x, root, before = x[alive][parents], root[alive][parents], now[parents]
        return totals

    def draw(rng: np.random.Generator, m: int) -> Array:
        return np.concatenate([histories(rng, min(_BATCH, m - i)) for i in range(0, m, _BATCH)])

    found = average(np.asarray, n, dim=1, rng=rng, sample=draw)
    return replace(found, evaluations=steps)


def _moved(name: str, step: Callable[..., Any], rng: np.random.Generator, x: Array) -> Any:
    result = called(name, step, rng, x)
    if not isinstance(result, tuple | list) or len(result) != 3:
        raise EstimatorError(f"{name} must return (states, scores, alive).")
    return (
        finite_array(result[0], x.shape, f"The states from {name}"),
        finite_array(result[1], (len(x),), f"The scores from {name}"),
        finite_array(result[2], (len(x),), f"The flags from {name}") != 0,
    )
