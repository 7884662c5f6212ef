"""A table's rows as runs: their estimates, errors, intervals and truths, and their groups."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array, Mask
from vrcheck.subjects import _names as names
from vrcheck.subjects.files._column_choice import (
    are_ends,
    candidates,
    choose_runs,
    hold_and_move,
    other_unit,
    position,
    positions,
    question,
    spare,
)
from vrcheck.subjects.files._design import (
    NEEDLESS,
    Design,
    crossed,
    dividing,
    look_alikes,
    may_label,
    some,
    varies,
    without_padding,
)
from vrcheck.subjects.files._table import Cells, Codes, Factor, Table, counted, listed, remarks
from vrcheck.subjects.functions._labels import Labels
from vrcheck.subjects.functions._row import EPSILON

_PLAIN = Design()


@dataclass
class Rows:
    """Estimates and errors have shape (runs,) or (runs, components), and ``ends`` (runs, 2)."""

    estimates: Array | None
    stderrs: Array | None
    notes: list[str]
    ends: Array | None = None
    truths: Array | None = None
    by: dict[str, Factor] = field(default_factory=dict)
    replicates: Factor | None = None
    seeds: Codes | None = None
    labels: Labels | None = None
    epsilon: float = EPSILON

    def __len__(self) -> int:
        return max(len(part) for part in (self.estimates, self.ends) if part is not None)


class _Roles(NamedTuple):
    """The positions of the columns that hold each thing. ``others`` may divide the rows."""

    values: list[int]
    errors: list[int]
    ends: list[int]
    truth: list[int]
    by: list[int]
    where: list[int]
    replicates: list[int]
    seeds: list[int]
    others: list[int]

    @property
    def numeric(self) -> list[int]:
        return [*self.values, *self.errors, *self.ends, *self.truth]

    @property
    def labels(self) -> list[int]:
        named = [*self.by, *self.where, *self.replicates, *self.seeds, *self.others]
        return list(dict.fromkeys(named))


def read_runs(
    table: Table,
    estimate: Sequence[str] = (),
    stderr: Sequence[str] | None = (),
    design: Design = _PLAIN,
    *,
    size: int = 1,
) -> Rows:
    """Read the named columns, and find those not named. ``stderr=None`` reads no errors."""
    roles, guessed_level, notes = _roles(table, estimate, stderr, design, size)
    cells = table.load(roles.numeric, roles.labels)
    data, labels = cells.numbers, dict(zip(roles.labels, cells.labels, strict=True))
    keep = _selected(table, cells, design, [labels[i] for i in roles.where])
    if design.where:
        data, labels = data[keep], {i: factor.of_rows(keep) for i, factor in labels.items()}
        met = " and ".join(map(str, design.where))
        notes.append(f"Only the {counted(data)} with {met} were judged.")
    rows = _rows(table, roles, data, labels, cells.epsilon)
    if not design.pool:
        others = {i: labels[i] for i in roles.others}
        notes += _refuse_pooling(table, rows, others, design, roles.truth)
    for alike in filter(None, map(look_alikes, rows.by.values())):
        notes.append(
            f"{' and '.join(map(repr, alike))} look alike, and were judged as separate groups."
        )
    if guessed_level and rows.ends is not None:
        _check_level(table, rows.ends, rows.stderrs)
    if design.baseline is not None:
        notes += _pair(table, rows, {i: labels[i] for i in roles.replicates}, design)
    rows.notes = [f"Read {counted(cells.numbers)}: {_sources(table, roles)}.", *notes]
    rows.notes += _on_errors(table, roles, wanted=stderr is not None)
    rows.notes += remarks(table, roles.values, data[:, 0])
    return rows


def _roles(
    table: Table, estimate: Sequence[str], stderr: Sequence[str] | None, design: Design, size: int
) -> tuple[_Roles, bool, list[str]]:
    """With the rest of what ``_ends_to_judge`` gives."""
    by = list(dict.fromkeys(positions(table, design.by, table.option("by"))))
    truth = [] if design.truth is None else [position(table, design.truth, table.option("truth"))]
    where = [position(table, each.column, table.option("where")) for each in design.where]
    ends = _find_ends(table, design)
    taken, values, errors = [*by, *truth, *ends], list[int](), list[int]()
    usual = names.find(names.ESTIMATE, table.names)
    if estimate or stderr or usual or not ends or set(spare(table, taken)) & {*candidates(table)}:
        values, errors = choose_runs(table, estimate, stderr, size, taken)
    ends, guessed_level, notes = _ends_to_judge(table, design, ends, values, errors)
    used = [*values, *errors, *ends]
    if twice := set(used) & {*by, *truth}:
        raise UsageError(f"{listed(table, sorted(twice))} holds results: choose another one.")
    labels = (i for i, column in enumerate(table.columns) if may_label(column))
    others = [] if design.pool else [i for i in labels if i not in used + by]
    replicates, seeds = _replicate_columns(table, design, by), names.find(names.SEED, table.names)
    roles = _Roles(values, errors, ends, truth, by, where, replicates, seeds[:1], others)
    return roles, guessed_level, notes


def _rows(
    table: Table, roles: _Roles, data: Array, labels: dict[int, Factor], epsilon: float
) -> Rows:
    parts = np.split(data, np.cumsum([*map(len, roles[:3])]), axis=1)
    if roles.errors and all(table.columns[i].bracketed for i in roles.errors):
        parts[1] = np.abs(parts[1])
    values, errors, ends, truths = (
        None if not part.shape[1] else part[:, 0] if part.shape[1] == 1 else part for part in parts
    )
    by = {table.names[i] or str(i + 1): without_padding(labels[i]) for i in roles.by}
    seeds = labels[roles.seeds[0]].codes if roles.seeds else None
    return Rows(values, errors, [], ends, truths, by, seeds=seeds, epsilon=epsilon)


def _sources(table: Table, roles: _Roles) -> str:
    parts = zip(("estimates", "errors", "intervals", "the truth"), roles, strict=False)
    said = [f"{what} from {listed(table, at)}" for what, at in parts if at]
    return ", ".join(said if roles.errors or roles.ends else [*said, "no errors"])


def _on_errors(table: Table, roles: _Roles, *, wanted: bool) -> list[str]:
    taken = [*roles.numeric, *roles.by]
    if wanted and roles.values and not roles.errors and (left := spare(table, taken)):
        option = table.option("stderr")
        return [f"If {listed(table, left, 'or')} holds standard errors, give {option}."]
    return [
        f"The errors in {listed(table, [error])} were taken as absolute, in the estimates' unit."
        for error, value in zip(roles.errors, roles.values, strict=False)
        if other_unit(table, error, value)
    ]


def _ends_to_judge(
    table: Table, design: Design, ends: list[int], values: list[int], errors: list[int]
) -> tuple[list[int], bool, list[str]]:
    """Their columns, whether their level is a guess that matters, and a note if they are left."""
    if not ends or _are_wanted(table, design, ends, values, errors):
        return ends, design.level is None and not _state_95(table, ends), []
    if _are_plainly_wrong(table, design, ends, values):
        return ends, False, []
    options = (
        table.option("level")
        if design.has_truth
        else f"{table.option('truth')} and {table.option('level')}"
    )
    return [], False, [f"To judge {listed(table, ends)} as intervals, give {options}."]


def _selected(table: Table, cells: Cells, design: Design, factors: list[Factor]) -> Mask:
    keep = np.ones(len(cells.numbers), bool)
    for condition, factor in zip(design.where, factors, strict=True):
        keep &= condition.rows(factor)
    if not keep.any():
        met = " and ".join(map(str, design.where))
        raise InputError(f"{table.source} has no rows {f'with {met}' if met else 'of data'}.")
    if not design.drop_failed and (gaps := [row for row in cells.gaps if keep[row]]):
        raise InputError(
            f"{cells.gaps[min(gaps)]} To leave out failed runs and count them, give "
            f"{table.option('drop-failed', True)}."
        )
    return keep


def _refuse_pooling(
    table: Table, rows: Rows, others: dict[int, Factor], design: Design, truth: list[int]
) -> list[str]:
    """Stop if the rows of a group are not all of one kind. Return notes on lesser signs."""

    def named(kind: names.Tiers, i: int) -> bool:
        return bool(names.find(kind, [table.names[i]]))

    results = rows.estimates if rows.estimates is not None else rows.ends
    assert results is not None
    groups = crossed(list(rows.by.values()), len(results))
    varying = [i for i, factor in others.items() if varies(factor, groups)]
    for i in others:
        is_truth = named(names.TRUTH, i) and table.columns[i].numeric and not truth
        if is_truth and (len(others[i].levels) > 1 or not design.has_truth):
            raise InputError(
                f"{table.source}: {listed(table, [i])} seems to hold the truth. To judge each row "
                f"against it, give {table.option('truth', _word(table, i))}. To ignore it, give "
                f"{table.option('pool', True)}."
            )
    found = [i for i in varying if named(names.METHOD, i) and len(others[i].levels) < len(results)]
    if rest := {i: others[i] for i in varying if i not in found}:
        found += dividing(rest, groups, _compared(rows, results))
    if found := sorted([i for i in found if not named(names.LABEL, i)] or found):
        kinds = "; ".join(f"{listed(table, [i])} has {some(others[i])}" for i in found[:4])
        wanted = [*design.by, *(_word(table, i) for i in found)]
        raise InputError(
            f"{table.source}: the rows are not all of one kind: {kinds}. Pooled, their faults "
            f"could cancel. Judge each group with {table.option('by', wanted)}, choose one with "
            f"{table.option('where')}, "
            f"or give {table.option('pool', True)}, as you should if that is a result of the runs."
        )
    return [
        f"The rows differ in {listed(table, [i])}, and were judged as one estimator's."
        for i in varying
        if named(names.SETTING, i)
    ]


def _compared(rows: Rows, results: Array) -> list[Array]:
    """A few estimates less their truths, and their error bars or widths."""
    with np.errstate(all="ignore"):
        origin = 0 if rows.truths is None else rows.truths
        columns = results.reshape(len(results), -1).T[:4] - origin
        bars = [] if rows.stderrs is None else [rows.stderrs.reshape(len(results), -1)[:, 0]]
        widths = [] if rows.ends is None else [np.diff(rows.ends)[:, 0]]
    return [*columns, *(bars or widths)]


def _word(table: Table, i: int) -> str:
    """How to name a column on a command line."""
    name = table.names[i]
    plain = name.replace(".", "_").isidentifier() and table.names.count(name) == 1
    return name if plain else str(i + 1)


def _replicate_columns(table: Table, design: Design, by: list[int]) -> list[int]:
    if design.replicate is not None:
        if design.baseline is None:
            raise UsageError(
                f"{table.option('replicate')} has no use without {table.option('baseline')}."
            )
        return [position(table, design.replicate, table.option("replicate"))]
    return [i for i in names.find(names.LABEL, table.names) if design.baseline and i not in by]


def _pair(table: Table, rows: Rows, columns: dict[int, Factor], design: Design) -> list[str]:
    """Replicates come once in a group, and in more than one group."""
    for i, factor in columns.items():
        count = len(factor.codes)
        once = crossed([*rows.by.values(), factor], count).max() + 1 == count
        if once and len(factor.levels) < count:
            rows.replicates = factor
            return [f"Gains are paired by {listed(table, [i])}."]
        if design.replicate is not None:
            how = "is in one group only" if once else "must come only once in a group"
            raise InputError(f"{table.source}: each replicate in {listed(table, [i])} {how}.")
    return [
        f"Gains are not paired. If rows share their draws, name the column with "
        f"{table.option('replicate')}."
    ]


_TELLING = 10  # rows of a group that can show two columns to be its intervals
_SURELY_A_MISS = 200  # rows, of which 95% intervals miss in one at least
_LEAST_AT_95, _LEAST_AT_ANY_LEVEL = 0.85, 0.4


def _find_ends(table: Table, design: Design) -> list[int]:
    if design.lower is not None and design.upper is not None:
        return [
            position(table, design.lower, table.option("lower")),
            position(table, design.upper, table.option("upper")),
        ]
    if design.lower is not None or design.upper is not None:
        raise UsageError(
            f"Give both {table.option('lower')} and {table.option('upper')}. An open end is a "
            f"column of inf or -inf."
        )
    found = [names.find(kind, table.names) for kind in (names.LOWER, names.UPPER)]
    ends = [at[0] for at in found if len(at) == 1]
    columns = [c for c in map(table.columns.__getitem__, ends) if c.numeric or not c.distinct]
    if len(columns) == 2 and not all(c.distinct == 1 and c.numbers.size for c in columns):
        return ends
    if design.level is not None:
        raise question(
            table,
            "it is not clear where the intervals are",
            f"{table.option('lower')} and {table.option('upper')}",
        )
    return []


def _are_wanted(
    table: Table, design: Design, ends: list[int], values: list[int], errors: list[int]
) -> bool:
    """A plain file of estimates and errors is judged by those, unless the user asks for more."""
    asked = design.lower is not None or design.level is not None or not values
    if asked and not design.has_truth:
        raise UsageError(
            f"An interval can only be judged against a truth. Give {table.option('truth')}."
        )
    likely = design.has_truth and len(values) == 1 and bool(design.by or not errors)
    if asked or not likely:
        return asked
    if are_ends(*(table.columns[i] for i in (*ends, *values))):
        return not _may_be_a_range(table, design, ends, values[0])
    # The first rows may be those of a method whose intervals are misplaced.
    grouped = design.by or design.where
    return bool(grouped) and any(map(hold_and_move, _by_group(table, design, ends, values[0])))


def _may_be_a_range(table: Table, design: Design, ends: list[int], value: int) -> bool:
    """The least and the greatest score hold the estimates too, and never miss their median."""
    if design.by and not all(names.find(names.RANGE, [table.names[i]]) for i in ends):
        return False
    groups = [] if _state_95(table, ends) else _by_group(table, design, ends, value)
    return sum(map(len, groups)) >= _SURELY_A_MISS and all(_hits(g) == len(g) for g in groups)


def _hits(rows: Array) -> int:
    centre = np.median(rows[:, 1])
    return int(np.count_nonzero((rows[:, 0] <= centre) & (centre <= rows[:, 2])))


def _are_plainly_wrong(table: Table, design: Design, ends: list[int], values: list[int]) -> bool:
    """Whether they follow the estimates, and miss their median more often than a level explains.

    The median stands for the truth, so that a bias has no say. No pass may leave such ends out.
    """
    from scipy.special import bdtr

    if not design.has_truth or len(values) != 1:
        return False
    least = _LEAST_AT_95 if _state_95(table, ends) else _LEAST_AT_ANY_LEVEL
    groups = _by_group(table, design, ends, values[0])
    chance = NEEDLESS / max(len(groups), 1)
    return any(bdtr(_hits(g), len(g), least) < chance and _follow(g) for g in groups)


def _follow(rows: Array) -> bool:
    from scipy.stats import rankdata

    with np.errstate(all="ignore"):
        return bool(np.corrcoef(rankdata(rows.T, axis=1))[1].min() > 0.9)


def _by_group(table: Table, design: Design, ends: list[int], value: int) -> list[Array]:
    """For each group that can tell, rows of a lower end, an estimate and an upper end."""
    by = positions(table, [*design.by, *(each.column for each in design.where)], table.option("by"))
    truth = [] if design.truth is None else [position(table, design.truth, table.option("truth"))]
    notes, doubts = list(table.notes), list(table.doubts)
    try:
        cells = table.load([ends[0], value, ends[1], *truth], list(dict.fromkeys(by)))
    except InputError:
        return []
    finally:
        table.notes[:], table.doubts[:] = notes, doubts
    with np.errstate(all="ignore"):
        rows = cells.numbers[:, :3] - (cells.numbers[:, 3:] if truth else 0)
    whole = ~np.isnan(rows).any(axis=1)
    groups = crossed(cells.labels, len(rows))[whole]
    parts = np.split(rows[whole][np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups)))
    return [part for part in parts if len(part) >= _TELLING]


def _state_95(table: Table, ends: list[int]) -> bool:
    return all(names.find(names.AT_95, [table.names[i]]) for i in ends)


def _check_level(table: Table, ends: Array, stderrs: Array | None) -> None:
    """That intervals are at 95% is a guess, which a column of levels or the errors can check."""
    for i in names.find(names.LEVEL, table.names):
        stated = table.columns[i].numbers
        stated = np.where(stated >= 50, stated / 100, stated)
        if stated.size and np.all((stated >= 0.5) & (stated < 1)) and np.any(stated != 0.95):
            raise question(
                table, f"{listed(table, [i])} states a level other than 95%", table.option("level")
            )
    if stderrs is None:
        return
    with np.errstate(all="ignore"):
        reach = np.diff(ends)[:, 0] / 2 / stderrs.reshape(len(ends), -1)[:, 0]
    reach = reach[np.isfinite(reach) & (reach > 0)]
    if reach.size and (most := np.quantile(reach, 0.9)) < 1.8:
        doubt = f"the intervals reach only {most:.3g} standard errors, so they may not be at 95%"
        raise question(table, doubt, table.option("level"))
