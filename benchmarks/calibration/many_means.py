"""The checks that test many means at once, end to end, with one of them off by so many gaps.

A gap is the error that a pass rules out. Each function takes the keywords of its check.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import vrcheck
from vrcheck.base._types import Array


def _points(whole: bool, gaps: float, **options: Any) -> vrcheck.Finding:
    """Sets of 16 points on a line. If ``whole``, one draw places all of them alike."""
    shift = gaps * options["tolerance"] * (0.5 if whole else 0.125)  # the SD of the share below ½

    def points(rng: np.random.Generator, n: int, dim: int) -> Array:
        u = np.broadcast_to(rng.random((1 if whole else n, dim)), (n, dim))
        return np.where(u < 0.5 + shift, u / (1 + 2 * shift), 1 - (1 - u) / (1 - 2 * shift))

    return vrcheck.check_points(points, n=16, dim=1, **options)["uniform"]


def _roulette(chance: float, gaps: float, **options: Any) -> vrcheck.Report:
    """On one particle, whose survivors' weight is right for that ``chance``."""
    gap = options["tolerance"] * max(math.sqrt((1 - chance) / chance), 1 / chance / 5)

    def step(rng: np.random.Generator, weights: Array) -> tuple[Any, Array]:
        alive = np.flatnonzero(rng.random(1) < chance * (1 + gaps * gap))
        return alive, weights[alive] / chance

    return vrcheck.check_resampling(step, weights=[1.0], **options)


def _chains(whole: bool, gaps: float, **options: Any) -> vrcheck.Report:
    """Chains of two states, drawn afresh at each step. If ``whole``, they all end alike."""

    def step(rng: np.random.Generator, x: Array) -> Array:
        u = np.broadcast_to(rng.random(1 if whole else len(x)), x.shape)
        return (u < 0.5 + gaps * options["tolerance"] / 10).astype(int)

    return vrcheck.check_kernel(step, lambda rng, m: rng.integers(2, size=m), **options)


SUBJECTS: dict[str, Callable[..., vrcheck.Report | vrcheck.Finding]] = {
    "independent points": partial(_points, False),
    "points that move as one": partial(_points, True),
    "1 in 2 survives": partial(_roulette, 0.5),
    "1 in 100 survives": partial(_roulette, 0.01),
    "independent chains": partial(_chains, False),
    "chains that move as one": partial(_chains, True),
}
