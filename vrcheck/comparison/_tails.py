"""Whether crude sampling has a variance that other methods can be measured against."""

import numpy as np

from vrcheck.base._integrand import uniform
from vrcheck.base._types import Integrand
from vrcheck.estimators._blocks import blocks
from vrcheck.estimators._inputs import checked
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._shape import NO_VARIANCE, tail_index

_MOST_POINTS = 2**18
_LARGEST_SHARE = 0.01  # of the sum of squares. A bounded peak has a heavy flank, but many tops


def lacks_variance(f: Integrand, dim: int, points: int, seed: int) -> bool:
    """From the tails of f at new points."""
    rng, score = np.random.default_rng(seed), checked(f)
    y = np.concatenate(
        [score(uniform(rng, m, dim)) for m in blocks(min(points, _MOST_POINTS), dim)]
    )
    z = standardise(y)[0]
    if np.max(z * z) <= _LARGEST_SHARE * len(z):
        return False
    tail = tail_index(y)
    return tail.k + tail.error > NO_VARIANCE  # so near the limit, it cannot be measured
