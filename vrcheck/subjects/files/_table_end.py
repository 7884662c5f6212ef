"""The end of a table: totals and remarks below the data, and a last line that was cut off."""

import re
from collections.abc import Sequence

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError
from vrcheck.subjects.files._names import plain
from vrcheck.subjects.files._numbers import is_missing
from vrcheck.subjects.files._rows import LONGEST_LINE, Line, Row, rows_of
from vrcheck.subjects.files._table_start import Layout

_MOST = 20  # rows at the foot
_SUMMARY = re.compile(
    r"(?:grand |overall )?(?:totals?|sum|summe|mean|average|avg|median|min|max|count|overall"
    r"|summary|s ?d|std|std? ?dev|standard deviation|variance|mittelwert|moyenne|gesamt)"
)


def find_foot(text: str, layout: Layout, used: Sequence[int], source: str) -> tuple[int, list[str]]:
    """The offset at which the data ends, and a note on each row below that is left out."""
    stop, notes = len(text), []
    rows = _last_rows(text, layout)
    for row in reversed(rows):
        if not is_remark(row, layout):
            _check_label(row, layout, used, source)
            break
        stop = row.line.offset
        notes.append(
            f"Line {row.line.number:,}, below the data, was left out: "
            f"{show(' '.join(row.line.text.split()))}."
        )
    if rows and not notes and rows[-1].line.offset + len(rows[-1].line.text) == len(text):
        notes += _check_cut(rows, layout, used, source)
    return stop, notes[::-1]


def _last_rows(text: str, layout: Layout) -> list[Row]:
    first = layout.body[0].line.offset
    end, number = len(text), text.count("\n") + 1
    lines: list[Line] = []
    while end >= first and len(lines) < _MOST:
        start = text.rfind("\n", 0, end) + 1
        line = Line(number, start, text[start : min(end, start + LONGEST_LINE)])
        if line.text.count('"') % 2:  # part of a cell that spans lines
            break
        if line.text.strip(" \t,;") and not line.is_comment:
            lines.append(line)
        end, number = start - 1, number - 1
    return rows_of(lines[::-1], layout.delimiter)


def _is_summary(cell: str) -> bool:
    return _SUMMARY.fullmatch(plain(cell)) is not None


def is_remark(row: Row, layout: Layout) -> bool:
    """Whether a row at the foot is a total or a line of words, and not data."""
    model = layout.model
    if row.line.number <= model.line.number or row.line.text.strip() in layout.preamble:
        return False
    usual = {i for i, cell in enumerate(model.cells) if _is_summary(cell)}
    if any(_is_summary(cell) for i, cell in enumerate(row.cells) if i not in usual):
        return True
    if not usual and _is_summary(re.split(r"[,;:=\t]", row.line.text)[0]):
        return True
    start = row.cells[0]
    words = start.lstrip("(")[:1].isalpha() and 0 not in row.numeric and not is_missing(start)
    return words and 0 in model.numeric and 1 < model.filled != row.filled


def _check_label(row: Row, layout: Layout, used: Sequence[int], source: str) -> None:
    """A last row without the label that the others have is likely their total."""
    labelled = [other for other in layout.body if other.line.number < row.line.number]
    if 0 not in used and not row.cells[0] and labelled and all(r.cells[0] for r in labelled):
        raise InputError(
            f"{source}, line {row.line.number:,}: its first cell is empty, so it may be a total "
            "and not a row of data. Give it a label, or delete it."
        )


def _check_cut(rows: list[Row], layout: Layout, used: Sequence[int], source: str) -> list[str]:
    """Look at a last line without a line end, as a killed job leaves but so do some editors."""
    *others, last = rows
    at = len(last.cells) - 1
    place = f"{source}, line {last.line.number:,}"
    if len(others) > 1 and all(len(row.cells) > len(last.cells) for row in others):
        raise InputError(f"{place}: the file is cut off in this line. Mend or delete it.")
    cells = [row.cells[at] for row in others if at in row.numeric]
    if at not in used or len(cells) < 10:
        return []
    cell = last.cells[at]
    if _places(cell) >= min(map(_places, cells)):
        return []
    if len(set(map(_places, cells))) == 1 and any(text.endswith("0") for text in cells):
        raise InputError(
            f"{place}: the file seems cut off in {cell!r}, as the numbers above are longer. "
            "Delete that line, or end it with a line break if it is whole."
        )
    if _places(cell) + 2 > min(map(_places, cells)):  # a last 0 is often not written
        return []
    return [f"Line {last.line.number:,} has no line end, and may be cut off in {cell!r}."]


def _places(cell: str) -> int:
    """The count of characters from the decimal mark on."""
    return len(cell.lstrip("+-").lstrip("0123456789"))
