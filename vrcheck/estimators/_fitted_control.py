"""Control variates with coefficients fitted to the same draws: the regression estimator."""

import math
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._accumulation import JointMoments
from vrcheck.estimators._blocks import estimate
from vrcheck.estimators._controls import Controlled, least_squares
from vrcheck.estimators._inputs import Integrands


def fitted_control(
    f: Integrand,
    n: int,
    *,
    control: Integrands,
    control_mean: Any,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Average f − α·(control − its mean), with the least-squares α of the same n draws.

    The variance tends to σ²(1 − R²) / n. The bias is −E[e (Y − ν)ᵀΣ⁻¹(Y − ν)] / n to first order,
    for residual e. Collinear and constant controls do no harm. The arguments are those of
    :func:`control_variate`, and ``details["coefficients"]`` holds α.
    """
    problem = Controlled(f, control, control_mean, dim, rng, sample)
    sums = problem.moments(arguments.integer("n", n, minimum=problem.count + 2))
    return regression(problem, sums, *least_squares(sums))


def regression(problem: Controlled, sums: JointMoments, alpha: Array, basis: Array) -> Estimate:
    """The estimate for an α fitted to ``sums``, with the error of a regression's prediction."""
    n, dof = sums.count, sums.count - 1 - len(basis)
    value, stderr = problem.corrected(sums, alpha)
    leverage = n * math.hypot(*(basis @ problem.gap(sums))) ** 2
    stderr *= math.sqrt((n - 1) / dof * (1 + leverage))
    return estimate(value, stderr, n, dof, coefficients=alpha)
