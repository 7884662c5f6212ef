"""Drawing, scoring and averaging in blocks that fit the cache, so memory does not grow with n."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Seed
from vrcheck.estimators._accumulation import JointMoments, Moments
from vrcheck.estimators._inputs import finite, generator, sampler

BLOCK = 16_000  # numbers; just under the size at which each new array would be mapped afresh
_FEWEST_ROWS = 16

_Sums = TypeVar("_Sums", Moments, JointMoments)


def rows(width: int) -> int:
    """How many points of ``width`` numbers make a block."""
    return max(BLOCK // width, _FEWEST_ROWS)


def blocks(count: int, width: int = 1) -> Iterator[int]:
    """The sizes of the blocks of ``count`` points."""
    size = rows(width)
    return (min(size, count - start) for start in range(0, count, size))


def accumulate(
    sums: _Sums,
    score: Callable[[Array], Array],
    count: int,
    *,
    dim: int,
    rng: Seed,
    sample: Any = None,
) -> _Sums:
    """Add the scores of ``count`` points to ``sums``."""
    draw, rng = sampler(sample, dim), generator(rng)
    for m in blocks(count, int(dim)):
        x = draw(rng, m)
        y = score(x)
        with np.errstate(all="ignore"):  # the sums show a NaN, which saves a pass to look for one
            sums.add(y)
        if not sums.is_finite:
            finite(y.T, x, "f")
    return sums


def estimate(value: float, stderr: float, evaluations: int, dof: float, **details: Any) -> Estimate:
    if not (math.isfinite(value) and math.isfinite(stderr)):
        raise EstimatorError(
            f"The estimate is {value} ± {stderr}: the scores overflow when summed. Rescale f."
        )
    return Estimate(float(value), float(stderr), evaluations=evaluations, dof=dof, details=details)


def average(
    score: Callable[[Array], Array],
    n: int,
    *,
    dim: int,
    rng: Seed,
    sample: Any = None,
    cost: int = 1,
    moments: type[Moments] = Moments,
) -> Estimate:
    """The mean of as many independent scores as n evaluations buy, at ``cost`` each."""
    count = arguments.integer("n", n, minimum=2 * cost) // cost
    sums = accumulate(moments(), score, count, dim=dim, rng=rng, sample=sample)
    return estimate(sums.mean, sums.sd / math.sqrt(count), count * cost, count - 1)
