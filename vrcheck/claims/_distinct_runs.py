"""The finding ``seeding`` on runs that were made elsewhere: none is a copy of another."""

import math
from collections.abc import Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._copies import copies
from vrcheck.evidence._shape import recycled
from vrcheck.report import Finding, Verdict, skipped

_COLUMNS = 32
_MARGIN = 10.0  # on the log of the evidence, so that this spends next to none of false_fail


def distinct_runs(parts: Sequence[Array], false_fail: float) -> Finding:
    """Each part has a row for each run. It never passes, as runs that differ can be dependent."""
    keys = np.zeros(len(parts[0]))
    columns = [column for part in parts for column in part.T[:: part.shape[1] // _COLUMNS + 1]]
    with np.errstate(all="ignore"):
        for k, column in enumerate(columns):
            keys += column / math.sqrt(k + math.pi)
    found = copies(keys)
    if found.evidence > _MARGIN - math.log(false_fail):
        message = (
            f"{found.values:,} runs each come exactly {found.times:,} times, which independent "
            "runs would not do. Jobs shared a seed, or rows were saved more than once."
        )
        details = {"copied": found.values, "times": found.times}
        return Finding("seeding", Verdict.FAIL, message, details=details)
    if streams := recycled(columns[0]):
        message = f"only {streams:,} distinct values occur, evenly and on no lattice."
        return Finding("seeding", Verdict.WARN, message)
    return skipped("seeding", "the runs were made elsewhere.")
