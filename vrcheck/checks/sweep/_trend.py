"""Whether the steady means along one parameter rise or fall with it, as a contrast of two sides."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.sweep._survey import Survey
from vrcheck.subjects._runs import Runs

_FEWEST = 3  # settings, for a trend to say more than a pair does


class Trend(NamedTuple):
    """The ``rows`` in order, and their ``weights``: each side's add up to −1 or to 1."""

    rows: list[int]
    column: int
    weights: Array
    z: float

    def sides(self, runs: Sequence[Runs]) -> list[Runs]:
        """The weighted averages, run by run, of the earlier and of the later of these ``runs``."""
        count = min(map(len, runs))
        runs = [each.first(count) for each in runs]
        values = np.hstack([each.values for each in runs])
        bars = [each.errors for each in runs if each.errors is not None]
        sides = []
        for weights in np.maximum(-self.weights, 0), np.maximum(self.weights, 0):
            errors = None
            if bars:
                errors = np.hypot.reduce(np.hstack(bars) * weights, axis=1, keepdims=True)
            sides.append(replace(runs[0], values=(values @ weights)[:, None], errors=errors))
        return sides


def steepest(found: Survey, line: Sequence[int], slack: Array) -> Trend | None:
    """In the column with the surest slope against the rank, by weighted least squares."""
    rows = np.array(line)
    used = (found.symmetric & ~found.isolated)[rows]
    columns = np.flatnonzero(used.sum(axis=0) >= _FEWEST)
    if not len(columns):
        return None
    used, mean, stderr = used[:, columns], found.mean[rows][:, columns], found.stderr[rows]
    stderr = np.where(used, stderr[:, columns], np.inf)
    rank = np.arange(len(rows))[:, None]
    with np.errstate(all="ignore"):  # one setting may hold all the weight, which leaves no slope
        precision = (stderr.min(axis=0) / stderr) ** 2
        weights = precision * (rank - np.sum(precision * rank, axis=0) / precision.sum(axis=0))
        later, earlier = np.maximum(weights, 0), np.maximum(-weights, 0)
        weights = later / later.sum(axis=0) - earlier / earlier.sum(axis=0)
        error = np.hypot.reduce(weights * np.where(used, stderr, 0), axis=0)
        z = np.nan_to_num((np.abs(np.sum(weights * mean, axis=0)) - slack[columns]) / error)
    at = int(z.argmax())
    kept = used[:, at]
    return Trend(rows[kept].tolist(), int(columns[at]), weights[kept, at], float(z[at]))
