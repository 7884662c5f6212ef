"""Proposals from a density: by inverse transform, and by rejection."""

import math
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._integrand import evaluate, uniform
from vrcheck.base._proposal import Proposal
from vrcheck.base._types import Array, Integrand
from vrcheck.estimators._blocks import rows
from vrcheck.estimators._inputs import checked

_LEAST_ACCEPTANCE = 1e-6


def inverse_transform(ppf: Integrand, pdf: Integrand, *, dim: int = 1) -> Proposal:
    """The proposal that draws ppf(u), for u uniform on the unit cube.

    Args:
        ppf: The inverse of the distribution function. It maps points to points.
        pdf: The density of those points.
    """
    dim, inverse = arguments.integer("dim", dim), checked(ppf, "ppf", columns=True)
    return Proposal(lambda rng, m: inverse(uniform(rng, m, dim)), pdf, discrete=False)


def rejection(shape: Integrand, *, bound: float, total: float = 1.0, dim: int = 1) -> Proposal:
    """The proposal shape / total on the unit cube: keep a point u with chance shape(u) / bound.

    Args:
        shape: A function that is nowhere negative, in proportion to the density.
        bound: A number that it never exceeds. A draw that shows otherwise raises an error.
        total: Its exact integral.
    """
    dim, height = arguments.integer("dim", dim), checked(shape, "shape")
    bound, total = arguments.positive("bound", bound), arguments.positive("total", total)
    acceptance = total / bound
    if not _LEAST_ACCEPTANCE <= acceptance <= 1 + 1e-9:
        raise UsageError(
            f"total={total:g} over bound={bound:g} is the chance that a point is kept, so it must "
            f"be from {_LEAST_ACCEPTANCE:g} to 1."
        )

    def sample(rng: np.random.Generator, m: int) -> Any:
        kept: list[Array] = [uniform(rng, 0, dim)]
        missing, barren = m, 0
        while missing > 0:
            u = uniform(rng, min(math.ceil(1.1 * missing / acceptance) + 16, rows(dim)), dim)
            y = height(u)
            if y.min() < 0 or y.max() > bound:
                worst = y.min() if y.min() < 0 else y.max()
                raise UsageError(f"The density reaches {worst:g}, outside 0 to bound={bound:g}.")
            kept.append(u[bound * rng.random(len(u)) < y])
            missing -= len(kept[-1])
            barren = 0 if len(kept[-1]) else barren + len(u)
            if barren * acceptance > 1000:
                raise UsageError(f"total={total:g} is too large: {barren:,} points were rejected.")
        return np.concatenate(kept)[:m]

    return Proposal(sample, lambda x: evaluate(shape, x) / total, support=(0, 1), discrete=False)
