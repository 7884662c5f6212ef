"""Antithetic variates."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._blocks import average
from vrcheck.estimators._inputs import checked


def antithetic(
    f: Integrand,
    n: int,
    *,
    dim: int = 1,
    rng: Seed = None,
    sample: Any = None,
    reflect: Callable[[Array], Any] | None = None,
) -> Estimate:
    """Average f over mirrored pairs u and 1 − u, in n evaluations.

    A pair is one score, so the variance is σ²(1 + ρ) / n. An odd n leaves one evaluation unused.

    Args:
        sample: Where the points come from, as in :func:`crude`. It needs its own ``reflect``.
        reflect: The mirror, in place of 1 − u. It must leave the distribution as it is:
            ``numpy.negative`` for a centred normal, ``lambda x: 7 - x`` for a die.
    """
    f, mirror = checked(f), _mirror(reflect, sample)
    return average(lambda u: (f(u) + f(mirror(u))) / 2, n, dim=dim, rng=rng, sample=sample, cost=2)


def _mirror(reflect: Callable[[Array], Any] | None, sample: Any) -> Callable[[Array], Array]:
    if reflect is None:
        if sample is not None:
            raise UsageError(
                "sample= needs reflect= too, because 1 − u mirrors only the unit cube. For a "
                "distribution that is symmetric about 0, pass reflect=numpy.negative."
            )
        return lambda u: 1 - u
    own = checked(reflect, "reflect", columns=True)

    def mirror(x: Array) -> Array:
        image = own(x)
        if image.size != x.size:
            raise EstimatorError(f"reflect turned points of shape {x.shape} into {image.shape}.")
        if sample is None and np.any((image < 0) | (image > 1)):
            raise UsageError(
                f"reflect leaves the unit cube: it gave values from {image.min():g} to "
                f"{image.max():g}. Pass sample= to draw from another distribution."
            )
        return image.reshape(x.shape)

    return mirror
