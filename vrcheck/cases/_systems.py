"""Small stochastic systems: the bridge network, the largest exponential, and rainfall."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from vrcheck.base._types import Array
from vrcheck.cases._recipes import Cube, Setup

_RATES = np.array([100.0, 1.0, 1.0, 1.0])
_STORMS, _SHAPE, _SCALE, _DROUGHT = 5.8, 0.8, 3.0, 5.0
_MOST_STORMS = 30  # more have a chance of 2e-13, and then the total is all but never below 5
_COUNTS = 9  # counts below this have a stratum each


def _junctions(u: Array) -> tuple[Array, Array]:
    """The quickest times to the two nodes from which links 4 and 5 lead to the end."""
    t1, t2, t3 = u[:, 0], 2 * u[:, 1], 3 * u[:, 2]
    return np.minimum(t1, t2 + t3), np.minimum(t2, t1 + t3)


def _shortest_path(u: Array) -> Any:
    a, b = _junctions(u)
    return np.minimum(a + u[:, 3], b + 2 * u[:, 4])


def _expected_shortest_path(u: Array) -> Any:
    """E[X | T₁, T₂, T₃] = a + ½ − E[(a − b + T₄ − T₅)₊], which is a cubic spline in a − b."""
    a, b = _junctions(u)

    def cubed(shift: int) -> Any:
        x = np.maximum(a - b + shift, 0)
        return x * x * x

    return a + 0.5 - (cubed(1) - cubed(0)) / 12  # a − b is at most 1, so the spline ends there


def bridge(data: Mapping[str, Any]) -> Setup:
    def direct(u: Array) -> Any:
        return u[:, 0] + u[:, 3]

    cube = Cube(_shortest_path, dim=5)
    recipes = {
        "antithetic": cube.antithetic(),
        "control": cube.control(direct, 1.0),
        "fitted-control": cube.fitted(direct, 1.0),
        "stratified": cube.stratified(4),
        "neyman": cube.stratified(4, np.array(data["stratum_sds"])),
        "conditioning": Cube(_expected_shortest_path, dim=3).conditioning(),
        "control-added": cube.control(direct, 1.0, coefficient=-1.0),
    }
    return Setup(cube, recipes)


def _exponential(u: Array) -> Any:
    with np.errstate(divide="ignore"):
        return -np.log1p(-u)


def largest_exponential(_: Mapping[str, Any]) -> Setup:
    def first_is_largest(u: Array) -> Any:
        return 1.0 * ((_exponential(u) / _RATES).argmax(axis=1) == 0)

    def given_first(u: Array) -> Any:
        return (-np.expm1(-_exponential(u) / _RATES[0])) ** 3

    return Setup(Cube(first_is_largest, dim=4), {"conditioning": Cube(given_first).conditioning()})


def rainfall(data: Mapping[str, Any]) -> Setup:
    poisson = [math.exp(-_STORMS) * _STORMS**k / math.factorial(k) for k in range(_MOST_STORMS)]
    at_most = np.cumsum(poisson)

    def is_dry(u: Array) -> Any:
        """The first coordinate gives the count of storms, and the others their depths."""
        falls = np.arange(_MOST_STORMS) < at_most.searchsorted(u[:, 0], side="right")[:, None]
        depths = _SCALE * _exponential(u[:, 1:][falls]) ** (1 / _SHAPE)
        return 1.0 * (np.bincount(falls.nonzero()[0], depths, len(u)) < _DROUGHT)

    cube = Cube(is_dry, dim=1 + _MOST_STORMS)
    by_count = [[0, *at_most[:_COUNTS], 1], *[1] * _MOST_STORMS]
    recipes = {
        "stratified": cube.stratified(by_count),
        "neyman": cube.stratified(by_count, data["stratum_sds"]),
    }
    return Setup(cube, recipes)
