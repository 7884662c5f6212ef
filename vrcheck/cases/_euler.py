"""Euler steps on geometric Brownian motion, four times as many at each level."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from vrcheck import estimators
from vrcheck.base import _arguments as arguments
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.cases._recipes import Cube, Recipe, Setup, drawn
from vrcheck.estimators._inputs import generator

_SPOT, _STRIKE, _INTEREST, _VOLATILITY = 100.0, 100.0, 0.05, 0.2  # over one year
_REFINEMENT = 4
_OWN_LEVEL, _TABLE_LEVELS = 2, 6


def _call(price: Array) -> Any:
    return math.exp(-_INTEREST) * np.maximum(price - _STRIKE, 0)


_PAYOFFS: dict[str, Integrand] = {
    "call": _call,
    "final": np.positive,
    "digital": lambda price: 1.0 * (price > _STRIKE),
}


def euler_levels(
    rng: Seed, n: int, level: int, *, payoff: Literal["call", "final", "digital"] = "call"
) -> tuple[Array, Array]:
    """The fine and coarse scores of n paths of 4^level steps: a sampler for multilevel methods.

    The stock starts at 100, with r = 0.05 and σ = 0.2 for a year. Level 0 has coarse scores of 0.

    Args:
        payoff: The discounted call at a strike of 100, the final price, or whether it is above 100.
    """
    score = _PAYOFFS[arguments.choice("payoff", payoff, _PAYOFFS)]
    rng, n = generator(rng), arguments.integer("n", n)
    steps = _REFINEMENT ** arguments.integer("level", level, minimum=0)
    fine, coarse = np.full((2, n), _SPOT)
    for _ in range(max(steps // _REFINEMENT, 1)):
        returns = rng.standard_normal((min(steps, _REFINEMENT), n))
        returns *= _VOLATILITY / math.sqrt(steps)
        returns += _INTEREST / steps
        coarse *= 1 + returns.sum(axis=0)
        returns += 1
        fine *= returns.prod(axis=0)
    return score(fine), score(coarse) * (steps > 1)


def _correction(level: int, rng: np.random.Generator, m: int) -> Any:
    return np.subtract(*euler_levels(rng, m, level))


def euler_call(data: Mapping[str, Any]) -> Setup:
    steps = _REFINEMENT**_OWN_LEVEL

    def on_cube(u: Array) -> Any:
        from scipy.special import ndtri

        returns = _INTEREST / steps + _VOLATILITY / math.sqrt(steps) * ndtri(u)
        return _call(_SPOT * (1 + returns).prod(axis=1))

    recipes = {
        f"level-{k}": drawn(np.asarray, partial(_correction, k)) for k in range(_TABLE_LEVELS)
    }
    levels = range(_OWN_LEVEL + 1)
    costs = [(_REFINEMENT**k + _REFINEMENT**k // _REFINEMENT) / steps for k in levels]
    sds = [math.sqrt(data["methods"][f"level-{k}"]["variance"]) for k in levels]
    recipes["multilevel"] = Recipe(
        partial(estimators.multilevel, euler_levels, costs=costs, sds=sds)
    )
    return Setup(Cube(on_cube, dim=steps), recipes)
