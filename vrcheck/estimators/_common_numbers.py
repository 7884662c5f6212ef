"""Common random numbers, for differences and derivatives."""

from collections.abc import Callable
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._blocks import average
from vrcheck.estimators._inputs import checked, generator, sampler


def difference(
    f: Integrand,
    n: int,
    *,
    minus: Integrand,
    common: bool = True,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Estimate E[f] − E[g] by the average of f(u) − g(u), in n evaluations of the two together.

    A score has variance var f + var g − 2 cov(f, g), and costs two evaluations.

    Args:
        minus: g.
        common: False gives g its own points, which loses the covariance.
    """
    f, g, rng, draw = checked(f), checked(minus, "minus"), generator(rng), sampler(sample, dim)

    def score(u: Array) -> Array:
        return f(u) - g(u if common else draw(rng, len(u)))

    return average(score, n, dim=dim, rng=rng, sample=sample, cost=2)


def finite_difference(
    f: Callable[[Array, float], Any],
    n: int,
    *,
    at: float,
    step: float,
    common: bool = True,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
) -> Estimate:
    """Estimate the derivative of E[f(u, a)] in a, by [f(u, a + h) − f(u, a − h)] / 2h.

    The bias is of order h². On common points the variance of a smooth f stays bounded as h
    shrinks; on separate points it grows as 1 / h².

    Args:
        at: a.
        step: h.
    """
    arguments.function("f", f)
    a, h = arguments.number("at", at), arguments.positive("step", step)
    width = (a + h) - (a - h)
    if not width:
        raise UsageError(f"step={h:g} is lost in the round-off of at={a:g}.")

    def f_above(u: Array) -> Any:
        return f(u, a + h)

    def f_below(u: Array) -> Any:
        return f(u, a - h)

    gap = difference(f_above, n, minus=f_below, common=common, dim=dim, rng=rng, sample=sample)
    return Estimate(gap.value / width, gap.stderr / width, evaluations=gap.evaluations, dof=gap.dof)
