"""Cases in one normal variable."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from vrcheck import estimators
from vrcheck.base._proposal import Proposal
from vrcheck.base._types import Array
from vrcheck.cases._recipes import Cube, Setup, importance

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_SPOT, _STRIKE, _INTEREST, _VOLATILITY = 100.0, 100.0, 0.05, 0.2  # over one year
_THRESHOLD = 4.0


def _z(u: Array) -> Any:
    from scipy.special import ndtri

    return ndtri(u)


def _density(z: Array) -> Any:
    return np.exp(-z * z / 2) / _ROOT_TWO_PI


def _normal(mean: float, variance: float) -> Proposal:
    sd = math.sqrt(variance)
    return Proposal(
        lambda rng, m: rng.normal(mean, sd, m),
        logpdf=lambda x: -(((x - mean) / sd) ** 2) / 2 - math.log(sd * _ROOT_TWO_PI),
    )


def gaussian_cauchy(data: Mapping[str, Any]) -> Setup:
    def f(x: Array) -> Any:
        return np.exp(-x * x / 2) / (1 + x * x)

    widths = {f"{a:g}": a for a in (0.4, 0.5, 0.51, 0.55, 0.6, 0.7, 1, 2)}
    widths["best"] = data["figures"]["best_a"]["value"]
    recipes = {f"importance-{key}": importance(f, _normal(0, a)) for key, a in widths.items()}
    return Setup(Cube(lambda u: _ROOT_TWO_PI / (1 + _z(u) ** 2)), recipes)


def black_scholes(_: Mapping[str, Any]) -> Setup:
    def stock(z: Array) -> Any:
        """The final price, discounted. Its mean is the spot price."""
        return _SPOT * np.exp(_VOLATILITY * z - _VOLATILITY**2 / 2)

    def payoff(z: Array) -> Any:
        return np.maximum(stock(z) - _STRIKE * math.exp(-_INTEREST), 0)

    cube = Cube(lambda u: payoff(_z(u)))
    recipes = {
        "antithetic": cube.antithetic(),
        "fitted-control": cube.fitted(lambda u: stock(_z(u)), _SPOT),
        "importance": importance(lambda z: payoff(z) * _density(z), _normal(1, 1)),
        "stratified": cube.stratified(10),
    }
    return Setup(cube, recipes)


def gaussian_tail(_: Mapping[str, Any]) -> Setup:
    def tail(z: Array) -> Any:
        return (z >= _THRESHOLD) * _density(z)

    beyond = estimators.inverse_transform(
        lambda u: _THRESHOLD - np.log1p(-u) / _THRESHOLD,
        lambda z: _THRESHOLD * np.exp(-_THRESHOLD * (z - _THRESHOLD)),
    )
    cube = Cube(lambda u: 1.0 * (_z(u) > _THRESHOLD))
    recipes = {
        "antithetic": cube.antithetic(),
        "importance": importance(tail, _normal(_THRESHOLD, 1)),
        "importance-exponential": importance(tail, beyond),
    }
    return Setup(cube, recipes)
