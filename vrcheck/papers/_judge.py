"""The verdict on each cell of one row: by its digits, by the rest of its row, or by simulation.

The published number's own run is lost, so the method is run again and again, and the runs that
are at least as extreme are counted. If the number came from the method, the chance p of such a
run is uniform on (0, 1), or larger, whatever the distribution of the runs: skewed, discrete or
heavy-tailed. Wald's test then decides whether p is under ``level``. It stops after a few runs for
an ordinary number, and after about 3 / ``level`` for one that no run reaches.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Interval, Mask
from vrcheck.evidence._plan import WARNING_RATE
from vrcheck.papers._format import FORMULAS, RATIOS, SPREADS, PrintedRow, Run, evaluate, figure
from vrcheck.papers._row_rerun import RowRerun
from vrcheck.papers._views import CellVerdict

# Wald's two hypotheses, in units of the level. They put the boundary at 0.91 of it, which leaves
# room for the test's own noise at any two-sided rate up to MAX_RATE.
_RARE, _COMMON = 0.2, 2.5
MAX_RATE = 0.1


@dataclass(frozen=True)
class Tail:
    """The runs that reach a number, on the side where fewer do.

    Attributes:
        extreme: Whether the number is too far out; None while more runs are needed.
        high: Whether that side is the upper one.
        reached: How many runs were at least as far out.
        runs: How many runs were looked at.
    """

    extreme: bool | None
    high: bool
    reached: int
    runs: int


def tail(runs: Array, number: Interval, *, rate: float) -> Tail:
    """Test a number that is known to lie in an interval, on both sides, at ``rate`` in all.

    A run that is NaN could not have been published, and is left out.
    """
    runs = runs[~np.isnan(runs)]
    sides = [
        _one_side(runs >= number[0], rate / 2, high=True),
        _one_side(runs <= number[1], rate / 2, high=False),
    ]
    return max(sides, key=lambda side: ([False, None, True].index(side.extreme), side.runs))


def steps(level: float) -> tuple[float, float, float]:
    """The log likelihood ratio's step up at a run that reaches, its step down, and its limit."""
    down = math.log1p(-_RARE * level) - math.log1p(-_COMMON * level)
    return math.log(_COMMON / _RARE), down, -math.log(WARNING_RATE)


def runs_needed(rate: float, *, reached: int = 0) -> int:
    """The fewest runs that can show a number to be extreme, when ``reached`` of them reach it."""
    up, down, limit = steps(rate / 2)
    return reached + math.ceil((limit + reached * up) / down)


def _one_side(reaches: Mask, level: float, *, high: bool) -> Tail:
    up, down, limit = steps(level)
    path = np.cumsum(np.where(reaches, up, -down))
    stops = np.flatnonzero(np.abs(path) >= limit)
    if not stops.size:
        return Tail(None, high, int(reaches.sum()), len(reaches))
    end = int(stops[0]) + 1
    return Tail(bool(path[end - 1] < 0), high, int(reaches[:end].sum()), end)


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


_FIRST_RUNS = 16
_UNKNOWN = (math.nan, math.nan)


class Ruling(NamedTuple):
    verdict: CellVerdict
    evidence: str = ""
    out_of_budget: bool = False


def judge(experiment: RowRerun, *, rate: float, max_calls: int) -> dict[str, Ruling]:
    """A ruling for each column. Each random cell is wrongly flagged at ``rate`` at most."""
    row = experiment.row
    random, derived = random_columns(row), derived_columns(row)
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
    leading = leading_spread(row)
    truths = [row.true_value.interval] if row.true_value else []
    given = {
        "mean": row.printed["mean"].interval if "mean" in row.printed else _UNKNOWN,
        "error": as_error(row, leading) if leading else _UNKNOWN,
        "truth": hull((experiment.truth, experiment.truth), *truths),
    }
    mended = {
        name: _usual(experiment, name, rate)
        for name, column in (("mean", "mean"), ("error", leading))
        if column in rulings and rulings[column].verdict == CellVerdict.INCONSISTENT
    }
    found = {}
    for column in columns:
        printed = row.printed[column]
        own = implied(row, column, **given)
        follows = printed.allows(own)
        if follows and column in SPREADS:
            # The paper may have worked on from either one, rounded.
            given["error"] = hull(given["error"], as_error(row, column))
        if math.isnan(own[0]):
            found[column] = Ruling(CellVerdict.NOT_DETERMINABLE, "it needs a true value")
        elif follows and ("error" not in mended or column == "relative_error"):
            found[column] = Ruling(CellVerdict.CONSISTENT, "fits its row")
        elif mended and printed.allows(implied(row, column, **(given | mended))):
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
