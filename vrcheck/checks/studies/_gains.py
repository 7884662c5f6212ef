"""Each method's gain over a baseline, in the same scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from vrcheck.base._arguments import show, suggestion
from vrcheck.base._errors import InputError, UsageError
from vrcheck.checks.studies._groups import Judged
from vrcheck.evidence._performance import gain
from vrcheck.report._study import Group
from vrcheck.subjects.files._factor import Factor
from vrcheck.subjects.files._selection import matches


def find_baseline(baseline: str, by: Mapping[str, Factor]) -> tuple[str, str]:
    """The column and the label that ``baseline`` names, as crude or as method=crude."""
    if not by:
        raise UsageError(f"baseline={show(baseline)} names a group, so it needs by (--by).")
    column, _, label = baseline.partition("=")
    found = [(name, f.levels[i]) for name, f in by.items() for i in matches(baseline, f.levels)]
    if not found and column in by:
        found = [(column, by[column].levels[i]) for i in matches(label, by[column].levels)]
    if len(found) == 1:
        return found[0]
    if found:
        ways = " or ".join(f"{name}={level}" for name, level in found)
        raise InputError(f"baseline={show(baseline)} may be {ways}. Give one of those.")
    levels = [level for factor in by.values() for level in factor.levels]
    hint = suggestion(baseline, levels) or f" They are {show(levels)}."
    raise InputError(f"baseline={show(baseline)} is not a label of any group.{hint}")


def with_gains(
    judged: Sequence[Judged], column: str, label: str, replicates: Factor | None
) -> list[Group]:
    """Where a variance may be infinite, there is no ratio to give."""
    sound = {
        tuple(one.group.labels.values()): one
        for one in judged
        if "heavy-tails" not in one.group.causes
    }
    groups = []
    for one in judged:
        group, base = one.group, sound.get(tuple({**one.group.labels, column: label}.values()))
        comparable = base is not one and tuple(group.labels.values()) in sound
        if comparable and base and one.values is not None and base.values is not None:
            own = other = np.empty(0, np.intp)
            if replicates is not None:
                ids = replicates.codes[one.rows], replicates.codes[base.rows]
                _, own, other = np.intersect1d(*ids, assume_unique=True, return_indices=True)
            found = gain(one.values, base.values, (one.values[own], base.values[other]))
            group = replace(group, measures={**group.measures, **found})
        groups.append(group)
    return groups
