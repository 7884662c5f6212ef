"""Whether a column has decimal points or decimal commas. 1,718 alone does not say."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vrcheck.base._errors import InputError
from vrcheck.subjects.files._numbers import signed, to_number


class Notation(NamedTuple):
    """The decimal mark, and whether the other mark divides thousands."""

    decimal: str = "."
    grouped: bool = False

    def read(self, cell: str) -> float | None:
        return to_number(signed(cell), self.decimal, grouped=self.grouped)


def _marks(cell: str) -> str:
    """The decimal marks under which the cell is a number."""
    if "." not in cell and "," not in cell:
        return ""
    cell = signed(cell)
    return "".join(mark for mark in ".," if to_number(cell, mark, grouped=True) is not None)


def _proven(cells: Iterable[str]) -> str | None:
    votes = Counter(marks for marks in map(_marks, cells) if len(marks) == 1)
    return votes.most_common(1)[0][0] if votes else None


def find_notation(
    place: str, cells: Sequence[str], others: Iterable[str], *, given: str | None, semicolons: bool
) -> Notation:
    """The notation of a column of ``cells``. ``others`` are the cells beside them."""
    if given is not None:
        return Notation(given, grouped=True)
    if mark := _proven(cells):
        thousands = "," if mark == "." else "."
        return Notation(mark, any(thousands in cell and _marks(cell) == mark for cell in cells))
    beside = _proven(others)
    doubtful = [cell for cell in cells if len(_marks(cell)) == 2]
    if not doubtful:
        return Notation(beside or ".")
    if "," in doubtful[0] and (beside == "," or (semicolons and beside is None)):
        return Notation(",")
    if "." in doubtful[0] and beside != ",":
        return Notation(".")
    readings = (to_number(signed(doubtful[0]), mark, grouped=True) for mark in ".,")
    raise InputError(
        f"{place}: {doubtful[0]!r} may be {' or '.join(f'{x:.10g}' for x in readings)}. "
        "Say which with --decimal point or --decimal comma."
    )
