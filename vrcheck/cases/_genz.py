"""Genz's six families of test integrands, in any dimension."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array
from vrcheck.cases._case import Case, CubeFunction, Method
from vrcheck.cases._recipes import Cube
from vrcheck.estimators._inputs import numbers

_erf = np.vectorize(math.erf)


def _oscillatory(a: Array, w: Array) -> tuple[Any, Any]:
    def cosine(k: int) -> Any:
        return math.cos(k * (2 * math.pi * w[0] + a.sum() / 2)) * np.sinc(k * a / math.tau).prod()

    return cosine(1), (1 + cosine(2)) / 2


def _product_peak(a: Array, w: Array) -> tuple[Any, Any]:
    ends = a * np.array([w, 1 - w])
    first = np.arctan(ends).sum(axis=0) / a
    return first.prod(), ((first + (ends / (1 + ends**2)).sum(axis=0) / a) / 2).prod()


def _corner_peak(a: Array, _: Array) -> tuple[Any, Any]:
    def moment(p: int) -> Any:
        """E(1 + a·x)⁻ᵖ = ∫ tᵖ e⁻ᵗ Π (1 − e^(−at)) / at d(log t) / Γ(p), by the trapezium rule."""
        step, reach = 0.2 / math.sqrt(p), 50 / p + 12 / math.sqrt(p)
        s = np.arange(math.log(p / (1 + a.sum())) - reach, math.log(p) + reach, step)
        at = np.outer(np.exp(s), a)
        logs = p * s - np.exp(s) + np.log(-np.expm1(-at) / at).sum(axis=1) - math.lgamma(p)
        return np.exp(logs).sum() * (s[-1] - s[0]) / (len(s) - 1)

    return moment(len(a) + 1), moment(2 * len(a) + 2)


def _gaussian(a: Array, w: Array) -> tuple[Any, Any]:
    def mean(b: Array) -> Any:
        return (math.sqrt(math.pi) * (_erf(b * w) + _erf(b * (1 - w))) / (2 * b)).prod()

    return mean(a), mean(math.sqrt(2) * a)


def _continuous(a: Array, w: Array) -> tuple[Any, Any]:
    def mean(b: Array) -> Any:
        return (-(np.expm1(-b * w) + np.expm1(-b * (1 - w))) / b).prod()

    return mean(a), mean(2 * a)


def _discontinuous(a: Array, w: Array) -> tuple[Any, Any]:
    ends = np.where(np.arange(len(a)) < 2, w, 1)
    return (np.expm1(a * ends) / a).prod(), (np.expm1(2 * a * ends) / (2 * a)).prod()


class _Family(NamedTuple):
    formula: str
    f: Callable[[Array, Array, Array], Any]
    moments: Callable[[Array, Array], tuple[Any, Any]]  # E f and E f²
    size: Callable[[int], float]  # the default aᵢ, on average: it keeps the tails light
    tags: tuple[str, ...]
    derivation: str = "A product of one-dimensional integrals, each in closed form."


FAMILIES = {
    "oscillatory": _Family(
        "cos(2πw₁ + Σaᵢxᵢ)",
        lambda a, w, x: np.cos(2 * np.pi * w[0] + x @ a),
        _oscillatory,
        lambda dim: 4.5 / math.sqrt(dim),
        ("smooth",),
    ),
    "product-peak": _Family(
        "Π 1 / (1 + aᵢ²(xᵢ − wᵢ)²)",
        lambda a, w, x: 1 / (1 + (a * (x - w)) ** 2).prod(axis=1),
        _product_peak,
        lambda dim: 4 / math.sqrt(dim),
        ("smooth",),
    ),
    "corner-peak": _Family(
        "(1 + Σaᵢxᵢ)^−(d + 1)",
        lambda a, _, x: (1 + x @ a) ** -(len(a) + 1.0),
        _corner_peak,
        lambda dim: 1.5 / dim**1.5,
        ("smooth", "monotone"),
        "A power of 1 + a·x is a gamma integral of exponentials, which factor. That leaves one "
        "integral, done by quadrature.",
    ),
    "gaussian": _Family(
        "exp(−Σaᵢ²(xᵢ − wᵢ)²)",
        lambda a, w, x: np.exp(-((x - w) ** 2) @ a**2),
        _gaussian,
        lambda dim: 3 / math.sqrt(dim),
        ("smooth",),
    ),
    "continuous": _Family(
        "exp(−Σaᵢ|xᵢ − wᵢ|)",
        lambda a, w, x: np.exp(-np.abs(x - w) @ a),
        _continuous,
        lambda dim: 3 / math.sqrt(dim),
        (),
    ),
    "discontinuous": _Family(
        "exp(Σaᵢxᵢ) where x₁ < w₁ and x₂ < w₂, and else 0",
        lambda a, w, x: np.exp(x @ a) * (x[:, :2] < w[:2]).all(axis=1),
        _discontinuous,
        lambda dim: 2 / dim,
        ("discontinuous",),
    ),
}


def genz(family: str, dim: int = 2, *, a: Any = None, w: Any = None) -> Case:
    """One of Genz's integrands, with its exact mean and variance.

    Args:
        family: oscillatory, product-peak, corner-peak, gaussian, continuous or discontinuous.
            The product peak is scaled to a height of 1: it is Genz's, divided by Πaᵢ².
        dim: The dimension.
        a: The difficulty: a positive number, or one for each axis. The default shrinks as the
            dimension grows, which keeps the tails light.
        w: The shift: a number from 0 to 1, or one for each axis. The defaults differ from axis to
            axis, so that no symmetry hides a fault.
    """
    kind = FAMILIES[arguments.choice("family", family, FAMILIES)]
    dim, name = arguments.integer("dim", dim), f"genz-{family}"
    axis = np.arange(1, dim + 1)
    sizes = _each_axis("a", a, kind.size(dim) * (0.5 + axis * 0.618034 % 1))
    shifts = _each_axis("w", w, 0.35 + 0.45 * (axis * 0.754878 % 1))
    if sizes.min() <= 0:
        raise UsageError(f"a={arguments.show(a)} must be above 0.")
    if shifts.min() < 0 or shifts.max() > 1:
        raise UsageError(f"w={arguments.show(w)} must be from 0 to 1.")
    with np.errstate(over="ignore", invalid="ignore"):
        mean, square = map(float, kind.moments(sizes, shifts))
    variance = square - mean * mean
    if not 1e-12 * square < variance < math.inf:
        raise UsageError(
            f"With a={arguments.show(a)} and w={arguments.show(w)}, the variance of {name} is "
            "lost in round-off or out of range. Choose a nearer to 1."
        )
    f = CubeFunction(name, partial(_evaluate, family, sizes, shifts), dim)
    recipe = Cube(f, dim).crude()
    crude = Method(
        name="crude",
        description="independent uniform points",
        mean=mean,
        variance=variance,
        precision=max(1e-10, 1e-14 * dim * square / variance),
        derivation="E f² − (E f)², with E f² found as the mean is.",
        scores=recipe.scores,
        _run=recipe.run,
    )
    return Case(
        name=name,
        description=kind.formula,
        source="Genz's test families",
        f=f,
        dim=dim,
        mean=mean,
        derivation=kind.derivation,
        methods={"crude": crude},
        tags=kind.tags,
    )


def _evaluate(family: str, a: Array, w: Array, x: Array) -> Any:
    return FAMILIES[family].f(a, w, x.reshape(-1, len(a)))


def _each_axis(name: str, given: Any, default: Array) -> Array:
    if given is None:
        return default
    return numbers(
        name, [given] * len(default) if np.isscalar(given) else given, len(default), "axis"
    )
