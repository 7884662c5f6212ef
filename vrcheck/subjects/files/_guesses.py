"""A guess at what a column holds, checked against its first numbers. A check returns its doubt."""

from collections.abc import Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.subjects.files._numbers import any_number
from vrcheck.subjects.files._table import Column

COUNTS = "counts the rows"
_FEWEST = 5  # rows that can speak against a guess
_FACTOR = 10  # an error within this factor of the spread is of about its size


def not_estimates(column: Column) -> str:
    """Estimates are not set beforehand, as a row number, a time or a parameter is."""
    if len(column.numbers) < _FEWEST:
        return ""
    if column.distinct <= _FEWEST:
        return "is constant" if column.distinct == 1 else ""
    if column.counts:
        return COUNTS
    with np.errstate(all="ignore"):
        steps = np.diff(column.numbers)
        return "moves in even steps" if bool(np.ptp(steps) < 0.1 * abs(steps.mean())) else ""


def are_ends(low: Column, high: Column, estimates: Column) -> bool:
    """Intervals mostly hold their estimates, and move with them. Limits that were set do not."""
    cells = zip(low.cells, estimates.cells, high.cells, strict=False)
    rows = np.array([list(map(any_number, row)) for row in cells], float).reshape(-1, 3)
    failed = low.numeric and not (low.numbers.size or high.numbers.size)
    return failed or hold_and_move(rows)


def hold_and_move(rows: Array) -> bool:
    """For rows of a lower end, an estimate and an upper end."""
    outside = (rows[:, 1] < rows[:, ::2].min(axis=1)) | (rows[:, 1] > rows[:, ::2].max(axis=1))
    low, estimates, high = (len(np.unique(column)) for column in rows.T)
    return 2 * max(low, high) >= estimates and 2 * int(outside.sum()) <= len(rows)


def not_errors(errors: Column, estimates: Column, *, named: bool) -> str:
    """A ``named`` column of the wrong size is a wrong error bar, which the check will fail."""
    bars, values = np.abs(errors.numbers) if errors.bracketed else errors.numbers, estimates.numbers
    if 10 * np.sum(bars < 0) > len(bars) and len(set(bars[bars < 0])) > named:
        return "has negative numbers"
    if min(len(bars), len(values)) < _FEWEST:
        return ""
    with np.errstate(all="ignore"):
        if len(bars) == len(values) and errors.distinct > _FEWEST and _is_distance(bars, values):
            return "is the distance of each estimate from one number"
        if named or not (bars.any() or np.ptp(values)):
            return ""
        ratios = np.median(bars) / _spread(values), np.sqrt(np.mean(bars**2)) / np.std(values)
        if alike([errors, estimates]) and min(ratios) > 2:
            return "looks like a second estimate"
    if not any(1 / _FACTOR < ratio < _FACTOR for ratio in ratios):
        return f"is about {np.median(bars):.3g}, and the estimates have an SD of {values.std():.3g}"
    return ""


def alike(columns: Sequence[Column]) -> bool:
    """Whether they all have about the same centre."""
    if not all(len(column.numbers) > 1 for column in columns):
        return False
    with np.errstate(all="ignore"):
        centres = [np.median(column.numbers) for column in columns]
        return bool(np.ptp(centres) <= 3 * np.mean([_spread(c.numbers) for c in columns]))


def _spread(values: Array) -> np.floating:
    """An SD that outliers do not move."""
    return np.float64(1.4826 * np.median(np.abs(values - np.median(values))))


def _is_distance(bars: Array, values: Array) -> bool:
    centres = values[0] - bars[0], values[0] + bars[0]
    return any(np.abs(np.abs(values - c) - bars).max() < 0.02 * bars.std() for c in centres)
