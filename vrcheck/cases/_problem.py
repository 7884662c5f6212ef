"""Generated integrands: sums of products of one-variable factors.

Any moment of such a sum is a sum of products of one-dimensional integrals, so it is exact in any
dimension.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Interval
from vrcheck.cases._case import CubeFunction
from vrcheck.cases._factors import Factor, rule


class Term(NamedTuple):
    """A coefficient times at most one factor for each axis."""

    coefficient: float
    factors: tuple[tuple[int, Factor], ...] = ()


class Printed:
    """Shown by its repr in a Hypothesis report too."""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


class Problem(Printed):
    """An integrand over the unit cube, with its exact moments.

    Attributes:
        f: The integrand.
        dim: The dimension of the cube.
        formula: f in the variables x, y and z, or x1, x2 and on.
        source: f as a Python expression that needs only ``import numpy as np``.
    """

    def __init__(self, dim: int, terms: Sequence[Term]):
        self.dim, self._terms = dim, tuple(terms)
        letters = "xyz" if dim <= 3 else [f"x{axis + 1}" for axis in range(dim)]
        columns = ["x"] if dim == 1 else [f"x[:, {axis}]" for axis in range(dim)]
        self.formula = _written(self._terms, letters).replace("np.", "")
        self.source = f"lambda x: {_written(self._terms, columns)}"
        self.f = CubeFunction(self.formula, functools.partial(_evaluate, self._terms, dim), dim)

    def __repr__(self) -> str:
        return f"{self.formula} on [0, 1]" + (f"^{self.dim}" if self.dim > 1 else "")

    @functools.cached_property
    def mean(self) -> float:
        """The integral of f."""
        return expectation([self._terms])

    @functools.cached_property
    def variance(self) -> float:
        """The variance of f at one uniform point."""
        return max(self.covariance(self), 0.0)

    @functools.cached_property
    def kurtosis(self) -> float:
        """E(f − μ)⁴ / σ⁴, which is 3 for a normal variable."""
        return self.central_moment(self, self, self) / self.variance**2

    @functools.cached_property
    def antithetic_rho(self) -> float:
        """The correlation of f(u) and f(1 − u)."""
        mirror = [
            Term(c, tuple((axis, _mirrored(factor)) for axis, factor in factors))
            for c, factors in self._centred
        ]
        return expectation([self._centred, mirror]) / self.variance

    @functools.cached_property
    def bounds(self) -> Interval:
        """A low and a high value between which f lies. They need not be reached."""
        low = high = 0.0
        for c, factors in self._terms:
            corners = [
                c * math.prod(v) for v in itertools.product(*(_range(g) for _, g in factors))
            ]
            low, high = low + min(corners), high + max(corners)
        margin = 1e-9 * (high - low)
        return low - margin, high + margin

    def covariance(self, other: "Problem") -> float:
        """The covariance of f and another integrand at the same point."""
        return self.central_moment(other)

    def central_moment(self, *others: "Problem") -> float:
        """E[(f − E f)(g − E g)…], for other integrands g at the same point."""
        return expectation([problem._centred for problem in (self, *others)])

    def within(self, box: Sequence[Interval]) -> tuple[float, float]:
        """The mean and variance of f within a box, given as (low, high) for each axis."""
        mean = expectation([self._terms], box)
        return mean, max(expectation([self._centred] * 2, box) - (mean - self.mean) ** 2, 0.0)

    def given(self, axes: int) -> "Problem":
        """The conditional expectation of f given its first few coordinates."""
        if arguments.integer("axes", axes) > self.dim:
            raise UsageError(f"axes={axes} must be at most dim={self.dim}.")
        terms = [
            Term(
                expectation([[Term(c, tuple(pair for pair in factors if pair[0] >= axes))]]),
                tuple(pair for pair in factors if pair[0] < axes),
            )
            for c, factors in self._terms
        ]
        return Problem(axes, terms)

    @functools.cached_property
    def _centred(self) -> list[Term]:
        varying = [term for term in self._terms if term.factors]
        return [*varying, Term(-expectation([varying]))]


def expectation(sums: Sequence[Sequence[Term]], box: Sequence[Interval] | None = None) -> float:
    """The mean of the product of several sums, over a box or else the whole cube."""
    if not all(sums):
        return 0.0
    tensor = functools.reduce(np.multiply.outer, [np.array([t[0] for t in s], float) for s in sums])
    for axis in {axis for terms in sums for term in terms for axis, _ in term.factors}:
        nodes, values = rule() if box is None else rule(*box[axis])
        for terms in sums:
            rows = [dict(term.factors).get(axis) for term in terms]
            values = values[..., None, :] * [g.f(nodes) if g else np.ones_like(nodes) for g in rows]
        tensor = tensor * values.sum(axis=-1)
    return float(tensor.sum())


def _mirrored(factor: Factor) -> Factor:
    return Factor(factor.source.format("(1 - {})"), lambda x: factor.f(1 - x))


def _range(factor: Factor) -> Interval:
    values = factor.f(np.linspace(0, 1, 5))  # every factor is monotone between the quarters
    return float(values.min()), float(values.max())


def _evaluate(terms: Sequence[Term], dim: int, x: Array) -> Array:
    points, total = x.reshape(-1, dim), np.zeros(len(x))
    for c, factors in terms:
        total += math.prod((factor.f(points[:, axis]) for axis, factor in factors), start=c)
    return total


def _written(terms: Sequence[Term], variables: Sequence[str]) -> str:
    if not any(term.factors for term in terms):
        return f"{sum(term.coefficient for term in terms)!r} + 0*{variables[0]}"
    text = ""
    for c, factors in terms:
        parts = [factor.source.format(variables[axis]) for axis, factor in factors]
        if abs(c) != 1 or not parts:
            parts.insert(0, repr(float(abs(c))).removesuffix(".0"))
        text += (" - " if c < 0 else " + ") + "*".join(parts)
    return text[3:] if text.startswith(" + ") else f"-{text[3:]}"


class ControlledProblem(Problem):
    """A :class:`Problem` with controls that are correlated with f.

    Attributes:
        controls: Each as a :class:`Problem`.
        control: Their integrands, as the estimators take them.
        control_mean: Their exact means.
        coefficients: The best coefficients, Σ⁻¹C.
        r_squared: The share of the variance that they remove; ρ² for one control.
    """

    def __init__(self, dim: int, terms: Sequence[Term], controls: Sequence[Problem]):
        super().__init__(dim, terms)
        self.controls = tuple(controls)
        self.control = [control.f for control in controls]
        self.control_mean = [control.mean for control in controls]
        with_f = np.array([self.covariance(control) for control in controls])
        self.coefficients = np.linalg.solve(covariances(controls), with_f)
        self.r_squared = float(with_f @ self.coefficients) / self.variance

    def residual(self, coefficients: Sequence[float]) -> Problem:
        """f − α·(controls − their means), whose variance is what those coefficients leave."""
        terms = [*self._terms, Term(float(np.dot(coefficients, self.control_mean)))]
        for alpha, control in zip(coefficients, self.controls, strict=True):
            terms += scaled(control, -float(alpha))
        return Problem(self.dim, terms)

    def __repr__(self) -> str:
        return (
            f"{super().__repr__()}, with control {' and '.join(c.formula for c in self.controls)}"
        )


def covariances(problems: Sequence[Problem]) -> Array:
    return np.array([[a.covariance(b) for b in problems] for a in problems])


def scaled(problem: Problem, factor: float) -> list[Term]:
    return [Term(factor * c, factors) for c, factors in problem._terms]
