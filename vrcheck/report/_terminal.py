"""A page as terminal text. Users' text is never read as markup or as control codes."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from vrcheck.report._finding import Finding, Verdict
from vrcheck.report._page import Page, Table

_WIDTH = 100
_LONGEST_WORD = 30
_STYLES = {
    Verdict.PASS: "green",
    Verdict.FAIL: "bold red",
    Verdict.INCONCLUSIVE: "yellow",
    Verdict.WARN: "yellow",
    Verdict.SKIPPED: "dim",
    None: "",
}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """``text`` with its control characters spelled out."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def _text(text: str, verdict: Verdict | None = None) -> Text:
    return Text(printable(text), style=_STYLES[verdict])


def _findings(findings: list[Finding]) -> Grid:
    grid = Grid.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for finding in findings:
        words = "\n".join(filter(None, [finding.message, finding.advice]))
        if finding.causes:
            words += f" [{', '.join(finding.causes)}]"
        label = _text(finding.verdict.upper(), finding.verdict)
        grid.add_row(label, _text(finding.name), _text(words))
    return grid


def _widths(table: Table, room: int) -> list[int]:
    """Wrap the widest columns first, and never break a number or an ordinary word."""
    columns = [
        list(map(printable, cells)) for cells in zip(table.columns, *table.rows, strict=True)
    ]
    words = [" ".join(cells).split() for cells in columns]
    least = [min(max(map(cell_len, column), default=1), _LONGEST_WORD) for column in words]
    widths = [max(*map(cell_len, cells), 1) for cells in columns]
    while sum(widths) > room and widths != least:
        widths[max(range(len(widths)), key=lambda i: (widths[i] > least[i], widths[i]))] -= 1
    return widths


def _parts(table: Table, room: int) -> Iterator[Table]:
    """A wide table that cannot fit, as several with a line for each row."""

    def cut(columns: list[int]) -> Table:
        rows = [[row[i] for i in columns] for row in table.rows]
        return replace(table, columns=[table.columns[i] for i in columns], rows=rows)

    def width(part: Table, room: int) -> int:
        return sum(_widths(part, room)) + 2 * (len(part.columns) - 1)

    if not table.wide or width(table, 0) <= room:
        yield table
        return
    keys, part = list(range(table.keys)), list[int]()
    for column in range(table.keys, len(table.columns)):
        if part and width(cut([*keys, *part, column]), 2 * room) > room:
            yield cut(keys + part)
            part = []
        part.append(column)
    yield cut(keys + part)


def _table(table: Table, room: int) -> Grid:
    gaps = 2 * (len(table.columns) - 1)
    widths = _widths(table, room - gaps)
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    grid.width = sum(widths) + gaps
    for column, width in zip(table.columns, widths, strict=True):
        grid.add_column(_text(column), overflow="fold", width=width)
    for row, verdict in zip(table.rows, table.verdicts or [None] * len(table.rows), strict=True):
        shade = None if verdict == Verdict.PASS else verdict
        grid.add_row(*(_text(cell, shade) for cell in row))
    return grid


def _render(page: Page, console: Console) -> None:
    page = replace(page, tables=[table for table in page.tables if table.in_terminal])
    verdict = _text(f"Verdict: {page.verdict}. " if page.verdict else "", page.verdict)
    console.print(Text.assemble(verdict, (printable(page.title), "bold")), soft_wrap=True)
    if judged := page.judged():
        console.print()
        console.print(_findings(judged))
    if skips := page.skips():
        console.print()
        console.print(_text("\n".join(skips), Verdict.SKIPPED), soft_wrap=True)
    for table in page.tables:
        console.print()
        if table.title:
            console.print(Text(printable(table.title), style="bold"))
        for index, part in enumerate(_parts(table, console.width)):
            console.print(*[""] * bool(index), _table(part, console.width), crop=False)
        for note in table.notes:
            console.print(_text(note))
    if page.tables or not skips:
        console.print()
    # Tables can push the first line off the screen.
    closing = Text.assemble(verdict if page.tables else "", _text(page.summary))
    console.print(closing, soft_wrap=True)


def plain_text(page: Page) -> str:
    """The page without colour, at a fixed width, as a log or an assertion wants it."""
    buffer = io.StringIO()
    width = 160 if any(table.in_terminal for table in page.tables) else _WIDTH
    _render(page, Console(file=buffer, width=width, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in buffer.getvalue().rstrip().splitlines())


def print_page(page: Page) -> None:
    """Write the page to standard output, in colour on a terminal."""
    console = Console()
    if console.is_terminal:
        _render(page, console)
    else:
        print(plain_text(page))
