"""Finding poles of f and zeros of q in several dimensions."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._ascent import ascend
from vrcheck.densities._field import Field, Frame, Logs, centre_and_scale, defined
from vrcheck.densities._line import Line
from vrcheck.densities._nodes import Nodes
from vrcheck.densities._paths import FARTHEST, Path, PathEnd, follow
from vrcheck.densities._search import FEW_DIMENSIONS, typical_points


def axis_lines(
    field: Field, frame: Frame, nodes: Nodes, rng: np.random.Generator
) -> list[Callable[[int], Iterator[PathEnd]]]:
    """The endings of a line along each axis, through a typical point.

    Such lines cross every singular surface. If the integral along a typical one diverges, then
    by Fubini's theorem so does the whole.
    """

    effort = (2**11, FARTHEST) if frame.dim <= 12 else (2**8, 2.0**64)

    def endings(axis: int, through: Array) -> Callable[[int], Iterator[PathEnd]]:
        def embed(t: Array) -> Array:
            x = np.tile(through, (np.size(t), 1))
            x[:, axis] = t
            return x

        def along(t: Array) -> Logs:
            return field(embed(t))

        def embedded(path: Path) -> Path:
            def curve(t: Array) -> tuple[Array, Array]:
                x, volume = path.curve(t)
                return embed(x), volume

            return replace(path, field=field, curve=curve, origin=embed(path.origin)[0])

        draws = tuple(points[:, axis] for points in frame.draws)
        line = Line(along, Frame(frame.domain[[axis]], frame.support[[axis]], draws), *effort)
        return lambda power: (end._replace(path=embedded(end.path)) for end in line.endings(power))

    points = typical_points(nodes, 2, frame.dim, rng)
    return [endings(axis, point) for axis, point in enumerate(points)]


def pole_endings(
    field: Field, frame: Frame, nodes: Nodes, power: int, rng: np.random.Generator
) -> Iterator[PathEnd]:
    """Climb the integrand from its highest nodes, and judge each summit that has no top."""
    scale = centre_and_scale(frame.draws[0])[1]

    def height(x: Array) -> Array:
        return defined(field(x.reshape(-1, frame.dim)).moment(power)).reshape(x.shape[:-1])

    heights = defined(nodes.logs.moment(power))
    order = np.argsort(-heights)[: np.sum(heights > -np.inf)]
    if len(order) < 100:
        return
    scored = order[np.argsort(-nodes.score[order[: len(order) // 2]])]
    starts = np.concatenate([nodes.x[order[[0, 9, 99]]], nodes.x[scored[[0, 9]]], [1e-4 * scale]])
    if frame.dim <= FEW_DIMENSIONS:
        summits, steps = _climb(height, starts, scale, frame.box(power), rng)
    else:
        summits, steps = ascend(lambda z: height(scale * z), starts / scale, 60, 0.03)
        summits *= scale
    for summit, step in zip(summits, steps, strict=True):
        nearest = 1e3 * max(step, 1e-14, np.max(np.spacing(np.abs(summit)) / scale))
        around = scale * rng.normal(size=(16 * 2 ** min(frame.dim, FEW_DIMENSIONS), frame.dim))
        radius = np.sqrt(nearest) / 10
        drop = height(summit + nearest * around) - height(summit + radius * around)
        inside = np.isfinite(drop)
        if nearest < 1e-5 and inside.any() and np.median(drop[inside]) > 0.5:
            across = _codimension(height, summit, radius * around[inside], radius * scale)
            typical = np.flatnonzero(inside)[np.argsort(drop[inside])[inside.sum() // 2]]
            yield follow(_approach(field, summit, around[typical], across, 1 / nearest), power)


def _climb(
    height: Callable[[Array], Array], x: Array, scale: Array, box: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Random ascent with a step that shrinks. Gives where each climber ends, and its last step."""
    x, best, step, rows = x.copy(), height(x), np.full(len(x), 0.03), np.arange(len(x))
    for _ in range(40 * len(box)):
        sizes = step[:, None] * np.exp(rng.uniform(-2.5, 1, (len(x), 96)))
        moves = sizes[..., None] * scale * rng.normal(size=(*sizes.shape, len(box)))
        tries = np.clip(x[:, None] + moves, *box.T)
        found = height(tries)
        pick = found.argmax(axis=1)
        better = (found[rows, pick] > best + 1e-9) & (step > 1e-15)
        x[better], best[better] = tries[rows, pick][better], found[rows, pick][better]
        step = np.where(better, np.minimum(1.5 * sizes[rows, pick], 1), step / 6)
        if np.all(step < 1e-15):
            break
    return x, step


def _codimension(
    height: Callable[[Array], Array], summit: Array, offsets: Array, widths: Array
) -> int:
    """In how many directions the singular set is thin: the rank of the gradients around it."""
    x, nudges = summit + offsets, 1e-3 * np.diag(widths)
    gradients = height(x[:, None] + nudges) - height(x[:, None] - nudges)
    gradients /= np.linalg.norm(gradients, axis=1, keepdims=True)
    gradients = gradients[np.isfinite(gradients).all(axis=1)]
    if len(gradients) < len(widths):
        return len(widths)
    _, sizes, axes = np.linalg.svd(gradients, full_matrices=False)
    rank = int(np.sum(sizes > 0.01 * sizes[0]))
    # A surface may touch the domain only at a corner. It counts if one can move along it.
    along = offsets / widths @ axes[rank:].T @ axes[rank:]
    along *= widths / np.linalg.norm(along, axis=1, keepdims=True)
    return rank if np.any(height(summit + 1e-3 * offsets + along) > -np.inf) else len(widths)


def _approach(field: Field, point: Array, offset: Array, across: int, last: float) -> Path:
    def curve(t: Array) -> tuple[Array, Array]:
        return point + offset / t[:, None], -across * np.log(t)

    return Path(field, curve, point, 1, last, inward=True, blur=3e-3 / last)
