"""From runs to what a snapshot keeps of them, and from that to what the comparisons need.

An image's runs would fill tens of megabytes. So of each run it keeps the ``sums`` over its largest
blocks, two ``probes`` that any change of a component moves, its RMS ``stderr``, and the RMS
``step`` from the run before. Of each component and block it keeps the mean, SD and extremes.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._recorded import Digest, Summary
from vrcheck.claims._tallies import RunningMoments
from vrcheck.evidence._moments import rms
from vrcheck.evidence._regions import Regions
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._snapshot import Snapshot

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
