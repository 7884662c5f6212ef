"""Whether a column divides rows that were about to be pooled into groups that differ."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.subjects.files import _names as names
from vrcheck.subjects.files._factor import Codes, Factor
from vrcheck.subjects.files._numbers import any_number
from vrcheck.subjects.files._table import Column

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
    """Whether it was set before the runs. What runs put out is lopsided, and in no order."""
    sizes = np.bincount(factor.codes)
    if not 1 < len(sizes) <= len(factor.codes) / 2:
        return False
    if sizes.max() <= groups.max() + 1 and _parts(factor, groups).max() + 1 == len(groups):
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

    parts = _parts(factor, groups)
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


def _parts(factor: Factor, groups: Codes) -> Codes:
    return np.unique(groups * len(factor.levels) + factor.codes, return_inverse=True)[1]


def _ranks(values: Array, groups: Codes) -> Array:
    """Mid-ranks within each group, from −½ to ½."""
    distinct, levels = np.unique(values, return_inverse=True)
    _, which, ties = np.unique(
        groups * len(distinct) + levels, return_inverse=True, return_counts=True
    )
    sizes = np.bincount(groups)
    before = (np.cumsum(sizes) - sizes)[groups]
    return np.asarray(((np.cumsum(ties) - ties / 2)[which] - before) / sizes[groups] - 0.5)
