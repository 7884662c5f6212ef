"""What became of each cell, and the tables, words and plots that show it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from vrcheck.papers._format import SPREADS, Paper, PrintedRow, PrintedTable, figure
from vrcheck.report import Chart, Series, Table, Verdict


class CellVerdict(StrEnum):
    CONSISTENT = "consistent"
    INCONSISTENT = "inconsistent"
    NOT_DETERMINABLE = "not determinable"
    NOT_JUDGED = "not judged"


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A printed value beside our rerun and the exact value.

    Attributes:
        paper: The name of the table file, without its ending.
        table: The name of the table.
        row: The position of the row in its table, from 1.
        label: What the row is called.
        n: The printed sample size, if there is one.
        column: The kind of cell, such as ``"mean"``.
        printed: The digits as printed; None for a figure that is only shown.
        rerun: The same figure from one new run.
        exact: The value that the figure estimates, where it is known.
        z: For a mean, printed minus exact, in exact standard errors.
        verdict: Consistent, inconsistent, not determinable or not judged.
        evidence: What the verdict rests on.
        erratum: For an inconsistent cell, the file's explanation, if it has one.
    """

    paper: str
    table: str
    row: int
    label: str
    n: int | None
    column: str
    printed: str | None
    rerun: float | None
    exact: float | None
    z: float | None
    verdict: CellVerdict
    evidence: str
    erratum: str | None

    @property
    def unexplained(self) -> bool:
        """Whether the cell is inconsistent and not a known erratum."""
        return self.verdict == CellVerdict.INCONSISTENT and self.erratum is None


@dataclass(frozen=True, kw_only=True)
class JudgedTable:
    """A table's cells; its means under the suspected mistakes; and how many ran out of runs."""

    paper: Paper
    table: PrintedTable
    cells: tuple[Cell, ...]
    suspected: tuple[Cell, ...]
    out_of_budget: int

    def row_of(self, cell: Cell) -> PrintedRow:
        return self.table.rows[cell.row - 1]


_COLUMNS = ("row", "n", "cell", "printed", "rerun", "exact", "verdict", "evidence")
_MOST_LISTED = 10


def tally(cells: Sequence[Cell]) -> str:
    counts = Counter(cell.verdict for cell in cells)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in CellVerdict if counts[verdict])


def summary(judged: Sequence[JudgedTable], verdict: Verdict, false_fail: float) -> str:
    cells = [cell for table in judged for cell in table.cells]
    lines = [f"Cells: {tally(cells)}."]
    if unexplained := [cell for cell in cells if cell.unexplained]:
        lines.append("Inconsistent, and not a known erratum:")
        lines += [
            f"- {cell.table}, row {cell.row}, {cell.column} = {cell.printed}: {_evidence(cell)}."
            for cell in unexplained[:_MOST_LISTED]
        ]
        if len(unexplained) > _MOST_LISTED:
            lines.append(f"- And {len(unexplained) - _MOST_LISTED} more.")
    elif any(cell.erratum for cell in cells):
        lines[0] += " Every inconsistent cell is a known erratum."
    if waiting := sum(table.out_of_budget for table in judged):
        lines.append(f"The runs ran out for {waiting} of the cells. Raise max_calls (--max-calls).")
    elif verdict == Verdict.INCONCLUSIVE:
        lines.append("No cell could be judged.")
    lines.append(
        f"A table that was printed correctly is flagged with a chance of {false_fail:g} at most."
    )
    return "\n".join([*lines, *remarks(judged)])


def remarks(judged: Sequence[JudgedTable]) -> list[str]:
    return list(dict.fromkeys(remark for table in judged for remark in table.paper.remarks))


def tables(judged: Sequence[JudgedTable]) -> list[Table]:
    """An overview, and then each table, followed by its suspected mistake."""
    shown = [_overview(judged)]
    for table in judged:
        name = f"{table.paper.title}, {table.table.name}"
        title = ": ".join(filter(None, [name, table.table.title]))
        shown.append(_cells(table, title, table.cells, [*table.table.notes, *_errata(table)]))
        if table.suspected:
            title = f"{name}: the means under the suspected mistake"
            shown.append(_cells(table, title, table.suspected, [_fit(table)]))
    return shown


def _overview(judged: Sequence[JudgedTable]) -> Table:
    rows, verdicts = [], []
    for table in judged:
        counts = Counter(cell.verdict for cell in table.cells)
        unexplained = sum(cell.unexplained for cell in table.cells)
        known = counts[CellVerdict.INCONSISTENT] - unexplained
        figures = [counts[CellVerdict.CONSISTENT], known, unexplained]
        figures += [counts[CellVerdict.NOT_DETERMINABLE], counts[CellVerdict.NOT_JUDGED]]
        rows.append([table.paper.title, table.table.name, *(str(k or "") for k in figures)])
        verdicts.append(Verdict.FAIL if unexplained else Verdict.WARN if known else None)
    columns = ["paper", "table", "consistent", "known errata", "unexplained"]
    sources = dict.fromkeys(f"{t.paper.title}: {t.paper.source}" for t in judged if t.paper.source)
    return Table("Cells", [*columns, "not determinable", "not judged"], rows, verdicts, [*sources])


def _cells(table: JudgedTable, title: str, cells: Sequence[Cell], notes: Sequence[str]) -> Table:
    rows = []
    for previous, cell in zip([None, *cells], cells, strict=False):
        row = table.row_of(cell)
        size = f"{'≥' if row.at_least else ''}{row.n:,}" if row.n else ""
        start = ["", ""] if previous and previous.row == cell.row else [cell.label, size]
        ours = [figure(value, row.printed.get(cell.column)) for value in (cell.rerun, cell.exact)]
        verdict = f"{cell.verdict}{'*' if cell.erratum else ''}"
        name = cell.column.replace("_", " ")
        rows.append([*start, name, cell.printed or "", *ours, verdict, _evidence(cell)])
    return Table(title, _COLUMNS, rows, [_shade(cell) for cell in cells], notes)


def _evidence(cell: Cell) -> str:
    z = "" if cell.z is None else f"z = {cell.z:{'+z.1f' if abs(cell.z) < 1e4 else '+.2g'}}"
    return ", ".join(filter(None, [z, cell.evidence]))


def _shade(cell: Cell) -> Verdict | None:
    if cell.verdict == CellVerdict.INCONSISTENT:
        return Verdict.FAIL if cell.unexplained else Verdict.WARN
    return Verdict.SKIPPED if cell.verdict == CellVerdict.NOT_DETERMINABLE else None


def _errata(table: JudgedTable) -> list[str]:
    columns: dict[str, dict[str, None]] = {}
    for cell in table.cells:
        if cell.erratum:
            columns.setdefault(cell.erratum, {})[cell.column] = None
    return [f"* Known erratum ({', '.join(names)}): {note}" for note, names in columns.items()]


def _fit(table: JudgedTable) -> str:
    methods = ", ".join(dict.fromkeys(table.row_of(cell).suspect for cell in table.suspected))
    fitting = sum(cell.verdict == CellVerdict.CONSISTENT for cell in table.suspected)
    return f"The mistake fits {fitting} of {len(table.suspected)} printed means. Run as: {methods}."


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
