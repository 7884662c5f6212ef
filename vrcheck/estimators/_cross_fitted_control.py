"""Control variates with cross-fitted coefficients."""

import math
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Integrand, Seed
from vrcheck.estimators._blocks import estimate
from vrcheck.estimators._controls import Controlled, least_squares
from vrcheck.estimators._inputs import Integrands


def cross_fitted_control(
    f: Integrand,
    n: int,
    *,
    control: Integrands,
    control_mean: Any,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Split the draws into three folds, and correct each with the α of the fold before it.

    No draw is lost and the estimate is exactly unbiased. No two folds correct each other, so
    their errors are uncorrelated and the reported variance is unbiased too. The arguments are
    those of :func:`control_variate`, and ``details["coefficients"]`` has a row for each fold.
    """
    problem = Controlled(f, control, control_mean, dim, rng, sample)
    n = arguments.integer("n", n, minimum=3 * (problem.count + 1))
    sizes = [(n + i) // 3 for i in range(3)]
    folds = [problem.moments(size) for size in sizes]
    alphas = [least_squares(folds[i - 1]).coefficients for i in range(3)]
    values, stderrs = np.transpose(list(map(problem.corrected, folds, alphas)))
    shares = np.divide(sizes, n)
    value = values[0] + shares @ (values - values[0])
    return estimate(value, math.hypot(*(shares * stderrs)), n, n - 3, coefficients=np.array(alphas))
