"""Laws of one run and of its error bar, with their exact mean and SD."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from vrcheck.base._types import Array


class Family(NamedTuple):
    """``draw(rng, m)`` gives m runs and their error bars, whose mean square is ``sd`` squared."""

    draw: Callable[[np.random.Generator, int], tuple[Array, Array]]
    mean: Any
    sd: Any


def steady(values: Callable[[np.random.Generator, int], Any], mean: float, sd: float) -> Family:
    """A constant error bar is the hardest kind: it gives no hint of the rare, large runs."""
    return Family(lambda rng, m: (values(rng, m) * 1.0, np.full(m, sd)), mean, sd)


def averages(
    scores: Callable[[np.random.Generator, tuple[int, int]], Any], n: int, mean: float, sd: float
) -> Family:
    """Of n scores with that mean and SD, with the usual error bar."""

    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        y = scores(rng, (m, n))
        return y.mean(axis=1), y.std(axis=1, ddof=1) / math.sqrt(n)

    return Family(draw, mean, sd / math.sqrt(n))


def normal(dof: int = 999) -> Family:
    return Family(
        lambda rng, m: (rng.normal(10, 1, m), np.sqrt(rng.chisquare(dof, m) / dof)), 10, 1
    )


def hits(expected: Any) -> Family:
    """Counts of a rare event, in one bin or in a mesh of them."""

    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        count = rng.poisson(expected, (m, *np.shape(expected))) * 1.0
        return count, np.sqrt(count)

    return Family(draw, expected, np.sqrt(expected))


def weighted(expected: Any, weights: Any) -> Family:
    """A mesh whose bins have events of these sizes."""
    counts = hits(np.asarray(expected))

    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        count, error = counts.draw(rng, m)
        return weights * count, weights * error

    return Family(draw, weights * counts.mean, weights * counts.sd)


def histogram(chances: Array, n: int) -> Family:
    """Its bins sum to 1 in nearly every run. What the chances lack of 1 falls outside."""

    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        share = rng.multinomial(n, [*chances, 0.0], m)[:, :-1] / n
        return share, np.sqrt(share * (1 - share) / n)

    return Family(draw, chances, np.sqrt(chances * (1 - chances) / n))


def spikes(chance: float, size: float) -> Family:
    """Standard normal runs, to which a rare event adds ``size``."""

    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        count = rng.poisson(chance, m)
        return rng.standard_normal(m) + size * count, np.sqrt(1 + size**2 * count)

    return Family(draw, chance * size, math.sqrt(1 + chance * size**2))


def lognormal(sigma: float, shape: tuple[int, ...] = (), shift: float = 0.0) -> Family:
    sd = np.full(shape, math.sqrt(math.expm1(sigma**2)))

    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        values = shift + rng.lognormal(-(sigma**2) / 2, sigma, (m, *shape))
        return values, np.broadcast_to(sd, values.shape)

    return Family(draw, np.full(shape, 1 + shift), sd)


def tail(shift: float) -> Family:
    """P(Z > 4), from 1,000 draws of N(shift, 1)."""

    def scores(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        x = rng.normal(shift, 1, shape)
        return np.asarray((x > 4) * np.exp(shift * (shift / 2 - x)))

    mean, square = stats.norm.sf(4), math.exp(shift**2) * stats.norm.sf(4 + shift)
    return averages(scores, 1000, mean, math.sqrt(square - mean**2))


def _idle_shift() -> Family:
    """P(Z > 3) from 2,000 draws of N(3, 1), weighted for a needless shift of another input too."""

    def scores(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        x, idle = rng.normal(3, 1, shape), rng.normal(4, 1, shape)
        return np.asarray((x > 3) * np.exp(4.5 - 3 * x + 8 - 4 * idle))

    mean, square = stats.norm.sf(3), math.exp(9 + 16) * stats.norm.sf(6)
    return averages(scores, 2000, mean, math.sqrt(square - mean**2))


def _narrow_proposal() -> Family:
    """P(Z > 3) from 10,000 draws of N(3.2, ¼²). It has no SD, and claims a fifth of plain runs'."""

    def scores(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        z = rng.standard_normal(shape)
        x = 3.2 + z / 4
        return np.asarray((x > 3) * np.exp((z * z - x * x) / 2) / 4)

    return averages(scores, 10_000, stats.norm.sf(3), math.sqrt(stats.norm.sf(3)) / 5)


def _mostly_zero(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
    """One score, which is its own error bar."""
    values = rng.exponential(size=m) * (rng.random(m) < 0.05)
    return values, values * math.sqrt(0.0975 / 0.1)


def _normal_array(shape: tuple[int, ...]) -> Family:
    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        return rng.normal(10, 1, (m, *shape)), np.ones((m, *shape))

    return Family(draw, np.full(shape, 10.0), np.ones(shape))


FAMILIES: dict[str, Family] = {
    "normal": normal(),
    "8 batches": normal(dof=7),
    "skewed": averages(lambda rng, shape: rng.standard_exponential(shape), 50, 1, 1),
    "exponential": steady(lambda rng, m: rng.standard_exponential(m), 1, 1),
    "lognormal": lognormal(1),
    "heavy lognormal": lognormal(1.5),
    "lognormal(2)": lognormal(2),
    "wide lognormal": lognormal(2.5),
    "wider lognormal": lognormal(3.5),
    "lognormal means": averages(
        lambda rng, shape: rng.lognormal(-0.5, 1, shape), 200, 1, math.sqrt(math.e - 1)
    ),
    "Pareto means": averages(lambda rng, shape: 1 + rng.pareto(1.2, shape), 100, 6, 1),  # no SD
    "Cauchy": steady(lambda rng, m: rng.standard_cauchy(m), 0, 1),
    "die": steady(lambda rng, m: rng.integers(1, 7, m), 3.5, math.sqrt(35 / 12)),
    "mostly zero": Family(_mostly_zero, 0.05, math.sqrt(0.0975)),
    "spikes": spikes(0.01, 100),
    "jumps": spikes(0.1, math.sqrt(10)),
    "residue": steady(lambda rng, m: rng.normal(1e-16, 1e-17, m), 0, 1e-17),
    **{f"{expected:g} hits": hits(expected) for expected in (0.001, 0.01, 0.1, 0.25, 1, 10, 30)},
    "0 hits": hits(1e-9),
    "0 misses": Family(lambda rng, m: (np.ones(m), np.zeros(m)), 1 - 1e-9, 1e-9),
    **{f"tail({shift})": tail(shift) for shift in (1, 7, 8, 9)},
    "idle shift": _idle_shift(),
    "narrow proposal": _narrow_proposal(),
    "vector": _normal_array((5,)),
    "image": _normal_array((12, 12)),
    "skewed image": lognormal(1.5, (12, 12)),
    "signed skewed image": lognormal(1.5, (24, 24), shift=-1),
    "skewed vector": lognormal(1.2, (40,)),
    "short mesh": hits(np.geomspace(100, 0.01, 4)),
    "mesh": hits(np.geomspace(1e4, 1e-4, 16)),
    "long mesh": hits(np.geomspace(1e4, 1e-4, 100)),
    "vast mesh": hits(np.geomspace(1e4, 1e-4, 200)),
    "histogram": histogram(0.75 * 0.25 ** np.arange(12.0), 1000),
    "uneven mesh": weighted([1e3] * 6 + [1e-4, 1e3], np.array([1.0] * 7 + [1e-9])),
}
