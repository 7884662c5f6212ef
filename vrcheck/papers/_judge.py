"""The verdict on each cell of one row."""

import math
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Interval
from vrcheck.evidence._printed import Tail, runs_needed, tail
from vrcheck.papers import _arithmetic as arithmetic
from vrcheck.papers._cell_formulas import RATIOS, SPREADS, evaluate
from vrcheck.papers._judged import CellVerdict
from vrcheck.papers._number import figure
from vrcheck.papers._row_rerun import RowRerun

_FIRST_RUNS = 16
_UNKNOWN = (math.nan, math.nan)


class Ruling(NamedTuple):
    verdict: CellVerdict
    evidence: str = ""
    out_of_budget: bool = False


def judge(experiment: RowRerun, *, rate: float, max_calls: int) -> dict[str, Ruling]:
    """A ruling for each column. Each random cell is wrongly flagged at ``rate`` at most."""
    row = experiment.row
    random, derived = arithmetic.random_columns(row), arithmetic.derived_columns(row)
    rulings = {column: _by_simulation(experiment, column, rate, max_calls) for column in random}
    rulings |= _by_arithmetic(experiment, derived, rulings, rate)
    return {column: rulings.get(column) or _by_digits(experiment, column) for column in row.columns}


def _by_digits(experiment: RowRerun, column: str) -> Ruling:
    row = experiment.row
    if column == "seconds" or column not in row.printed:
        return Ruling(CellVerdict.NOT_JUDGED)
    if row.unstated and column not in ("true_value", "value"):
        return Ruling(CellVerdict.NOT_DETERMINABLE, row.unstated)
    exact = experiment.exact(column)
    if math.isnan(exact):
        return Ruling(CellVerdict.NOT_DETERMINABLE, "no exact value is known")
    if row.printed[column].allows((exact, exact)):
        return Ruling(CellVerdict.CONSISTENT, "matches")
    return Ruling(CellVerdict.INCONSISTENT, "not the exact value")


def _by_simulation(experiment: RowRerun, column: str, rate: float, max_calls: int) -> Ruling:
    count = min(_FIRST_RUNS, max_calls)
    while True:
        runs = evaluate(column, experiment.simulate(count))
        if np.isnan(runs).all() and (lack := _lack(experiment, column)):
            return Ruling(CellVerdict.NOT_DETERMINABLE, lack)
        found = tail(runs, experiment.row.printed[column].interval, rate=rate)
        if found.extreme is not None or count >= max_calls:
            return _ruling(found, rate)
        wanted = max(runs_needed(rate, reached=found.reached) - found.runs, _FIRST_RUNS)
        count = min(count + min(count, wanted), max_calls)


def _lack(experiment: RowRerun, column: str) -> str:
    """What the column's formula needs and cannot get."""
    run = experiment.simulate(1)
    if column == "relative_error":
        return "" if abs(run.truth) > 0 else "it needs a true value other than 0"
    if np.isnan(run.error).all():
        return "the method returns no error bar"
    if column in RATIOS and np.isnan(run.baseline_error).all():
        return "the baseline returns no error bar"
    return ""


def _ruling(found: Tail, rate: float) -> Ruling:
    if found.extreme is False:
        return Ruling(CellVerdict.CONSISTENT, "in range")
    if found.reached:
        seen = f"{found.reached} of {found.runs:,} runs as {'high' if found.high else 'low'}"
    else:
        seen = f"{'above' if found.high else 'below'} all {found.runs:,} runs"
    if found.extreme:
        return Ruling(CellVerdict.INCONSISTENT, seen)
    needed = runs_needed(rate, reached=found.reached)
    return Ruling(CellVerdict.NOT_DETERMINABLE, f"{seen}; a flag needs {needed:,}", True)


def _by_arithmetic(
    experiment: RowRerun, columns: list[str], rulings: dict[str, Ruling], rate: float
) -> dict[str, Ruling]:
    """Judge the derived cells, without blaming them for a fault of the cell that they follow."""
    row = experiment.row
    leading = arithmetic.leading_spread(row)
    truths = [row.true_value.interval] if row.true_value else []
    given = {
        "mean": row.printed["mean"].interval if "mean" in row.printed else _UNKNOWN,
        "error": arithmetic.as_error(row, leading) if leading else _UNKNOWN,
        "truth": arithmetic.hull(experiment.truth, *truths),
    }
    mended = {
        name: _usual(experiment, name, rate)
        for name, column in (("mean", "mean"), ("error", leading))
        if column in rulings and rulings[column].verdict == CellVerdict.INCONSISTENT
    }
    found = {}
    for column in columns:
        printed = row.printed[column]
        own = arithmetic.implied(row, column, **given)
        follows = printed.allows(own)
        if follows and column in SPREADS:
            # The paper may have worked on from either one, rounded.
            given["error"] = arithmetic.hull(given["error"], arithmetic.as_error(row, column))
        if math.isnan(own[0]):
            found[column] = Ruling(CellVerdict.NOT_DETERMINABLE, "it needs a true value")
        elif follows and ("error" not in mended or column == "relative_error"):
            found[column] = Ruling(CellVerdict.CONSISTENT, "fits its row")
        elif mended and printed.allows(arithmetic.implied(row, column, **(given | mended))):
            found[column] = Ruling(CellVerdict.CONSISTENT, "in range")
        elif follows:
            found[column] = Ruling(CellVerdict.INCONSISTENT, f"follows from the {leading}")
        else:
            middle = figure(own[0] / 2 + own[1] / 2, printed)
            found[column] = Ruling(CellVerdict.INCONSISTENT, f"its row gives {middle}")
    return found


def _usual(experiment: RowRerun, column: str, rate: float) -> Interval:
    """The values of the mean or the error that would not have been flagged."""
    runs = evaluate(column, experiment.simulate(experiment.simulated))
    low, high = np.quantile(runs, [rate / 2, 1 - rate / 2])
    return float(low), float(high)
