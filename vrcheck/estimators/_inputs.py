"""The arguments that estimators share, checked and put in one form."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._integrand import evaluate, uniform
from vrcheck.base._proposal import Distribution, Proposal, as_distribution
from vrcheck.base._types import Array, Integrand, Seed

Draw: TypeAlias = Callable[[np.random.Generator, int], Array]

#: One function that returns a value or a row for each point, or a list of functions.
Integrands: TypeAlias = Integrand | Sequence[Integrand]


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise UsageError(
            f"rng={arguments.show(rng)} must be a numpy.random.Generator, a seed of at least 0, "
            "or None."
        ) from None


def finite(y: Array, x: Array, source: str) -> Array:
    """The values ``y`` that ``source`` gave at the points ``x``, unless one is NaN or infinite."""
    if np.isfinite(y).all():
        return y
    where = tuple(np.argwhere(~np.isfinite(y))[0])
    raise EstimatorError(
        f"{source} is {y[where]} at x={arguments.show(x[where[0]].tolist())}, so the mean is not "
        "finite. It must be finite at every point that can be drawn."
    )


def checked(f: Integrand, name: str = "f", *, columns: bool = False) -> Callable[[Array], Array]:
    """f, held to finite values of the right shape. It may overwrite its copy of the points."""
    arguments.function(name, f)
    return lambda x: finite(evaluate(f, x.copy(), columns=columns), x, name)


def stacked(functions: Integrands, name: str) -> Callable[[Array], Array]:
    """Several functions as one, which returns shape (k, m)."""
    listed = list(functions) if isinstance(functions, list | tuple) and functions else [functions]
    parts = [checked(f, name, columns=True) for f in listed]  # type: ignore[arg-type]
    return lambda x: np.vstack([part(x).T for part in parts])


def numbers(name: str, value: Any, count: int | None = None, each: str = "") -> Array:
    """Finite numbers, as a vector. If ``count`` is given there must be one for ``each`` thing."""
    try:
        found = np.array(value, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        found = np.empty(0)
    if not (len(found) and np.isfinite(found).all()) or isinstance(value, str):
        raise UsageError(f"{name}={arguments.show(value)} must be finite numbers.")
    if count is not None and len(found) != count:
        raise UsageError(
            f"{name}={arguments.show(value)} must hold one number for each {each}: "
            f"{count}, not {len(found)}."
        )
    return found


def limits(name: str, value: Any) -> tuple[float, float]:
    """A finite ``(low, high)``."""
    ends = numbers(name, value)
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise UsageError(f"{name}={arguments.show(value)} must be (low, high), with low < high.")
    return float(ends[0]), float(ends[1])


def pilot_size(pilot: int | None, n: int, *, default: int, least: int, rest: int = 2) -> int:
    """How many of n evaluations go to a pilot of at ``least`` so many, and leave the ``rest``."""
    size = (
        max(default, least) if pilot is None else arguments.integer("pilot", pilot, minimum=least)
    )
    if n < size + rest:
        raise UsageError(
            f"n={n} must be at least {size + rest}: {size} for the pilot, and {rest} after it."
        )
    return size


def distribution(obj: Any, dim: int, name: str = "proposal") -> Distribution:
    """A distribution in ``dim`` dimensions. One of a single variable serves for every axis."""
    dim = arguments.integer("dim", dim)
    axis = as_distribution(obj, name)
    if dim == 1 or axis.dim == dim:
        return axis
    if axis.dim != 1:
        raise UsageError(f"dim={dim} does not match {name}, which draws {axis.dim} coordinates.")
    product = Proposal(
        lambda rng, m: axis.sample(rng, m * dim).reshape(m, dim),
        logpdf=lambda x: axis.logpdf(x.ravel()).reshape(x.shape).sum(axis=1),
        discrete=axis.discrete,
    )
    return Distribution(product, axis.name, dim=dim)


def sampler(sample: Any, dim: int, name: str = "sample") -> Draw:
    """Draws from the unit cube, from a distribution, or by a function ``sample(rng, m)``."""
    dim = arguments.integer("dim", dim)
    if sample is None:
        return lambda rng, m: uniform(rng, m, dim)
    if callable(sample) and not any(hasattr(sample, method) for method in ("rvs", "icdf")):
        return Distribution(Proposal(sample, np.ones_like), name).sample  # no density is needed
    return distribution(sample, dim, name).sample
