"""Which columns hold the estimates, their errors, or the scores. A doubt is put to the user."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._arguments import show, suggestion
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.subjects.files import _names as names
from vrcheck.subjects.files._table import Table, label

_NOT_RESULTS = (names.LABEL, names.SETTING, names.ERROR, names.SPREAD, names.EXACT, names.CLOCK)


class ChosenRuns(NamedTuple):
    """Arrays of shape (runs,) or (runs, components), and how they were read."""

    estimates: Array
    stderrs: Array | None
    notes: list[str]


class Scores(NamedTuple):
    """The scores, whether they are logarithms, and how they were read."""

    scores: Array
    log: bool
    notes: list[str]


def read_runs(
    table: Table, estimate: Sequence[str] = (), stderr: Sequence[str] | None = (), *, size: int = 1
) -> ChosenRuns:
    """Read the named columns, and find those not named. ``stderr=None`` reads no errors.

    ``size`` is the count of components that the truth has.
    """
    values = _positions(table, estimate, "--estimate")
    errors = _positions(table, stderr or (), "--stderr")
    if not values and not table.headed and not errors:
        values, errors = _by_order(table, size, with_errors=stderr is not None)
    elif not values:
        values = [_only(table, names.ESTIMATE, "estimates", "--estimate", taken=errors)]
        if stderr is not None and not errors:
            errors = _find_errors(table, values)
            _check_not_a_title(table, values, errors)
    elif stderr is not None and not errors:
        errors = _find_errors(table, values)
    if errors and (len(errors) != len(values) or set(errors) & set(values)):
        raise UsageError(
            f"The estimates are in {_listed(table, values)} and their errors in "
            f"{_listed(table, errors)}. Give one other --stderr column for each --estimate."
        )
    data = table.read([*values, *errors])
    used = f"errors from {_listed(table, errors)}" if errors else "no errors"
    notes = [f"Read {_rows(data)}: estimates from {_listed(table, values)}, {used}."]
    if not errors and stderr is not None and (spare := _spare(table, values)):
        notes.append(f"If {_listed(table, spare, 'or')} holds standard errors, give --stderr.")
    notes += [*table.notes, *_warnings(table, data[:, 0])]
    parts = np.split(data, 2, axis=1) if errors else [data]
    parts = [part[:, 0] if len(values) == 1 else part for part in parts]
    return ChosenRuns(parts[0], parts[1] if errors else None, notes)


def read_scores(table: Table, column: str | None = None, *, log: bool | None = None) -> Scores:
    """Read the named column, or find it. A name such as log_weight says that it holds logs."""
    if column is None:
        position = _only(table, names.SCORE, "scores", "--column")
    else:
        position = _position(table, column, "--column")
    scores = table.read([position])[:, 0]
    if log is None:
        log = bool(names.find(names.LOG_SCORE, [table.names[position]]))
    kind = "logarithms of scores" if log else "scores"
    notes = [f"Read {_rows(scores)}: {kind} from {_listed(table, [position])}."]
    return Scores(scores, log, [*notes, *table.notes, *_warnings(table, scores)])


def _rows(data: Array) -> str:
    return f"{len(data):,} row{'s' * (len(data) != 1)}"


def _listed(table: Table, positions: Sequence[int], joint: str = "and") -> str:
    labels = [label(table.names, i) for i in positions[:8]]
    if len(positions) > 8:
        labels.append(f"{len(positions) - 8:,} more")
    return f" {joint} ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def _positions(table: Table, wanted: Sequence[str], option: str) -> list[int]:
    """Each of ``wanted`` names a column, or several with commas."""
    parts = (
        part for text in wanted for part in ([text] if text in table.names else text.split(","))
    )
    return [_position(table, part, option) for part in parts]


def _position(table: Table, wanted: str, option: str) -> int:
    for spell in (str.strip, lambda name: name.strip().casefold(), names.plain):
        found = [i for i, name in enumerate(table.names) if name and spell(name) == spell(wanted)]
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
    hint = suggestion(wanted, table.names) or f" It has {_listed(table, range(count))}."
    raise InputError(f"{table.source} has no column {show(wanted)} for {option}.{hint}")


def _spare(table: Table, taken: Sequence[int]) -> list[int]:
    """The other columns that hold measurements, not counts."""
    return [
        i
        for i, column in enumerate(table.columns)
        if column.numeric
        and not column.whole
        and i not in taken
        and not any(names.find(kind, [column.name]) for kind in (names.EXACT, names.CLOCK))
    ]


def _candidates(table: Table) -> list[int]:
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


def _only(table: Table, kind: names.Kind, what: str, option: str, taken: Sequence[int] = ()) -> int:
    """The one column with a usual name; or else the one that could hold ``what``."""
    candidates = [i for i in _candidates(table) if i not in taken]
    found = [i for i in names.find(kind[:1], table.names) if table.headed and i not in taken]
    if len(found) > 1:
        found = [i for i in found if table.columns[i].numeric] or found
    if not found and table.headed:
        found = [candidates[i] for i in names.find(kind, [table.names[i] for i in candidates])]
    found = found or candidates
    if len(found) == 1:
        return found[0]
    if not found:
        everything = _listed(table, range(len(table.columns)))
        raise InputError(
            f"{table.source} has no column of {what}: it has {everything}. Name one with {option}."
        )
    raise _doubt(table, found, what, option)


def _doubt(table: Table, found: Sequence[int], what: str, option: str) -> InputError:
    return InputError(
        f"{table.source}: the {what} may be in {_listed(table, found, 'or')}. "
        f"Say which, by name or number, with {option}."
    )


def _find_errors(table: Table, values: list[int]) -> list[int]:
    """Columns such as price_se beside price; or else the only one with a usual name."""
    others = ["" if i in values else name for i, name in enumerate(table.names)]
    found = [i for i, name in enumerate(others) if names.find(names.ERROR, [name])]
    words = {i: set(names.plain(others[i]).split()) for i in found}
    owned = [
        [i for i in found if set(names.plain(table.names[value]).split() or "?") < words[i]]
        for value in values
    ]
    if all(len(own) == 1 for own in owned) and names.find(names.ERROR[:2], [others[owned[0][0]]]):
        return [own[0] for own in owned]
    found = names.find(names.ERROR, others)
    found = [
        i for i in found if table.columns[i].numeric or names.find(names.ERROR[:2], [others[i]])
    ]
    if not found:
        return []
    if len(found) > 1 or len(values) > 1 or names.doubtful_error(others[found[0]], others):
        rivals = sorted({*found, *names.find(names.SPREAD, others)})
        raise _doubt(table, rivals, "standard errors", "--stderr, or give --no-stderr")
    return found


def _check_not_a_title(table: Table, values: list[int], errors: list[int]) -> None:
    """Two words such as "Final estimate" above two columns need not be their names."""
    unknown = [i for i in _spare(table, values) if i in _candidates(table) and i < values[0]]
    if table.loose and unknown and not errors:
        raise _doubt(table, [*unknown, *values], "estimates", "--estimate")


def _by_order(table: Table, size: int, *, with_errors: bool) -> tuple[list[int], list[int]]:
    """With no header: the estimate and then its error, beside any index, seed or sample size."""
    found = _candidates(table)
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
        if not (seeds or sizes or 10 * np.sum(error.numbers < 0) > len(error.numbers)):
            return found[:1], found[1:] if with_errors else []
    everything = range(len(table.columns))
    raise _doubt(table, found or everything, "estimates", "--estimate and --stderr")


def _warnings(table: Table, values: Array) -> list[str]:
    """Signs that the rows are not all of one kind."""
    notes = [
        f"The rows differ in {label(table.names, i)}, and were judged as one estimator's."
        for i in names.find(names.SETTING, table.names)
        if table.columns[i].distinct > 1
    ]
    if len(values) > 5 and np.isfinite(values).all():
        with np.errstate(over="ignore", invalid="ignore"):
            total, spread = values[:-1].sum(), np.ptp(values[:-1])
            for name, summary in (("sum", total), ("mean", total / (len(values) - 1))):
                near = abs(values[-1] - summary) < 1e-5 * min(spread, abs(summary))
                if near and values[-1] not in values[:-1] and (name == "sum" or len(values) < 1e5):
                    notes.append(f"The last row is the {name} of the others: is it a summary?")
        if values[0] == len(values) - 1 > values[1:].max():
            notes.append(
                "The first row is the count of the others. If it is not data, give --skip."
            )
    return notes
