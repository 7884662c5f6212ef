"""Crude Monte Carlo."""

from functools import partial
from typing import Any, Literal

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._integrand import evaluate
from vrcheck.base._types import Integrand, Seed
from vrcheck.estimators._accumulation import Moments, RecursiveMoments
from vrcheck.estimators._blocks import average

_FORMULAS = {"conventional": Moments, "recursive": RecursiveMoments}


def crude(
    f: Integrand,
    n: int,
    *,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
    variance: Literal["conventional", "recursive"] = "conventional",
) -> Estimate:
    """Average f over n independent points. The variance is σ² / n.

    Args:
        f: Takes points of shape (m, dim), or (m,) when dim is 1, and returns m values.
        n: The count of evaluations of f.
        dim: The dimension of the unit cube.
        rng: A generator or a seed.
        sample: Where the points come from, in place of the unit cube: a SciPy distribution, or a
            function ``sample(rng, m)``.
        variance: Σ(y − ȳ)² / (n − 1), or the recursion that updates it after each score. The two
            agree to round-off.
    """
    moments = _FORMULAS[arguments.choice("variance", variance, _FORMULAS)]
    score = partial(evaluate, arguments.function("f", f))
    return average(score, n, dim=dim, rng=rng, sample=sample, moments=moments)
