"""What every reader gives, whatever the format: columns to choose from, and a way to read them."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError
from vrcheck.base._types import Array
from vrcheck.subjects.files._numbers import any_number, is_missing
from vrcheck.subjects.functions._row import EPSILON

Codes = NDArray[np.intp]

MAX_BYTES = 2**30  # of a file, also once it is unpacked
MAX_NUMBERS = 100_000_000
MAX_COLUMNS = 10_000
PREVIEW = 1000  # rows from which a file's layout is worked out
UNCALCULATED = "Its formulas were never calculated: open it in a spreadsheet, recalculate and save."
_RUN_TOGETHER = re.compile(r"[-+\d.eEdD*]*\d\.\d{3}[-+\d.eEdD*]*")


@dataclass(frozen=True)
class Hints:
    """What the user says about a file. None leaves it to be worked out."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int = 0
    sheet: str | None = None
    last_line: int | None = None
    wrapped: bool = False


class Column:
    """A column's name, which may be empty, and what its first cells say about it."""

    def __init__(self, name: str, cells: Sequence[object], unit: str = "") -> None:
        self.name = name
        self.name_and_unit = f"{name} ({unit})" if unit else name
        self.cells = list(map(str, cells))
        filled = [text for text in self.cells if not is_missing(text)]
        numbers = np.array([x for x in map(any_number, filled) if x is not None])
        self.numeric = 2 * len(numbers) > len(filled)
        self.numbers = numbers[np.isfinite(numbers)]
        self.distinct = len(set(filled))
        self.whole = self.numeric and bool(np.all(self.numbers == np.round(self.numbers)))
        self.counts = self.whole and _counts(self.numbers)
        self.bracketed = self.numeric and all(text.startswith("(") for text in filled)
        self.garbled = not self.numeric and any(map(_RUN_TOGETHER.fullmatch, filled))


def _counts(numbers: Array) -> bool:
    """Whether they go up in even steps, allowing for a few gaps and fresh starts."""
    if len(numbers) < 2 or np.abs(numbers).max() > 2**53:
        return False
    steps = np.diff(numbers)
    even = len(steps) > 1 and steps[0] > 0 and np.all(steps == steps[0])
    return bool(even or np.mean(steps == 1) >= 0.8)


class Factor(NamedTuple):
    """Row i has the label ``levels[codes[i]]``."""

    codes: Codes
    levels: list[str]

    def of_rows(self, rows: NDArray[np.bool_]) -> "Factor":
        present, codes = np.unique(self.codes[rows], return_inverse=True)
        return Factor(codes, [self.levels[i] for i in present])


class FactorBuilder:
    """Collects a factor, a block of cells at a time. Padding is no part of a label."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = defaultdict(itertools.count().__next__)
        self._parts = [np.empty(0, np.intp)]

    def add(self, cells: Iterable[str]) -> "FactorBuilder":
        self._parts.append(np.fromiter(map(self._codes.__getitem__, cells), np.intp))
        return self

    def factor(self) -> Factor:
        bare = FactorBuilder().add(
            unicodedata.normalize("NFC", cell.strip()) for cell in self._codes
        )
        return Factor(bare._parts[1][np.concatenate(self._parts)], list(bare._codes))


class Cells(NamedTuple):
    """Numbers of shape (rows, columns), and columns of labels.

    A missing number is NaN, and ``gaps`` has the message on it under its row's position.
    """

    numbers: Array
    labels: list[Factor]
    gaps: dict[int, str]
    epsilon: float = EPSILON  # of the type in which the numbers were stored


@dataclass
class Table:
    """Rows of cells.

    Attributes:
        source: What to call the file in a message.
        columns: All of them, used or not.
        load: Takes the positions of columns of numbers, and those of columns of labels.
        headed: Whether a header names the columns, so that their order says nothing.
        loose: Whether the names are only words on a line, which may be a title.
        notes: What the user should know of how it was read. ``load`` adds to them.
        doubts: Empty rows that may have been runs, which ``load`` finds.
        warm_up: How many rows at the start are left out, as the file marks them as warm-up.
        offset: Where the rows begin, in a text.
        others: Lists the tables of a text that has several, to follow a refusal.
        in_python: Whether it was given to a function, so that advice names keywords.
    """

    source: str
    columns: list[Column]
    load: Callable[[Sequence[int], Sequence[int]], Cells]
    headed: bool
    loose: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    warm_up: int = 0
    offset: int = 0
    others: Callable[[], str] = str
    in_python: bool = False

    def option(self, name: str, value: Any = None) -> str:
        """As its user would give it: a flag of the command line, or a keyword."""
        if self.in_python:
            return f"{name.replace('-', '_')}={'' if value is None else repr(value)}"
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        text = ",".join(value) if isinstance(value, list) else value
        return f"--{name}" if value is None else f"--{name} {text}"

    @contextmanager
    def choosing(self) -> Iterator[None]:
        """A refusal may come of reading the wrong table, or several as one."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{error}{self.others()}") from None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def read(self, used: Sequence[int]) -> Array:
        """The numbers of those columns, of which none may be missing."""
        cells = self.load(used, ())
        if cells.gaps:
            raise InputError(cells.gaps[min(cells.gaps)])
        return cells.numbers

    def first_rows(self) -> str:
        """The start of the table as it was read, to follow a question."""
        shown = [
            [column.name or f"({i + 1})", *column.cells[:3]]
            for i, column in enumerate(self.columns[:8])
        ]
        shown = [[c if len(c) <= 25 else f"{c[:24]}…" for c in cells] for cells in shown]
        padded = [[c.ljust(max(map(len, cells))) for c in cells] for cells in shown]
        lines = (" | ".join(row).rstrip() for row in zip(*padded, strict=False))
        return "\n  ".join(["\nThe first rows were read as:", *lines])


def label(names: Sequence[str], position: int) -> str:
    """A column in a message: by its name, or else by its number."""
    name = names[position]
    if name and names.count(name) > 1:
        return f"column {position + 1} ({show(name)})"
    return f"column {show(name)}" if name else f"column {position + 1}"


def listed(table: Table, positions: Sequence[int], joint: str = "and") -> str:
    labels = [label(table.names, i) for i in positions[:8]]
    if len(positions) > 8:
        labels.append(f"{len(positions) - 8:,} more")
    return f" {joint} ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def gap(place: str, column: str, cell: object, advice: str = "") -> str:
    """The message on a missing number. Any other cell that is no number is an error at once.

    ``place`` names the file and the line.
    """
    text = "" if cell is None else str(cell)
    what = f"holds {show(cell)}, which is not a number" if text.strip() else "is empty"
    if missing := is_missing(text):
        advice += "Leaving out the runs that went wrong can hide a bias, so none is dropped."
    elif text.startswith("="):
        advice = UNCALCULATED
    message = f"{place}: {column} {what}. {advice or 'Mend or delete that row.'}"
    if not missing:
        raise InputError(message)
    return message


def not_finite(place: str, column: str, value: float) -> str:
    """The note on the first NaN or infinity, which the check will judge."""
    return f"The first number that is not finite is {value}, in {place}, {column}."


def counted(rows: Array) -> str:
    return f"{len(rows):,} row{'s' if len(rows) != 1 else ''}"


def remarks(table: Table, used: Sequence[int], values: Array) -> list[str]:
    """The reader's notes, and signs that the rows are not all of one kind."""
    notes = list(table.notes)
    if any(cell.startswith("(") for i in used for cell in table.columns[i].cells):
        notes.append("Numbers in brackets were read as negative, as accountants write them.")
    if len(values) > 5 and np.isfinite(values).all():
        with np.errstate(over="ignore", invalid="ignore"):
            total, spread = values[:-1].sum(), np.ptp(values[:-1])
            for name, summary in (("sum", total), ("mean", total / (len(values) - 1))):
                near = abs(values[-1] - summary) < 1e-5 * min(spread, abs(summary))
                if near and values[-1] not in values[:-1] and (name == "sum" or len(values) < 1e5):
                    notes.append(f"The last row is the {name} of the others: is it a summary?")
        if values[0] == len(values) - 1 > values[1:].max():
            notes.append(
                "The first row is the count of the others. If it is not data, give --skip."
            )
    return notes


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table that is past the limits."""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{source} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Write one run, or one score, to a row."
        )
    if rows * columns > MAX_NUMBERS:
        raise InputError(f"{source} has more than {MAX_NUMBERS:,} numbers, which is the limit.")
