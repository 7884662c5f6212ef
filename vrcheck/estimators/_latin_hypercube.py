"""Latin hypercube sampling."""

from vrcheck.base import _arguments as arguments
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._inputs import generator
from vrcheck.estimators._replicates import replicated, set_size


def latin_hypercube(
    f: Integrand, n: int, *, dim: int = 1, rng: Seed = None, replicates: int = 8
) -> Estimate:
    """Average f over sets of m = n / replicates points, with one in each of m cells of every axis.

    That removes the additive part of f from the variance, which is never above m / (m − 1) times
    the crude one. One whole set is held in memory.

    Args:
        replicates: The independent sets. Their spread gives the error bar.
    """
    from scipy.stats import qmc

    points = set_size(n, replicates)
    engine = qmc.LatinHypercube(arguments.integer("dim", dim), rng=generator(rng).integers(2**63))

    def one_set() -> list[Array]:
        return [engine.random(points)]

    return replicated(f, one_set, points=points, replicates=int(replicates))
