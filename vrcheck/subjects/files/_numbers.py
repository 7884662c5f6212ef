"""One number, as C, Fortran, R, Python or a spreadsheet writes it."""

import functools
import re
import unicodedata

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
