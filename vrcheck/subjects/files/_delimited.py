"""CSV, TSV and columns divided by spaces, alone or among other tables, as in a log.

NumPy's reader takes the text a block at a time. A block that it refuses is read cell by cell,
which understands more and knows the line of what it does not.
"""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError
from vrcheck.base._types import Array
from vrcheck.subjects.files._numbers import (
    Notation,
    any_number,
    find_notation,
    is_missing,
    restore_exponents,
    standard_exponents,
)
from vrcheck.subjects.files._rows import (
    COMMENT,
    LONGEST_LINE,
    SPACE,
    Layout,
    Line,
    QuoteError,
    lines_of,
    split,
)
from vrcheck.subjects.files._table import (
    PREVIEW,
    Cells,
    Column,
    FactorBuilder,
    Hints,
    Table,
    check_size,
    gap,
    label,
    listed,
    not_finite,
)
from vrcheck.subjects.files._table_end import Foot, WarmUp, warm_ups
from vrcheck.subjects.files._table_start import UNIT, find_layout

_BLOCK = 1 << 16  # characters


def read_delimited(text: str, source: str, hints: Hints) -> Table:
    """The table in ``text``, whose lines end with a line feed."""
    layout = find_layout(text, source, hints)
    foot = Foot(text, layout)
    body = [row for row in layout.body if row.line.offset < foot.stop]
    rows = [row.cells for row in body if row.numeric & layout.model.numeric]
    columns = [
        Column(name, [cells[i] for cells in rows if i < len(cells)], layout.units.get(i, ""))
        for i, name in enumerate(layout.names)
    ]

    warm = warm_ups(text, layout, foot.stop)
    layout.notes += [each.note for each in warm]

    def load(used: Sequence[int], texts: Sequence[int]) -> Cells:
        counter = [0] if columns[0].counts and 0 not in used else []
        return _Reader(foot, source, hints, used, texts, counter).read(warm, table.doubts)

    table = Table(source, columns, load, layout.headed, layout.loose, layout.notes)
    table.offset = layout.body[0].line.offset
    table.warm_up = sum(each.rows for each in warm if each.start == table.offset)
    return table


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
    """Reads the ``used`` columns as numbers, and the ``texts`` as labels.

    A ``counter`` column is read too: a subtotal shows there, and so does a missing run.
    """

    def __init__(
        self,
        foot: Foot,
        source: str,
        hints: Hints,
        used: Sequence[int],
        texts: Sequence[int],
        counter: list[int],
    ) -> None:
        self.foot, self.text, self.layout, self.source = foot, foot.text, foot.layout, source
        self.used, self.counter, layout = used, counter, foot.layout
        self.labels = {i: FactorBuilder() for i in texts}
        self.gaps: dict[int, str] = {}
        self.rows = 0
        self.width = len(layout.names)
        self.needed = max(max(used) + 1, _cells_needed(layout))
        self.notations = [self._notation(i, hints.decimal) for i in used]
        self.blanks, self.comments = _LeftOut("empty row"), _LeftOut("comment line")
        self.empties = _LeftOut("row of empty cells")
        self.all_finite = True

    def read(self, warm: list[WarmUp], doubts: list[str]) -> Cells:
        first, notes = self.layout.body[0].line, self.layout.notes
        foot = self.foot.notes(self.used, self.source)
        stop = self.foot.stop
        while self.text[stop - 1 : stop] in (("\n", *",;\t") if self.foot.remarks else ("\n",)):
            stop -= 1
        stop = self.text.find("\n", stop) + 1 or len(self.text)
        check_size(self.source, self.text.count("\n"), len(self.used))
        above = self.text[: first.offset].removesuffix("\n").rpartition("\n")[2]
        if first.offset and not above.strip(',;\t" '):
            (self._kind(above) if self.layout.headed else self.blanks).add(first.number - 1)
        parts = [np.empty((0, len(self.used) + len(self.counter)))]
        ends = [first.offset, *(at for each in warm for at in (each.start, each.stop)), stop]
        number, counted = first.number, first.offset
        for start, end in itertools.chain(*map(self._blocks, ends[::2], ends[1::2])):
            number, counted = number + self.text.count("\n", counted, start), start
            part = self._quickly(self.text[start:end], number)
            if part is None:
                part = self._carefully(lines_of(self.text, start, end, number, self.source))
            parts.append(part)
            self.rows += len(part)
        if self.layout.model.filled == 1:  # where an empty row may be a missing cell
            notes += self.blanks.notes()
        notes += [*self.comments.notes(), *foot]
        numbers = np.concatenate(parts)
        if self.counter and self.empties.count:
            steps = np.diff(numbers[:, -1])
            if numbers[0, -1] <= 1 and np.all(steps <= np.median(steps)):  # no number is skipped
                self.empties.count = 0
        if count := self.empties.count:
            more = f", and so do {count - 1:,} more" if count > 1 else ""
            doubts.append(f"line {self.empties.first:,} has only empty cells{more}")
        labels = [column.factor() for column in self.labels.values()]
        return Cells(numbers[:, : len(self.used)], labels, self.gaps)

    def _kind(self, line: str) -> _LeftOut:
        """A line with nothing in it may be a run that is all NaN, if it has marks between cells."""
        if self.layout.delimiter == SPACE and not line.strip():
            return self.empties if line and line == SPACE * (self.width - 1) else self.blanks
        return self.empties if self.layout.delimiter in line or '"' in line else self.blanks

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

    def _quickly(self, block: str, number: int) -> Array | None:
        marks, delimiter = {notation.decimal for notation in self.notations}, self.layout.delimiter
        if len(marks) > 1 or len(self.layout.model.cells) != self.width:
            return None
        if any(mark in block for mark in "#%!/`~@") and COMMENT.search(block):
            return None
        lines = block.removesuffix("\n").split("\n")
        filled = list(filter(None, lines))
        if len(filled) < len(lines) and not self.blanks.count:
            return None  # the first is reported with its line
        block = _with_points(block, delimiter) if marks == {","} else block
        for mend in (str, self._with_nans, standard_exponents, restore_exponents):
            block = mend(block)
            if (part := self._load(list(filter(None, block.split("\n"))))) is not None:
                break
        else:
            return None
        odd = np.flatnonzero(~np.isfinite(part).all(axis=1))
        rows = [split(filled[row], delimiter) for row in odd]
        if not all(map(any, rows)) or (self.labels and ' "' in block and delimiter != SPACE):
            return None
        numbers = [number + i for i, line in enumerate(lines) if line] if rows else []
        for row, cells in zip(odd.tolist(), rows, strict=True):
            part[row] = self._numbers(numbers[row], cells, self.rows + row)
        self.blanks.count += len(lines) - len(filled)
        if self.labels:
            texts = self._columns(filled, object, list(self.labels))
            for column, cells in zip(self.labels.values(), texts.T.tolist(), strict=True):
                column.add(cells)
        return part

    def _with_nans(self, block: str) -> str:
        """R's NA and pandas' empty cell, so that a few failed runs do not slow all the others."""
        mark = self.layout.delimiter
        if mark != SPACE:
            block = block.replace(2 * mark, f"{mark}nan{mark}").replace(
                2 * mark, f"{mark}nan{mark}"
            )
            block = block.replace(f"{mark}\n", f"{mark}nan\n")
        return block.replace("NA", "nan")

    def _columns(self, lines: list[str], dtype: Any, only: list[int] | None = None) -> Any:
        mark = None if self.layout.delimiter == SPACE else self.layout.delimiter
        axes: Any = 2 if only else 1
        return np.loadtxt(lines, dtype, None, mark, usecols=only, quotechar='"', ndmin=axes)

    def _load(self, lines: list[str]) -> Array | None:
        """The used columns, if every line is one full row with plain numbers in them."""
        if not lines or not lines[0].strip():
            return None
        parsed = [*self.used, *self.counter]
        dtype = [(f"c{i}", "f8" if i in parsed else "U1") for i in range(self.width)]
        try:
            rows = self._columns(lines, dtype)
        except ValueError:
            return None
        return np.column_stack([rows[f"c{i}"] for i in parsed]) if len(rows) == len(lines) else None

    def _carefully(self, lines: Iterator[Line]) -> Array:
        rows: list[list[float]] = []
        kept = []
        for line in lines:
            if line.is_comment:
                if not re.match(r"\s*(?:```|~~~|\+-)", line.text):
                    self.comments.add(line.number)
                continue
            cells = split(line.text, self.layout.delimiter)
            # In a file of one column, "" is how a missing value is written.
            if not any(cells) and not (self.width == 1 and '"' in line.text):
                self._kind(line.text).add(line.number)
            elif line.text.strip() not in self.layout.preamble:
                self._check_shape(line, cells)
                rows.append(self._numbers(line.number, cells, self.rows + len(rows)))
                kept.append(cells)
        for i, column in self.labels.items():
            column.add(cells[i] if i < len(cells) else "" for cells in kept)
        return np.array(rows, dtype=float).reshape(-1, len(self.used) + len(self.counter))

    def _check_shape(self, line: Line, cells: list[str]) -> None:
        place = f"{self.source}, line {line.number:,}"
        if len(cells) < self.needed or any(cells[self.width :]):
            advice = "Mend that line, or start it with # if it is not data."
            if line.number > self.layout.model.line.number:
                advice += f" If the table ends above it, give --last-line {line.number - 1}."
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

    def _numbers(self, line: int, cells: list[str], row: int) -> list[float]:
        numbers = []
        for i, notation in zip(self.used, self.notations, strict=True):
            value = notation.read(cells[i])
            if value is None:
                place, advice = f"{self.source}, line {line:,}", ""
                if any_number(cells[i]) is not None:
                    mark = "point" if notation.decimal == "." else "comma"
                    advice = f"The column is read with a decimal {mark}; see --decimal."
                elif row == 0 and cells[i] in (*"-–—",):
                    advice = "If that line holds units, delete it or start it with #. "
                self.gaps.setdefault(row, gap(place, label(self.layout.names, i), cells[i], advice))
            elif self.all_finite and not math.isfinite(value):
                self.all_finite = False
                column = label(self.layout.names, i)
                self.layout.notes.append(not_finite(f"line {line:,}", column, value))
            numbers.append(math.nan if value is None else value)
        counts = (any_number(cells[i]) for i in self.counter)
        return numbers + [math.nan if count is None else count for count in counts]


_LISTED = 8  # the longest tables
_ONES = str.maketrans("0123456789", "1" * 10)


class _Stretch(NamedTuple):
    """Lines with numbers in the same cells. ``top`` is the line of their names, or ``first``."""

    top: int
    first: int
    last: int
    shape: tuple[bool, ...]


def read_among_others(text: str, source: str, hints: Hints) -> Table:
    """As ``read_delimited``. A refusal lists the tables, and a note those that were passed over."""

    def others(fewest: int = 2) -> str:
        found = _described(text, hints, fewest)
        return "\n  ".join(["\nThese options each pick one table in it:", *found]) if found else ""

    try:
        table = read_delimited(text, source, hints)
    except InputError as error:
        raise InputError(f"{error}{others(1 if isinstance(error, QuoteError) else 2)}") from None
    table.others = others
    above = _described(text[: table.offset], hints, 1)
    table.notes += [f"Another table was left out. It is read with {each}." for each in above]
    return table


def _described(text: str, hints: Hints, fewest: int) -> list[str]:
    """Each table that its options do read, if there are that many."""
    lines = text.split("\n")
    stretches = list(_stretches(lines, hints.skip))
    if len(stretches) < fewest:
        return []
    found = []
    for top, first, last, _ in sorted(sorted(stretches, key=lambda s: s.first - s.last)[:_LISTED]):
        part = "\n".join([*lines[top : min(last + 1, first + PREVIEW)], ""])
        try:
            table = read_delimited(part, "", replace(hints, skip=0))
        except InputError:
            continue
        found.append(
            f"--skip {top} --last-line {last + 1}: lines {first + 1:,} to {last + 1:,}, with "
            f"{listed(table, range(len(table.columns)))}"
        )
    return found


def _stretches(lines: list[str], skip: int) -> Iterator[_Stretch]:
    """Rows of one shape go on past a damaged line or a comment, but not past other names."""
    shape_of = functools.cache(_shape)
    shapes = (shape_of(line[:LONGEST_LINE].translate(_ONES)) for line in lines[skip:])
    held: _Stretch | None = None
    stop = skip
    for shape, rows in itertools.groupby(shapes):
        first, stop = stop, stop + sum(1 for _ in rows)
        if not shape:
            continue
        top = _top(lines, first, len(shape), held.last + 1 if held else skip)
        if held and held.shape == shape and (top == first or lines[top] == lines[held.top]):
            held = held._replace(last=stop - 1)
        elif stop - first > 1:
            yield from [held] if held else []
            held = _Stretch(top, first, stop - 1, shape)
    yield from [held] if held else []


def _cells(line: str) -> list[str]:
    between = next((mark for mark in ";|" if mark in line), r"[\s,]+")
    return re.split(between.replace("|", r"\|"), line.strip(" \t|"))


def _shape(line: str) -> tuple[bool, ...]:
    """Which cells are numbers. Empty unless the line may be a row: a setting has one number."""
    if not line.strip() or Line(0, 0, line).is_comment:
        return ()
    cells = [cell.strip('" ') for cell in _cells(line)]
    numbers = tuple(any_number(cell) is not None or is_missing(cell) for cell in cells)
    return numbers if all(numbers) or sum(numbers) > 1 else ()


def _top(lines: list[str], first: int, width: int, highest: int) -> int:
    """The nearest line of words above ``first``, past rulers and units, if they can be names."""
    for at in range(first - 1, max(highest, first - _LISTED) - 1, -1):
        words = _cells(COMMENT.sub("", lines[at]))
        if Line(0, 0, lines[at]).is_ruler or all(map(UNIT.fullmatch, words)):
            continue
        named = len(words) >= width - 1 and all(any_number(word) is None for word in words)
        return at if named else first
    return first
