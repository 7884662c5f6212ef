"""Reading a table file, as docs/reference/formats.md describes. No user's code runs here.

A cell is the digits that were printed, and the formula that they stand for. The same formula gives
the exact value, the rerun and the sampling distribution.
"""

import datetime
import math
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from vrcheck.base._arguments import show, suggestion
from vrcheck.base._errors import InputError
from vrcheck.base._types import Interval
from vrcheck.subjects.files._text import decode

_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,3})?|\+?inf")
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "∞": "inf", "d": "e", "_": ""})
_TIMES_TEN = re.compile(r"\s*[×x·*]\s*10\^?(?=[-+]?[0-9])")
_SUPERSCRIPTS = re.compile("[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOWERED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_ROUND_OFF = 1e-14


@dataclass(frozen=True)
class Printed:
    """The text, its value, and the interval of all values that could be printed so."""

    text: str
    value: float
    interval: Interval
    place: int  # the last digit counts units of ten to this power

    @classmethod
    def parse(cls, text: str, *, rounded: bool = False) -> "Printed | None":
        """None unless it is a number. Its digits were rounded, or else may have been cut off."""
        plain = _SUPERSCRIPTS.sub(lambda match: "^" + match[0].translate(_LOWERED), text.strip())
        plain = _TIMES_TEN.sub("e", plain.lower().translate(_SPELLINGS))
        if not _PLAIN.fullmatch(plain):
            return None
        number = Decimal(plain)
        place = number.as_tuple().exponent
        if not isinstance(place, int):
            return cls(text.strip(), math.inf, (math.inf, math.inf), 0)
        size, unit = abs(float(number)), float(Decimal(1).scaleb(place))
        if not (unit > 0 and math.isfinite(size + unit)):
            return None
        # A cut number is less than one unit short: 3.5 is never cut to 3.4.
        outer = (size + unit * (0.5 if rounded else 1 - 1e-6)) * (1 + _ROUND_OFF)
        inner = (size - unit / 2) * (1 - _ROUND_OFF) if size else -outer
        interval = (-outer, -inner) if number < 0 else (inner, outer)
        return cls(text.strip(), float(number), interval, place)

    @property
    def digits(self) -> float:
        """How many units of its last digit the number holds."""
        return abs(self.value) / 10.0**self.place

    def __abs__(self) -> "Printed":
        low, high = self.interval
        return replace(self, value=-self.value, interval=(-high, -low)) if self.value < 0 else self

    def allows(self, interval: Interval) -> bool:
        """Whether some value in ``interval`` could have been printed so."""
        return self.interval[0] <= interval[1] and interval[0] <= self.interval[1]


def figure(value: float | None, beside: Printed | None = None) -> str:
    """A value of ours, to the digits of the printed one beside it, and to four at least."""
    if value is None:
        return ""
    if not math.isfinite(value) or value == 0:
        return f"{value:g}"
    magnitude = math.floor(math.log10(abs(value)))
    digits = 6 if beside is None else min(max(magnitude - beside.place + 1, 4), 15)
    if -5 <= magnitude < 7:
        return f"{value:.{max(digits - magnitude - 1, 0)}f}"
    return f"{value:.{digits - 1}e}"


class Run(NamedTuple):
    """Numbers for one run, or arrays for many. Whatever is unknown is NaN."""

    mean: Any
    error: Any
    baseline_error: Any  # at the same number of evaluations
    truth: Any
    n: int
    cost: int  # evaluations for each of the n


FORMULAS: dict[str, Callable[[Run], Any]] = {
    "mean": lambda run: run.mean,
    "error": lambda run: run.error,
    "sd": lambda run: run.error * np.sqrt(run.n),
    "variance": lambda run: np.square(run.error) * run.n,
    "fsd": lambda run: np.divide(run.error, np.abs(run.mean)),
    "relative_error": lambda run: np.abs(np.divide(run.mean - run.truth, run.truth)),
    "variance_ratio": lambda run: FORMULAS["gain"](run) * run.cost,
    "gain": lambda run: np.square(FORMULAS["error_ratio"](run)),
    "error_ratio": lambda run: np.divide(run.baseline_error, run.error),
}
SPREADS = ("sd", "variance", "error")
RATIOS = ("variance_ratio", "gain", "error_ratio")
COLUMNS = ("true_value", *FORMULAS, "value", "seconds")


def evaluate(column: str, run: Run) -> Any:
    """The column's value in this run. A zero divisor gives infinity or NaN."""
    with np.errstate(all="ignore"):
        return FORMULAS[column](run)


class Float(str):
    """The text of a TOML float, so that 1.7200 keeps its zeros."""


@dataclass(frozen=True)
class Section:
    """One TOML table, and what a message calls it."""

    data: Mapping[str, Any]
    where: str

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def refuse(self, key: str, expected: str, hint: str = "") -> NoReturn:
        seen = f"{key} = {_toml(self.data[key])}" if key in self else f"{key} is missing"
        raise InputError(f"{self.where}: {seen}; expected {expected}.{hint}")

    def allow(self, keys: Collection[str]) -> None:
        """Refuse any other key."""
        for key in self.data:
            if key not in keys:
                hint = suggestion(key.strip().lower(), keys)
                raise InputError(
                    f"{self.where}: unknown key {show(key)}; expected one of: "
                    f"{', '.join(keys)}.{hint}"
                )

    def text(self, key: str, default: str | None = None) -> str:
        value = self.data.get(key, default)
        if type(value) is not str or (default is None and not value.strip()):
            self.refuse(key, "text in quotes")
        return value.strip()

    def texts(self, key: str, allowed: Collection[str] | None = None) -> tuple[str, ...]:
        """A list of texts; one alone needs no brackets."""
        value = self.data.get(key, [])
        items = value if isinstance(value, list) else [value]
        if any(type(item) is not str for item in items):
            self.refuse(key, "a list of texts in quotes")
        for item in items:
            if allowed is not None and item not in allowed:
                self.refuse(key, f"some of: {', '.join(allowed)}", suggestion(item, allowed))
        return tuple(item.strip() for item in items)

    def flag(self, key: str) -> bool:
        value = self.data.get(key, False)
        if not isinstance(value, bool):
            self.refuse(key, "true or false")
        return value

    def count(self, key: str, *, otherwise: str = "") -> int:
        value = self.data.get(key)
        number = float(value) if isinstance(value, Float) else value
        if type(value) is str and re.fullmatch(r"[0-9]{1,18}", value):
            number = int(value)
        if isinstance(number, float) and number.is_integer():
            number = int(number)
        if type(number) is not int or not 1 <= number < 2**63:
            self.refuse(key, f"a whole number of at least 1{otherwise}")
        return number

    def printed(self, key: str, *, rounded: bool = False, signed: bool = True) -> Printed:
        value = self.data[key]
        is_text = isinstance(value, str) or type(value) is int
        number = Printed.parse(str(value), rounded=rounded) if is_text else None
        if number is None:
            comma = " Write a decimal point, and no commas." if "," in str(value) else ""
            self.refuse(key, "one number, such as 1.7200 or 3.9e-4", comma if is_text else "")
        if number.value < 0 and not signed:
            self.refuse(key, "a number that is not negative")
        return number

    def number(self, key: str, *, signed: bool = True) -> float:
        """A number whose digits do not matter; NaN if it is not given."""
        return self.printed(key, signed=signed).value if key in self else math.nan

    def sections(self, key: str, *, required: bool = True) -> list["Section"]:
        value = self.data.get(key, [])
        items = value if isinstance(value, list) else [value]
        if (required and not items) or not all(isinstance(item, dict) for item in items):
            self.refuse(key, f"one or more, each under its own [[…{key}]] or in braces")
        return [
            Section(item, f"{self.where}, {key} {position}")
            for position, item in enumerate(items, start=1)
        ]


def _toml(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, Float | datetime.date | datetime.time) else show(value)


FORMAT = "vrcheck-table"
FORMAT_VERSION = 1

_SETTINGS = (
    *("case", "method", "baseline", "suspect", "quantity", "n", "min_n", "n_counts"),
    *("cost", "exact_mean", "exact_sd", "exact_value", "rounded", "unstated", "show"),
)
_SIGNED = ("true_value", "mean", "relative_error", "value")


@dataclass(frozen=True)
class PrintedRow:
    """One printed row, with the settings of its table filled in.

    ``n`` is None where the figures were worked out. With ``at_least``, it is only a lower limit.
    """

    where: str
    label: str
    case: str
    method: str
    baseline: str
    suspect: str
    quantity: str
    n: int | None
    at_least: bool
    n_counts: str
    cost: int
    exact_mean: float
    exact_sd: float
    exact_value: float
    unstated: str
    printed: Mapping[str, Printed]
    columns: tuple[str, ...]
    errata: Mapping[str, str]
    true_value: Printed | None = None  # as printed in this row, or in an earlier one


@dataclass(frozen=True)
class PrintedTable:
    name: str
    title: str
    notes: tuple[str, ...]
    rows: tuple[PrintedRow, ...]


@dataclass(frozen=True)
class Paper:
    name: str
    title: str
    source: str
    folder: Path
    tables: tuple[PrintedTable, ...]
    remarks: tuple[str, ...]  # on how the file was read


def read(path: Path) -> Paper:
    """The paper in this file."""
    text, remarks = _text(path)
    top = Section(_parse(text, path, guessed=bool(remarks)), str(path))
    if top.data.get("format") != FORMAT:
        top.refuse("format", f'format = "{FORMAT}" at the top of a table file')
    if top.count("format_version") != FORMAT_VERSION:
        top.refuse("format_version", str(FORMAT_VERSION), " A later format needs a later vrcheck.")
    top.allow(("format", "format_version", "title", "source", "table"))
    tables: dict[str, PrintedTable] = {}
    for section in top.sections("table"):
        name = section.text("name")
        if name in tables:
            section.refuse("name", "a name that no other table has")
        tables[name] = _table(Section(section.data, f"{path}, table {name!r}"), name)
    title = top.text("title", "") or path.stem
    source = top.text("source", "")
    return Paper(path.stem, title, source, path.parent, tuple(tables.values()), remarks)


def _text(path: Path) -> tuple[str, tuple[str, ...]]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    text = decode(data, str(path))
    guessed = b"\0" not in data and data.decode("utf-8", errors="ignore").encode() != data
    remark = f"{path.name} is not UTF-8, and was read as Windows-1252. Names may be misspelt."
    text = re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ")
    return text, (remark,) if guessed else ()


def _parse(text: str, path: Path, *, guessed: bool) -> dict[str, object]:
    try:
        return tomllib.loads(text, parse_float=Float)
    except (ValueError, RecursionError) as error:
        hint = " It is not UTF-8, as TOML must be: save it as that." if guessed else ""
        hint += _evidence(text, error)
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None


def _evidence(text: str, error: Exception) -> str:
    """The line at fault, and the usual reasons for which a pasted line is not TOML."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip(" \t") if place else ""
    hints = {
        r"\d,\d": " Write numbers with a decimal point, and no commas.",
        "[“”‘’]": " Write straight quotes.",
        "[\u200b\u202f]": " It has a narrow or invisible space.",
        "^```": " Remove the Markdown fence.",
        r"=\s*[−–]|=\s*-?\.\d|×": " Put such a number in quotes.",
    }
    advice = "".join(hint for pattern, hint in hints.items() if re.search(pattern, line))
    return f"{advice}\n  {line[:200]}" if line else ""


def _table(section: Section, name: str) -> PrintedTable:
    section.allow(("name", "title", "notes", "row", "erratum", *_SETTINGS))
    shared = {key: value for key, value in section.data.items() if key in _SETTINGS}
    errata = _errata(section)
    rows = []
    true_values: dict[tuple[str, str], Printed] = {}
    for own in section.sections("row"):
        own.allow(("label", *COLUMNS, "erratum", *_SETTINGS))
        overridden = ("n", "min_n") if "n" in own or "min_n" in own else ()
        inherited = {key: value for key, value in shared.items() if key not in overridden}
        row = _row(Section({**inherited, **own.data}, own.where), errata | _errata(own))
        problem = row.case, str(row.exact_mean)
        if "true_value" in row.printed:
            true_values[problem] = row.printed["true_value"]
        rows.append(replace(row, true_value=true_values.get(problem)))
    return PrintedTable(name, section.text("title", ""), section.texts("notes"), tuple(rows))


def _errata(section: Section) -> dict[str, str]:
    notes: dict[str, str] = {}
    for erratum in section.sections("erratum", required=False):
        erratum.allow(("cells", "note"))
        if not erratum.texts("cells", COLUMNS):
            erratum.refuse("cells", 'the cells that the note explains, such as ["mean"]')
        notes |= dict.fromkeys(erratum.texts("cells"), erratum.text("note"))
    return notes


def _row(section: Section, errata: Mapping[str, str]) -> PrintedRow:
    rounded = section.flag("rounded")
    printed = {
        column: section.printed(column, rounded=rounded, signed=column in _SIGNED)
        for column in COLUMNS
        if column in section
    }
    shown = section.texts("show", (*FORMULAS, "value"))
    columns = tuple(column for column in COLUMNS if column in printed or column in shown)
    if not columns:
        raise InputError(f"{section.where} has no cell; expected some of: {', '.join(COLUMNS)}.")
    if "relative_error" in printed:
        printed["relative_error"] = abs(printed["relative_error"])
    _require_settings(section, columns)
    runs = any(column in FORMULAS for column in columns)
    return PrintedRow(
        where=section.where,
        label=section.text("label", "") or section.text("method" if runs else "quantity", ""),
        case=section.text("case", ""),
        method=section.text("method", ""),
        baseline=section.text("baseline", ""),
        suspect=section.text("suspect", ""),
        quantity=section.text("quantity", ""),
        n=_size(section, columns) if runs else None,
        at_least="min_n" in section,
        n_counts=_n_counts(section),
        cost=section.count("cost") if "cost" in section else 1,
        exact_mean=section.number("exact_mean"),
        exact_sd=section.number("exact_sd", signed=False),
        exact_value=section.number("exact_value"),
        unstated=section.text("unstated", ""),
        printed=printed,
        columns=columns,
        errata=errata,
    )


def _require_settings(section: Section, columns: tuple[str, ...]) -> None:
    def require(key: str, expected: str) -> None:
        if not section.text(key, ""):
            section.refuse(key, expected)

    a_method = "a method of the case, or file.py:function"
    if any(column in FORMULAS for column in columns) and not section.text("unstated", ""):
        require("method", a_method)
        if any(column in RATIOS for column in columns):
            require("baseline", f"what the ratio compares with: {a_method}")
    if "value" in columns and "exact_value" not in section:
        require("quantity", "the case's exact figure that value stands for; or exact_value")
        require("case", "the case that the quantity belongs to")


def _size(section: Section, columns: tuple[str, ...]) -> int | None:
    if "min_n" in section and "n" in section:
        section.refuse("min_n", "either n or min_n, not both")
    exact = section.data.get("n") == "exact"
    if (exact or "min_n" in section) and (sized := {"error", "fsd"}.intersection(columns)):
        section.refuse("n", f"the sample size, which {' and '.join(sorted(sized))} depends on")
    if "min_n" in section:
        return section.count("min_n")
    others = ', or "exact" for figures that were worked out; or min_n if the paper omits it'
    return None if exact else section.count("n", otherwise=others)


def _n_counts(section: Section) -> str:
    unit = section.text("n_counts", "")
    if unit not in ("", "scores", "evaluations"):
        section.refuse("n_counts", '"scores" or "evaluations"')
    return unit
