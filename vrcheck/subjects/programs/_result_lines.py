"""Which lines of a program's output gave the result, and whether others could have."""

import re
from typing import NamedTuple

import numpy as np

from vrcheck.subjects.files._numbers import to_number
from vrcheck.subjects.programs._printed_result import (
    BOOKKEEPING,
    FINAL,
    LONGEST,
    TOKEN,
    SeveralResults,
    last_lines,
    matches,
)

_WORD = re.compile(r"[^\W\d]+|\+/?-|±")


class _Line(NamedTuple):
    """``form`` is the word before each number, which another result would share."""

    text: str
    numbers: list[float | None]
    form: list[list[str]]

    @classmethod
    def of(cls, text: str) -> "_Line":
        rest = BOOKKEEPING.sub("", text[:LONGEST])
        form = [_WORD.findall(part)[-1:] for part in TOKEN.split(rest)[:-1]]
        return cls(text, [to_number(token) for token in TOKEN.findall(rest)], form)

    def holds(self, values: object) -> bool:
        return values is not None and set(np.ravel(np.asarray(values))) <= set(self.numbers)

    @property
    def echoes_settings(self) -> bool:
        """Whole numbers with no word, as where a program prints its seed and n."""
        return not any(self.form) and all(x and x.is_integer() for x in self.numbers)


def result_lines(
    output: str, pattern: re.Pattern[str] | None, value: object, error: object
) -> list[str]:
    """The lines that gave this value and error, or none if the value is spread over several.

    Raises SeveralResults if earlier text of the same form holds other numbers.
    """
    if pattern is not None:
        found = matches(output, pattern)
        chosen = {"all", "last"} & set(pattern.groupindex)
        if not chosen and len({match.groups() or match[0] for match in found}) > 1:
            raise SeveralResults([match[0] for match in found])
        return [_whole_lines(match) for match in (found if "all" in chosen else found[-1:])]
    lines = [_Line.of(text) for text in last_lines(output)[1] if TOKEN.search(text)]
    at = _last_with(lines, value)
    if at is None:
        return []
    error_at = at if lines[at].holds(error) else _last_with(lines, error)
    rivals = [
        line for i, line in enumerate(lines[:at]) if i != error_at and _rivals(line, lines[at])
    ]
    if any(line.numbers != lines[at].numbers for line in rivals):
        raise SeveralResults([line.text for line in [*rivals, lines[at]]])
    return [line.text for i, line in enumerate(lines) if i in (at, error_at)]


def _last_with(lines: list[_Line], values: object) -> int | None:
    return next((i for i in reversed(range(len(lines))) if lines[i].holds(values)), None)


def _rivals(earlier: _Line, read: _Line) -> bool:
    if FINAL.search(read.text) and not FINAL.search(earlier.text):
        return False
    return earlier.form == read.form and (read.echoes_settings or not earlier.echoes_settings)


def _whole_lines(match: re.Match[str]) -> str:
    text = match.string
    end = text.find("\n", max(match.end() - 1, match.start()))
    return text[text.rfind("\n", 0, match.start()) + 1 : len(text) if end < 0 else end]
