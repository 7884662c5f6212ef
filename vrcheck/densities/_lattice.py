"""Surveying a discrete problem: sums over atoms."""

import itertools
from collections.abc import Iterator

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._field import Field, Frame, Logs, defined, log_sum
from vrcheck.densities._line import tail
from vrcheck.densities._nodes import Nodes, Survey, with_faint_density
from vrcheck.densities._paths import PathEnd, follow
from vrcheck.densities._search import FEW_DIMENSIONS, ray_endings

_DENSE = 20_000  # integers on each side of a centre that are all summed
_FARTHEST = 2.0**50
_MOST_ATOMS = 100_000


def survey_atoms(field: Field, frame: Frame, atoms: Array, rng: np.random.Generator) -> Survey:
    """``atoms`` are points known to be possible. If they lie on a lattice, all of it counts."""
    offset = atoms[0] - np.round(atoms[0])
    if not np.all(np.abs(atoms - offset - np.round(atoms - offset)) < 1e-9):
        atoms = np.unique(atoms, axis=0)
        nodes = Nodes(atoms, np.zeros(len(atoms)), field(atoms))
        cuts = (atoms[1:] + atoms[:-1]) / 2 if frame.dim == 1 else np.empty(0)
        return Survey(nodes, lambda power: (), log_sum(nodes.q) > -1e-9, cuts)
    if frame.dim == 1:
        return _survey_integers(field, frame, atoms, float(offset), rng)
    return _survey_lattice(field, frame, atoms, offset, rng)


def _survey_integers(
    field: Field, frame: Frame, atoms: Array, offset: float, rng: np.random.Generator
) -> Survey:
    """Sum every term near the centres, and further out one term from each narrow stratum."""
    low, high = np.clip(frame.hull[0] - offset, -_FARTHEST, _FARTHEST)
    low, high = np.ceil(low - 1e-9), np.floor(high + 1e-9)
    ends = np.concatenate([frame.domain[0], frame.support[0]]) - offset
    known = np.round(np.concatenate([np.unique(atoms) - offset, ends[np.isfinite(ends)]]))
    away = np.append(np.arange(_DENSE), np.geomspace(_DENSE, 2 * _FARTHEST, 8000))
    centres = {0.0, *(np.round(np.median(draws) - offset, -3) for draws in frame.draws)}
    starts = [np.round(centre + side * away) for centre in centres for side in (-1, 1)]
    edges = np.concatenate([*starts, known, known + 1, [low, high + 1]])
    edges = np.unique(np.clip(edges, low, high + 1))
    width = np.diff(edges)
    jitter = rng.integers(-6, 7, len(width))  # so that no residue class is favoured
    x = edges[:-1] + np.clip(np.floor(width / 2) + jitter, 0, width - 1) + offset
    nodes = Nodes(x, np.log(width), field(x))
    errors = [_stratum_error(nodes.terms(power), width) for power in range(3)]
    nodes = Nodes(x, nodes.volume, nodes.logs, errors=errors)

    def between(x: Array) -> Logs:
        """The logarithms, joined by straight lines between the atoms."""
        below = np.floor(x - offset)
        a, b = np.array(field(below + offset)), np.array(field(below + 1 + offset))
        joined = a + (b - a) * (x - offset - below)
        return Logs(*np.where(np.isfinite(joined), joined, np.where(a > -np.inf, a, b)))

    peak = x[np.argmax(defined(nodes.logs.g) - 1e-9 * np.log1p(abs(x)))]
    origin = peak if abs(peak) < _FARTHEST / 1e3 else np.median(frame.draws[-1])
    tails = [tail(between, origin, side, 1, _FARTHEST) for side in (-1, 1)]

    def endings(power: int) -> Iterator[PathEnd]:
        ends = frame.box(power)[0]
        return (follow(path, power) for path, end in zip(tails, ends, strict=True) if np.isinf(end))

    return Survey(
        with_faint_density(nodes, field, frame),
        endings,
        cuts=edges[1:-1] + offset - 0.5,
        searched="each tail",
        reach=f"at every value within {_DENSE:,} of the draws, and more coarsely beyond",
    )


def _stratum_error(terms: Array, width: Array) -> float:
    """The relative error of letting one term stand for its stratum, from how neighbours differ."""
    if log_sum(terms) == -np.inf or len(terms) < 2:
        return 0.0
    heights = np.exp(terms - log_sum(terms)) / width
    unseen = np.minimum(width[1:], width[:-1]) - 1
    beyond = 100 * np.sum((heights * (width - 1))[[0, -1]]) * (width.max() > _FARTHEST / 1e4)
    return float(np.sqrt(np.sum((np.diff(heights) * unseen) ** 2)) + 30 * beyond)


def _survey_lattice(
    field: Field, frame: Frame, atoms: Array, offset: Array, rng: np.random.Generator
) -> Survey:
    """Spread from the known atoms to their neighbours, for as long as these matter."""
    axes = np.eye(frame.dim)
    swaps = [a - b for a, b in itertools.permutations(axes, 2)] if frame.dim <= 8 else []
    moves = np.array([*axes, *-axes, *swaps])
    seen: set[bytes] = set()
    found: list[tuple[Array, Logs]] = []
    new, totals, skipped = np.round(atoms - offset), np.full((3, 1), -np.inf), False
    for _ in range(1000):
        unseen = {row.tobytes(): row for row in new + 0.0 if row.tobytes() not in seen}
        if not unseen or len(seen) > _MOST_ATOMS:
            break
        seen.update(unseen)
        new = np.array(list(unseen.values()))
        logs = field(new + offset)
        found.append((new + offset, logs))
        terms = defined(np.array([logs.q, logs.g, logs.moment(2)]))
        totals = np.logaddexp(totals, np.array([[log_sum(row)] for row in terms]))
        share = defined(terms - totals).max(axis=0)
        # Until g has been seen at all, every possible atom leads on.
        matters = share > (-40 if totals[1] > -np.inf else -700)
        skipped |= bool(np.any(~matters & (share > -np.inf)))
        if np.sum(matters) * len(moves) > 20 * _MOST_ATOMS:
            break
        new = (new[matters, None] + moves).reshape(-1, frame.dim)
    x = np.concatenate([points for points, _ in found])
    logs = Logs(*np.concatenate([np.array(logs) for _, logs in found], axis=1))
    nodes = Nodes(x, np.zeros(len(x)), logs)
    if unseen:
        rim = [nodes.terms(power)[-len(found[-1][0]) :] for power in range(3)]
        shares = [log_sum(rim[power]) - log_sum(nodes.terms(power)) for power in range(3)]
        errors = tuple(np.minimum(1, 1e3 * np.nan_to_num(np.exp(shares))))
        nodes = Nodes(x, nodes.volume, logs, errors=errors)
    elif not skipped:
        return Survey(nodes, lambda power: ())

    def nearest(x: Array) -> Logs:
        return field(np.round(x - offset) + offset)

    def endings(power: int) -> Iterator[PathEnd]:
        return ray_endings(nearest, frame, nodes, power, rng)

    return Survey(
        nodes, endings, frame.dim <= FEW_DIMENSIONS, reach="among the neighbours of the draws"
    )
