"""Searching far from the proposal for separate masses of |g|, which no wide net would weigh.

Scouts are thrown out to a great distance, and some of them climb. Each summit that holds weight
becomes a component, from which the survey draws.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._ascent import Height, ascend
from vrcheck.densities._field import Field, Frame, centre_and_scale, defined, finite, log_sum
from vrcheck.densities._mixture import Mixture, Unfolding

REACH = 1000  # widths of the proposal, or of the target
_CLIMBERS, _MOST_SEARCHES, _MOST_MODES = 16, 4, 64
_MANY = 6  # new modes from one search, which suggest that there are more
_WIDTHS = 4.0 ** np.arange(-8, 4)


def find_modes(field: Field, frame: Frame, rng: np.random.Generator) -> Mixture | None:
    """A component of equal weight for each summit."""
    unfolding, dim = Unfolding(frame.domain), frame.dim
    known = unfolding.unfold(frame.draws[-1])
    known = known[finite(known)]
    centre, scale = centre_and_scale(known) if len(known) > 50 else (np.zeros(dim), np.ones(dim))

    def height(z: Array) -> Array:
        x = unfolding.fold(centre + scale * z.reshape(-1, dim))
        return defined(field(x).g + unfolding.log_widths(x).sum(axis=1)).reshape(z.shape[:-1])

    def component(z: Array, widths: Array) -> Mixture:
        mean, root = centre + scale * z, np.diag(scale * widths)
        return Mixture(unfolding, np.ones(1), mean[None], root[None], 2.0 + dim)

    def log_mass(mode: Mixture) -> float:
        x = mode.sample(rng, 128)
        return log_sum(defined(field(x).g - mode.logpdf(x)))

    def summits() -> Iterator[tuple[float, Mixture]]:
        starts = _starts(height, dim, rng)
        if len(starts) == 0:
            return
        tops = _slide(height, ascend(height, starts, 10)[0], rng)
        for z in _distinct(tops, height(tops)):
            if (widths := _widths(height, z)) is not None:
                rivals = component(z, widths), component(z, np.ones(dim))
                yield max(((log_mass(mode), mode) for mode in rivals), key=lambda m: m[0])

    found: list[tuple[float, Mixture]] = []
    modes: list[Mixture] = []
    for _ in range(_MOST_SEARCHES):
        found, before = sorted([*found, *summits()], key=lambda m: -m[0]), len(modes)
        least = max((mass for mass, _ in found), default=0) - 14 - dim / 4
        modes = _apart([mode for mass, mode in found if mass > least])
        if len(modes) < before + _MANY or len(modes) == _MOST_MODES:
            break
    if not modes:
        return None
    means, roots = np.vstack([m.means for m in modes]), np.vstack([m.roots for m in modes])
    return replace(modes[0], weights=np.full(len(modes), 1 / len(modes)), means=means, roots=roots)


def _starts(height: Height, dim: int, rng: np.random.Generator) -> Array:
    """Scouts at which |g| rises outward, since something lies beyond them, and some others."""
    ways = rng.normal(size=(min(2**16, 2**19 // dim), dim))
    regular = np.vstack([np.eye(dim), np.ones(dim)])
    ways = np.vstack([ways, np.repeat([*regular, *-regular], 32, axis=0)])
    radii = REACH ** rng.random((len(ways), 1))
    z = radii * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    heights = height(z)
    z, heights = z[heights > -np.inf], heights[heights > -np.inf]
    if len(z) == 0:
        return np.empty((0, dim))
    rising = np.flatnonzero(height(0.9 * z) < heights)
    highest = rising[np.argsort(-heights[rising])]
    picks = [highest[: _CLIMBERS // 2], *(rng.permutation(i)[:_CLIMBERS] for i in (rising, len(z)))]
    return np.asarray(z[np.unique(np.concatenate(picks))])


def _slide(height: Height, z: Array, rng: np.random.Generator) -> Array:
    """Move climbers that an edge has stopped, as that of an event does, along it to the centre.

    Each is pulled inward and scattered, and goes to the mean of the best points that stay inside.
    """
    stuck = np.flatnonzero(height(0.9 * z) == -np.inf)
    if len(stuck) == 0:
        return z
    now, path = z[stuck], []
    for _ in range(24):
        noise = rng.normal(size=(len(now), 24, z.shape[1]))
        pulls = rng.uniform(0.65, 1, (len(now), 48, 1))
        tries = pulls * now[:, None] + np.concatenate([noise, -noise], axis=1)
        found = height(tries)
        best = (found > -np.inf) & (found >= np.sort(found, axis=1)[:, [-10]])
        means = np.einsum("ij,ijk->ik", best, tries) / best.sum(axis=1, keepdims=True)
        path.append(now := np.where(best.any(axis=1, keepdims=True), means, now))
    settled, z = np.mean(path[-10:], axis=0), z.copy()
    better = height(settled) > height(z[stuck])
    z[stuck[better]] = settled[better]
    return z


def _distinct(summits: Array, heights: Array) -> list[Array]:
    kept: list[Array] = []
    for z in summits[np.argsort(-heights)]:
        near = 0.05 * np.sqrt(len(z))
        if np.linalg.norm(z) < 3 * REACH and all(np.linalg.norm(z - k) > near for k in kept):
            kept.append(z)
    return kept


def _widths(height: Height, z: Array) -> Array | None:
    """The SD along each axis of a normal that falls as |g| does; None if |g| does not fall."""
    moves = _WIDTHS[:, None, None] * np.eye(len(z))
    drops = height(z[None])[0] - height(z + np.array([moves, -moves])).max(axis=0)
    if not np.all(drops[-1] > 0.25):
        return None
    first = np.argmax(drops > 0.25, axis=0)
    return np.asarray(_WIDTHS[first] / np.sqrt(2 * np.minimum(drops[first, np.arange(len(z))], 4)))


def _apart(modes: list[Mixture]) -> list[Mixture]:
    """The first, and then each time the one that those chosen cover least."""
    chosen = modes[:1]
    squares = np.full(len(modes), np.inf)
    while 0 < len(chosen) < _MOST_MODES:
        means = np.concatenate([mode.means for mode in modes])
        squares = np.minimum(squares, chosen[-1].components(means)[1][0])
        if squares.max() < 4 + means.shape[1] / 5:
            break
        chosen.append(modes[int(np.argmax(squares))])
    return chosen
