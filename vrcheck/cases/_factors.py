"""The functions of one variable from which generated integrands are multiplied together."""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Array

_BREAKS = (0.25, 0.5)  # every factor, and its mirror image, is analytic between these and 0.75
_NODES = 24


class Factor(NamedTuple):
    """``source`` is NumPy code for ``f``, with ``{}`` for the variable."""

    source: str
    f: Callable[[Array], Any]


X = Factor("{}", np.positive)

# In each list the simplest comes first, because that is the way in which Hypothesis shrinks.
RISING = (
    X,
    Factor("{}**2", np.square),
    Factor("{}**3", lambda x: x * x * x),
    Factor("np.exp({})", np.exp),
    Factor("np.log1p({})", np.log1p),
    Factor("np.maximum({} - 0.25, 0)", lambda x: np.maximum(x - 0.25, 0)),
    Factor("np.where({} > 0.5, 1, 0)", lambda x: 1.0 * (x > 0.5)),
)
FALLING = (
    Factor("(1 - {})", lambda x: 1 - x),
    Factor("np.exp(-{})", lambda x: np.exp(-x)),
    Factor("np.cos({})", np.cos),
    Factor("(1/(1 + {}))", lambda x: 1 / (1 + x)),
    Factor("np.where({} < 0.5, 1, 0)", lambda x: 1.0 * (x < 0.5)),
)
EVEN = (
    Factor("({} - 0.5)**2", lambda x: (x - 0.5) ** 2),
    Factor("np.abs({} - 0.5)", lambda x: np.abs(x - 0.5)),
    Factor("np.sin(np.pi*{})", lambda x: np.sin(np.pi * x)),
    Factor("np.cos(2*np.pi*{})", lambda x: np.cos(2 * np.pi * x)),
)
ODD = (
    Factor("({} - 0.5)", lambda x: x - 0.5),
    Factor("np.cos(np.pi*{})", lambda x: np.cos(np.pi * x)),
    Factor("np.sin(2*np.pi*{})", lambda x: np.sin(2 * np.pi * x)),
)
ALL = (*RISING, *FALLING, *EVEN, *ODD)


@functools.lru_cache(maxsize=1024)
def rule(low: float = 0.0, high: float = 1.0) -> tuple[Array, Array]:
    """Nodes and weights for a mean over (low, high), exact to round-off for products of factors."""
    inner = sorted({b for cut in _BREAKS for b in (cut, 1 - cut) if low < b < high})
    pieces = np.array(list(itertools.pairwise([low, *inner, high])))
    nodes, weights = _legendre()
    half = np.diff(pieces) / 2
    return (pieces[:, :1] + half * (nodes + 1)).ravel(), (half * weights).ravel() / (high - low)


@functools.cache
def _legendre() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(_NODES)
