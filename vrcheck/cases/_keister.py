"""Keister's integral, in any dimension."""

import math
from functools import partial
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._types import Array
from vrcheck.cases._case import Case, CubeFunction, Method
from vrcheck.cases._recipes import Cube

_MOST_AXES = 500  # beyond it, the variance is too large for a float


def keister(dim: int) -> Case:
    """For x from N(0, I/2), the mean of cos(k‖x‖) is ₁F₁(d/2; ½; −k²/4)."""
    from scipy.special import hyp1f1

    dim = arguments.integer("dim", dim)
    arguments.positive("dim", dim, below=_MOST_AXES + 1)
    size, (once, twice) = math.pi ** (dim / 2), map(float, hyp1f1(dim / 2, 0.5, [-0.25, -1]))
    f = CubeFunction("keister", partial(_evaluate, dim), dim)
    recipe, mean = Cube(f, dim).crude(), size * once
    crude = Method(
        name="crude",
        description="independent normal points",
        mean=mean,
        variance=size * size * ((1 + twice) / 2 - once * once),
        derivation="πᵈ (1 + ₁F₁(d/2; ½; −1)) / 2 − μ², as cos² r = (1 + cos 2r) / 2.",
        scores=recipe.scores,
        _run=recipe.run,
    )
    return Case(
        name="keister",
        description="cos‖x‖ exp(−‖x‖²) over all of space",
        source="Keister's test integral",
        f=f,
        dim=dim,
        mean=mean,
        derivation="π^(d/2) ₁F₁(d/2; ½; −¼), term by term from the series of the cosine.",
        methods={"crude": crude},
    )


def _evaluate(dim: int, u: Array) -> Any:
    from scipy.special import ndtri

    z = ndtri(np.clip(u, 2.0**-53, 1 - 2.0**-53)).reshape(-1, dim)
    return math.pi ** (dim / 2) * np.cos(np.sqrt((z * z).sum(axis=1) / 2))
