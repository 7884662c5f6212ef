"""Steps that change a population, and keep the expected weight of each particle's offspring."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Seed
from vrcheck.estimators._inputs import generator, numbers

_MOST_COPIES = 10**8


def resample(
    rng: Seed,
    weights: ArrayLike,
    *,
    scheme: Literal["systematic", "stratified", "residual", "multinomial"] = "systematic",
) -> NDArray[np.intp]:
    """The parents of N offspring of equal weight. A particle expects N times its share of them.

    Args:
        weights: Of the N particles. They need not add up to 1.
        scheme: A comb with one random offset; a comb with an offset for each tooth; the whole
            parts of the expected counts, and the rest by chance; or all by chance.
    """
    choose = _SCHEMES[arguments.choice("scheme", scheme, _SCHEMES)]
    w = particle_weights(weights)
    w /= w.max()
    return np.asarray(choose(generator(rng), w * (len(w) / w.sum())))


def split_or_roulette(
    rng: Seed, weights: ArrayLike, *, target: ArrayLike
) -> tuple[NDArray[np.intp], Array]:
    """Turn a particle of weight w into ⌊w / target + u⌋ of weight ``target``.

    That splits the heavy particles, and plays Russian roulette with the light ones. It returns the
    parents and the weights of the offspring.

    Args:
        target: One weight for all, or one for each particle.
    """
    w, goal = particle_weights(weights), numbers("target", target)
    if len(goal) not in (1, len(w)) or goal.min() <= 0:
        raise UsageError(
            f"target={arguments.show(target)} must be a weight above 0, or one for each particle."
        )
    parents = offspring(generator(rng), w / goal)
    return parents, np.broadcast_to(goal, w.shape)[parents]


def offspring(rng: np.random.Generator, expected: Array) -> NDArray[np.intp]:
    """Each index, as often as one of the two whole numbers beside its ``expected`` count."""
    if expected.sum() > _MOST_COPIES:
        raise UsageError(f"Splitting would make {expected.sum():.3g} particles. Split less.")
    return np.arange(len(expected)).repeat((expected + rng.random(len(expected))).astype(np.intp))


def particle_weights(weights: Any) -> Array:
    w = numbers("weights", weights)
    if w.min() < 0 or not w.any():
        raise UsageError(f"weights={arguments.show(weights)} must be at least 0, and not all 0.")
    return w


def _comb(expected: Array, teeth: Array) -> Any:
    """The particle under each tooth in [0, 1). Round-off cannot pick one of weight 0."""
    ends = np.cumsum(expected)
    last = np.flatnonzero(expected)[-1]
    return np.minimum(ends.searchsorted(teeth * ends[-1], side="right"), last)


def _systematic(rng: np.random.Generator, expected: Array) -> Any:
    return _comb(expected, (np.arange(len(expected)) + rng.random()) / len(expected))


def _stratified(rng: np.random.Generator, expected: Array) -> Any:
    return _comb(expected, (np.arange(len(expected)) + rng.random(len(expected))) / len(expected))


def _multinomial(rng: np.random.Generator, expected: Array) -> Any:
    return _comb(expected, rng.random(len(expected)))


def _residual(rng: np.random.Generator, expected: Array) -> Any:
    whole = expected.astype(np.intp)
    sure, left = np.arange(len(expected)).repeat(whole), len(expected) - whole.sum()
    return np.append(sure, _comb(expected - whole, rng.random(left))) if left else sure


_SCHEMES: dict[str, Callable[[np.random.Generator, Array], Any]] = {
    "systematic": _systematic,
    "stratified": _stratified,
    "residual": _residual,
    "multinomial": _multinomial,
}
