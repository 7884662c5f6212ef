"""A snapshot as the reference of ``validate``: a long run that is made once, and used again."""

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array, Mask
from vrcheck.checks.snapshots._digest import is_large, stored_summary
from vrcheck.claims._recorded import Summary
from vrcheck.claims._tallies import Summarised
from vrcheck.engine import Given, Options
from vrcheck.engine._options import USUAL_RUNS
from vrcheck.evidence._regions import Regions
from vrcheck.subjects import _snapshot as files
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.functions._labels import aligned, one_lacks_keys


class StoredReference:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if not self.path.is_file():
            raise InputError(
                f"reference={str(path)!r} must be an estimator or a snapshot, and there is no such "
                "file. Make one with record."
            )
        self._snapshot = files.read(self.path)

    @property
    def identity(self) -> str:
        snapshot = self._snapshot
        return f"{self.path.name}: {len(snapshot)} runs of {snapshot.subject} at n={snapshot.n}"

    def budget(self, runs: int | None) -> int:
        """The recorded runs cannot grow, so there is always one."""
        return min(USUAL_RUNS, len(self._snapshot)) if runs is None else runs

    def fitted(self, options: Options) -> Options:
        """On the recorded seed, the estimator would not be independent of its reference."""
        recorded = len(self._snapshot)
        if options.runs > recorded:
            raise UsageError(
                f"runs={options.runs} is more than the {recorded} in {self.path}. Lower it, or "
                "record more."
            )
        if is_large(self._snapshot.shape) and not options.few:
            raise UsageError(
                f"{self.path} holds only summaries of so large an array, which serve a few runs "
                f"and not runs={options.runs}. Lower it, and raise n."
            )
        return replace(options, seed=options.seed + (options.seed == self._snapshot.seed))

    def source(self, like: Runs, count: int) -> Given | Summarised:
        """For so many runs of an estimator whose first is ``like`` this."""
        snapshot, order = self._snapshot, self._order(like)
        if snapshot.where is not None and (
            like.where is None or (like.where & ~snapshot.where[order]).any()
        ):
            raise InputError(
                f"{self.path} was recorded with a where that chose {snapshot.where.sum():,} "
                "components, and holds no others. Give that where, or a part of it."
            )
        if is_large(snapshot.shape):
            summary = _rearranged(stored_summary(snapshot.summaries), like, order, snapshot.where)
            return Summarised(summary, like, len(snapshot), snapshot.n, snapshot.epsilon)

        def grouped(name: str) -> Array:
            """Each run of the estimator meets the mean of several recorded ones."""
            rows = snapshot.rows[name].reshape(len(snapshot), -1)[:, order]
            return rows[: len(rows) // count * count].reshape(count, -1, *like.shape)

        values, errors = grouped("value"), None
        if "stderr" in snapshot.rows:
            errors = np.hypot.reduce(grouped("stderr"), axis=1) / values.shape[1]
        # From the first of each, so that the mean of equal runs is not moved by round-off.
        means = values[:, 0] + (values - values[:, :1]).mean(axis=1)
        runs = replace(
            Runs.from_arrays(means, errors), labels=like.labels, epsilon=snapshot.epsilon
        )
        return Given(runs.only(like.where), snapshot.n)

    def _order(self, like: Runs) -> NDArray[np.intp]:
        """For each of the estimator's components, the recorded one."""
        snapshot = self._snapshot
        order = np.arange(math.prod(snapshot.shape), dtype=np.float64).reshape(snapshot.shape)
        if keys := one_lacks_keys(snapshot.labels, like.labels):
            raise InputError(f"{self.path} has {keys}, which the runs have.")
        if like.labels and snapshot.labels:
            try:
                order = aligned(order, snapshot.labels, like.labels)
            except ValueError as difference:
                raise InputError(f"{self.path} has {difference}, which the runs have.") from None
        if order.shape != like.shape:
            raise InputError(
                f"{self.path} has shape {order.shape}, and each run has shape {like.shape}. "
                "They must match."
            )
        return order.ravel().astype(np.intp)


def _rearranged(
    summary: Summary, like: Runs, order: NDArray[np.intp], recorded: Mask | None
) -> Summary:
    """In the estimator's order, and with only its chosen components.

    A block that is not the recorded one gets the sum of its components' SDs, which no correlation
    can exceed.
    """
    regions, size = Regions(like.shape), len(order)
    chosen = np.ones(size, bool) if like.where is None else like.where
    changed = (order != np.arange(size)) | (~chosen if recorded is None else chosen != recorded)
    if not changed.any():
        return summary
    kept = regions.sums(changed[None].astype(np.float64))[0] == 0
    kept &= np.array_equal(order, np.arange(size))

    def summed(old: Array) -> Array:
        sums = regions.sums(np.where(chosen, old[order], 0.0)[None])[0]
        return np.where(kept, old, sums) if kept.any() else sums

    parts = summary.mean, summary.sd, summary.below, summary.above, summary.blur
    return Summary(*map(summed, parts))
