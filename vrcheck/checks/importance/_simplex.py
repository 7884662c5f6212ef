"""Dirichlet proposals, whose last coordinate is fixed by the others."""

import numpy as np

from vrcheck.base._proposal import Distribution, Proposal
from vrcheck.base._types import Array, Integrand
from vrcheck.checks.importance._safe_functions import where


def on_simplex(distribution: Distribution) -> bool:
    return type(distribution.source).__name__ == "dirichlet_frozen"


def without_last_axis(distribution: Distribution) -> Distribution:
    """A Dirichlet distribution, in the coordinates in which its density is one of volume."""
    parts = Proposal(
        lambda rng, m: distribution.sample(rng, m)[:, :-1],
        logpdf=with_last_axis(distribution.logpdf, -np.inf),
        support=(0, 1),
        discrete=False,
    )
    return Distribution(parts, distribution.name)


def with_last_axis(function: Integrand, outside: float) -> Integrand:
    def on_free_axes(x: Array) -> Array:
        x = x.reshape(len(x), -1)
        full = np.column_stack([x, 1 - x.sum(axis=1)])
        return where(np.all(full > 0, axis=1), function, full, outside)

    return on_free_axes
