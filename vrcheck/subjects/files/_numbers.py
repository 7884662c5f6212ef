"""Numbers, as C, Fortran, R, Python or a spreadsheet writes them, with decimal points or commas."""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vrcheck.base._errors import InputError

# Fortran writes D or Q for the exponent, and drops the letter from an exponent of three digits.
_EXPONENT = r"[edq][+-]?\d+|(?<=[\d.])[+-]\d{3}"
_SPECIAL = r"1\.\#(?:inf|ind|[qs]nan)0*|inf(?:inity)?|nan[qs]?(?:\(\w*\))?"

#: A number with a decimal point, for use inside other patterns, which must ignore case.
NUMBER = rf"[+-]?(?:{_SPECIAL}|(?:\d+\.\d*|\.\d+)(?:{_EXPONENT})?|\d+(?:[edq][+-]?\d+)?)"

_LONGEST = 1100  # characters: a double written out in full fits
_NUMBER = re.compile(NUMBER, re.IGNORECASE | re.ASCII)
_BARE_EXPONENT = re.compile(r"(\.\d*+)(?=[+-]\d{3}\b)")
_MISSING = re.compile(
    r"|n/?a|<na>|nat|n\.a\.|null|none|nil|missing|undefined|error|failed|[-–—?.]|\*+"
    r"|#n/?[av]|#[\w/]+[!?]",
    re.IGNORECASE,
)
_DEBIT = re.compile(r"[$€£¥]? ?\(([$€£¥]?[\d.,][\d.,\s]*)\)|([\d.,]*[.,]\d+)-")
_TYPOGRAPHY = str.maketrans("−–’", "--'", "$€£¥\u200b\u200e\u200f")


def to_number(text: str, decimal: str = ".", *, grouped: bool = False) -> float | None:
    """The number that ``text`` spells, or None.

    With ``grouped``, whichever of point and comma is not the ``decimal`` mark may divide thousands.
    """
    if len(text) > _LONGEST:
        return None
    if decimal != "." or not _NUMBER.fullmatch(text):
        text = _plain(text, decimal, grouped)
        if not _NUMBER.fullmatch(text):
            return None
    try:
        return float(text)
    except ValueError:
        return _unusual(text.lower())


def signed(cell: str) -> str:
    """An accountant's (1.5) or 1.5- as -1.5."""
    debit = cell.endswith((")", "-")) and _DEBIT.fullmatch(cell)
    return f"-{debit[1] or debit[2]}" if debit else cell


def any_number(text: str) -> float | None:
    """The number under whichever decimal mark suits it: enough to tell numbers from words."""
    text = signed(text) if "." in text or "," in text else text  # (1) may number a column
    value = to_number(text)
    if value is None and ("," in text or text.count(".") > 1):
        readings = (to_number(text, ","), *(to_number(text, mark, grouped=True) for mark in ".,"))
        return next((reading for reading in readings if reading is not None), None)
    return value


def is_missing(text: str) -> bool:
    """Whether ``text`` stands where a number could not be written: NA, #DIV/0!, ***** and so on."""
    return _MISSING.fullmatch(text.strip()) is not None


def standard_exponents(text: str) -> str:
    """``text`` with Fortran's exponents written with an e. Its words do not survive."""
    for letter in "DdQq":
        text = text.replace(letter, "e")
    return text


def restore_exponents(text: str) -> str:
    """``text`` with an e in each of Fortran's exponents of three digits."""
    return _BARE_EXPONENT.sub(r"\1e", text)


def _plain(text: str, decimal: str, grouped: bool) -> str:
    """Without typography and thousands marks, and with a decimal point."""
    if not text.isascii():  # full-width digits and no-break spaces, but not the ² of 10²
        text = "".join(
            char if char.isdigit() and not char.isdecimal() else unicodedata.normalize("NFKC", char)
            for char in text
        )
    text = text.translate(_TYPOGRAPHY).strip()
    other = "," if decimal == "." else "."
    if groups := _thousands(other if grouped else "").match(text):
        text = groups[0].replace(groups[1], "") + text[groups.end() :]
    return "" if other in text else text.replace(decimal, ".")


@functools.cache
def _thousands(mark: str) -> re.Pattern[str]:
    return re.compile(rf"[+-]?[1-9]\d{{0,2}}([ '{mark}])\d{{3}}(?:\1\d{{3}})*(?!\d)")


def _unusual(text: str) -> float:
    if "nan" in text or "ind" in text:
        return float("nan")
    if "inf" in text:
        return float("-inf" if text[0] == "-" else "inf")
    return float(restore_exponents(standard_exponents(text)))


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
