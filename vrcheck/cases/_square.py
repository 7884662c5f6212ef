"""The two double integrals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vrcheck.base._types import Array, Integrand
from vrcheck.cases._recipes import Cube, Recipe, Setup


def _summed(cube: Cube, control: Integrand, mean: float) -> Recipe:
    """One fitted control: the sum over both axes of a function whose mean is given."""
    return cube.fitted(lambda u: control(u[:, 0]) + control(u[:, 1]), 2 * mean)


def _distance(x: Array) -> Array:
    return np.abs(x - 0.5)


def log_product(_: Mapping[str, Any]) -> Setup:
    cube = Cube(lambda u: np.log(_distance(u[:, 0]) * _distance(u[:, 1])), dim=2)
    recipes = {
        "antithetic": cube.antithetic(),
        "control-sum": _summed(cube, np.positive, 1 / 2),
        "control-squares": _summed(cube, lambda x: (x - 0.5) ** 2, 1 / 12),
        "control-distances": _summed(cube, _distance, 1 / 4),
        "multiple-control": cube.fitted(_distance, [1 / 4, 1 / 4]),
        "huber-control": cube.huber(_distance, [1 / 4, 1 / 4]),
    }
    return Setup(cube, recipes)


def bell(_: Mapping[str, Any]) -> Setup:
    cube = Cube(lambda u: np.exp(-(u[:, 0] ** 2) - u[:, 1] ** 2), dim=2)
    recipes = {
        "antithetic": cube.antithetic(),
        "control-sum": _summed(cube, np.positive, 1 / 2),
        "control-squares": _summed(cube, np.square, 1 / 3),
        "multiple-control": cube.fitted(np.square, [1 / 3, 1 / 3]),
        "huber-control": cube.huber(np.square, [1 / 3, 1 / 3]),
    }
    return Setup(cube, recipes)
