"""Whether a column divides rows that were about to be pooled into groups that differ."""

import math
from collections.abc import Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.subjects.files import _names as names
from vrcheck.subjects.files._factor import Codes, Factor
from vrcheck.subjects.files._numbers import any_number
from vrcheck.subjects.files._table import Column

#: The chance that the user is asked about columns that make no difference.
NEEDLESS = 1e-4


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


def is_design(factor: Factor, groups: Codes) -> bool:
    """Whether it was set before the runs. A flag or a count that runs put out is lopsided."""
    sizes = np.bincount(factor.codes)
    if not 1 < len(sizes) <= len(factor.codes) / 2:
        return False
    if sizes.max() <= groups.max() + 1 and _parts(factor, groups).max() + 1 == len(groups):
        return False  # it numbers the runs of each group
    flags = {"true": 1.0, "false": 0.0}
    read = [flags.get(level.lower(), any_number(level)) for level in factor.levels[:1000]]
    numbers = np.sort([number for number in read if number is not None])
    if len(numbers) < len(read):
        return True
    counts = np.all(numbers == numbers.round()) and numbers[0] <= 0 and {*numbers} & {*numbers + 1}
    return bool(sizes.min() >= sizes.max() * (0.8 if counts else 0.1))


def scores_of(columns: Sequence[Array], groups: Codes) -> list[Array]:
    """Within each group, the ranks of each column, and of how far out the first one is."""
    ranks = [_ranks(np.nan_to_num(column, nan=np.inf), groups) for column in columns]
    return [*ranks, _ranks(np.abs(ranks[0]), groups)]


def differ(factor: Factor, groups: Codes, scores: Sequence[Array], chance: float) -> bool:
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
