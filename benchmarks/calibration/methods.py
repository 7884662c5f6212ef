"""The checks of one method, end to end, with a piece that biases the estimate by a known amount.

Each takes that bias in SDs of one score of the method, and the keywords of its check.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import vrcheck

N = 50


def _uniform(dim: int) -> Callable[[np.random.Generator, int], Any]:
    return lambda rng, m: rng.random((m, dim))


def mirror(bias: float, own: bool, **options: Any) -> vrcheck.Report:
    """eᵘ, with s − u for its mirror, which multiplies the partner by a = e^(s − 1)."""
    mean = math.e - 1
    variance, covariance = (math.e**2 - 1) / 2 - mean**2, math.e - mean**2

    def excess(a: float) -> float:
        return (a - 1) * mean - bias * math.sqrt((1 + a * a) * variance + 2 * a * covariance)

    s = 1 + math.log(optimize.brentq(excess, 0.9, 1.1, xtol=1e-15))
    sample = _uniform(1) if own else None
    return vrcheck.check_antithetic(np.exp, reflect=lambda u: s - u, sample=sample, **options)


def control(bias: float, own: bool, **options: Any) -> vrcheck.Report:
    """u² with the control u, which leaves a variance of 1/180."""
    return vrcheck.check_control_variate(
        np.square,
        lambda u: u,
        control_mean=0.5 + bias / math.sqrt(180),
        coefficient=1,
        sample=_uniform(1) if own else None,
        **options,
    )


def conditional(bias: float, own: bool, **options: Any) -> vrcheck.Report:
    """uv given u, whose conditional u/2 has a variance of 1/48."""
    return vrcheck.check_conditioning(
        lambda x: x[:, 0] * x[:, 1],
        lambda u: u / 2 + bias / math.sqrt(48),
        dim=2,
        given=[0],
        sample=_uniform(2) if own else None,
        **options,
    )


def strata(bias: float, own: bool, **options: Any) -> vrcheck.Report:
    """u in two halves, which leave a variance of 1/48. Their means are ½ apart."""
    error = 2 * bias / math.sqrt(48)
    halves = [
        (0.5 - error, lambda rng, m: rng.uniform(0, 0.5, m)),
        (0.5 + error, lambda rng, m: rng.uniform(0.5, 1, m)),
    ]
    sample = _uniform(1) if own else None
    return vrcheck.check_stratification(lambda u: u, halves, sample=sample, **options)


PIECES = {piece.__name__: piece for piece in (mirror, control, conditional, strata)}
