"""Control variates with robust coefficients."""

import math
import warnings
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._accumulation import JointMoments, norm
from vrcheck.estimators._blocks import BLOCK
from vrcheck.estimators._controls import Controlled, least_squares
from vrcheck.estimators._fitted_control import regression
from vrcheck.estimators._inputs import Integrands


def huber_control(
    f: Integrand,
    n: int,
    *,
    control: Integrands,
    control_mean: Any,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Average f − α·(control − its mean), with α from Huber's regression on the same draws.

    Only the slopes are robust. Huber's intercept estimates a centre of the residuals that is not
    their mean, so it is not used. The bias is of order 1 / n, and the sample variance is never
    below that of least squares. α is fitted to the first 16,000 draws at most. The arguments are
    those of :func:`control_variate`.
    """
    problem = Controlled(f, control, control_mean, dim, rng, sample)
    n = arguments.integer("n", n, minimum=problem.count + 2)
    first, sums = problem.block(min(n, BLOCK)), JointMoments()
    sums.add(first)
    alpha = _huber(first, sums)
    sums = problem.moments(n - sums.count, sums)
    return regression(problem, sums, alpha, least_squares(sums).basis)


def _huber(columns: Array, sums: JointMoments) -> Array:
    """Huber's slopes, as a correction to least squares so that statsmodels sees a unit scale."""
    from statsmodels.robust.norms import HuberT
    from statsmodels.robust.robust_linear_model import RLM

    alpha, basis = least_squares(sums)
    centred = columns - sums.mean[:, None]
    residuals = centred[-1] - alpha @ centred[:-1]
    spread, root = norm(residuals), math.sqrt(sums.count)
    if not (spread and len(basis)):
        return alpha
    design = np.vstack([np.ones(sums.count), root * (basis @ centred[:-1])]).T
    with warnings.catch_warnings(action="ignore"):  # of a scale of 0, when most points fit exactly
        fit = RLM(root * (residuals / spread), design, M=HuberT()).fit(conv="coefs", tol=1e-6)
    return np.asarray(alpha + (spread * fit.params[1:]) @ basis)
