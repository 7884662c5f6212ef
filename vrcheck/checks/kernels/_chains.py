"""Chains that start from exact draws, and a first look at how far they move."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._proposal import Distribution, Proposal, as_distribution
from vrcheck.base._types import Array
from vrcheck.checks.importance._surfaces import on_simplex
from vrcheck.claims._invariance import MIXED
from vrcheck.estimators._user_calls import called, finite_array
from vrcheck.evidence._state_regions import STILL, StateRegions

Kernel = Callable[[np.random.Generator, Any], Any]
#: Every call of a step has this many, so that an ensemble move may fix its size.
CHAINS = 512
_MOST_STEPS = 127
_PILOT_DRAWS = 16 * CHAINS


class Chains:
    def __init__(self, step: Kernel, target: Any) -> None:
        self._step = arguments.function("step", step)
        self._name = f"{arguments.name_of(step)}(rng, x)"
        self.has_density = not callable(target) or any(hasattr(target, m) for m in ("rvs", "icdf"))
        if self.has_density:
            self.target = as_distribution(target, "target")
            # A density on a surface may refuse a state that rounds off it.
            self.has_density = not (on_simplex(self.target) or self.target.on_sphere)
        else:
            self.target = Distribution(Proposal(target, np.ones_like), arguments.name_of(target))

    def start(self, rng: np.random.Generator, m: int = CHAINS) -> Array:
        x = self.target.sample(rng, m)
        return finite_array(x, x.shape, f"The draws of target={self.target.name}").copy()

    def advance(self, rng: np.random.Generator, x: Array, steps: int) -> Array:
        """The step gets a copy, which it may overwrite. Discrete states come as integers."""
        for _ in range(steps):
            whole = self.target.discrete and np.array_equal(x, np.rint(x))
            result = called(self._name, self._step, rng, x.astype(np.int64 if whole else float))
            x = finite_array(result, x.shape, f"The states from {self._name}")
        return x.copy()


class Pilot(NamedTuple):
    """``moved`` is for each axis; ``stayed`` is for each chain and axis, after one step."""

    regions: StateRegions
    steps: int
    mixing: Array
    moved: np.ndarray
    stayed: np.ndarray
    before: Array
    after: Array


def first_look(chains: Chains, rng: np.random.Generator) -> Pilot:
    """Go on until every view has mixed. The steps are odd, so that a flip does not undo itself."""
    logpdf = chains.target.logpdf if chains.has_density else None
    regions = StateRegions(chains.start(rng, _PILOT_DRAWS), logpdf)
    before = chains.start(rng)
    after, steps = chains.advance(rng, before, 1), 1
    stayed = _same(before, after)
    while True:
        mixing, moved = regions.mixing(before, after), ~_same(before, after).all(axis=0)
        mixed = moved.all() and steps > 1 and np.all((mixing >= MIXED) | (mixing <= STILL))
        if mixed or steps >= _MOST_STEPS:
            return Pilot(regions, steps, mixing, moved, stayed, before, after)
        after, steps = chains.advance(rng, after, steps + 1), 2 * steps + 1


def _same(before: Array, after: Array) -> Any:
    """Up to a round trip through single precision or a change of variable, by chain and axis."""
    before, after = before.reshape(len(before), -1), after.reshape(len(after), -1)
    single = after == before.astype(np.float32)
    return single | np.isclose(before, after, rtol=1e-13, atol=0)
