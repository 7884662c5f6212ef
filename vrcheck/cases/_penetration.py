"""Particles that seldom get through: the scattering rod, and a walk against its drift."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vrcheck import estimators
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.cases._recipes import Cube, Recipe, Setup

_LENGTH, _SCATTER = 5.0, 0.5
_MOST_FLIGHTS = 40  # more have a chance below 2⁻⁴⁰
_RATES = {"splitting-weak": 0.1, "splitting": 0.4, "splitting-strong": 1.5}
_UP, _TOP = 1 / 3, 8
_MOST_STEPS = 200  # more have a chance of 1e-12


def _at_equal_work(
    step: Callable[..., Any], start: float, importance: Integrand, work: float
) -> Recipe:
    """An evaluation is the steps of one unsplit history. A split one takes ``work`` of them."""

    def run(n: int, *, rng: Seed) -> Estimate:
        histories = max(round(n / work), 2)
        found = estimators.splitting(step, histories, start=start, importance=importance, rng=rng)
        return replace(found, evaluations=round(histories * work))

    return Recipe(run)


def _fly(rng: np.random.Generator, x: Array) -> Any:
    """A particle leaves the source, at 0, to the right, and any collision either way."""
    way = np.where((x == 0) | (rng.random(len(x)) < 0.5), 1, -1)
    x = x + way * rng.standard_exponential(len(x))
    return x, x >= _LENGTH, (x > 0) & (x < _LENGTH) & (rng.random(len(x)) < _SCATTER)


def _is_transmitted(u: Array) -> Any:
    """A pair of coordinates gives a flight's length, and whether and which way it then scatters."""
    found, living = np.zeros(len(u)), np.arange(len(u))
    x, way = np.zeros(len(u)), np.ones(len(u))
    for flight in range(_MOST_FLIGHTS):
        with np.errstate(divide="ignore"):
            x = x - way * np.log1p(-u[living, 2 * flight])
        found[living[x >= _LENGTH]] = 1
        fate = u[living, 2 * flight + 1]
        on = (x > 0) & (x < _LENGTH) & (fate < _SCATTER)
        living, x, way = living[on], x[on], np.where(fate[on] < _SCATTER / 2, 1, -1)
        if not len(living):
            break
    return found


def rod(data: Mapping[str, Any]) -> Setup:
    def recipe(name: str) -> Recipe:
        work = data["figures"][f"work_of_{name}"]["value"]
        return _at_equal_work(_fly, 0.0, lambda x: np.exp(_RATES[name] * x), work)

    return Setup(Cube(_is_transmitted, 2 * _MOST_FLIGHTS), {name: recipe(name) for name in _RATES})


def _step(rng: np.random.Generator, x: Array) -> Any:
    x = x + np.where(rng.random(len(x)) < _UP, 1, -1)
    return x, x == _TOP, (x > 0) & (x < _TOP)


def _reaches_the_top(u: Array) -> Any:
    found, living, x = np.zeros(len(u)), np.arange(len(u)), np.ones(len(u))
    for step in range(_MOST_STEPS):
        x = x + np.where(u[living, step] < _UP, 1, -1)
        found[living[x == _TOP]] = 1
        on = (x > 0) & (x < _TOP)
        living, x = living[on], x[on]
        if not len(living):
            break
    return found


def walk(data: Mapping[str, Any]) -> Setup:
    doubling = _at_equal_work(_step, 1.0, np.exp2, data["figures"]["work_of_splitting"]["value"])
    return Setup(Cube(_reaches_the_top, _MOST_STEPS), {"splitting": doubling})
