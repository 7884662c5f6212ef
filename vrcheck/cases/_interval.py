"""Cases on the unit interval."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from vrcheck import estimators
from vrcheck.base._proposal import Proposal
from vrcheck.base._types import Array
from vrcheck.cases._recipes import Cube, Recipe, Setup, drawn, importance

_RATE = 0.9  # of the exponential proposal for eˣ
_RARE = 1e-4  # the chance of McGrath and Irving's large event


def die(_: Mapping[str, Any]) -> Setup:
    def throw(rng: np.random.Generator, m: int) -> Any:
        return rng.integers(1, 7, m)

    cube = Cube(lambda u: np.minimum(np.floor(6 * u) + 1, 6))
    mirrored = partial(estimators.antithetic, np.positive, sample=throw, reflect=lambda x: 7 - x)
    return Setup(cube, {"antithetic": cube.antithetic()._replace(run=mirrored)})


def _taylor(degree: int, x: Array) -> Any:
    total = 1 + x / degree
    for k in range(degree - 1, 0, -1):
        total = 1 + total * x / k
    return total


def _easy_function(cube: Cube, degree: int) -> dict[str, Recipe]:
    """The methods that use φ, the Taylor polynomial of eˣ, whose integral is Φ."""
    phi = partial(_taylor, degree)
    total = sum(1 / math.factorial(k + 1) for k in range(degree + 1))
    shaped = estimators.rejection(phi, bound=float(phi(np.ones(1))[0]), total=total)
    return {
        f"control-{degree}": cube.control(phi, total),
        f"importance-{degree}": importance(np.exp, shaped),
        f"weighted-uniform-{degree}": cube.weighted_uniform(phi, total),
        f"misdrawn-control-{degree}": drawn(lambda x: np.exp(x) - phi(x) + total, shaped.sample),
    }


def exp(data: Mapping[str, Any]) -> Setup:
    cube, rise = Cube(np.exp), math.expm1(_RATE)
    exponential = estimators.inverse_transform(
        lambda u: np.log1p(rise * u) / _RATE, lambda x: _RATE * np.exp(_RATE * x) / rise
    )
    recipes = {
        "hit-or-miss": cube.hit_or_miss(math.e),
        "fitted-control": cube.fitted(lambda x: 1 + x, 1.5),
        "importance-exponential": importance(np.exp, exponential),
        "antithetic": cube.antithetic(),
        **{f"t{k}": cube.t(k) for k in (2, 3, 4)},
        "stratified": cube.stratified(4),
        "neyman": cube.stratified(4, data["stratum_sds"]),
    }
    for degree in range(1, 5):
        recipes |= _easy_function(cube, degree)
    return Setup(cube, recipes)


def linear(_: Mapping[str, Any]) -> Setup:
    cube = Cube(lambda x: 1 + x)
    recipes = {
        "hit-or-miss": cube.hit_or_miss(2),
        "control": cube.control(np.exp, math.e - 1),
        "fitted-control": cube.fitted(np.exp, math.e - 1),
        "antithetic": cube.antithetic(),
        "stratified": cube.stratified(4),
    }
    return Setup(cube, recipes)


def _falling(cube: Cube) -> Setup:
    recipes = {
        "hit-or-miss": cube.hit_or_miss(1),
        "fitted-control": cube.fitted(np.positive, 0.5),
        "antithetic": cube.antithetic(),
        "t2": cube.t(2),
        "stratified": cube.stratified(4),
    }
    return Setup(cube, recipes)


def exp_decay(_: Mapping[str, Any]) -> Setup:
    return _falling(Cube(lambda x: np.exp(-x)))


def reciprocal(_: Mapping[str, Any]) -> Setup:
    return _falling(Cube(lambda x: 1 / (1 + x)))


def sign_change(_: Mapping[str, Any]) -> Setup:
    cube = Cube(lambda x: x - 0.4)
    best = estimators.rejection(lambda x: np.abs(x - 0.4), bound=0.6, total=0.26)
    return Setup(cube, {"best-density": importance(cube.f, best), "antithetic": cube.antithetic()})


def mcgrath_irving(_: Mapping[str, Any]) -> Setup:
    def contribution(large: Array) -> Any:
        return np.where(large, 100 * _RARE, 0.01 * (1 - _RARE))

    def biased(chance: float) -> Recipe:
        coin = Proposal(
            lambda rng, m: 1.0 * (rng.random(m) < chance),
            lambda large: np.where(large, chance, 1 - chance),
            discrete=True,
        )
        return importance(contribution, coin)

    cube = Cube(lambda u: np.where(u < _RARE, 100, 0.01))
    return Setup(cube, {"over-biased": biased(1 - _RARE), "balanced": biased(0.5)})
