"""A column of labels, such as the method or the scenario of each row."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrcheck.subjects.files._numbers import any_number

Codes = NDArray[np.intp]
_IN_FULL = re.compile(r"-?\d\.\d{18}e[-+]\d+")


class Factor(NamedTuple):
    """Row i has the label ``levels[codes[i]]``."""

    codes: Codes
    levels: list[str]

    def of_rows(self, rows: NDArray[np.bool_]) -> "Factor":
        present, codes = np.unique(self.codes[rows], return_inverse=True)
        return Factor(codes, [self.levels[i] for i in present])


class FactorBuilder:
    """Collects a factor, a block of cells at a time. Padding is no part of a label."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = defaultdict(itertools.count().__next__)
        self._parts = [np.empty(0, np.intp)]

    def add(self, cells: Iterable[str]) -> "FactorBuilder":
        self._parts.append(np.fromiter(map(self._codes.__getitem__, cells), np.intp))
        return self

    def factor(self) -> Factor:
        bare = FactorBuilder().add(
            unicodedata.normalize("NFC", cell.strip()) for cell in self._codes
        )
        return Factor(bare._parts[1][np.concatenate(self._parts)], list(bare._codes))


def crossed(factors: Sequence[Factor], rows: int) -> Codes:
    """For each row, the number of its combination of labels, counted from 0 with no gaps."""
    codes = np.zeros(rows, np.intp)
    for factor in factors:
        codes = within(factor, codes)
    return codes


def within(factor: Factor, groups: Codes) -> Codes:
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
