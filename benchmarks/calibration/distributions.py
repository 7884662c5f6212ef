"""Posteriors, pairs of samplers and a spectrum, end to end.

Each of the ``SUBJECTS`` takes an error in gaps, which a pass rules out, and its check's keywords.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import signal, special

import vrcheck
from vrcheck.base._types import Array

Draws = Callable[[np.random.Generator, Any], Array]
_SD = math.sqrt(0.5)  # of the posterior of a standard normal mean, given one observation


def simulate(rng: np.random.Generator) -> tuple[float, float]:
    mean = rng.normal()
    return mean, mean + rng.normal()


def normal_fit(scale: float = 1.0, shift: float = 0.0) -> Draws:
    """The posterior of ``simulate``, with faults in units of its SD."""
    return lambda rng, y: y / 2 + _SD * (shift + scale * rng.normal(size=200))


def chain(correlation: float, length: int) -> Draws:
    """The right posterior, as a stationary autoregressive chain."""

    def fit(rng: np.random.Generator, y: float) -> Array:
        steps = rng.normal(size=length)
        steps[1:] *= math.sqrt(1 - correlation**2)
        return y / 2 + _SD * signal.lfilter([1], [1, -correlation], steps)

    return fit


def coin(rng: np.random.Generator) -> tuple[int, float]:
    side = int(rng.integers(2))
    return side, 2 * side + rng.normal()


def coin_fit(rng: np.random.Generator, y: float) -> Array:
    return rng.random(100) < special.expit(2 * y - 2)


def spectrum(smear: float = 0.0, moved: float = 0.0) -> Draws:
    """Two lines on a continuum. The share ``moved`` goes from the second line to the first."""

    def sample(rng: np.random.Generator, m: int) -> Array:
        part = rng.choice(3, m, p=[0.6, 0.3 + moved, 0.1 - moved])
        return np.choose(part, [rng.exponential(size=m), 0.662, rng.normal(1.17, smear, m)])

    return sample


def spectrum_cdf(x: Array) -> Array:
    return -0.6 * np.expm1(-np.maximum(x, 0)) + 0.3 * (x >= 0.662) + 0.1 * (x >= 1.17)


def _posterior(model: tuple[Any, Any], gaps: float, **options: Any) -> vrcheck.Report:
    assert not gaps
    return vrcheck.check_posterior(*model, **options)


def _coins(fixed: bool, gaps: float, **options: Any) -> vrcheck.Report:
    def sample(error: float, rng: np.random.Generator, m: int) -> Array:
        return rng.random(m) < 0.5 + error * options["tolerance"] / 10

    sides: list[Any] = [partial(sample, gaps), partial(sample, 0)]
    if fixed:
        rng = np.random.default_rng([options["seed"], 1])
        sides = [side(rng, 8000) for side in sides]
    return vrcheck.check_same_distribution(*sides, **options)


def _lines(gaps: float, **options: Any) -> vrcheck.Report:
    sample = spectrum(moved=gaps * options["tolerance"] / 10)
    return vrcheck.check_sampler(vrcheck.Proposal(sample, cdf=spectrum_cdf), **options)


POSTERIORS = {
    "a discrete parameter": partial(_posterior, (coin, coin_fit)),
    "correlated draws": partial(_posterior, (simulate, chain(0.8, 300))),
}
SAMPLERS = {
    "two samplers": partial(_coins, False),
    "two arrays": partial(_coins, True),
    "a spectrum": _lines,
}
SUBJECTS: dict[str, Callable[..., vrcheck.Report]] = {**POSTERIORS, **SAMPLERS}
