"""What the checks of single methods share: runs that are blocks of points, and a probe of bias.

The better a method, the smaller the bias that matters, while the comparison that reveals one keeps
the noise of crude sampling. So that comparison gets as many points as it needs to catch up.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrcheck.base import _arguments as arguments
from vrcheck.base._types import Array
from vrcheck.checks._runner import Run, Runner
from vrcheck.claims._gain import checked_pair
from vrcheck.claims._within_blocks import BIAS, RESOLVED
from vrcheck.estimators._inputs import Draw, sampler
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._moments import rms
from vrcheck.evidence._normal import student
from vrcheck.report import Cause
from vrcheck.subjects._seeds import Role
from vrcheck.subjects._stream import Stream

WRONG_MIRROR = Cause(
    "wrong-mirror",
    "a reflection that changes the distribution",
    "Mirror a uniform draw as 1 − u, and a centred normal one as −x.",
)
WRONG_CONDITIONAL = Cause(
    "wrong-conditional",
    "a function that is not the conditional expectation of f",
    "Derive it again, and check that it gets the coordinates that it is conditioned on.",
)
WRONG_CONTROL_MEAN = Cause(
    "wrong-control-mean",
    "a stated mean that is not the control's, which biases every estimate",
    "Derive the mean again, and give all its digits.",
)
POOR_COEFFICIENT = Cause(
    "poor-coefficient",
    "a coefficient far from the best one",
    "Use the covariance of f and the control over the control's variance, not their correlation.",
)
WRONG_WEIGHTS = Cause(
    "wrong-weights",
    "weights that are not the probabilities of the strata, or strata that overlap or leave a gap",
    "Weight each stratum by its probability, and let the strata cover everything once.",
)


# _PILOT_BLOCKS: test_many_controls_are_fitted_on_more_points_than_a_short_run_has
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


_MOST_AXES = 1000
_INSIDE = 2.0**-53


def even_sampler(sample: Any, dim: int) -> Draw:
    """Like ``sampler``, for a power of 2 of points. Without quantiles, it is ``sampler``."""
    plain = sampler(sample, dim)
    mapping, axes = _from_cube(sample, dim)
    if mapping is None or axes > _MOST_AXES:
        return plain

    def draw(rng: np.random.Generator, m: int) -> Array:
        # A random digital shift and a jitter make each point uniform, whatever the net.
        cells = _net(axes, m) ^ rng.integers(m, size=axes)
        x = mapping(np.clip((cells + rng.random((m, axes))) / m, _INSIDE, 1 - _INSIDE))
        return np.asarray(x[:, 0] if axes == 1 else x, dtype=np.float64)

    return draw


def _from_cube(sample: Any, dim: int) -> tuple[Callable[[Array], Array] | None, int]:
    """A quick map from the unit cube to SciPy's own distributions, and its dimension."""
    if sample is None:
        return np.asarray, dim
    family = getattr(sample, "dist", sample)
    if not type(family).__module__.startswith("scipy."):
        return None, dim
    if type(sample).__name__ == "multivariate_normal_frozen":
        from scipy.special import ndtri

        sizes, axes = np.linalg.eigh(sample.cov)
        root = (axes * np.sqrt(np.maximum(sizes, 0))).T[::-1]
        return (lambda u: sample.mean + ndtri(u) @ root), len(root)
    if "_ppf" in vars(type(family)):
        return sample.ppf, dim
    return (sample.icdf if "_icdf_formula" in vars(type(family)) else None), dim


@functools.lru_cache(maxsize=4)
def _net(dim: int, m: int) -> NDArray[np.int64]:
    """The cell of each of m Sobol points, among m cells on each axis."""
    if dim == 1:
        return np.arange(m)[:, None]
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dim, rng=0).random(m) * m, dtype=np.int64)


#: From a generator and a power of 2 of points, to statistics whose means are 0 if all is well.
Errors = Callable[[np.random.Generator, int], Any]

# _REPEATS: test_a_method_too_precise_for_the_budget_does_not_pass
_REPEATS = 20  # of the pilot, at each size
_MOST_COORDINATES = 2**19  # coordinates
# _ALLOWANCE: test_a_good_control_does_not_hide_its_wrong_mean
_ALLOWANCE = 16  # blocks' worth of points, for each call of the budget
# _WHEN_OUT_OF_REACH: test_a_perfect_method_passes_and_says_what_was_ruled_out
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
        """Of blocks that have their first three ``spreads``, these errors, and the rest."""

        def block(rng: np.random.Generator, m: int) -> Array:
            return np.asarray(np.insert(spreads(rng, m), BIAS, self(rng)))

        return runner.composed(f, block, n, role)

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
        at_once = max(least, min(_power_of_two(_MOST_COORDINATES / settings["dim"]), 2**16))

        def needed(rng: np.random.Generator, _: int) -> float:
            sd = rms(np.array([spreads(rng, n)[1] for _ in range(_REPEATS)])) / math.sqrt(n) / scale
            if not sd:
                return 0.0
            goal, noises, size = RESOLVED * sd, {}, least
            while True:
                found = np.array([np.ravel(errors(rng, size))[0] for _ in range(_REPEATS)])
                noises[size] = spread(found)
                if noises[size] <= goal or size == at_once:
                    break
                size *= 2
            # A fail waits for thousands of blocks, in case of a rare event. So a bias that is
            # sure to fail is resolved no finer than its own size, which keeps those blocks small.
            sure = _surely_beyond(found, options.false_fail)
            goal = max(goal, sure) if sure > options.tolerance * sd else goal
            beyond = size * min(noises[size] / goal, 1e50) ** 2
            return next((each for each, noise in noises.items() if noise <= goal), beyond)

        points = math.ceil(pilot(runner, f, needed, n)[0])
        calls = -2 * math.log(options.false_pass) / options.tolerance**2
        if 0 < points <= n * max(_ALLOWANCE * options.max_calls / calls, _WHEN_OUT_OF_REACH):
            return cls(errors, at_once, points)
        # An estimate with no spread sets no scale, and so none that could be out of reach.
        return cls(errors, at_once, _WHEN_OUT_OF_REACH * least, enough=points == 0)


def _surely_beyond(found: Array, chance: float) -> float:
    """The end of Student's interval for their mean that is nearer to 0, as a distance from 0."""
    margin = -student(chance / 2, len(found) - 1) * spread(found) / math.sqrt(len(found))
    return float(abs(found.mean()) - margin)


def _power_of_two(least: float) -> int:
    return 1 << max(math.ceil(math.log2(least)), 0)
