"""The rows of a table that are no data: totals and remarks below it, and a warm-up."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError
from vrcheck.subjects._names import plain
from vrcheck.subjects.files._numbers import any_number, is_missing
from vrcheck.subjects.files._rows import LONGEST_LINE, Layout, Line, TextRow, rows_of

_MOST = 2000  # lines at the foot
_QUOTED = 5  # of them, in notes
_WORD = re.compile(r"[^\W\d_]{2}")
_SUMMARY = re.compile(
    r"(?:grand |overall )?(?:totals?|sum|summe|mean|average|avg|median|min|max|count|overall"
    r"|summary|s ?d|std|std? ?dev|standard deviation|variance|mittelwert|moyenne|gesamt)"
)


class Foot:
    """The last rows of a text, of which those from the offset ``stop`` on are not data."""

    def __init__(self, text: str, layout: Layout) -> None:
        self.text, self.layout, self.stop = text, layout, len(text)
        rows = _last_rows(text, layout, 20)
        if not any(row.numeric >= layout.model.numeric for row in rows[:1]):
            rows = _last_rows(text, layout, _MOST)
        # A total comes once. A label that recurs, such as "median", names a method.
        seen = {row.line.number: row for row in (*layout.body, *rows)}.values()
        texts = [i for i in range(layout.model.filled) if i not in layout.model.numeric]
        labels = Counter((i, row.cells[i]) for row in seen for i in texts if i < len(row.cells))
        self.usual = {i for (i, cell), count in labels.items() if count > 1 and _is_summary(cell)}
        self.usual |= {i for i, cell in enumerate(layout.model.cells) if _is_summary(cell)}
        for row in reversed(rows):
            if self._is_remark(row):
                self.stop = row.line.offset
            elif not self._is_prose(row):
                break
        self.data = [row for row in rows if row.line.offset < self.stop][-20:]
        self.remarks = [row for row in rows if row.line.offset >= self.stop]

    def notes(self, used: Sequence[int], source: str) -> list[str]:
        """What is left out. The last row of data must be neither a total nor cut off."""
        if self.data:
            _check_label(self.data[-1], self.layout, used, source)
            if self.data[-1].line.offset + len(self.data[-1].line.text) == len(self.text):
                return _check_cut(self.data, used, source)
        notes = [
            f"Line {row.line.number:,}, below the data, was left out: {row.quoted}."
            for row in self.remarks[:_QUOTED]
        ]
        more = len(self.remarks) - _QUOTED
        return notes + ([f"So were the {more:,} below it."] if more > 0 else [])

    def _is_remark(self, row: TextRow) -> bool:
        """Whether it is a total or a line of words, and not data."""
        model = self.layout.model
        if row.line.number <= model.line.number or row.line.text.strip() in self.layout.preamble:
            return False
        if any(_is_summary(cell) for i, cell in enumerate(row.cells) if i not in self.usual):
            return True
        if not self.usual and _is_summary(re.split(r"[,;:=\t]", row.line.text)[0]):
            return True
        start = row.cells[0]
        words = start.lstrip("(")[:1].isalpha() and 0 not in row.numeric and not is_missing(start)
        alone = row.filled == 1 and " " in start and len(row.cells) != len(model.cells)
        return words and (0 in model.numeric or alone) and 1 < model.filled != row.filled

    def _is_prose(self, row: TextRow) -> bool:
        """Whether it can go on from a remark: it has words, and nothing of a row of data."""
        model = self.layout.model
        numbers = [row.cells[i] for i in model.numeric if i < len(row.cells)]
        if row.filled <= model.filled and any(
            is_missing(cell) or any_number(cell) is not None for cell in numbers
        ):
            return False
        return row.line.number > model.line.number and bool(_WORD.search(row.line.text))


def _last_rows(text: str, layout: Layout, most: int) -> list[TextRow]:
    first = layout.body[0].line.offset
    end, number = len(text), text.count("\n") + 1
    lines: list[Line] = []
    while end >= first and len(lines) < most:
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


def _check_label(row: TextRow, layout: Layout, used: Sequence[int], source: str) -> None:
    """A last row without the label that the others have is likely their total."""
    labelled = [other for other in layout.body if other.line.number < row.line.number]
    if 0 not in used and not row.cells[0] and labelled and all(r.cells[0] for r in labelled):
        raise InputError(
            f"{source}, line {row.line.number:,}: its first cell is empty, so it may be a total "
            "and not a row of data. Give it a label, or delete it."
        )


def _check_cut(rows: list[TextRow], used: Sequence[int], source: str) -> list[str]:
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


_PHASE = r"(?:warm[- _]?up|burn[- _]?in|adaptation|tuning|equilibration|thermali[sz]ation)"
_ENDED = r"(?:terminated|completed?|finished|done|ended|over)"
_MARK = re.compile(
    rf"[#%!][ \t*=-]*(?i:end (?:of )?(?:the )?{_PHASE}|{_PHASE}(?: phase)?(?: is| has)? {_ENDED})"
    r"\b.*\n"
)


class WarmUp(NamedTuple):
    """The offsets of its first row and of what follows its comment."""

    start: int
    stop: int
    rows: int
    note: str


def warm_ups(text: str, layout: Layout, stop: int) -> list[WarmUp]:
    """Each begins with the table, or where the lines above it come again, as in joined files."""
    if not any(sign in text for sign in "#%!"):
        return []
    marks = [m for m in _MARK.finditer(text, 0, stop) if _is_comment(text, m.start())]
    above = [line for line in layout.preamble if marks and text.find(line) < marks[0].start()]
    found, done = [], 0
    for mark in marks:
        again = max(
            (text.rfind(f"\n{line}\n", done - 1, mark.start()) for line in above), default=-1
        )
        start = again + 1 if done else layout.body[0].line.offset
        end, done = text.rfind("\n", 0, mark.start()) + 1, mark.end()
        if mark is not marks[0] and again < 0:
            continue
        rows = sum(_is_row(line, layout) for line in text[start:end].split("\n"))
        below = re.compile(r".+").finditer(text, done, stop)
        if rows and any(_is_row(line[0], layout) for line in below):
            number = text.count("\n", 0, end) + 1
            note = (
                f"Line {number:,} says {show(mark[0].strip())}, so the {rows:,} row(s) above it "
                "were left out as warm-up. To keep them, delete that line."
            )
            found.append(WarmUp(start, done, rows, note))
    return found


def _is_comment(text: str, at: int) -> bool:
    return not text[text.rfind("\n", 0, at) + 1 : at].strip(" \t#%!")


def _is_row(line: str, layout: Layout) -> bool:
    line = line.strip()
    return bool(line) and line not in layout.preamble and not Line(0, 0, line).is_comment
