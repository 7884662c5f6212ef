"""The plots of a reproduction: printed against exact, and the reruns against n."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from vrcheck.papers._cell_formulas import SPREADS
from vrcheck.papers._judged import Cell, CellVerdict, JudgedTable
from vrcheck.report import Chart, Series

_FEWEST_SIZES = 4  # that make a plot against n


class _Point(NamedTuple):
    cell: Cell
    x: float
    y: float


def charts(judged: Sequence[JudgedTable]) -> list[Chart]:
    found = [_means(judged), _spreads(judged)]
    found += [chart for table in judged for chart in _against_n(table)]
    return [chart for chart in found if any(series.role != "reference" for series in chart.series)]


def _by_verdict(points: Sequence[_Point]) -> Iterator[Series]:
    for verdict in (CellVerdict.CONSISTENT, CellVerdict.NOT_DETERMINABLE, CellVerdict.INCONSISTENT):
        if chosen := [point for point in points if point.cell.verdict == verdict]:
            x, y = [point.x for point in chosen], [point.y for point in chosen]
            flagged = verdict == CellVerdict.INCONSISTENT
            yield Series("points", verdict, x, y, role="alert" if flagged else "data")


def _means(judged: Sequence[JudgedTable]) -> Chart:
    names: list[str] = []
    points = []
    for table in judged:
        for suffix, cells in (("", table.cells), (", if mistaken", table.suspected)):
            scored = [(cell, cell.z) for cell in cells if cell.z is not None]
            for place, (cell, z) in enumerate(scored):
                points.append(
                    _Point(cell, len(names) + 0.6 * ((place + 0.5) / len(scored) - 0.5), z)
                )
            names += [table.table.name + suffix] if scored else []
    edges = [-1, len(names)]
    band = Series("band", "±2 errors", edges, low=[-2, -2], high=[2, 2], role="reference")
    return Chart(
        "means",
        "Printed means against exact values",
        "",
        "(printed − exact) / error",
        [band, *_by_verdict(points)],
        categories=names,
    )


def _spreads(judged: Sequence[JudgedTable]) -> Chart:
    points = []
    for table in judged:
        seen = set()
        for cell in sorted(table.cells, key=lambda cell: cell.column == "error"):
            printed = table.row_of(cell).printed.get(cell.column)
            if cell.column not in SPREADS or cell.row in seen or not printed or not cell.exact:
                continue
            seen.add(cell.row)
            sds = [_as_sd(cell, value) for value in (cell.exact, printed.value)]
            points += [_Point(cell, *sds)] if math.isfinite(sum(sds)) else []
    ends = sorted(point.x for point in points)
    equal = Series("line", "equal", ends, ends, role="reference")
    title = "Printed SDs against exact values"
    series = [equal, *_by_verdict(points)]
    return Chart("sds", title, "exact SD", "printed SD", series, xlog=True, ylog=True)


def _as_sd(cell: Cell, value: float) -> float:
    if cell.column == "variance":
        return math.sqrt(value)
    return value * math.sqrt(cell.n or 1) if cell.column == "error" else value


def _against_n(table: JudgedTable) -> Iterator[Chart]:
    """For the figures that are only shown, as an exercise asks."""
    for column in ("mean", "variance"):
        curves: dict[str, list[Cell]] = {}
        for cell in table.cells:
            if cell.column == column and cell.printed is None and cell.n and cell.rerun is not None:
                curves.setdefault(cell.label, []).append(cell)
        curves = {label: cells for label, cells in curves.items() if len(cells) >= _FEWEST_SIZES}
        series = [
            Series("line", label, [cell.n or 0 for cell in cells], [c.rerun or 0 for c in cells])
            for label, cells in curves.items()
        ]
        exact = {c.exact for cells in curves.values() for c in cells if c.exact is not None}
        if exact:
            series.append(Series("level", "exact", y=sorted(exact), role="reference"))
        name, title = table.table.name, f"{table.table.name}: the {column} against n"
        yield Chart(f"{name} {column}", title, "n", column, series, xlog=True)
