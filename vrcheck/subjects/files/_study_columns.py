"""Which columns of a study divide its rows into groups, and which hold the ends of intervals."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.subjects import _names as names
from vrcheck.subjects.files._column_choice import (
    are_ends,
    hold_and_move,
    listed,
    position,
    positions,
    question,
)
from vrcheck.subjects.files._design import Design
from vrcheck.subjects.files._factor import Codes, Factor, crossed, within
from vrcheck.subjects.files._numbers import any_number
from vrcheck.subjects.files._table import Column, Table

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
    if sizes.max() <= groups.max() + 1 and within(factor, groups).max() + 1 == len(groups):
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

    parts = within(factor, groups)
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


_TELLING = 10  # rows of a group that can show two columns to be its intervals
_SURELY_A_MISS = 200  # rows, of which 95% intervals miss in one at least
_LEAST_AT_95, _LEAST_AT_ANY_LEVEL = 0.85, 0.4


def find_ends(table: Table, design: Design) -> list[int]:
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


def are_wanted(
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
    groups = [] if state_95(table, ends) else _by_group(table, design, ends, value)
    return sum(map(len, groups)) >= _SURELY_A_MISS and all(_hits(g) == len(g) for g in groups)


def _hits(rows: Array) -> int:
    centre = np.median(rows[:, 1])
    return int(np.count_nonzero((rows[:, 0] <= centre) & (centre <= rows[:, 2])))


def are_plainly_wrong(table: Table, design: Design, ends: list[int], values: list[int]) -> bool:
    """Whether they follow the estimates, and miss their median more often than a level explains.

    The median stands for the truth, so that a bias has no say. No pass may leave such ends out.
    """
    from scipy.special import bdtr

    if not design.has_truth or len(values) != 1:
        return False
    least = _LEAST_AT_95 if state_95(table, ends) else _LEAST_AT_ANY_LEVEL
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


def state_95(table: Table, ends: list[int]) -> bool:
    return all(names.find(names.AT_95, [table.names[i]]) for i in ends)


def check_level(table: Table, ends: Array, stderrs: Array | None) -> None:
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
