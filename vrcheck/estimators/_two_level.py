"""A cheap control whose mean is not known."""

import math
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._accumulation import JointMoments
from vrcheck.estimators._blocks import accumulate, average
from vrcheck.estimators._independent_sum import add_up
from vrcheck.estimators._inputs import checked, generator, numbers, pilot_size


def two_level(
    f: Integrand,
    n: int,
    *,
    control: Integrand,
    control_cost: float,
    sds: tuple[float, float] | None = None,
    pilot: int | None = None,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Average f − control over n₁ points, and the control over n₂ others, and add the two.

    The whole costs as much as n evaluations of f. With the best n₁ and n₂, which are in
    ``details``, the variance is (σ₁√(1 + c) + σ₂√c)² / n. ``evaluations`` counts f alone.

    Args:
        control_cost: c, the cost of the control as a fraction of the cost of f.
        sds: σ₁ and σ₂, the standard deviations of f − control and of the control.
        pilot: Without ``sds``, how many points estimate them and are then dropped. Default: 2√n.
    """
    f, control, rng = checked(f), checked(control, "control"), generator(rng)
    c = arguments.positive("control_cost", control_cost)
    n, spent = arguments.integer("n", n), 0
    if sds is None:
        spent = pilot_size(pilot, n, default=2 * math.isqrt(n), least=2)

        def both(x: Array) -> Array:
            y = control(x)
            return np.vstack([f(x) - y, y])

        sums = accumulate(JointMoments(), both, spent, dim=dim, rng=rng, sample=sample)
        sds = sums.sd(np.array([1.0, 0.0])), sums.sd(np.array([0.0, 1.0]))
        # A difference that is rarely nonzero can look constant in the pilot.
        sds = math.hypot(sds[0], sds[1] / spent), sds[1]
    least = (spent + 2) * (1 + c) + 2 * c
    budget = arguments.integer("n", n, minimum=math.ceil(least)) - spent * (1 + c)
    n1, n2 = two_level_sizes(budget, sds=sds, costs=(1 + c, c))
    fine = average(lambda x: f(x) - control(x), n1, dim=dim, rng=rng, sample=sample)
    coarse = average(control, n2, dim=dim, rng=rng, sample=sample)
    return add_up([fine, coarse], spent + n1, n1=n1, n2=n2, pilot=spent)


def two_level_sizes(
    budget: float, *, sds: tuple[float, float], costs: tuple[float, float]
) -> tuple[int, int]:
    """The n₁ and n₂ that minimise σ₁²/n₁ + σ₂²/n₂ within n₁τ₁ + n₂τ₂ ≤ budget: nᵢ ∝ σᵢ / √τᵢ.

    Each is at least 2. The first level is f − control, and the second is the control.
    """
    tau = [arguments.positive("costs", cost) for cost in numbers("costs", costs, 2, "level")]
    sigma = numbers("sds", sds, 2, "level")
    if sigma.min() < 0:
        raise UsageError(f"sds={arguments.show(sds)} must not be negative.")
    budget = arguments.number("budget", budget, minimum=2 * sum(tau) * (1 - 1e-12))
    spend = (sigma / sigma.max() if sigma.max() else np.ones(2)) * np.sqrt(tau)
    best = round(budget * spend[0] / spend.sum() / tau[0])
    n1 = max(min(best, math.floor((budget - 2 * tau[1]) / tau[0])), 2)
    return n1, max(math.floor((budget - n1 * tau[0]) / tau[1]), 2)
