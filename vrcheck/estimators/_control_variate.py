"""Control variates with given coefficients."""

from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Integrand, Seed
from vrcheck.estimators._blocks import estimate
from vrcheck.estimators._controls import Controlled
from vrcheck.estimators._inputs import Integrands, numbers


def control_variate(
    f: Integrand,
    n: int,
    *,
    control: Integrands,
    control_mean: Any,
    coefficient: Any = 1.0,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Average f − α·(control − its mean), which is unbiased for any fixed α.

    The variance is (σ² − 2α·C + αᵀΣα) / n. At the best α, Σ⁻¹C, that is σ²(1 − R²) / n.

    Args:
        control: A function of the same points, a list of them, or one that returns shape (m, k).
        control_mean: The exact mean of each control.
        coefficient: α: one number for all controls, or one for each.
    """
    n = arguments.integer("n", n, minimum=2)
    problem = Controlled(f, control, control_mean, dim, rng, sample)
    given = np.repeat(coefficient, problem.count) if np.isscalar(coefficient) else coefficient
    alpha = numbers("coefficient", given, problem.count, "control")
    value, stderr = problem.corrected(problem.moments(n), alpha)
    return estimate(value, stderr, n, n - 1, coefficients=alpha)
