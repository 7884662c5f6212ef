"""Multilevel Monte Carlo."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Seed
from vrcheck.estimators._blocks import average
from vrcheck.estimators._independent_sum import add_up
from vrcheck.estimators._inputs import generator, numbers
from vrcheck.estimators._user_calls import called, finite_array

LevelSampler: TypeAlias = Callable[[np.random.Generator, int, int], Any]


def multilevel(
    sample: LevelSampler,
    n: int,
    *,
    costs: Sequence[float],
    sds: Sequence[float] | None = None,
    pilot: int | None = None,
    rng: Seed = None,
) -> Estimate:
    """Add up, over the levels l, the average of fine − coarse on nₗ ∝ √(Vₗ / Cₗ) paths.

    The sum has the mean of the finest level, and the variance (Σ√(VₗCₗ))² / n. ``details`` has
    the ``counts`` nₗ, and ``evaluations`` is the cost spent.

    Args:
        sample: ``sample(rng, m, level)`` returns ``(fine, coarse)``, with m scores in each. The
            coarse scores of level 0 are ignored.
        n: The budget, in the unit of ``costs``.
        costs: Cₗ, the cost of one path of each level, from level 0.
        sds: √Vₗ, the standard deviation of fine − coarse at each level.
        pilot: Without ``sds``, the paths of each level that estimate them and are then dropped.
            Default: as many as a tenth of the budget buys.
    """
    arguments.function("sample", sample)
    cost, rng = numbers("costs", costs), generator(rng)
    if cost.min() <= 0:
        raise UsageError(f"costs={arguments.show(costs)} must all be above 0.")
    n, levels, spent = arguments.integer("n", n), range(len(cost)), 0

    def correction(level: int, count: int) -> Estimate:
        def draw(rng: np.random.Generator, m: int) -> Any:
            fine, coarse = level_scores(sample, rng, m, level)
            return fine - coarse

        return average(np.asarray, count, dim=1, rng=rng, sample=draw)

    if sds is None:
        spent = max(int(n / 10 / cost.sum()), 2) if pilot is None else pilot
        spent = arguments.integer("pilot", spent, minimum=2)
    arguments.integer("n", n, minimum=math.ceil((spent + 2) * cost.sum()))
    if sds is None:
        sd = np.array([correction(level, spent).stderr for level in levels]) * math.sqrt(spent)
        for level in levels[1:]:  # a correction that is rarely nonzero can look constant
            sd[level] = sd[level] or sd[level - 1] / math.sqrt(spent)
    elif (sd := numbers("sds", sds, len(cost), "level")).min() < 0:
        raise UsageError(f"sds={arguments.show(sds)} must not be negative.")
    best = (sd / sd.max() if sd.any() else 1) / np.sqrt(cost)
    spare = max(n - (spent + 2) * cost.sum(), 0)
    counts = 2 + (best * spare / (best @ cost)).astype(np.int64)
    parts = [correction(level, counts[level]) for level in levels]
    return add_up(parts, round(float((counts + spent) @ cost)), counts=counts, pilot=spent)


def level_scores(sample: LevelSampler, rng: np.random.Generator, m: int, level: int) -> Array:
    """The fine and the coarse scores of m paths, as two rows. Level 0 has a coarse score of 0."""
    name = f"{arguments.name_of(sample)}(rng, {m}, {level})"
    pair = called(name, sample, rng, m, level)
    if not isinstance(pair, tuple | list | np.ndarray) or not _is_pair(pair):
        raise EstimatorError(
            f"{name} returned {arguments.show(pair)}. It must return (fine, coarse), with {m} "
            "scores in each."
        )
    fine = finite_array(pair[0], (m,), f"The fine scores of {name}")
    coarse = finite_array(pair[1], (m,), f"The coarse scores of {name}") if level else 0 * fine
    return np.array([fine, coarse])


def _is_pair(result: Any) -> bool:
    return getattr(result, "ndim", 1) > 0 and len(result) == 2
