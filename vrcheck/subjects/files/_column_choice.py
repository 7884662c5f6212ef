"""Which columns hold the estimates, their errors, or the scores. A doubt is put to the user."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._arguments import show, suggestion
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.subjects import _names as names
from vrcheck.subjects.files._numbers import any_number
from vrcheck.subjects.files._table import Column, Table, counted, listed, remarks

_COUNTS = "counts the rows"
_FEWEST = 5  # rows that can speak against a guess
_FACTOR = 10  # an error within this factor of the spread is of about its size


def not_estimates(column: Column) -> str:
    """Estimates are not set beforehand, as a row number, a time or a parameter is."""
    if _counts_rows(column):
        return _COUNTS
    if len(column.numbers) < _FEWEST:
        return ""
    if column.distinct <= _FEWEST:
        return "is constant" if column.distinct == 1 else ""
    with np.errstate(all="ignore"):
        steps = np.diff(column.numbers)
        return "moves in even steps" if bool(np.ptp(steps) < 0.1 * abs(steps.mean())) else ""


def _counts_rows(column: Column) -> bool:
    return column.counts and len(column.numbers) >= _FEWEST and column.distinct > _FEWEST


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


_NOT_RESULTS = (names.LABEL, names.SETTING, names.ERROR, names.SPREAD, names.EXACT, names.CLOCK)


def choose_runs(
    table: Table, estimate: Sequence[str], stderr: Sequence[str] | None, size: int, taken: list[int]
) -> tuple[list[int], list[int]]:
    """The named columns, and those not named. ``stderr=None`` wants no errors.

    ``size`` is the count of components that the truth has. ``taken`` columns hold other things.
    """
    values = positions(table, estimate, table.option("estimate"))
    errors = positions(table, stderr or (), table.option("stderr"))
    if not values and not table.headed and not errors:
        return _by_order(table, size, taken, with_errors=stderr is not None)
    is_guess = not values
    values = values or [_find_estimates(table, [*errors, *taken])]
    for i in values:
        by_number = str(i + 1) in ",".join(estimate).split(",")
        if not by_number and _counts_rows(table.columns[i]):
            raise question(
                table, f"{listed(table, [i])} {_COUNTS}", f"{table.option('estimate')} NUMBER"
            )
    if stderr is not None and not errors:
        errors = _find_errors(table, values)
        if is_guess and not errors:
            _check_not_a_title(table, values, taken)
    if errors and (len(errors) != len(values) or set(errors) & set(values)):
        raise UsageError(
            f"The estimates are in {listed(table, values)} and their errors in "
            f"{listed(table, errors)}. Give one other {table.option('stderr')} column for each "
            f"{table.option('estimate')}."
        )
    return values, errors


def question(table: Table, doubt: str, option: str) -> InputError:
    return InputError(
        f"{table.source}: {doubt}. Say what is meant with {option}.{table.first_rows()}"
    )


def positions(table: Table, wanted: Sequence[str], option: str) -> list[int]:
    """Each of ``wanted`` names a column, or several with commas."""
    parts = (
        part for text in wanted for part in ([text] if text in table.names else text.split(","))
    )
    return [position(table, part, option) for part in parts]


def position(table: Table, wanted: str, option: str) -> int:
    """A name may be given without its unit, but not with another unit or index."""
    words = names.spelled(wanted)
    tests: tuple[Callable[[Column], bool], ...] = (
        lambda column: column.name.strip() == wanted.strip(),
        lambda column: column.name.strip().casefold() == wanted.strip().casefold(),
        lambda column: words in (names.plain(column.name), names.spelled(column.name_and_unit)),
    )
    for is_wanted in tests:
        found = [i for i, column in enumerate(table.columns) if column.name and is_wanted(column)]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " and ".join(str(i + 1) for i in found)
            raise InputError(
                f"{table.source}: columns {numbers} are all called {wanted!r}. "
                f"Give {option} the number of one."
            )
    count = len(table.columns)
    if wanted.strip() in map(str, range(1, count + 1)):
        return int(wanted) - 1
    hint = suggestion(wanted, table.names) or f" It has {listed(table, range(count))}."
    raise InputError(f"{table.source} has no column {show(wanted)} for {option}.{hint}")


def spare(table: Table, taken: Sequence[int]) -> list[int]:
    """The other columns that hold measurements, not counts."""
    return [
        i
        for i, column in enumerate(table.columns)
        if column.numeric
        and not column.whole
        and i not in taken
        and not any(names.find(kind, [column.name]) for kind in (names.EXACT, names.CLOCK))
    ]


def candidates(table: Table) -> list[int]:
    """The columns of numbers that are not an index, and whose names do not rule them out."""
    found = [
        i
        for i, column in enumerate(table.columns)
        if column.numeric and not any(names.find(kind, [column.name]) for kind in _NOT_RESULTS)
    ]
    if len(table.columns) == 1:
        return found
    row_names = any(table.names) and not table.names[0] and table.columns[0].whole
    return [i for i in found if not table.columns[i].counts and not (i == 0 and row_names)]


def _find_estimates(table: Table, taken: list[int]) -> int:
    """A column with an error of its own, as price has in price_se, goes before a parameter."""
    others = [i for i in candidates(table) if i not in taken]
    owners = [i for i in others if any(names.is_error_of(n, table.names[i]) for n in table.names)]
    if len(owners) == 1 and not names.find(names.ESTIMATE, [table.names[i] for i in others]):
        return owners[0]
    found = _only(table, names.ESTIMATE, "estimates", table.option("estimate"), taken)
    rivals = [i for i in spare(table, [found]) if i in others]
    rivals = [i for i in rivals if not not_estimates(table.columns[i])]
    is_clear = names.plain(table.names[found]).startswith("est")
    if not_estimates(table.columns[found]) and rivals and not is_clear:
        if len(owners) == 1 and owners[0] in rivals:
            return owners[0]
        raise _doubt(table, sorted([found, *rivals]), "estimates", table.option("estimate"))
    if owners and found not in owners and not _find_errors(table, [found]):
        raise _doubt(table, sorted([found, *owners]), "estimates", table.option("estimate"))
    return found


def _only(
    table: Table, kind: names.Tiers, what: str, option: str, taken: Sequence[int] = ()
) -> int:
    """The one column with a usual name; or else the one that could hold ``what``."""
    possible = [i for i in candidates(table) if i not in taken]
    found = [i for i in names.find(kind[:1], table.names) if table.headed and i not in taken]
    if len(found) > 1:
        found = [i for i in found if table.columns[i].numeric] or found
    if not found and table.headed:
        found = [possible[i] for i in names.find(kind, [table.names[i] for i in possible])]
    found = found or possible
    if len(found) == 1:
        return found[0]
    if not found:
        everything = listed(table, range(len(table.columns)))
        raise InputError(
            f"{table.source} has no column of {what}: it has {everything}. Name one with {option}."
        )
    raise _doubt(table, found, what, option)


def _doubt(table: Table, found: Sequence[int], what: str, option: str) -> InputError:
    columns = [table.columns[i] for i in found]
    wrapped = not table.headed and len(found) > 1 and (len(columns[0].cells) == 1 or alike(columns))
    return InputError(
        f"{table.source}: the {what} may be in {listed(table, found, 'or')}. "
        f"Say which, by name or number, with {option}."
        + (
            " They look alike: if the lines wrap one list of numbers, give --wrapped."
            if wrapped
            else ""
        )
        + table.first_rows()
    )


def _find_errors(table: Table, values: list[int]) -> list[int]:
    """Columns such as price_se beside price; or else the only one with a usual name."""
    option = f"{table.option('stderr')}, or give {table.option('stderr', False)}"
    owned = [
        [i for i, name in enumerate(table.names) if names.is_error_of(name, table.names[value])]
        for value in values
    ]
    found = [own[0] for own in owned if len(own) == 1]
    if len(found) < len(values):
        rest = [name for i, name in enumerate(table.names) if i not in values]
        others = [
            "" if i in values or any(names.is_error_of(name, other) for other in rest) else name
            for i, name in enumerate(table.names)
        ]
        found = names.find(names.ERROR, others) or [i for own in owned for i in own]
        found = [i for i in found if table.columns[i].numeric or _is_clear(table, i)]
        if not found:
            return []
        if len(found) > 1 or len(values) > 1 or names.doubtful_error(others[found[0]], others):
            rivals = sorted({*found, *names.find(names.SPREAD, others)})
            raise _doubt(table, rivals, "standard errors", option)
    for error, value in zip(found, values, strict=True):
        if unit := other_unit(table, error, value):
            doubt = (
                f"{listed(table, [error])} is marked {unit!r}, and {listed(table, [value])} is "
                "not. An error must be absolute and in the unit of its estimate. If this one is "
                "not, convert it first"
            )
            raise InputError(
                f"{table.source}: {doubt}. To read it as it stands, give "
                f"{table.option('stderr', error + 1)}. "
                f"To leave it out, give {table.option('stderr', False)}.{table.first_rows()}"
            )
        doubt = not_errors(table.columns[error], table.columns[value], named=True)
        if doubt and not _is_clear(table, error):
            raise question(table, f"{listed(table, [error])} {doubt}, unlike an error bar", option)
    return found


def other_unit(table: Table, error: int, value: int) -> str:
    return names.other_unit(table.columns[error].name_and_unit, table.columns[value].name_and_unit)


def _is_clear(table: Table, error: int) -> bool:
    return bool(names.find(names.ERROR[:2], [table.names[error]]))


def _check_not_a_title(table: Table, values: list[int], taken: list[int]) -> None:
    """Two words such as "Final estimate" above two columns need not be their names."""
    unknown = [i for i in spare(table, taken) if i in candidates(table) and i < values[0]]
    if table.loose and unknown:
        raise _doubt(table, [*unknown, *values], "estimates", table.option("estimate"))


def _by_order(
    table: Table, size: int, taken: list[int], *, with_errors: bool
) -> tuple[list[int], list[int]]:
    """With no header: the estimate and then its error, beside any index, seed or sample size."""
    option = f"{table.option('estimate')} and {table.option('stderr')}"
    if garbled := [i for i, column in enumerate(table.columns) if column.garbled]:
        raise question(table, f"{listed(table, garbled)} may hold numbers that touch", option)
    found = [i for i in candidates(table) if i not in taken]
    measured = [i for i in found if not table.columns[i].whole]
    counts = [table.columns[i] for i in found if i not in measured]
    if len(measured) == 2 and all(c.distinct in (1, len(c.numbers)) for c in counts):
        found = measured
    if len(found) == size:
        return found, []
    if len(found) == 2 and size == 1:
        value, error = (table.columns[i] for i in found)
        seeds = value.whole and value.distinct == len(value.numbers)
        sizes = error.whole and not value.whole and error.numbers.any()
        if (doubt := not_estimates(value)) and error.distinct > 1:
            raise question(table, f"{listed(table, found[:1])} {doubt}, unlike estimates", option)
        if not (seeds or sizes):
            if with_errors and (doubt := not_errors(error, value, named=False)):
                wrapped = ", or --wrapped if each number is a run" if alike([value, error]) else ""
                what = f"{listed(table, found[1:])} may not hold standard errors: it {doubt}"
                raise question(table, what, option + wrapped)
            return found[:1], found[1:] if with_errors else []
    raise _doubt(table, found or range(len(table.columns)), "estimates", option)


class Scores(NamedTuple):
    """The scores, whether they are logarithms, how they were read, and their weights."""

    scores: Array
    log: bool
    notes: list[str]
    weights: Array | None = None


def read_scores(
    table: Table, column: str | None = None, *, log: bool | None = None, weights: str | None = None
) -> Scores:
    """Read the named column, or find it. A name such as log_weight says that it holds logs."""
    weighted = [] if weights is None else [position(table, weights, "--weights")]
    at = _choose_scores(table, column, weighted)
    numbers = table.read([at, *weighted])
    scores, name, where = numbers[:, 0], [table.names[at]], listed(table, [at])
    if log is None:
        log = bool(names.find(names.LOG_SCORE, name))
        if names.find(names.OTHER_LOG, name):
            raise question(table, f"{where} may hold logarithms to a base other than e", "--no-log")
        if not log and names.find(names.WEIGHT, name) and scores.size and scores.max() < 0:
            raise question(table, f"{where} is negative, as logarithms are", "--log or --no-log")
    read = f"Read {counted(scores)}: {'logarithms of scores' if log else 'scores'} from {where}"
    notes, factors = [f"{read}."], None
    if weighted:
        factors, source = _weights(table, weighted[0], numbers[:, 1])
        notes = [f"{read}, and {source}."]
    elif unused := [i for i in _weight_columns(table) if i != at]:
        notes.append(
            f"The weights in {listed(table, unused)} were not used. --weights applies them."
        )
    if not log and names.plain(name[0]).startswith(("log", "ln ")):
        notes.append("If they are the logarithms of the scores, give --log.")
    notes += remarks(table, [at], scores)
    if table.warm_up:  # its rows keep their places, so that a burn-in counts those of the file
        unread = np.full(table.warm_up, np.nan)
        scores = np.append(unread, scores)
        factors = None if factors is None else np.append(unread, factors)
    return Scores(scores, log, notes, factors)


def _choose_scores(table: Table, column: str | None, weights: Sequence[int] = ()) -> int:
    if column is not None:
        at = position(table, column, "--column")
        if at in weights:
            raise UsageError(f"--column and --weights both name {listed(table, [at])}.")
        return at
    at = _only(table, names.SCORE, "scores", "--column", weights)
    if table.headed and not names.is_usual(table.names[at]) and table.columns[at].counts:
        raise question(table, f"{listed(table, [at])} {_COUNTS}", "--column")
    others = [i for i in candidates(table) if i != at and i not in weights]
    if others and at in _weight_columns(table) and table.columns[at].whole:
        doubt = (
            f"{listed(table, [at])} holds whole numbers, which may count the repeats of each row. "
            f"Then the scores are in {listed(table, others, 'or')}"
        )
        raise question(table, doubt, "--column, and apply counts with --weights")
    return at


def _weight_columns(table: Table) -> list[int]:
    return [i for i in names.find(names.ROW_WEIGHT, table.names) if table.columns[i].numeric]


def _weights(table: Table, at: int, numbers: Array) -> tuple[Array, str]:
    """The weights, and where they came from."""
    name, where = [table.names[at]], listed(table, [at])
    if names.find(names.OTHER_LOG, name):
        raise InputError(
            f"{table.source}: {where} may hold logarithms to a base other than e. Give --weights "
            "a column of weights, or of their natural logarithms."
        )
    if not names.find(names.LOG_SCORE, name):
        return numbers, f"weights from {where}"
    largest = np.max(numbers, where=np.isfinite(numbers), initial=-np.finfo(float).max)
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(numbers - largest), f"logarithms of weights from {where}"
