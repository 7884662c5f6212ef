"""Whether runs tie in ways that independent ones cannot.

Among N independent runs, each value comes a binomial number of times. So if mₖ values are expected
to come k times, then mₖ² ≤ κ·mₖ₋₁·mₖ₊₁ by Cauchy–Schwarz, with κ = (k + 1)(N − k + 1) / k(N − k).
Copies break that: they pile up at one k.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._types import Array

# _FEWEST: test_an_unconfirmed_fail_does_not_stand_on_ties
_FEWEST = 5  # values; fewer at one k are no evidence


class Copies(NamedTuple):
    """So many ``values`` come exactly so many ``times``. ``evidence`` is a log-likelihood ratio."""

    evidence: float = 0.0
    values: int = 0
    times: int = 0


def copies(runs: Array) -> Copies:
    """At the number of times for which the evidence is strongest."""
    often = np.append(np.bincount(np.unique(runs, return_counts=True)[1]), 0)
    found = [
        Copies(_evidence(often[k - 1 : k + 2].tolist(), k, len(runs)), int(often[k]), k)
        for k in np.flatnonzero(often >= _FEWEST).tolist()
        if k > 1
    ]
    return max(found, default=Copies())


def repeats_of_seeds(runs: Array, seeds: NDArray[Any]) -> tuple[int, float]:
    """How many runs repeat a seed, if each repeats its result too; and the evidence in that.

    By chance, a run would tie with another at most as often as the commonest result comes.
    """
    _, first, which = np.unique(seeds, return_index=True, return_inverse=True)
    if not np.array_equal(runs, runs[first][which], equal_nan=True):
        return 0, 0.0
    repeats, commonest = len(runs) - len(first), np.unique(runs, return_counts=True)[1].max()
    return repeats, repeats * math.log(len(runs) / commonest)


def _evidence(seen: list[int], k: int, runs: int) -> float:
    """Against the likeliest three Poisson means that keep the inequality."""
    below, at, above = seen
    kappa = (k + 1) * (runs - k + 1) / (k * (runs - k))
    excess, slope = at * at - kappa * below * above, 4 * at + kappa * (below + above)
    if excess <= 0:
        return 0.0
    moved = 2 * excess / (slope + math.sqrt(slope * slope - 4 * (4 - kappa) * excess))
    fitted = below + moved, at - 2 * moved, above + moved
    return sum(m * math.log(m / mean) for m, mean in zip(seen, fitted, strict=True) if m)


def shared_period(values: Array, seeds: list[int]) -> tuple[int, int]:
    """How many ties there are, and the greatest common divisor of the gaps between tied seeds.

    If ties are chance, m of them share a divisor with a probability near 2⁻ᵐ.
    """
    order = np.argsort(values, kind="stable")
    gaps = np.diff(np.array(seeds)[order])[np.diff(values[order]) == 0]
    return len(gaps), math.gcd(*gaps.tolist())


def recycled(values: Array, fewest: int = 8) -> int:
    """The number of distinct values, if they look like a few continuous draws used over and over.

    A discrete estimator's values lie on a lattice, or come at very different rates. Else 0.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < fewest or 2 * len(distinct) > len(values):
        return 0
    gaps = np.diff(distinct)
    steps = gaps / gaps[gaps > 1e-6 * gaps.max()].min()  # a sum in another order is one value
    on_lattice = np.allclose(steps, np.rint(steps), rtol=0, atol=1e-3)
    even = counts.var() < (2 + 20 / len(counts)) * counts.mean()
    return len(distinct) if even and not on_lattice else 0
