"""Measuring the bias of a method as finely as the method's own estimate would show it.

The better a method, the smaller the bias that matters, while the comparison that reveals one keeps
the noise of crude sampling. So that comparison gets as many points as it needs to catch up.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.methods import _block_runs as blocks
from vrcheck.claims._within_blocks import RESOLVED
from vrcheck.engine import Experiment
from vrcheck.evidence._moments import rms

#: From a generator and a power of 2 of points, to statistics whose means are 0 if all is well.
Errors = Callable[[np.random.Generator, int], Any]

_REPEATS = 20  # of the pilot, at each size
_AT_ONCE = 2**19  # coordinates
_ALLOWANCE = 16  # blocks' worth of points, for each call of the budget
_WHEN_OUT_OF_REACH = 16  # blocks' worth of points in a call


@dataclass(frozen=True)
class BiasProbe:
    """``errors`` on ``points`` points. ``enough`` is whether those resolve the tolerance."""

    errors: Errors
    at_once: int
    points: int
    enough: bool = True

    def __call__(self, rng: np.random.Generator) -> Array:
        size = min(self.points, self.at_once)
        parts = [self.errors(rng, size) for _ in range(-(-self.points // size))]
        return np.atleast_1d(np.mean(parts, axis=0))

    @classmethod
    def sized(
        cls,
        experiment: Experiment,
        f: Callable[..., Any],
        errors: Errors,
        spreads: blocks.Block,
        settings: dict[str, Any],
        scale: float = 1.0,
    ) -> "BiasProbe":
        """The first of the ``errors`` is the bias over ``scale``. ``spreads`` starts a block."""
        n, options = settings["n"], experiment.options
        least = _power_of_two(n)
        at_once = max(least, min(_power_of_two(_AT_ONCE / settings["dim"]), 2**16))

        def needed(rng: np.random.Generator, _: int) -> float:
            sds = np.array([spreads(rng, n)[1] for _ in range(_REPEATS)])
            goal, size = RESOLVED * rms(sds) / math.sqrt(n) / scale, least
            while goal:
                found = np.array([np.ravel(errors(rng, size))[0] for _ in range(_REPEATS)])
                excess = min(blocks.spread(found) / goal, 1e50) ** 2
                if excess <= 1 or size == at_once:
                    return size * max(excess, 1)
                size *= 2
            return 0.0

        points = math.ceil(blocks.pilot(experiment, f, needed, n)[0])
        calls = -2 * math.log(options.false_pass) / options.tolerance**2
        if 0 < points <= n * max(_ALLOWANCE * options.max_calls / calls, _WHEN_OUT_OF_REACH):
            return cls(errors, at_once, points)
        # An estimate with no spread sets no scale, and so none that could be out of reach.
        return cls(errors, at_once, _WHEN_OUT_OF_REACH * least, enough=points == 0)


def _power_of_two(least: float) -> int:
    return 1 << max(math.ceil(math.log2(least)), 0)
