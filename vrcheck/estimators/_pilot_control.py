"""Control variates with coefficients fitted to a pilot run."""

import math
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Integrand, Seed
from vrcheck.estimators._blocks import estimate
from vrcheck.estimators._controls import Controlled, least_squares
from vrcheck.estimators._inputs import Integrands, pilot_size


def pilot_control(
    f: Integrand,
    n: int,
    *,
    control: Integrands,
    control_mean: Any,
    pilot: int | None = None,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Fit α to a pilot run, and average f − α·(control − its mean) over fresh draws.

    α is independent of those draws, so the estimate is exactly unbiased. The other arguments are
    those of :func:`control_variate`.

    Args:
        pilot: How many of the n evaluations fit α. For k controls the default is √(kn) + k + 3,
            which balances the draws lost against the error in α.
    """
    n = arguments.integer("n", n)
    problem = Controlled(f, control, control_mean, dim, rng, sample)
    k = problem.count
    pilot = pilot_size(pilot, n, default=math.isqrt(k * n) + k + 3, least=k + 1)
    alpha = least_squares(problem.moments(pilot)).coefficients
    value, stderr = problem.corrected(problem.moments(n - pilot), alpha)
    return estimate(value, stderr, n, n - pilot - 1, coefficients=alpha, pilot=pilot)
