"""Cutting text into lines and cells, and finding out what divides the cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError
from vrcheck.subjects.files._numbers import any_number
from vrcheck.subjects.files._table import MAX_COLUMNS

SPACE = " "  # as a delimiter: any run of spaces and tabs
LONGEST_LINE = 100_000
_LINES_IN_A_CELL = 100

# A spreadsheet's #N/A and #DIV/0! are cells. Grace and GROMACS start their settings with @.
COMMENT = re.compile(
    r'^[ \t]*"?(?:#(?!N/?[AV]\b|[A-Z][A-Z/0]+[!?])|%|!|//|```|~~~'
    r"|@(?= |(?i:type|target|with)\b))[#%!]*",
    re.MULTILINE,
)
_RULER = re.compile(r"(?=.*(?:---|===))[-=+|:,; \t]*")
_TOUCHING = re.compile(
    r"(?<!\S)[-+]?[\d.]+(?:[eEdD][-+]\d+)?(?:-\d*\.\d+(?:[eEdD][-+]\d+)?)+(?!\S)"
)
_WORD = re.compile(r'"((?:[^"]|"")*+)"|([^ \t\n\f\v]+)')
_QUOTED = re.compile(r'(?<![^,;|\s])"(?:[^"]|"")*+"(?![^,;|\s])')
_OPEN_QUOTE = re.compile(r'(?<![^,;|\s])"')
_WIDE_SPACE = re.compile(r"(?<!\d)[^\S \t]|[^\S \t](?!\d{3}\b)")  # not the one in 1 000
_COMMA_NUMBER = re.compile(r"[+\-−]?\d+(?:[^\S \t]\d{3})*,\d+(?:[edED][+-]?\d+)?")


class QuoteError(InputError):
    """A quotation mark is never closed, which in prose is no fault."""


class Line(NamedTuple):
    """A record, with the number of its first line and its offset in the text."""

    number: int
    offset: int
    text: str

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.text)) or self.is_ruler

    @property
    def is_ruler(self) -> bool:
        return bool(_RULER.fullmatch(COMMENT.sub("", self.text)))


class TextRow(NamedTuple):
    """A line cut into cells, with the positions of those that are numbers."""

    line: Line
    cells: list[str]
    numeric: frozenset[int]

    @property
    def quoted(self) -> str:
        return show(" ".join(self.line.text.split()))

    @property
    def filled(self) -> int:
        """The count of cells, without the empty ones at the end."""
        return next((i + 1 for i in reversed(range(len(self.cells))) if self.cells[i]), 0)


def after_lines(text: str, count: int) -> int:
    """The offset of what follows the first ``count`` lines."""
    start = 0
    while count and start < len(text):
        start, count = text.find("\n", start) + 1 or len(text), count - 1
    return start


def unwrapped(text: str, decimal: str | None) -> str:
    """With each number on a line of its own. Lines that start with a word are left whole."""
    between = re.compile(r"[\s;]+" if decimal == "," else r"[\s;,]+")
    lines: list[str] = []
    for line in text.split("\n"):
        cells = between.split(re.sub(r"^\s*\[\d+\]|[\[\]]", "", line).strip(" \t,;"))
        cells = [part for cell in cells for part in split(cell, SPACE)]
        lines += cells if cells and any_number(cells[0]) is not None else [line]
    return "\n".join(lines) + "\n"


def lines_of(text: str, start: int, stop: int, number: int, source: str) -> Iterator[Line]:
    """The records of ``text[start:stop]``, whose first line has this ``number``."""
    while start < stop:
        end = _line_end(text, start, stop)
        if end - start > LONGEST_LINE:
            raise InputError(
                f"{source}, line {number:,}: it is longer than {LONGEST_LINE:,} characters. "
                "Write one run, or one score, to a line, or give --wrapped."
            )
        record, spanned = text[start:end], 1
        while '"' in record and _is_open(record) and not COMMENT.match(record):
            if end >= stop or spanned > _LINES_IN_A_CELL or end - start > LONGEST_LINE:
                raise QuoteError(f"{source}, line {number:,}: a quotation mark is never closed.")
            end = _line_end(text, end + 1, stop)
            record, spanned = text[start:end], spanned + 1
        yield Line(number, start, record)
        start, number = end + 1, number + spanned


def _line_end(text: str, start: int, stop: int) -> int:
    end = text.find("\n", start, stop)
    return stop if end < 0 else end


def _is_open(record: str) -> bool:
    return _OPEN_QUOTE.search(_QUOTED.sub("", record)) is not None


def split(text: str, delimiter: str) -> list[str]:
    """The cells of a record, without quotes and padding."""
    if delimiter != SPACE:
        if '"' not in text:
            return [cell.strip() for cell in text.split(delimiter)]
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = text.split(delimiter)
        return [cell.strip() for cell in cells]
    if not text.isascii():
        text = _WIDE_SPACE.sub(" ", text).replace("±", " ± ")
    if text.count("=") > 1:  # estimate=1.7 stderr=0.1
        text = text.replace("=", " ")
    if '"' not in text:
        text = re.split(r"\s[#!] ", text, maxsplit=1)[0]
        if "-" in text:  # in columns of a fixed width, a sign may fill the only space
            text = _TOUCHING.sub(lambda cells: re.sub(r"(?<=[\d.])-", " -", cells[0]), text)
    return [(quoted or bare).strip() for quoted, bare in _WORD.findall(text)]


def rows_of(lines: Sequence[Line], delimiter: str) -> list[TextRow]:
    """The lines that have a cell with something in it."""
    rows = []
    for line in lines:
        if any(cells := split(line.text, delimiter)):
            known = enumerate(cells[: MAX_COLUMNS + 1])
            numeric = frozenset(i for i, cell in known if any_number(cell) is not None)
            rows.append(TextRow(line, cells, numeric))
    return rows


def typical(rows: Sequence[TextRow]) -> TextRow | None:
    """The first row of the shape that holds the most numbers: data, not a title or a total."""
    shapes = Counter((row.filled, row.numeric) for row in reversed(rows) if row.numeric)
    if not shapes:
        return None
    best = max(shapes, key=lambda shape: (shapes[shape] - 1) * len(shape[1]) + len(shape[1]) / 100)
    return next(row for row in rows if (row.filled, row.numeric) == best)


def find_delimiter(lines: Sequence[Line], source: str) -> str:
    """The first of tab, semicolon, bar and comma that divides the data; or else spaces."""
    spaced = rows_of(lines, SPACE)
    for delimiter in "\t;|,":
        if not any(delimiter in line.text for line in lines):
            continue
        rows = rows_of(lines, delimiter)
        model = typical(rows)
        if model is None or len(model.cells) < 2 or _outnumbered(rows, model, spaced):
            continue
        if delimiter == "\t" and _tabs_only_align(rows, model, spaced):
            continue
        if delimiter == "," and _commas_are_decimal(rows, model, source):
            continue
        return delimiter
    return SPACE


def _like(rows: Sequence[TextRow], model: TextRow) -> list[TextRow]:
    return [row for row in rows if len(row.cells) == len(model.cells)]


def _outnumbered(rows: Sequence[TextRow], model: TextRow, spaced: Sequence[TextRow]) -> bool:
    """Whether the delimiter is only in a few lines, such as a title or a log's closing table."""
    divided = {row.line.number for row in rows if len(row.cells) > 1}
    plain = [row for row in spaced if row.numeric and row.line.number not in divided]
    if plain and plain[-1].line.number < model.line.number:  # these may be details of an export
        plain = [row for row in plain if len(row.numeric) == row.filled]
    return len(plain) > len(_like(rows, model))


def _tabs_only_align(rows: Sequence[TextRow], model: TextRow, spaced: Sequence[TextRow]) -> bool:
    for cell in model.cells:
        words = cell.split(" ")
        several = len(words) > 1 and all(any_number(word) is not None for word in words if word)
        if (several and any_number(cell) is None) or cell.endswith((",", ";")):
            return True
    other = typical(spaced)
    return other is not None and len(_like(spaced, other)) > len(_like(rows, model))


def _commas_are_decimal(rows: Sequence[TextRow], model: TextRow, source: str) -> bool:
    """Whether a line such as 1,718 is one number and not two."""
    body = [row for row in _like(rows, model) if row.numeric]
    for row in body:
        words = [word for word in row.line.text.replace("\t", " ").split(" ") if "," in word]
        if not all(map(_COMMA_NUMBER.fullmatch, words)):
            return False
    if len(split(model.line.text, SPACE)) > 1:
        return True
    above = [row for row in rows if row.line.number < model.line.number and not row.numeric]
    if above and len(above[-1].cells) == 2:
        return False
    counter = [str(i + (model.cells[0] != "0")) for i in range(len(body))]
    if len(body) > 2 and [row.cells[0] for row in body] == counter:
        return False
    if above or any(re.match(r"0\d", row.cells[1]) for row in body):
        return True
    raise InputError(
        f"{source}, line {model.line.number:,}: {model.line.text.strip()!r} may be one number or "
        "two. Say which with --decimal comma or --delimiter comma."
    )


@dataclass
class Layout:
    """The shape of a table in a text.

    Attributes:
        delimiter: What divides the cells.
        model: A typical row.
        body: The first rows of data.
        preamble: The lines above them, which may come again where files were joined.
        names: One for each column; empty where it has none.
        units: By column, from a row of units below the header.
        headed, loose, notes: As in a Table.
    """

    delimiter: str
    model: TextRow
    body: list[TextRow] = field(default_factory=list)
    preamble: set[str] = field(default_factory=set)
    names: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    headed: bool = False
    loose: bool = False
    notes: list[str] = field(default_factory=list)
