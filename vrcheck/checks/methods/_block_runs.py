"""The runs of a check of one method: blocks of n points, each reduced to a few statistics."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._types import Array
from vrcheck.checks._runner import Run, Runner
from vrcheck.claims._gain import checked_pair
from vrcheck.evidence import _moments as moments
from vrcheck.subjects._seeds import Role

_PILOT_BLOCKS = 20


def shared_settings(n: int, dim: int, at_least: float, cost: tuple[float, float]) -> dict[str, Any]:
    return {
        "n": arguments.integer("n", n, minimum=4),
        "dim": arguments.integer("dim", dim),
        "at_least": arguments.positive("at_least", at_least),
        "cost": checked_pair(cost),
    }


def spread(scores: Array, size: float | None = None) -> float:
    """Their SD; 0 if it is only the round-off of numbers of that size (by default, their own)."""
    _, mean, sd = moments.standardise(scores)
    return sd if sd > moments.noise(abs(mean) if size is None else size) else 0.0


def largest(scores: Array) -> float:
    return float(np.abs(scores).max())


def pilot(runner: Runner, f: Callable[..., Any], block: Run, n: int) -> Array:
    """One large block, on draws of its own."""
    return np.asarray(runner.composed(f, block, _PILOT_BLOCKS * n, Role.PILOT).runs.values[0])
