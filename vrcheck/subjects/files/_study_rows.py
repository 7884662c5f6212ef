"""A table's rows as runs: their estimates, errors, intervals and truths, and their groups."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array, Mask
from vrcheck.subjects.files import _names as names
from vrcheck.subjects.files import _splits as splits
from vrcheck.subjects.files._column_choice import (
    candidates,
    choose_runs,
    listed,
    position,
    positions,
    question,
    spare,
)
from vrcheck.subjects.files._factor import Factor, crossed, look_alikes
from vrcheck.subjects.files._guesses import are_ends, hold_and_move
from vrcheck.subjects.files._remarks import counted, remarks
from vrcheck.subjects.files._selection import Condition, some
from vrcheck.subjects.files._table import Cells, Table
from vrcheck.subjects.functions._labels import Labels
from vrcheck.subjects.functions._row import EPSILON

_TELLING = 10  # rows of a group that can show two columns to be its intervals


@dataclass(frozen=True)
class Design:
    """What the user says of the rows. ``truth`` is the name of its column, if it has one."""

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
    labels: Labels | None = None
    epsilon: float = EPSILON

    def __len__(self) -> int:
        return max(len(part) for part in (self.estimates, self.ends) if part is not None)


def read_runs(
    table: Table,
    estimate: Sequence[str] = (),
    stderr: Sequence[str] | None = (),
    design: Design = Design(),
    *,
    size: int = 1,
) -> Rows:
    """Read the named columns, and find those not named. ``stderr=None`` reads no errors."""
    by = list(dict.fromkeys(positions(table, design.by, "--by")))
    truth = [] if design.truth is None else [position(table, design.truth, "--truth")]
    chosen = [position(table, condition.column, "--where") for condition in design.where]
    ends = _find_ends(table, design)
    taken = [*by, *truth, *ends]
    values: list[int] = []
    errors: list[int] = []
    usual = names.find(names.ESTIMATE, table.names)
    if estimate or stderr or usual or not ends or set(spare(table, taken)) & {*candidates(table)}:
        values, errors = choose_runs(table, estimate, stderr, size, taken)
    notes = []
    if ends and not _ends_are_wanted(table, design, ends, values, errors):
        options = "--level" if design.has_truth else "--truth and --level"
        notes.append(f"To judge {listed(table, ends)} as intervals, give {options}.")
        ends = []
    used = [*values, *errors, *ends]
    if twice := set(used) & {*by, *truth}:
        raise UsageError(f"{listed(table, sorted(twice))} holds results: choose another one.")
    others = [i for i, c in enumerate(table.columns) if i not in used + by and splits.may_label(c)]
    pairing = _replicate_columns(table, design, by)
    texts = list(dict.fromkeys([*by, *chosen, *pairing, *others * (not design.pool)]))

    cells = table.load([*used, *truth], texts)
    labels = dict(zip(texts, cells.labels, strict=True))
    keep = _selected(table, cells, design, [labels[i] for i in chosen])
    data = cells.numbers
    if design.where:
        data, labels = data[keep], {i: factor.of_rows(keep) for i, factor in labels.items()}
        met = " and ".join(map(str, design.where))
        notes.append(f"Only the {counted(data)} with {met} were judged.")
    parts = np.split(data, np.cumsum([len(values), len(errors), len(ends)]), axis=1)
    if errors and all(table.columns[i].bracketed for i in errors):
        parts[1] = np.abs(parts[1])
    flat = [None if not p.shape[1] else p[:, 0] if p.shape[1] == 1 else p for p in parts]
    named = {table.names[i] or str(i + 1): labels[i] for i in by}
    rows = Rows(flat[0], flat[1], [], flat[2], flat[3], named, epsilon=cells.epsilon)
    if not design.pool:
        notes += _refuse_pooling(table, rows, {i: labels[i] for i in others}, design, truth)
    notes += [
        f"{' and '.join(map(repr, alike))} look alike, and were judged as separate groups."
        for alike in filter(None, map(look_alikes, named.values()))
    ]
    if not (ends and all(names.find(names.AT_95, [table.names[i]]) for i in ends)):
        _check_level(table, rows, design)
    if design.baseline is not None:
        notes += _pair(table, rows, {i: labels[i] for i in pairing}, design)
    sources = {"estimates": values, "errors": errors, "intervals": ends, "the truth": truth}
    said = [f"{what} from {listed(table, at)}" for what, at in sources.items() if at]
    said += ["no errors"] * (not errors and not ends)
    rows.notes = [f"Read {counted(cells.numbers)}: {', '.join(said)}.", *notes]
    if not errors and stderr is not None and values and (left := spare(table, used + taken)):
        rows.notes.append(f"If {listed(table, left, 'or')} holds standard errors, give --stderr.")
    rows.notes += remarks(table, values, data[:, 0])
    return rows


def _find_ends(table: Table, design: Design) -> list[int]:
    if design.lower is not None and design.upper is not None:
        return [position(table, design.lower, "--lower"), position(table, design.upper, "--upper")]
    if design.lower is not None or design.upper is not None:
        raise UsageError("Give both --lower and --upper. An open end is a column of inf or -inf.")
    found = [names.find(kind, table.names) for kind in (names.LOWER, names.UPPER)]
    ends = [at[0] for at in found if len(at) == 1]
    columns = [c for c in map(table.columns.__getitem__, ends) if c.numeric or not c.distinct]
    if len(columns) == 2 and not all(c.distinct == 1 and c.numbers.size for c in columns):
        return ends
    if design.level is not None:
        raise question(table, "it is not clear where the intervals are", "--lower and --upper")
    return []


def _ends_are_wanted(
    table: Table, design: Design, ends: list[int], values: list[int], errors: list[int]
) -> bool:
    """A plain file of estimates and errors is judged by those, unless the user asks for more."""
    asked = design.lower is not None or design.level is not None or not values
    if asked and not design.has_truth:
        raise UsageError("An interval can only be judged against a truth. Give --truth.")
    likely = design.has_truth and len(values) == 1 and bool(design.by or not errors)
    if asked or not likely:
        return asked
    if are_ends(*(table.columns[i] for i in (*ends, *values))):
        return True
    return _ends_in_a_group(table, design, [ends[0], values[0], ends[1]])


def _ends_in_a_group(table: Table, design: Design, columns: list[int]) -> bool:
    """The first rows may be those of a method whose intervals are misplaced."""
    by = positions(table, [*design.by, *(each.column for each in design.where)], "--by")
    if not by:
        return False
    notes, doubts = list(table.notes), list(table.doubts)
    try:
        cells = table.load(columns, list(dict.fromkeys(by)))
    except InputError:
        return False
    finally:
        table.notes[:], table.doubts[:] = notes, doubts
    whole = ~np.isnan(cells.numbers).any(axis=1)
    groups = crossed(cells.labels, len(cells.numbers))[whole]
    ordered = cells.numbers[whole][np.argsort(groups, kind="stable")]
    parts = np.split(ordered, np.cumsum(np.bincount(groups))[:-1])
    return any(len(part) >= _TELLING and hold_and_move(part) for part in parts)


def _check_level(table: Table, rows: Rows, design: Design) -> None:
    """That the intervals are at 95% is a guess, which the errors can check."""
    if design.level is None and rows.ends is not None and rows.stderrs is not None:
        with np.errstate(all="ignore"):
            reach = np.diff(rows.ends)[:, 0] / 2 / rows.stderrs.reshape(len(rows.ends), -1)[:, 0]
        reach = reach[np.isfinite(reach) & (reach > 0)]
        if reach.size and (most := np.quantile(reach, 0.9)) < 1.8:
            doubt = (
                f"the intervals reach only {most:.3g} standard errors, so they may not be at 95%"
            )
            raise question(table, doubt, "--level")


def _selected(table: Table, cells: Cells, design: Design, factors: list[Factor]) -> Mask:
    keep = np.ones(len(cells.numbers), bool)
    for condition, factor in zip(design.where, factors, strict=True):
        keep &= condition.rows(factor)
    if not keep.any():
        met = " and ".join(map(str, design.where))
        raise InputError(f"{table.source} has no rows {f'with {met}' if met else 'of data'}.")
    if not design.drop_failed and (gaps := [row for row in cells.gaps if keep[row]]):
        raise InputError(
            f"{cells.gaps[min(gaps)]} To leave out failed runs and count them, give --drop-failed."
        )
    return keep


def _refuse_pooling(
    table: Table, rows: Rows, others: dict[int, Factor], design: Design, truth: list[int]
) -> list[str]:
    """Stop if the rows of a group are not all of one kind. Return notes on lesser signs."""

    def named(kind: names.Kind, i: int) -> bool:
        return bool(names.find(kind, [table.names[i]]))

    results = rows.estimates if rows.estimates is not None else rows.ends
    assert results is not None
    groups = crossed(list(rows.by.values()), len(results))
    varying = [i for i, factor in others.items() if splits.varies(factor, groups)]
    for i in others:
        is_truth = named(names.TRUTH, i) and table.columns[i].numeric and not truth
        if is_truth and (len(others[i].levels) > 1 or not design.has_truth):
            raise InputError(
                f"{table.source}: {listed(table, [i])} seems to hold the truth. To judge each row "
                f"against it, give --truth {_word(table, i)}. To ignore it, give --pool."
            )
    found = [i for i in varying if named(names.METHOD, i) and len(others[i].levels) < len(results)]
    if tested := [i for i in varying if i not in found and splits.is_design(others[i], groups)]:
        with np.errstate(all="ignore"):
            columns = results.reshape(len(results), -1).T[:4] - (
                0 if rows.truths is None else rows.truths
            )
            bars = [] if rows.stderrs is None else [rows.stderrs.reshape(len(results), -1)[:, 0]]
            widths = [] if rows.ends is None else [np.diff(rows.ends)[:, 0]]
        scores = splits.scores_of([*columns, *(bars or widths)], groups)
        chance = splits.NEEDLESS / len(tested)
        found += [i for i in tested if splits.differ(others[i], groups, scores, chance)]
    if found := sorted([i for i in found if not named(names.LABEL, i)] or found):
        kinds = "; ".join(f"{listed(table, [i])} has {some(others[i])}" for i in found[:4])
        wanted = ",".join([*design.by, *(_word(table, i) for i in found)])
        raise InputError(
            f"{table.source}: the rows are not all of one kind: {kinds}. Pooled, their faults "
            f"could cancel. Judge each group with --by {wanted}, choose one with --where, "
            "or give --pool."
        )
    return [
        f"The rows differ in {listed(table, [i])}, and were judged as one estimator's."
        for i in varying
        if named(names.SETTING, i)
    ]


def _word(table: Table, i: int) -> str:
    """How to name a column on a command line."""
    name = table.names[i]
    plain = name.replace(".", "_").isidentifier() and table.names.count(name) == 1
    return name if plain else str(i + 1)


def _replicate_columns(table: Table, design: Design, by: list[int]) -> list[int]:
    if design.replicate is not None:
        if design.baseline is None:
            raise UsageError("--replicate has no use without --baseline.")
        return [position(table, design.replicate, "--replicate")]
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
    return ["Gains are not paired. If rows share their draws, name the column with --replicate."]
