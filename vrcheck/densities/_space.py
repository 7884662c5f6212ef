"""Surveying a continuous problem in several dimensions, by adaptive importance sampling."""

from collections.abc import Iterator, Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._field import Field, Frame, defined, log_sum
from vrcheck.densities._mixture import Source, fit_mixture, standard
from vrcheck.densities._modes import REACH, find_modes
from vrcheck.densities._nodes import Nodes, Survey, with_faint_density
from vrcheck.densities._paths import PathEnd
from vrcheck.densities._poles import axis_lines, pole_endings
from vrcheck.densities._search import FEW_DIMENSIONS, corner_endings, ray_endings

_ROUND, _FINAL = 2**13, 2**17  # points
_SERVED = 0.07  # a relative error of the integral that needs no fit


def survey_space(
    field: Field, frame: Frame, trusted: Sequence[Source], rng: np.random.Generator
) -> Survey:
    """``trusted`` are samplers known to match their densities."""
    nodes = with_faint_density(_cloud(field, frame, trusted, rng), field, frame)
    lines = axis_lines(field, frame, nodes, rng)

    def endings(power: int) -> Iterator[PathEnd]:
        yield from ray_endings(field, frame, nodes, power, rng)
        for line in lines:
            yield from line(power)
        yield from pole_endings(field, frame, nodes, power, rng)
        yield from corner_endings(field, frame, nodes, power, rng)

    searched = f"a line along each of the {frame.dim} axes, the highest peaks and the corners"
    if np.isinf(frame.shared).any():
        searched = f"the directions in which f²/q falls slowest, {searched}"
    reach = "across the domain"
    if np.isinf(frame.domain).any():
        reach = f"out to {REACH:,} widths of the {'target' if frame.draws[1:] else 'proposal'}"
    return Survey(nodes, endings, searched=searched, reach=f"{reach}, by climbs from random points")


def _cloud(
    field: Field, frame: Frame, trusted: Sequence[Source], rng: np.random.Generator
) -> Nodes:
    """Points from the proposal, from wide nets, and from mixtures that learn |g| and g²/q."""
    boxes, many = (frame.support, frame.domain), frame.dim > FEW_DIMENSIONS
    fits = [fit_mixture(x, box, rng, size=4) for x, box in zip(frame.draws, boxes, strict=False)]
    near = [fit for fit in fits if fit is not None]
    wide: list[Source] = [standard(frame.domain)]
    wide += [fit.widened(factor) for fit in near for factor in ((2, 8) if many else (2.5, 8, 50))]
    modes = find_modes(field, frame, rng)
    summits = [] if modes is None else [modes]
    fixed: list[Sequence[Source]] = [trusted or near, near, wide, summits]
    learnt: dict[int, list[Source]] = {1: [], 2: []}
    settled = 0
    for _ in range(14):
        latest = [fits[-1:] for fits in learnt.values()]
        size = _ROUND if learnt[1] else (2 if many else 4) * _ROUND
        nodes = _draw(field, frame, [*fixed, *latest, *latest], size, rng)
        if not learnt[1] and nodes.log_size == -np.inf and (settled := settled + 1) > 3:
            break
        if (
            many
            and trusted
            and not learnt[1]
            and nodes.log_size > -np.inf
            and nodes.error(2) < 0.15
        ):
            # Where the proposal serves well, a fit in so many dimensions would serve worse.
            served = _draw(field, frame, [*fixed, *[trusted] * 4], _FINAL // 4, rng)
            if served.error(1) < _SERVED:
                return served
        heats = []
        for power, box in (1, frame.domain), (2, frame.shared):
            points, heat = _resample(nodes, power, rng)
            fit = fit_mixture(points, box, rng, size=4) if len(points) else None
            learnt[power] += [] if fit is None else [fit]
            heats.append(heat if len(points) else float(power == 2))
        if min(heats) == 1 and (settled := settled + 1) > 2:
            break
    latest = [fits[-2:] for fits in learnt.values()]
    groups, size = [*fixed, *latest, *latest], _FINAL // (4 if many else 1)
    # A fit has too few components for many summits, which then need points of their own.
    more = 0 if modes is None else min(len(modes.weights) // 3, len(groups))
    return _draw(
        field, frame, groups + ([summits] if more else []), size + size * more // len(groups), rng
    )


def _draw(
    field: Field,
    frame: Frame,
    groups: Sequence[Sequence[Source]],
    size: int,
    rng: np.random.Generator,
) -> Nodes:
    """Share ``size`` points evenly among the groups, and weigh each by the density of them all."""
    groups = [group for group in groups if group]
    sources = {id(source): source for group in groups for source in group}
    counts = dict.fromkeys(sources, 0)
    for group in groups:
        for source in group:
            counts[id(source)] += size // (len(groups) * len(group))
    x = np.concatenate([sources[key].sample(rng, m) for key, m in counts.items()])
    # A point that has rounded onto a rim stands for no volume.
    rims = np.hstack([frame.domain, frame.support]).T
    x = x[np.all((np.abs(x) < 1e150) & np.all(x != rims[:, None], axis=0), axis=1)]
    logs = np.array([np.log(m) + defined(sources[key].logpdf(x)) for key, m in counts.items()])
    top = logs.max(axis=0)
    volume = defined(-top - np.log(np.exp(logs - top).sum(axis=0)))
    return Nodes(x, volume, field(x), random=True)


def _resample(nodes: Nodes, power: int, rng: np.random.Generator) -> tuple[Array, float]:
    """Points that follow a moment's integrand, flattened until enough of them count."""
    terms = nodes.terms(power)
    alive = np.flatnonzero(terms > -np.inf)
    if len(alive) == 0:
        return nodes.x[:0], 0.0
    terms = terms[alive] - np.max(terms[alive])
    enough = min(100 + 20 * nodes.x.shape[1], len(alive) / 2)
    heat = 1.0
    while heat > 1e-12 and 2 * log_sum(heat * terms) - log_sum(2 * heat * terms) < np.log(enough):
        heat /= 1.5
    weights = np.exp(heat * terms)
    return nodes.x[rng.choice(alive, 1500, p=weights / weights.sum())], heat
