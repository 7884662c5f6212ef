"""Adaptive quadrature of q, g and g²/q together, on nodes that are kept.

SciPy's routines return an integral. The checks need the nodes too, to ask which part of the line
holds what, and they need logarithms, since g²/q may be far outside the range of floats.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array
from vrcheck.densities._field import Field, Logs, defined, log_sum
from vrcheck.densities._nodes import Nodes

# The 5-point Lobatto rule on (0, 1). It uses its ends, so no jump can hide beside them.
LOBATTO_POINTS = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])) / 2
LOBATTO_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
SIMPSON_WEIGHTS = np.array([1, 0, 4, 0, 1]) / 6  # its rival, which gives the error

_TOLERANCE = 1e-9  # for one panel, as a share of the integral
_MOST_SPLITS = 30_000

# Beyond the last panel, u = |log distance| goes on from 0 to a million.
_STEPS = np.concatenate([[0], np.geomspace(0.05, 1e6, 48)])
_U = (_STEPS[:-1, None] + np.diff(_STEPS)[:, None] * LOBATTO_POINTS).ravel()
_DU = (np.diff(_STEPS)[:, None] * LOBATTO_WEIGHTS).ravel()


def integrate(
    field: Field, mesh: Array, points: Array, margins: Array, open_ends: Sequence[float]
) -> tuple[Nodes, Array]:
    """Nodes for the whole line, and the edges of their panels.

    Within ``margins`` of the special ``points``, and beyond the ``open_ends``, where floats give
    out, each function is continued as the power law that it was following.
    """
    below, above = points - margins, points + margins
    mesh = mesh[np.searchsorted(below, mesh) <= np.searchsorted(above, mesh, side="right")]
    low, high = mesh[:-1], mesh[1:]
    middle = (low + high) / 2
    clear = np.searchsorted(below, middle) == np.searchsorted(above, middle)
    low, high, logs, errors = _refine(field, low[clear], high[clear])
    width = (high - low)[:, None]
    x = low[:, None] + width * (0.01 + 0.98 * LOBATTO_POINTS)  # each strictly inside its own panel
    pieces = [
        (x.ravel(), np.log(width * LOBATTO_WEIGHTS).ravel(), logs.reshape(-1), np.zeros(x.size))
    ]

    sides = np.concatenate([below[below > low.min()], above[above < high.max()]])
    centres = np.concatenate([points[below > low.min()], points[above < high.max()]])
    pieces.append(_continued(field, centres, sides - centres, inward=True))
    pieces.append(_continued(field, np.zeros(len(open_ends)), np.array(open_ends), inward=False))

    xs, volumes, parts, bends = zip(*pieces, strict=True)
    order = np.argsort(np.concatenate(xs), kind="stable")
    joined = Logs(*np.hstack(parts)[:, order])
    nodes = Nodes(np.concatenate(xs)[order], np.concatenate(volumes)[order], joined)
    # A continued node is trusted to 1%, or as far as the density's power law is steady, and not at
    # all where a sum has yet to converge.
    doubt = np.where(np.abs(nodes.volume) > 3e4, 1, 0.01) * (order >= len(pieces[0][0]))
    of_density = np.where(doubt < 1, np.concatenate(bends)[order], 1)
    for power, doubts in enumerate([of_density, doubt, doubt]):
        terms = nodes.terms(power)
        errors[power] += doubts @ np.nan_to_num(np.exp(terms - log_sum(terms)))
    return replace(nodes, errors=tuple(errors)), np.unique([low, high])[1:-1]


def _refine(field: Field, low: Array, high: Array) -> tuple[Array, Array, Logs, Array]:
    """Halve the panels on which the two rules differ. Also gives the three relative errors."""

    def evaluate(low: Array, high: Array) -> Array:
        x = low[:, None] + (high - low)[:, None] * LOBATTO_POINTS
        return np.array(field(x.ravel()).reshape(*x.shape))

    if not len(low):
        raise UsageError("The support is narrower than floating point can resolve. Rescale it.")
    values, budget = evaluate(low, high), _MOST_SPLITS
    for _ in range(40):
        errors = _errors(Logs(*values), high - low)
        largest = errors.max(axis=0)
        largest[high - low < 256 * np.spacing(np.maximum(abs(low), abs(high)))] = 0
        split = np.flatnonzero(largest > max(_TOLERANCE, 1e-3 * largest.max()))
        split = split[np.argsort(-largest[split])[: budget // 4]]
        if len(split) == 0:
            break
        budget -= len(split)
        middle = (low[split] + high[split]) / 2
        new = np.concatenate([low[split], middle]), np.concatenate([middle, high[split]])
        low, high = (
            np.append(np.delete(low, split), new[0]),
            np.append(np.delete(high, split), new[1]),
        )
        values = np.concatenate([np.delete(values, split, axis=1), evaluate(*new)], axis=1)
    return low, high, Logs(*values), errors.sum(axis=1)


def _errors(logs: Logs, width: Array) -> Array:
    terms = defined(np.array([logs.q, logs.g, logs.moment(2)]) + np.log(width)[:, None])
    values = np.nan_to_num(np.exp(terms - terms.max(axis=(1, 2), keepdims=True)))
    totals = np.maximum((values @ LOBATTO_WEIGHTS).sum(axis=1, keepdims=True), 1e-300)
    values[1] *= np.nan_to_num(logs.sign)
    return np.asarray(np.abs(values @ (LOBATTO_WEIGHTS - SIMPSON_WEIGHTS)) / totals)


def _continued(
    field: Field, centres: Array, offsets: Array, *, inward: bool
) -> tuple[Array, Array, Logs, Array]:
    """Nodes from centre + offset, in to the centre or out to infinity, and q's relative error."""
    x = centres + offsets
    if len(x) == 0:
        return x, x, Logs(x, x, x, x, x), x
    # Uneven steps, so that no periodic function looks like a power.
    back = np.array([[1.0], [2], [5], [11], [17]]) ** (1 if inward else -7)
    seen = field((centres + offsets * back).ravel()).reshape(len(back), -1)

    def slopes_of(values: Array) -> Array:
        return np.asarray(-np.diff(values, axis=0) / np.abs(np.diff(np.log(back), axis=0)))

    def extend(values: Array) -> Array:
        """What follows no power law is held constant near a point, and ends far out."""
        slopes = slopes_of(values)
        steady = np.ptp(slopes, axis=0) < 0.03 * (1 + np.abs(slopes[0]))
        now = values[0] if inward else np.where(steady, values[0], -np.inf)
        return np.ravel(now[:, None] + np.where(steady, slopes[0], 0)[:, None] * _U)

    sign = np.repeat(seen.sign[0], len(_U))
    logs = Logs(extend(seen.f), sign, extend(seen.p), extend(seen.q), np.zeros(len(sign)))
    volume = np.log(abs(offsets))[:, None] + (-_U if inward else _U) + np.log(_DU)
    # The probability falls as exp(−rate·u), and a slope that still changes bends that by this much.
    slopes = slopes_of(seen.q)
    rate = 1 - slopes[0] if inward else -1 - slopes[0]
    bend = np.clip(np.nan_to_num(np.ptp(slopes, axis=0) / rate**2, nan=0.01), 1e-4, 1)
    where = centres + offsets / 2 if inward else x
    return np.repeat(where, len(_U)), volume.ravel(), logs, np.repeat(bend, len(_U))
