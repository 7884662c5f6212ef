"""CSV, TSV and columns divided by spaces.

NumPy's reader takes the text a block at a time. A block that it refuses is read cell by cell,
which understands more and knows the line of what it does not.
"""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError
from vrcheck.base._types import Array
from vrcheck.subjects.files._decimals import Notation, find_notation
from vrcheck.subjects.files._numbers import (
    any_number,
    is_missing,
    restore_exponents,
    standard_exponents,
)
from vrcheck.subjects.files._rows import COMMENT, SPACE, Line, lines_of, split
from vrcheck.subjects.files._table import (
    Column,
    Hints,
    Table,
    bad_cell,
    check_size,
    label,
    not_finite,
)
from vrcheck.subjects.files._table_end import find_foot, is_remark
from vrcheck.subjects.files._table_start import Layout, find_layout

_BLOCK = 1 << 16  # characters


def read_delimited(text: str, source: str, hints: Hints) -> Table:
    """The table in ``text``, whose lines end with a line feed."""
    layout = find_layout(text, source, hints)
    body = [row for row in layout.body if row.numeric & layout.model.numeric]
    while body and is_remark(body[-1], layout):
        body.pop()
    rows = [row.cells for row in body]
    columns = [
        Column(name, [cells[i] for cells in rows if i < len(cells)])
        for i, name in enumerate(layout.names)
    ]

    def read(used: Sequence[int]) -> Array:
        counter = [0] if columns[0].counts and 0 not in used else []
        return _Reader(text, source, layout, hints, used, counter).read()

    return Table(source, columns, read, layout.headed, layout.loose, layout.notes)


def _cells_needed(layout: Layout) -> int:
    """A row may lack the remarks at its end, unless it cannot be told which cells it lacks."""
    if layout.delimiter == SPACE:
        return len(layout.names)
    widest = max(len(row.cells) for row in layout.body)
    if any(layout.names[widest:]):
        return len(layout.names)
    return max(layout.model.numeric) + 1


def _with_points(block: str, delimiter: str) -> str:
    """Decimal commas become points, and what had a point is no longer a number."""
    block = block.replace(".", "?")
    if delimiter != ",":
        return block.replace(",", ".")
    parts = block.split('"')
    parts[1::2] = [quoted.replace(",", ".") for quoted in parts[1::2]]
    return '"'.join(parts)


@dataclass
class _LeftOut:
    """Lines among the data that hold none."""

    kind: str
    count: int = 0
    first: int = 0

    def add(self, line: int) -> None:
        self.count, self.first = self.count + 1, self.first or line

    def notes(self) -> list[str]:
        if self.count > 1:
            return [f"{self.count:,} {self.kind}s were left out, the first at line {self.first:,}."]
        return [f"The {self.kind} at line {self.first:,} was left out."] * self.count


class _Reader:
    """Reads the ``used`` columns. A ``counter`` column is read too: a subtotal shows there."""

    def __init__(
        self,
        text: str,
        source: str,
        layout: Layout,
        hints: Hints,
        used: Sequence[int],
        counter: list[int],
    ) -> None:
        self.text, self.source, self.layout = text, source, layout
        self.used, self.counter = used, counter
        self.width = len(layout.names)
        self.needed = max(max(used) + 1, _cells_needed(layout))
        self.notations = [self._notation(i, hints.decimal) for i in used]
        self.blanks, self.comments = _LeftOut("empty row"), _LeftOut("comment line")
        self.all_finite = True

    def read(self) -> Array:
        first, notes = self.layout.body[0].line, self.layout.notes
        stop, foot = find_foot(self.text, self.layout, self.used, self.source)
        while self.text[stop - 1 : stop] == "\n":
            stop -= 1
        check_size(self.source, self.text.count("\n"), len(self.used))
        if not self.text[: first.offset].removesuffix("\n").rpartition("\n")[2] and first.offset:
            self.blanks.add(first.number - 1)
        parts, number = [np.empty((0, len(self.used)))], first.number
        for start, end in self._blocks(first.offset, stop):
            part = self._quickly(self.text[start:end])
            if part is None:
                part = self._carefully(lines_of(self.text, start, end, number, self.source))
            parts.append(part)
            number += self.text.count("\n", start, end)
        if self.layout.model.filled == 1:  # where an empty row may be a missing cell
            notes += self.blanks.notes()
        notes += self.comments.notes()
        notes += foot
        return np.concatenate(parts)

    def _blocks(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        while start < stop:
            end = self.text.find("\n", start + _BLOCK, stop) + 1 or stop
            for _ in range(100):  # do not end inside a quoted cell
                if end == stop or self.text.count('"', start, end) % 2 == 0:
                    break
                end = self.text.find("\n", end, stop) + 1 or stop
            yield start, end
            start = end

    @functools.cached_property
    def _sample(self) -> list[list[str]]:
        """The first rows, and those at the first comma: the scores above it may all be 0."""
        rows = [row.cells for row in self.layout.body]
        comma = self.text.find(",", self.layout.body[-1].line.offset)
        if comma >= 0 and self.layout.delimiter != ",":
            start = self.text.rfind("\n", 0, comma) + 1
            lines = self.text[start : start + _BLOCK].split("\n")[:-1]
            rows += [split(line, self.layout.delimiter) for line in lines[:100]]
        return rows

    def _notation(self, column: int, given: str | None) -> Notation:
        return find_notation(
            f"{self.source}, {label(self.layout.names, column)}",
            [cells[column] for cells in self._sample if column < len(cells)],
            itertools.chain.from_iterable(self._sample),
            given=given,
            semicolons=self.layout.delimiter == ";",
        )

    def _quickly(self, block: str) -> Array | None:
        marks = {notation.decimal for notation in self.notations}
        if len(marks) > 1 or len(self.layout.model.cells) != self.width:
            return None
        if any(mark in block for mark in "#%!/`~") and COMMENT.search(block):
            return None
        if marks == {","}:
            block = _with_points(block, self.layout.delimiter)
        for mend in (str, standard_exponents, restore_exponents):
            block = mend(block)
            lines = block.removesuffix("\n").split("\n")
            filled = list(filter(None, lines))
            if (part := self._load(filled)) is not None:
                blanks = len(lines) - len(filled)
                if (self.all_finite and not np.isfinite(part).all()) or (
                    blanks and not self.blanks.count
                ):
                    return None  # the first of each is reported with its line
                self.blanks.count += blanks
                return part
        return None

    def _load(self, lines: list[str]) -> Array | None:
        """The used columns, if every line is one full row with plain numbers in them."""
        if not lines or not lines[0].strip():
            return None
        parsed = {*self.used, *self.counter}
        dtype = [(f"c{i}", "f8" if i in parsed else "U1") for i in range(self.width)]
        delimiter = None if self.layout.delimiter == SPACE else self.layout.delimiter
        try:
            rows = np.loadtxt(lines, dtype, None, delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return None
        if len(rows) != len(lines):
            return None
        return np.column_stack([rows[f"c{i}"] for i in self.used])

    def _carefully(self, lines: Iterator[Line]) -> Array:
        rows = []
        for line in lines:
            if line.is_comment:
                if not re.match(r"\s*(?:```|~~~|\+-)", line.text):
                    self.comments.add(line.number)
                continue
            cells = split(line.text, self.layout.delimiter)
            # In a file of one column, "" is how a missing value is written.
            if not any(cells) and not (self.width == 1 and '"' in line.text):
                self.blanks.add(line.number)
            elif line.text.strip() not in self.layout.preamble:
                self._check_shape(line, cells)
                rows.append(self._numbers(line, cells))
        return np.array(rows, dtype=float).reshape(-1, len(self.used))

    def _check_shape(self, line: Line, cells: list[str]) -> None:
        place = f"{self.source}, line {line.number:,}"
        if len(cells) < self.needed or any(cells[self.width :]):
            advice = "Mend that line, or start it with # if it is not data."
            if self.layout.delimiter == "," and len(cells) > self.width:
                advice += " Numbers with commas in them need quotes, or semicolons between them."
            raise InputError(
                f"{place}: {show(line.text.strip())} has {len(cells)} cell(s), and the table has "
                f"{self.width} column(s). {advice}"
            )
        if self.counter and any_number(cells[0]) is None and not is_missing(cells[0]):
            raise InputError(
                f"{place}: it has {show(cells[0])} where the other rows are numbered, so it may "
                "be a total. Number it, or start it with # if it is not data."
            )

    def _numbers(self, line: Line, cells: list[str]) -> list[float]:
        numbers = []
        for i, notation in zip(self.used, self.notations, strict=True):
            value = notation.read(cells[i])
            if value is None:
                place, advice = f"{self.source}, line {line.number:,}", ""
                if any_number(cells[i]) is not None:
                    mark = "point" if notation.decimal == "." else "comma"
                    advice = f"The column is read with a decimal {mark}; see --decimal."
                raise bad_cell(place, label(self.layout.names, i), cells[i], advice)
            if self.all_finite and not math.isfinite(value):
                self.all_finite = False
                column = label(self.layout.names, i)
                self.layout.notes.append(not_finite(f"line {line.number:,}", column, value))
            numbers.append(value)
        return numbers
