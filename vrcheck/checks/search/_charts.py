"""The maps of a search: its points by their verdicts, on each pair of parameters."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from vrcheck.checks.search._axes import Axis, Range
from vrcheck.report import Chart, Series, Verdict
from vrcheck.report._page import SeriesRole
from vrcheck.report._search import Tried
from vrcheck.report._sweep import text_of

_MOST_MAPS = 6
_MOST_NAMES = 12  # on an axis
_LAYERS: dict[Verdict, tuple[str, SeriesRole]] = {
    Verdict.PASS: ("no fault seen", "data"),
    Verdict.INCONCLUSIVE: ("undecided", "warning"),
    Verdict.FAIL: ("fails", "alert"),
}


class _Side(NamedTuple):
    name: str
    places: Sequence[float]
    log: bool = False
    names: Sequence[str] = ()


def charts(axes: Mapping[str, Axis], points: Sequence[Tried]) -> list[Chart]:
    """A parameter that is alone is drawn against the calls that each point took."""
    sides = [side for name, axis in axes.items() if (side := _side(name, axis, points))]
    sides.sort(key=lambda side: not side.names)  # names can be written only along x
    pairs = [(x, y) for x, y in itertools.combinations(sides, 2) if not y.names]
    pairs.sort(key=lambda pair: bool(pair[0].names))
    if not pairs:
        pairs = [(x, _Side("calls", [point.calls for point in points])) for x in sides]
    return [_map(x, y, points) for x, y in pairs[:_MOST_MAPS]]


def _side(name: str, axis: Axis, points: Sequence[Tried]) -> _Side | None:
    labels = [point.labels[name] for point in points]
    numbers = [label for label in labels if type(label) in (int, float)]
    if len(set(labels)) < 2:
        return None
    if len(numbers) == len(labels):
        return _Side(name, numbers, isinstance(axis, Range) and axis.log and axis.low > 0)  # type: ignore[arg-type]
    names = list(dict.fromkeys(map(text_of, labels)))
    places = [names.index(text_of(label)) for label in labels]
    return _Side(name, places, names=names) if len(names) <= _MOST_NAMES else None


def _map(x: _Side, y: _Side, points: Sequence[Tried]) -> Chart:
    series = []
    for verdict, (label, role) in _LAYERS.items():
        if alike := [index for index, point in enumerate(points) if point.verdict == verdict]:
            across, up = ([side.places[index] for index in alike] for side in (x, y))
            series.append(Series("points", label, x=across, y=up, role=role))
    name, title = f"points_{x.name}_{y.name}", "The points that were tried"
    return Chart(name, title, x.name, y.name, series, x.log, y.log, x.names)
