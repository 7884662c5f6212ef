"""A reference case, and one way to estimate it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Seed


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Method:
    """A method with its settings for one case. Call it as an estimator: ``method(rng, n)``.

    Attributes:
        name: Its key in ``case.methods``.
        description: What it does.
        mean: What it converges to: the case's mean, unless it is a mistake or a part.
        variance: The exact variance of one score, which may be infinite. Where scores are not
            independent it is the limit of n times the variance of the estimate.
        cost: The evaluations in one score. n evaluations have variance ``variance * cost / n``.
        bias: The bias is this over n, to first order; None where that is not known.
        precision: A bound on the relative error of ``variance``.
        derivation: Where ``variance`` comes from.
        mistake: Whether it is a known error, kept to show what the error does.
        part: Whether it estimates one term of a sum, such as one level, and not the case's mean.
        scores: ``scores(rng, m)`` draws m independent scores. None if the method has none.
    """

    name: str
    description: str
    mean: float
    variance: float
    derivation: str
    cost: int = 1
    bias: float | None = 0.0
    precision: float = 1e-10
    mistake: bool = False
    part: bool = False
    scores: Callable[[np.random.Generator, int], Array] | None = None
    _run: Callable[..., Estimate]
    _terms: Callable[[np.random.Generator, int], Array] | None = None
    _shape: Sequence[float] | None = None  # the exact skewness and kurtosis of one score

    def __call__(self, rng: Seed, n: int) -> Estimate:
        return self._run(n, rng=rng)

    def __repr__(self) -> str:
        return f"<Method {self.name}: variance {self.variance:.6g}, cost {self.cost}>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Case:
    """An integral over the unit cube whose value is known.

    Attributes:
        name: Its key for :func:`get`.
        description: The problem in words.
        source: Where it comes from.
        f: The integrand. A problem in other variables is put on the cube by inverse transform.
        dim: The dimension of the cube.
        mean: The exact integral.
        derivation: Where ``mean`` comes from.
        methods: The ways to estimate it, by name. ``"crude"`` is always the first.
        figures: Other exact figures, by name, such as a best coefficient.
        tags: Any of smooth, monotone, symmetric, discontinuous, unbounded and rare.
    """

    name: str
    description: str
    source: str
    f: Callable[[Any], Array]
    dim: int
    mean: float
    derivation: str
    methods: Mapping[str, Method]
    figures: Mapping[str, float] = field(default_factory=dict)
    tags: tuple[str, ...] = ()

    @property
    def variance(self) -> float:
        """The exact variance of f at one uniform point."""
        return self.methods["crude"].variance

    def method(self, name: str) -> Method:
        """Look up a method, with an error that lists the choices."""
        return self.methods[arguments.choice("method", name, self.methods)]

    def __repr__(self) -> str:
        return f"<Case {self.name}: dim {self.dim}, mean {self.mean:.10g}>"


class CubeFunction:
    """An integrand to hand out. It takes (m, dim), or (m,) in one dimension, and returns (m,).

    One point alone, of shape (dim,), gives one value: SciPy's ``qmc_quad`` probes in that way.
    """

    def __init__(self, name: str, formula: Callable[[Array], Any], dim: int):
        self.__name__, self._formula, self._dim = name, formula, dim

    def __call__(self, x: Any) -> Array:
        x = np.asarray(x, dtype=np.float64)
        if self._dim == 1 and x.shape[1:] in ((), (1,)):
            x = x[:, 0] if x.ndim == 2 else x
        elif x.shape == (self._dim,):
            return self(x[None]).reshape(())
        elif x.shape[1:] != (self._dim,):
            raise UsageError(
                f"{self.__name__} has dim={self._dim}, and was given points of shape {x.shape}."
            )
        return np.asarray(self._formula(x), dtype=np.float64)

    def __repr__(self) -> str:
        return self.__name__
