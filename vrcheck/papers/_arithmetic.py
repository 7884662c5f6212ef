"""A row against itself: which cells follow from others, and what those others allow."""

import math

import numpy as np

from vrcheck.base._types import Interval
from vrcheck.papers._cell_formulas import FORMULAS, SPREADS, Run, evaluate
from vrcheck.papers._format import PrintedRow


def leading_spread(row: PrintedRow) -> str | None:
    """Of the SD, the variance and the error, the one that is printed with most digits."""
    printed = [column for column in SPREADS if column in row.printed]
    return max(printed, key=lambda column: row.printed[column].digits, default=None)


def derived_columns(row: PrintedRow) -> list[str]:
    """The printed cells that the row's mean and leading spread determine, spreads first."""
    if row.n is None:
        return []
    leading = leading_spread(row)
    derived = [column for column in SPREADS if column != leading]
    if "mean" in row.printed:
        derived += ["fsd", "relative_error"] if leading else ["relative_error"]
    return [column for column in derived if column in row.printed]


def random_columns(row: PrintedRow) -> list[str]:
    """The other printed results of the row's run: those that need its sampling distribution."""
    if row.n is None or row.unstated:
        return []
    derived = derived_columns(row)
    return [column for column in row.printed if column in FORMULAS and column not in derived]


def as_error(row: PrintedRow, column: str) -> Interval:
    """The standard errors that a printed spread allows."""
    low, high = (max(end, 0.0) for end in row.printed[column].interval)
    if column == "variance":
        low, high = math.sqrt(low), math.sqrt(high)
    scale = 1.0 if column == "error" else math.sqrt(row.n or 1)
    return low / scale, high / scale


def hull(*intervals: Interval) -> Interval:
    """The least interval that holds them all. NaN stands for an unknown end, and is left out."""
    ends = [end for interval in intervals for end in interval if not math.isnan(end)]
    return min(ends, default=math.nan), max(ends, default=math.nan)


def implied(
    row: PrintedRow, column: str, *, mean: Interval, error: Interval, truth: Interval
) -> Interval:
    """All that the column's formula gives, for inputs anywhere in these intervals."""
    # Each formula is monotone but for a turn at mean = 0 or at mean = truth.
    means = [*mean, *np.clip([0.0, *truth], *mean)]
    truths = [*truth, *np.clip(mean, *truth)]
    grid = np.meshgrid(means, error, truths)
    run = Run(grid[0], grid[1], math.nan, grid[2], row.n or 1, cost=1)
    return hull(*((value, value) for value in evaluate(column, run).ravel().tolist()))
