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
from vrcheck.checks._runner import Run, Runner
from vrcheck.checks.methods import _block_runs as blocks
from vrcheck.claims._within_blocks import RESOLVED
from vrcheck.evidence._moments import rms
from vrcheck.subjects._seeds import Role
from vrcheck.subjects._stream import Stream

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

    def stream(
        self,
        runner: Runner,
        f: Callable[..., Any],
        spreads: Run,
        n: int,
        role: int = Role.ESTIMATOR,
    ) -> Stream:
        """Of blocks that have their ``spreads``, and then these errors."""
        return runner.composed(f, lambda rng, m: np.hstack([spreads(rng, m), self(rng)]), n, role)

    @classmethod
    def sized(
        cls,
        runner: Runner,
        f: Callable[..., Any],
        errors: Errors,
        spreads: Run,
        settings: dict[str, Any],
        scale: float = 1.0,
    ) -> "BiasProbe":
        """The first of the ``errors`` is the bias over ``scale``. ``spreads`` starts a block."""
        n, options = settings["n"], runner.options
        least = _power_of_two(n)
        at_once = max(least, min(_power_of_two(_AT_ONCE / settings["dim"]), 2**16))

        def needed(rng: np.random.Generator, _: int) -> float:
            sd = rms(np.array([spreads(rng, n)[1] for _ in range(_REPEATS)])) / math.sqrt(n) / scale
            if not sd:
                return 0.0
            goal, noises, size = RESOLVED * sd, {}, least
            while True:
                found = np.array([np.ravel(errors(rng, size))[0] for _ in range(_REPEATS)])
                noises[size] = blocks.spread(found)
                if noises[size] <= goal or size == at_once:
                    break
                size *= 2
            # A fail waits for thousands of blocks, in case of a rare event. So a bias that is
            # sure to fail is resolved no finer than its own size, which keeps those blocks small.
            sure = _surely_beyond(found, options.false_fail)
            goal = max(goal, sure) if sure > options.tolerance * sd else goal
            beyond = size * min(noises[size] / goal, 1e50) ** 2
            return next((each for each, noise in noises.items() if noise <= goal), beyond)

        points = math.ceil(blocks.pilot(runner, f, needed, n)[0])
        calls = -2 * math.log(options.false_pass) / options.tolerance**2
        if 0 < points <= n * max(_ALLOWANCE * options.max_calls / calls, _WHEN_OUT_OF_REACH):
            return cls(errors, at_once, points)
        # An estimate with no spread sets no scale, and so none that could be out of reach.
        return cls(errors, at_once, _WHEN_OUT_OF_REACH * least, enough=points == 0)


def _surely_beyond(found: Array, chance: float) -> float:
    """The end of Student's interval for their mean that is nearer to 0, as a distance from 0."""
    from scipy.special import stdtrit

    margin = -stdtrit(len(found) - 1, chance / 2) * blocks.spread(found) / math.sqrt(len(found))
    return float(abs(found.mean()) - margin)


def _power_of_two(least: float) -> int:
    return 1 << max(math.ceil(math.log2(least)), 0)
