"""The words and the tables of a reproduction."""

from collections import Counter
from collections.abc import Sequence

from vrcheck.papers._judged import Cell, CellVerdict, JudgedTable
from vrcheck.papers._number import figure
from vrcheck.report import Table, Verdict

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
