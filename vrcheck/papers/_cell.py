"""One cell of a table: the digits that were printed, and the formula that they stand for.

The same formula gives the exact value, the rerun and the sampling distribution.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Interval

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
