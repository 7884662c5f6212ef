"""The tables in a text that has several, such as a log, and the options that pick each."""

import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from vrcheck.base._errors import InputError
from vrcheck.subjects.files._column_choice import listed
from vrcheck.subjects.files._delimited import read_delimited
from vrcheck.subjects.files._numbers import any_number, is_missing
from vrcheck.subjects.files._rows import COMMENT, LONGEST_LINE, Line, QuoteError
from vrcheck.subjects.files._table import PREVIEW, Hints, Table
from vrcheck.subjects.files._table_start import UNIT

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
