"""Whether crude sampling has a variance that other methods can be measured against."""

import numpy as np

from vrcheck.base._integrand import uniform
from vrcheck.base._types import Integrand
from vrcheck.estimators._blocks import blocks
from vrcheck.estimators._inputs import checked
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._pareto import pareto_k

_MOST_POINTS = 2**18
_HEAVY = 0.45  # the Pareto shape; the variance is infinite from ½, and cannot be measured near it
_LARGEST_SHARE = 0.01  # of the sum of squares. A bounded peak has a heavy flank, but many tops


def lacks_variance(f: Integrand, dim: int, points: int, seed: int) -> bool:
    """From the tails of f at new points."""
    rng, score = np.random.default_rng(seed), checked(f)
    y = np.concatenate(
        [score(uniform(rng, m, dim)) for m in blocks(min(points, _MOST_POINTS), dim)]
    )
    z = standardise(y)[0]
    return bool(np.max(z * z) > _LARGEST_SHARE * len(z) and pareto_k(y) > _HEAVY)
