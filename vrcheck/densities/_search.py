"""Searching several dimensions for the way out along which a moment's integrand falls slowest."""

import itertools
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._ascent import Height, ascend, flattest_axes
from vrcheck.densities._field import Field, Frame, centre_and_scale, defined, log_sum
from vrcheck.densities._mixture import Unfolding
from vrcheck.densities._nodes import Nodes
from vrcheck.densities._paths import LARGEST_LOG, Path, PathEnd, follow
from vrcheck.densities._trend import Fate

FEW_DIMENSIONS = 6  # in more, a random search finds too little, and gradients must lead

#: From unit vectors (n, k) and values of t (m,) to points (n, m, dim) and log volumes (n, m).
Family: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]

_RUNGS = 2.0 ** np.concatenate([np.arange(-6, 8), np.arange(8, 18, 2), [22, 30, 40, 70, 100, 130]])
_CLIMBERS, _TRIES, _ROUNDS = 6, 24, 24
_FAR = 20.0  # scales, at which a normal density has yet to underflow
_MARGIN = 1e-3  # a search cannot place the worst direction more finely than this


def typical_points(nodes: Nodes, power: int, count: int, rng: np.random.Generator) -> Array:
    """Points that follow |g| among those that count toward this moment; none if none count."""
    logs = np.where(nodes.terms(power) > -np.inf, nodes.g, -np.inf)
    if log_sum(logs) == -np.inf:
        return nodes.x[:0]
    # The weight of q keeps the points near at hand when ∫|g| itself diverges.
    if nodes.error(1) > 0.3 and np.any(logs + nodes.logs.q > -np.inf):
        logs = defined(logs + nodes.logs.q)
    weights = np.exp(logs - logs.max())
    return nodes.x[rng.choice(len(logs), count, p=weights / weights.sum())]


def ray_endings(
    field: Field, frame: Frame, nodes: Nodes, power: int, rng: np.random.Generator
) -> Iterator[PathEnd]:
    """The worst straight rays, which need not follow the axes."""
    box = frame.box(power)
    free = np.flatnonzero(np.isinf(box).any(axis=1))
    points = typical_points(nodes, power, 2000, rng)
    if len(free) == 0 or len(points) == 0:
        return
    scale = centre_and_scale(frame.draws[0])[1]
    offsets = (points - np.median(points, axis=0)) / scale
    origin = points[np.argmin(np.abs(offsets).sum(axis=1))]
    inward = np.isfinite(box[free, 0]) * 1.0 - np.isfinite(box[free, 1])
    lattice_limit = 2.0**48 if not nodes.random else np.inf

    def rays(directions: Array, t: Array) -> tuple[Array, Array]:
        steps = np.zeros((len(directions), 1, frame.dim))
        steps[:, 0, free] = np.where(inward, inward * np.abs(directions), directions)
        moved = steps * np.where(t < lattice_limit, t, np.nan)[:, None]
        # An axis that stays put adds no volume, so a ridge along an axis counts for what it is.
        return origin + scale * moved, np.log1p(moved**2).sum(axis=2) / 2

    proposed = (frame.draws[0] - np.median(frame.draws[0], axis=0)) / scale
    seeds = _principal_axes(offsets[:, free], proposed[:, free])
    if len(free) > FEW_DIMENSIONS and nodes.random:

        def height(z: Array) -> Array:
            x = np.tile(origin, (z[..., 0].size, 1))
            x[:, free] += scale[free] * z.reshape(len(x), -1)
            return defined(field(x).moment(power)).reshape(z.shape[:-1])

        seeds = np.concatenate([seeds, _slowest(height, seeds, inward, rng)])
    yield from _search(field, rays, seeds, origin, power, rng)


def corner_endings(
    field: Field, frame: Frame, nodes: Nodes, power: int, rng: np.random.Generator
) -> Iterator[PathEnd]:
    """The worst curves on which each axis nears its end as its own power of t."""
    points = typical_points(nodes, power, 200, rng)
    if len(points) == 0:
        return
    box = frame.box(power)
    unfolding, free = Unfolding(box), np.isinf(box).all(axis=1)
    scale = centre_and_scale(frame.draws[0])[1]
    origin = points[np.argmin(np.abs((points - np.median(points, axis=0)) / scale).sum(axis=1))]
    start = unfolding.unfold(origin[None])[0]
    too_near = 1024 * np.spacing(np.abs(np.where(np.isfinite(box), box, 0)))

    def curves(powers: Array, t: Array) -> tuple[Array, Array]:
        # Simple ratios only, so that a search cannot aim a curve at a pole on the way.
        ratios = np.round(12 * powers / np.abs(powers).max(axis=1, keepdims=True)) / 12
        u = ratios[:, None] * np.log1p(t)[:, None]
        x = unfolding.fold(start + np.where(free, scale * np.sinh(u), u))
        volume = np.where(free, np.log(np.cosh(u)), unfolding.log_widths(x)).sum(axis=2)
        lost = (x - box[:, 0] < too_near[:, 0]) | (box[:, 1] - x < too_near[:, 1])
        return np.where(lost, np.nan, x), volume

    for ending in _search(field, curves, np.empty((0, frame.dim)), origin, power, rng, slow=True):
        # Terms in many powers of t compete on such a curve, so a doubt needs a rising integrand.
        if ending.fate != Fate.UNCLEAR or ending.trend.slope > -0.05:
            yield ending


def _principal_axes(wanted: Array, proposed: Array) -> Array:
    """The directions in which one cloud is widest and narrowest, relative to the other."""

    def shape(points: Array) -> Array:
        radii = np.linalg.norm(points, axis=1)
        core = points[radii <= np.quantile(radii, 0.95)]
        return np.asarray(core.T @ core / len(core) + 1e-12 * np.eye(points.shape[1]))

    ratio = shape(wanted) @ np.linalg.pinv(shape(proposed))
    axes = np.linalg.eig(np.nan_to_num(ratio)).eigenvectors.real.T
    return np.concatenate([axes, -axes])


def _slowest(height: Height, seeds: Array, inward: Array, rng: np.random.Generator) -> Array:
    """Where the integrand is highest on a far sphere, and the axes along which it bends least.

    For normal densities, one of those axes is the worst direction exactly.
    """

    def on_sphere(ways: Array) -> Array:
        return np.asarray(_FAR * _unit(np.where(inward, inward * np.abs(ways), ways)))

    starts = _unit(np.concatenate([seeds, rng.normal(size=(64, len(inward)))]))
    starts = starts[np.argsort(-height(on_sphere(starts)))[:_CLIMBERS]]
    tops = on_sphere(ascend(lambda ways: height(on_sphere(ways)), starts, 12, 0.1)[0])
    places = [0 * tops[0], tops[0] / 4, *tops[np.argsort(-height(tops))[:2]]]
    axes = np.concatenate([flattest_axes(height, place, 2) for place in places])
    return np.concatenate([tops, axes, -axes])


def _search(
    field: Field,
    family: Family,
    seeds: Array,
    origin: Array,
    power: int,
    rng: np.random.Generator,
    slow: bool = False,
) -> Iterator[PathEnd]:
    """Start from many curves of a family, climb from the steepest few, and judge the result."""
    k = seeds.shape[1]
    signs = itertools.product((-1, 0, 1), repeat=k) if k <= FEW_DIMENSIONS else ()
    regular = [*(row for row in signs if any(row)), *np.eye(k), *-np.eye(k)]
    starts = _unit(np.concatenate([seeds, np.unique(regular, axis=0), rng.normal(size=(200, k))]))
    starts = starts[np.isfinite(starts).all(axis=1)]
    growth = _growth(field, family, starts, power)
    chosen = _apart(starts, growth)
    rising = starts[np.argsort(-growth)[: min(np.sum(growth > 0), 4 * _CLIMBERS)]]
    best, growth, step = starts[chosen], growth[chosen], np.full(len(chosen), 0.3)
    rows = np.arange(len(best))
    for _ in range(0 if k == 1 else _ROUNDS if k <= FEW_DIMENSIONS else 3):
        sizes = step[:, None] * np.exp(rng.uniform(-1.5, 0.7, (len(best), _TRIES)))
        tries = _unit(best[:, None] + sizes[..., None] * _unit(rng.normal(size=(*sizes.shape, k))))
        found = _growth(field, family, tries.reshape(-1, k), power).reshape(sizes.shape)
        pick = found.argmax(axis=1)
        better = found[rows, pick] > growth + 1e-6
        best[better], growth[better] = tries[rows, pick][better], found[rows, pick][better]
        step = np.where(better, np.minimum(1.5 * sizes[rows, pick], 0.5), step / 2.5)
        if np.all(step < 1e-4):
            break

    def path(direction: Array, twin: Path | None = None) -> Path:
        def curve(t: Array) -> tuple[Array, Array]:
            x, volume = family(direction[None], t)
            return x[0], volume[0]

        return Path(field, curve, origin, _RUNGS[0] / 64, _RUNGS[-1], twin=twin, slow=slow)

    for i in np.argsort(-growth):
        twin = path(best[i] * (1 + 1e-3 * rng.normal(size=k)))
        ending = follow(path(best[i], twin), power)
        # A curve that was still rising when it left the integrand may have strayed off a strip.
        if ending.fate == Fate.CONVERGES and growth[i] > -_MARGIN and k > 1:
            ending = ending._replace(trend=ending.trend._replace(fate=Fate.UNCLEAR))
        yield ending
    # A curve that rises faster, and then leaves the integrand, may have crowded out one that stays.
    for direction in rising:
        twin = path(direction * (1 + 1e-3 * rng.normal(size=k)))
        if (ending := follow(path(direction, twin), power)).fate == Fate.DIVERGES:
            yield ending


def _growth(field: Field, family: Family, directions: Array, power: int) -> Array:
    """How the integrand grows at the far end of each curve, from −1 to 1.

    A curve that leaves the integrand early gets less, though more the further it came.
    """
    x, volume = family(directions, _RUNGS)
    logs = field(x.reshape(-1, x.shape[2])).reshape(*volume.shape)
    size = np.abs(logs.factors(power)).sum(axis=0)
    finite = np.isfinite(size + volume)
    least = np.min(size, where=finite, initial=np.inf)
    alive = finite & (size < max(LARGEST_LOG, 1e4 * least)) & (logs.coarse == 0)
    pairs = alive[:, 1:] & alive[:, :-1]
    rows, last = np.arange(len(x)), pairs.shape[1] - 1 - np.argmax(pairs[:, ::-1], axis=1)
    terms = np.array([power * logs.g, (1 - power) * logs.q if power > 1 else 0 * volume, volume])
    change = terms[:, rows, last + 1] - terms[:, rows, last]
    growth = change.sum(axis=0) / (np.abs(change).sum(axis=0) + 1e-9)
    peaks = np.maximum.accumulate(np.where(finite, logs.f, -np.inf), axis=1)
    faded = (peaks - logs.f)[rows, last + 1] > 40
    far = faded | (size[rows, last + 1] > least + 300) | (_RUNGS[last + 1] > 1e6)
    return np.where(pairs.any(axis=1), np.where(far, growth, last / 100 - 2), -3)


def _apart(directions: Array, growth: Array) -> list[int]:
    chosen: list[int] = []
    for i in np.argsort(-growth):
        if len(chosen) < _CLIMBERS and np.all(directions[chosen] @ directions[i] < 0.9):
            chosen.append(i)
    return chosen


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
