"""Rows that the file itself marks as warm-up, by a comment below them."""

import re
from typing import NamedTuple

from vrcheck.base._arguments import show
from vrcheck.subjects.files._layout import Layout
from vrcheck.subjects.files._rows import Line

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
