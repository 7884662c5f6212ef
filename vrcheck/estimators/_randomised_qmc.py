"""Randomised quasi-Monte Carlo."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._blocks import rows
from vrcheck.estimators._inputs import generator
from vrcheck.estimators._replicates import replicated, set_size

MOST_SOBOL_AXES = 21_201
_BITS = 30  # that SciPy scrambles. More would double the time that it takes to make an engine


def randomised_qmc(
    f: Integrand,
    n: int,
    *,
    dim: int = 1,
    rng: Seed = None,
    replicates: int = 8,
    engine: Literal["sobol", "halton"] = "sobol",
) -> Estimate:
    """Average f over independently scrambled sets of low discrepancy.

    With m Sobol points in a set, the error on a smooth f falls as m^−1.5 times a power of log m.
    SciPy's scrambling has rare, large errors, so on such an f in few dimensions the error bar is
    usually too small.

    Args:
        replicates: The fewest sets. Their spread gives the error bar. A Sobol set is balanced only
            at a power of 2, so it takes the largest that fits, and what is left of n buys more
            sets. ``details`` has the ``points`` in a set, and the ``replicates``.
        engine: Which of SciPy's sequences to scramble.
    """
    from scipy.stats import qmc

    points, dim, rng = set_size(n, replicates), arguments.integer("dim", dim), generator(rng)
    scrambled, grain = partial(qmc.Halton, dim), 0.0
    if arguments.choice("engine", engine, ("sobol", "halton")) == "sobol":
        if dim > MOST_SOBOL_AXES:
            raise UsageError(f"dim={dim} must be at most {MOST_SOBOL_AXES:,} for Sobol points.")
        points = _power_of_two(min(points, 2**_BITS))
        scrambled, grain = partial(qmc.Sobol, dim, bits=_BITS), 2.0**-_BITS
        replicates = int(n) // points
    size = _power_of_two(rows(dim) * 4)

    def one_set() -> Iterator[Array]:
        sequence = scrambled(rng=rng.integers(2**63))
        shift = grain * rng.random()  # the later digits, without which a point can be exactly 0
        for start in range(0, points, size):
            block = sequence.random(min(size, points - start))
            block += shift
            yield block

    return replicated(f, one_set, points=points, replicates=int(replicates))


def _power_of_two(most: int) -> int:
    return 1 << (most.bit_length() - 1)
