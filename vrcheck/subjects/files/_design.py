"""The design of a study: what the user says of its rows, and the factors that divide them."""

import math
import operator
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrcheck.base._arguments import show, suggestion
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array, Mask
from vrcheck.subjects import _names as names
from vrcheck.subjects.files._numbers import any_number
from vrcheck.subjects.files._table import Codes, Column, Factor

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


_IN_FULL = re.compile(r"-?\d\.\d{18}e[-+]\d+")


def crossed(factors: Sequence[Factor], rows: int) -> Codes:
    """For each row, the number of its combination of labels, counted from 0 with no gaps."""
    codes = np.zeros(rows, np.intp)
    for factor in factors:
        codes = _within(factor, codes)
    return codes


def _within(factor: Factor, groups: Codes) -> Codes:
    """For each row, the number of its part, once the factor has divided each group."""
    return np.unique(groups * len(factor.levels) + factor.codes, return_inverse=True)[1]


def as_number(label: str) -> float | None:
    """Without the round-off that makes 0.30000000000000004 of 3 times 0.1."""
    number = any_number(label)
    return number if number is None or number.is_integer() else float(f"{number:.14g}")


def without_padding(factor: Factor) -> Factor:
    """5 for the 5.000000000000000000e+00 that NumPy writes, if that keeps the labels apart."""
    levels = [
        repr(float(level)).removesuffix(".0") if _IN_FULL.fullmatch(level) else level
        for level in factor.levels
    ]
    return Factor(factor.codes, levels) if len(set(levels)) == len(levels) else factor


def look_alikes(factor: Factor) -> list[str]:
    """Labels that differ only in letter case, in width, by a full stop or as 10 and 10.0 do."""
    alike = defaultdict(list)
    for level in factor.levels:
        number, text = as_number(level), unicodedata.normalize("NFKC", level)
        alike[text.casefold().rstrip(".") if number is None else repr(number)].append(level)
    return next((sorted(levels) for levels in alike.values() if len(levels) > 1), [])


def in_natural_order(label: str) -> tuple[object, ...]:
    """A key that sorts 2 before 10, and n2 before n10."""
    number = any_number(label)
    if number is not None and np.isfinite(number):
        return 0, number, label
    return 1, re.sub(r"\d+", lambda digits: digits[0].zfill(20), label.casefold()), label


#: The chance that the user is asked about columns that make no difference.
NEEDLESS = 1e-4
_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def may_label(column: Column) -> bool:
    """Whether its first cells leave it open that it names groups."""
    if names.find(names.OUTCOME, [column.name]):
        return False
    if column.counts and (not column.name or names.find(names.LABEL, [column.name])):
        return False
    named = any(names.find(kind, [column.name]) for kind in (names.SETTING, names.TRUTH))
    return named or not column.numeric or 2 * column.distinct <= len(column.cells)


def varies(factor: Factor, groups: Codes) -> bool:
    """Whether some group has more than one of its labels."""
    one = np.zeros(groups.max() + 1, np.intp)
    one[groups] = factor.codes
    return bool(np.any(one[groups] != factor.codes))


def dividing(factors: Mapping[int, Factor], groups: Codes, columns: Sequence[Array]) -> list[int]:
    """The factors whose parts differ in some column. Failed runs have no say: they are counted."""
    done = ~np.any(np.isnan(columns), axis=0)
    if not done.any():
        return []
    if not done.all():
        factors = {i: factor.of_rows(done) for i, factor in factors.items()}
        groups = np.unique(groups[done], return_inverse=True)[1]
        columns = [column[done] for column in columns]
    tested = {i: factor for i, factor in factors.items() if _is_design(factor, groups)}
    scores = _scores_of(columns, groups) if tested else []
    return [i for i, f in tested.items() if _differ(f, groups, scores, NEEDLESS / len(tested))]


def _is_design(factor: Factor, groups: Codes) -> bool:
    """Whether it was set before the runs. What runs put out is unbalanced, and in no order."""
    sizes = np.bincount(factor.codes)
    if not 1 < len(sizes) <= len(factor.codes) / 2:
        return False
    if sizes.max() <= groups.max() + 1 and _within(factor, groups).max() + 1 == len(groups):
        return False  # it numbers the runs of each group
    changes = np.count_nonzero(np.diff(factor.codes[np.argsort(groups, kind="stable")]))
    if changes < 0.05 * (len(groups) - sizes.max()):
        return True
    read = [_FLAGS.get(level.lower(), any_number(level)) for level in factor.levels[:1000]]
    numbers = np.sort([number for number in read if number is not None])
    if len(numbers) < len(read):
        return True
    counts = np.all(numbers == numbers.round()) and numbers[0] <= 0 and {*numbers} & {*numbers + 1}
    return bool(sizes.min() >= sizes.max() * (0.8 if counts else 0.1))


def _scores_of(columns: Sequence[Array], groups: Codes) -> list[Array]:
    """Within each group, the ranks of each column, and of how far out the first one is."""
    ranks = [_ranks(column, groups) for column in columns]
    return [*ranks, _ranks(np.abs(ranks[0]), groups)]


def _differ(factor: Factor, groups: Codes, scores: Sequence[Array], chance: float) -> bool:
    """Kruskal and Wallis's test within the groups, and a test of the one part that is furthest out.

    Ties only make ranks vary less than is assumed here.
    """
    from scipy.special import chdtrc, ndtr

    parts = _within(factor, groups)
    sizes = np.bincount(parts)
    whole = np.bincount(parts, np.bincount(groups)[groups]) / sizes
    dof = len(sizes) - groups.max() - 1
    for score in scores if dof else ():
        squares = 12 * np.bincount(parts, score) ** 2 / sizes / (1 + 1 / whole)
        furthest = math.sqrt(np.max(squares / np.maximum(1 - sizes / whole, 1 / whole)))
        tail = min(chdtrc(dof, squares.sum()), 2 * len(sizes) * ndtr(-furthest))
        if 2 * len(scores) * tail < chance:
            return True
    return False


def _ranks(values: Array, groups: Codes) -> Array:
    """Mid-ranks within each group, from −½ to ½."""
    distinct, levels = np.unique(values, return_inverse=True)
    _, which, ties = np.unique(
        groups * len(distinct) + levels, return_inverse=True, return_counts=True
    )
    sizes = np.bincount(groups)
    before = (np.cumsum(sizes) - sizes)[groups]
    return np.asarray(((np.cumsum(ties) - ties / 2)[which] - before) / sizes[groups] - 0.5)
