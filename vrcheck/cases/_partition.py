"""A generated grid of strata."""

import itertools
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Interval
from vrcheck.cases._problem import Printed, Problem
from vrcheck.estimators import Stratum


class Partition(Printed):
    """Boxes that tile the unit cube. The last axis varies fastest.

    Attributes:
        dim: The dimension of the cube.
        edges: For each axis, the edges from 0 to 1.
        boxes: For each cell, (low, high) along each axis.
        weights: The volume of each cell.
        strata: Each cell as a ``Stratum(weight, sample)``.
    """

    def __init__(self, edges: Sequence[Sequence[float]]):
        self.dim, self.edges = len(edges), [list(axis) for axis in edges]
        self.boxes = list(itertools.product(*map(itertools.pairwise, edges)))
        self.weights = np.array([math.prod(b - a for a, b in box) for box in self.boxes])
        self.strata = [
            Stratum(float(weight), partial(_draw, box))
            for weight, box in zip(self.weights, self.boxes, strict=True)
        ]

    def moments(self, problem: Problem) -> tuple[Array, Array]:
        """The exact mean and variance of a problem in each cell."""
        if problem.dim != self.dim:
            raise UsageError(
                f"The problem has dim={problem.dim}, and the partition has {self.dim}."
            )
        means, variances = np.transpose([problem.within(box) for box in self.boxes])
        return means, variances

    def __repr__(self) -> str:
        return " by ".join(f"[{', '.join(f'{e:g}' for e in axis)}]" for axis in self.edges)


def _draw(box: Sequence[Interval], rng: np.random.Generator, m: int) -> Array:
    low, high = np.transpose(box)
    points: Array = low + (high - low) * rng.random((m, len(box)))
    return points[:, 0] if len(box) == 1 else points
