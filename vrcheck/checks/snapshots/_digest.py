"""From runs to what a snapshot keeps of them, and from that to a comparison or a reference.

An image's runs would fill tens of megabytes. So of each run it keeps the ``sums`` over its largest
blocks, two ``probes`` that any change of a component moves, its RMS ``stderr``, and the RMS
``step`` from the run before. Of each component and block it keeps the mean, SD and extremes.
"""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array, Mask
from vrcheck.claims._recorded import Digest, Summary
from vrcheck.claims._tallies import RunningMoments, Summarised
from vrcheck.engine import Given, Options
from vrcheck.engine._options import USUAL_RUNS
from vrcheck.evidence._moments import rms
from vrcheck.evidence._regions import Regions
from vrcheck.subjects import _snapshot as files
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._snapshot import Snapshot
from vrcheck.subjects.functions._labels import aligned, one_lacks_keys

# These numbers are part of the format.
_WHOLE = 128  # components, up to which every run is kept
_KEPT = 40  # blocks of a large array
_STEPS = 16.0  # to an SD, in which the extremes are kept


def is_large(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) > _WHOLE


def kept_columns(regions: Regions) -> range:
    """The blocks whose sum in each run is known: all, or the largest few scales."""
    if not is_large(regions.shape):
        return range(regions.count)
    first = next(scale for scale in regions.scales if regions.count - scale.start <= _KEPT)
    return range(first.start, regions.count)


def summaries_of(runs: Runs) -> dict[str, Array]:
    if not is_large(runs.shape):
        return {}
    exact = _summary(runs)
    unit = float(max(np.abs(exact.mean).max(), exact.sd.max())) or 1.0
    # Single precision serves unless it would blur a mean by a thousandth of its SD.
    narrow = (exact.mean / unit).astype(np.float32)
    blur = np.abs(narrow * np.float64(unit) - exact.mean)
    sharp = np.all(
        (blur <= 1e-3 * exact.sd) | ((exact.sd == 0) & (blur <= 1e-6 * np.abs(exact.mean)))
    )
    vast = exact.sd.min(initial=unit, where=exact.sd > 0) < 1e-30 * unit
    with np.errstate(all="ignore"):
        ends = [
            np.nan_to_num(np.ceil(_STEPS * end / exact.sd)) for end in (exact.below, exact.above)
        ]
    return {
        "unit": np.array([unit]),
        "mean": narrow if sharp else exact.mean / unit,
        "sd": (exact.sd / unit).astype(np.float64 if vast else np.float32),
        "below": np.minimum(ends[0], 255).astype(np.uint8),
        "above": np.minimum(ends[1], 255).astype(np.uint8),
    }


def rows_of(runs: Runs, summaries: Mapping[str, Array]) -> dict[str, Array]:
    """The probes weigh each component by its size in the ``summaries`` of the recording."""
    shape = (len(runs), *runs.shape)
    if not is_large(runs.shape):
        errors = {} if runs.errors is None else {"stderr": runs.errors.reshape(shape)}
        return {"value": runs.values.reshape(shape), **errors}
    regions = Regions(runs.shape)
    kept = kept_columns(regions)
    rows = {"sums": np.concatenate([sums[:, kept.start :] for sums in _sums(runs, regions)])}
    rows["probes"] = runs.values @ _probes(summaries, runs.values.shape[1]).T
    rows["step"] = _steps(runs.values)
    return rows if runs.errors is None else rows | {"stderr": np.array([*map(rms, runs.errors)])}


def digest_of(snapshot: Snapshot, runs: Runs | None = None) -> Digest:
    """Of the recorded runs; or of new ``runs`` of the same shape, on the same terms."""
    regions = Regions(snapshot.shape)
    rows = snapshot.rows if runs is None else rows_of(runs, snapshot.summaries)
    errors = rows["stderr"].reshape(len(rows["stderr"]), -1) if "stderr" in rows else None
    labels, epsilon = snapshot.labels, max(snapshot.epsilon, runs.epsilon if runs else 0.0)
    if not is_large(snapshot.shape):
        values = rows["value"].reshape(len(rows["value"]), -1)
        sums, steps = regions.sums(values), _steps(values)
        return Digest(regions, labels, epsilon, kept_columns(regions), sums, errors, values, steps)
    summary = stored_summary(snapshot.summaries) if runs is None else _summary(runs)
    marks = np.column_stack([rows["sums"], rows["probes"]])
    kept = kept_columns(regions)
    return Digest(
        regions, labels, epsilon, kept, rows["sums"], errors, marks, rows["step"], summary
    )


def _sums(runs: Runs, regions: Regions) -> Iterator[Array]:
    for start in range(0, len(runs), 8):
        yield regions.sums(np.ascontiguousarray(runs.values[start : start + 8]))


def _steps(values: Array) -> Array:
    return np.array([rms(values[run] - values[max(run - 1, 0)]) for run in range(len(values))])


def _summary(runs: Runs) -> Summary:
    regions, moments = Regions(runs.shape), RunningMoments()
    low, high = np.full(regions.count, np.inf), np.full(regions.count, -np.inf)
    for sums in _sums(runs, regions):
        moments.add(sums)
        low, high = np.minimum(low, sums.min(axis=0)), np.maximum(high, sums.max(axis=0))
    below, above = np.maximum(moments.mean - low, 0), np.maximum(high - moments.mean, 0)
    return Summary(moments.mean, moments.sd, below, above, np.zeros(regions.count))


def stored_summary(summaries: Mapping[str, Array]) -> Summary:
    unit = float(summaries["unit"][0])
    mean, sd = (unit * summaries[name].astype(np.float64) for name in ("mean", "sd"))
    # The last step stands for any distance, and no run can be further out than this.
    below, above = (
        np.where(summaries[k] < 255, summaries[k] / _STEPS, 1e3) * sd for k in ("below", "above")
    )
    blur = float(np.finfo(summaries["mean"].dtype).eps) * np.abs(mean) + 1e-37 * unit * (sd == 0)
    return Summary(mean, sd, below, above, blur)


def _probes(summaries: Mapping[str, Array], size: int) -> Array:
    """Weights from 1 to 2 in no pattern that an array has, over each component's size."""
    stored = stored_summary(summaries)
    sizes = (np.abs(stored.mean) + stored.sd)[:size]
    index = np.arange(1, size + 1, dtype=np.uint64)
    mixed = [(index * index * np.uint64(odd)) % np.uint64(2**31 - 1) for odd in (48271, 69621)]
    return (1 + np.array(mixed) / 2**31) / np.where(sizes > 0, sizes, sizes.max() or 1.0)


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
