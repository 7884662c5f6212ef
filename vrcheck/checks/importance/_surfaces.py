"""Proposals on a simplex, a sphere or a circle, in coordinates of their own."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.base._proposal import Distribution, Proposal
from vrcheck.base._types import Array, Integrand
from vrcheck.checks.importance._safe_functions import where
from vrcheck.densities._sphere import angles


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


class Unrolled(Distribution):
    """Unit vectors as (z, azimuth). That map keeps areas, so the density is the same."""

    BOX = ((-1, 1), (-math.pi, math.pi))

    def __init__(self, directions: Distribution):
        def sample(rng: np.random.Generator, m: int) -> Array:
            polar, azimuth = angles(directions.sample(rng, m))
            return np.column_stack([np.cos(polar), azimuth])

        density = of_directions(directions.logpdf, -np.inf)
        parts = Proposal(
            sample, logpdf=density, support=self.BOX, discrete=False, lossy=directions.lossy
        )
        super().__init__(parts, directions.name, dim=2)
        self.directions = directions


def of_directions(function: Integrand, outside: float) -> Integrand:
    def unrolled(x: Array) -> Array:
        z, azimuth = x.T
        across = np.sqrt((1 - z) * (1 + z))
        full = np.column_stack([across * np.cos(azimuth), across * np.sin(azimuth), z])
        return where(np.abs(z) <= 1, function, full, outside)

    return unrolled


def on_circle(distribution: Distribution) -> bool:
    """SciPy's von Mises density repeats without end, and its draws lie between −π and π."""
    family = getattr(distribution.source, "dist", None)
    return type(family).__name__ == "vonmises_gen" and np.isinf(distribution.support).all().item()


def one_turn(distribution: Distribution) -> Distribution:
    if not on_circle(distribution):
        return distribution
    parts = replace(distribution.parts, support=(-math.pi, math.pi))
    return Distribution(parts, distribution.name, distribution.source, dim=1)
