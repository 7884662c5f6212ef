"""What the user says of a table's rows, such as the conditions of ``--where``."""

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrcheck.base._arguments import show, suggestion
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Mask
from vrcheck.subjects.files._factor import Factor, as_number, in_natural_order

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TWO_WAYS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


class Condition(NamedTuple):
    """With = or !=, any of the ``values`` is a match."""

    column: str
    relation: str
    values: Sequence[str]

    @classmethod
    def parse(cls, text: str) -> "Condition":
        found = re.fullmatch(r"(.+?)(!=|<=|>=|==?|<|>)(.*)", text, re.DOTALL)
        if not found:
            raise UsageError(f"--where {show(text)} must be like method=crude, n=10,20 or n>=100.")
        return cls(found[1].strip(), found[2].replace("==", "="), [found[3].strip()])

    def __str__(self) -> str:
        return f"{self.column}{self.relation}{','.join(self.values)}"

    def rows(self, factor: Factor) -> Mask:
        if self.relation in _ORDERS:
            limit, *numbers = map(as_number, [*self.values, *factor.levels])
            if limit is None or None in numbers:
                raise UsageError(f"--where {show(str(self))} can only compare numbers.")
            if cell := next(filter(_TWO_WAYS.fullmatch, [*self.values, *factor.levels]), None):
                raise InputError(
                    f"--where {show(str(self))}: the comma in {cell!r} may mark decimals or "
                    "thousands. Name the labels with = or !=."
                )
            return np.asarray(_ORDERS[self.relation](np.array(numbers), limit)[factor.codes])
        whole = len(self.values) != 1 or matches(self.values[0], factor.levels)
        found: list[int] = []
        for value in self.values if whole else self.values[0].split(","):
            if not (levels := matches(value, factor.levels)):
                raise InputError(f"No row has {self.column}={show(value)}.{choices(value, factor)}")
            found += levels
        return np.isin(factor.codes, found, invert=self.relation == "!=")


def matches(wanted: str, levels: Sequence[str]) -> list[int]:
    """The levels that are ``wanted``: as written or as a number, or else in any letter case."""
    wanted = wanted.strip()
    number = as_number(wanted)
    found = [
        i
        for i, level in enumerate(levels)
        if level == wanted or (number is not None and as_number(level) == number)
    ]
    bare = wanted.strip("'\"").casefold()
    return found or [i for i, level in enumerate(levels) if level.casefold() == bare]


def choices(wanted: str, factor: Factor) -> str:
    misspelt = as_number(wanted) is None and suggestion(wanted, factor.levels[:1000])
    return misspelt or f" It has {some(factor)}."


def some(factor: Factor) -> str:
    levels = sorted(factor.levels[:1000], key=in_natural_order)
    return ", ".join(map(show, levels[:4])) + (
        f" and {len(factor.levels) - 4:,} more" if len(levels) > 4 else ""
    )


@dataclass(frozen=True)
class Design:
    """``truth`` is the name of its column, if it has one."""

    by: Sequence[str] = ()
    where: Sequence[Condition] = ()
    truth: str | None = None
    has_truth: bool = True
    lower: str | None = None
    upper: str | None = None
    level: float | None = None
    baseline: str | None = None
    replicate: str | None = None
    pool: bool = False
    drop_failed: bool = False
