"""Inferring the support of a density whose formula does not vanish where its sampler stops.

Users write ``pdf=lambda x: 2 * x`` and mean it on (0, 1). An end is put in only where the formula
claims far more probability than could have gone undrawn, so a true tail is left alone.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from vrcheck.base._types import Array

_OUTERMOST = 20  # draws, whose span shows how far beyond the last one an edge can lie
_LogDensity: TypeAlias = Callable[[Array], Array]


def infer_support(
    logpdf: _LogDensity, draws: Array, limits: Array, *, discrete: bool
) -> tuple[Array, float]:
    """A box, and how much probability may lie between its ends and the true ones.

    ``limits`` is a box whose ends are preferred, where they fit.
    """
    points = draws.reshape(len(draws), -1)
    box, guessed = np.tile([-np.inf, np.inf], (len(limits), 1)), 0
    for axis, side in np.ndindex(box.shape):
        sign = 2 * side - 1  # the work is done on sign·x, so always at the upper end
        outward = sign * points[:, axis]
        outer = np.argpartition(-outward, _OUTERMOST)[: _OUTERMOST + 1]

        def along(u: Array, axis: int = axis, sign: int = sign, base: int = outer[-1]) -> Array:
            x = np.tile(points[base], (len(u), 1))
            x[:, axis] = sign * u
            return np.exp(logpdf(x.reshape(len(u), *draws.shape[1:])))

        limit, last = sign * limits[axis, side], outward.max()
        if discrete:
            edge = _last_atom(along, last, limit, len(draws))
        else:
            edge = _edge(along, outward[outer[-1]], last, limit)
            guessed += edge not in (limit, np.inf)
        box[axis, side] = sign * edge + 0.0
    return box, 3 * _OUTERMOST / len(draws) * guessed**0.5


def find_walls(logpdf: _LogDensity, draws: Array, box: Array) -> Array:
    """The box, closed on each side at which the density itself drops to 0 beside the draws."""
    box, bases = box.copy(), draws[:8]
    for axis, side in zip(*np.nonzero(np.isinf(box)), strict=True):
        sign = 2 * side - 1

        def alive(u: Array, axis: int = axis, sign: int = sign) -> Array:
            x = np.repeat(bases[None], len(u), axis=0)
            x[..., axis] = sign * u[:, None]
            logs = logpdf(x.reshape(-1, len(box))).reshape(len(u), -1)
            return np.asarray(np.mean(logs > -np.inf, axis=1))

        outer = np.sort(sign * draws[:, axis])[-_OUTERMOST:]
        last, gap = outer[-1], np.ptp(outer)
        if not gap > 0 or alive(last + gap * 2.0 ** np.arange(1, 40, 0.5)).any():
            continue
        # Only a round number counts, as a wall that is a little off would cut or add a sliver.
        units = 10.0 ** np.arange(np.ceil(np.log10(max(abs(last), gap))), np.log10(gap) - 4, -1)
        edges = np.ceil(last / units) * units
        nudges = np.maximum(1e-9 * gap, 4 * np.spacing(abs(edges)))
        walls = edges[(alive(edges - nudges) == 1) & (alive(edges + nudges) == 0)]
        box[axis, side] = sign * walls[0] + 0.0 if len(walls) else box[axis, side]
    return box


def _last_atom(pmf: _LogDensity, last: float, limit: float, count: int) -> float:
    beyond = last + np.arange(1.0, 65)
    impossible = np.cumsum(np.nan_to_num(pmf(beyond))) > 200 / count
    if not impossible.any():
        return np.inf
    edge = beyond[np.argmax(impossible)] - 1
    return float(min(end for end in (limit, 0, edge) if end >= last))


def _edge(pdf: _LogDensity, inner: float, last: float, limit: float) -> float:
    gap = last - inner
    drawn = gap * np.max(np.nan_to_num(pdf(np.linspace(inner, last, 8, endpoint=False))))
    distances = gap * 2.0 ** np.arange(60)
    claimed = np.nan_to_num(pdf(last + distances) * distances)
    # A run of distances, so that neither a pole nor a mode too rare to be drawn counts.
    if not gap > 0 or np.sum(claimed > 30 * drawn) < 3:
        return np.inf
    units = 10.0 ** np.arange(np.ceil(np.log10(max(abs(last), gap))), np.log10(gap) - 2, -1)
    for edge in (limit, 0.0, *np.ceil(last / units) * units):
        if last <= edge < np.inf:
            between = pdf(last + (edge - last) * np.linspace(0.05, 0.95, 8))
            if edge == last or np.mean(between) * (edge - last) <= 1.5 * drawn:
                return float(edge)
    return float(last)
