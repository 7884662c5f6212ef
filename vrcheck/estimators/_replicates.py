"""An error bar from independent replicates of a point set."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._integrand import evaluate
from vrcheck.base._types import Array, Integrand
from vrcheck.estimators._accumulation import Moments
from vrcheck.estimators._blocks import estimate
from vrcheck.estimators._inputs import finite


def set_size(n: int, replicates: int) -> int:
    """The most points that each of so many sets can have."""
    replicates = arguments.integer("replicates", replicates, minimum=2)
    return arguments.integer("n", n, minimum=replicates) // replicates


def replicated(
    f: Integrand, one_set: Callable[[], Iterable[Array]], *, points: int, replicates: int
) -> Estimate:
    """Each set, which comes in blocks, gives one score: the mean of f over its points."""
    arguments.function("f", f)
    means, origin = np.zeros(replicates), None
    for replicate in range(replicates):
        for block in one_set():
            x = block[:, 0] if block.shape[1] == 1 else block
            y = finite(evaluate(f, x), x, "f")
            origin = float(y[0]) if origin is None else origin  # so an offset costs no digits
            means[replicate] += (y - origin).sum() / points
    sums = Moments()
    sums.add(means)
    value, stderr = (origin or 0.0) + sums.mean, sums.sd / math.sqrt(replicates)
    return estimate(
        value, stderr, points * replicates, replicates - 1, points=points, replicates=replicates
    )
