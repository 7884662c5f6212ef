"""An integrand with a pole at each end, and a proposal that suits each."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from vrcheck import estimators
from vrcheck.base._proposal import Proposal
from vrcheck.base._types import Array
from vrcheck.cases._recipes import Cube, Recipe, Setup, importance


def _pole(x: Array) -> Any:
    """A density on (0, 1). It is finite at a draw that has rounded onto the end."""
    return 0.6 * np.maximum(x, 2.0**-53) ** -0.4


def _f(x: Array) -> Any:
    return _pole(x) + 2 * _pole(1 - x)


def _draw(rng: np.random.Generator, m: int) -> Any:
    return rng.random(m) ** (1 / 0.6)


def two_techniques(_: Mapping[str, Any]) -> Setup:
    left = Proposal(_draw, _pole, support=(0, 1))
    right = Proposal(lambda rng, m: 1 - _draw(rng, m), lambda x: _pole(1 - x), support=(0, 1))
    both = partial(estimators.multiple_importance, _f, proposals=[left, right])
    recipes = {name: Recipe(partial(both, heuristic=name)) for name in ("balance", "power")}
    return Setup(
        Cube(_f), {"left": importance(_f, left), "right": importance(_f, right), **recipes}
    )
