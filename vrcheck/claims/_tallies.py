"""The moments of every component and block of a source, kept up as its runs come.

They pick the columns of an array that are worth weighing, and say which have too few events.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.engine import Source
from vrcheck.engine._claim import CHUNK
from vrcheck.evidence._plan import DOUBT_Z, RARE
from vrcheck.evidence._regions import Regions, Scale
from vrcheck.evidence._running import RunningMoments
from vrcheck.evidence._sample import FEWEST_EVENTS
from vrcheck.evidence._shape import HIGH_RELATIVE_SD, Shape, gross_skewness

_FEWEST_TO_SHARE = 16  # columns of one scale, from which their skewness says something of each
_UNDERSTATED = 3.0  # a few runs show about a third of a large skewness


def _new_rows(done: int, count: int, width: int) -> Iterator[slice]:
    step = max(CHUNK // width, 1)
    return (slice(start, min(start + step, count)) for start in range(done, count, step))


class RunningRms:
    """All that is needed of error bars, in a fifth of the memory that their moments take."""

    def __init__(self) -> None:
        self.count = 0
        self.rms: Array = np.zeros(())

    def add(self, rows: Array) -> None:
        unit = np.maximum(self.rms, rows.max(axis=0))  # so that no square overflows
        unit[unit == 0] = 1.0
        scaled = rows / unit
        squares = self.count * (self.rms / unit) ** 2 + np.einsum("ij,ij->j", scaled, scaled)
        self.count += len(rows)
        self.rms = unit * np.sqrt(squares / self.count)


class ColumnTally:
    """``values`` and the counts are of all columns of ``regions``, and ``errors`` of components."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.regions = Regions(shape, fewest=2)
        self.values, self.errors = RunningMoments(), RunningRms()
        self.above, self.below = np.zeros((2, self.regions.count), np.int32)
        self._shared: dict[int, tuple[float, ...]] = {}

    @property
    def events(self) -> Array:
        """The runs that are not 0."""
        return np.asarray(self.above + self.below)

    @property
    def too_few_events(self) -> Mask:
        """Most runs are 0, and the rest too few for an SD, or too rare to be waited for."""
        count = self.values.count
        return np.asarray(self.events < min(max(FEWEST_EVENTS, 2 * RARE * count), count / 2))

    def _relative_sd(self, span: slice) -> Array:
        """The SD over the mean, where the runs have one sign; else 0."""
        one_sign = (self.above[span] == 0) != (self.below[span] == 0)
        sd, mean = self.values.sd[span], np.abs(self.values.mean[span])
        return np.asarray(np.divide(sd, mean, out=np.zeros(len(sd)), where=one_sign & (mean > 0)))

    def pooled_skewness(self, scale: Scale, span: slice) -> Array:
        """For those columns of a scale. A few runs of one hide its skewness, and many show it.

        A bin with few hits is skewed for that reason alone. So its skewness is pooled only with
        bins that have about as few.
        """
        if self._shared.get(scale.start, (0,))[0] != self.values.count:
            skews, varies = self.values.skewness[scale.span], self.values.sd[scale.span] > 0
            fine = self._relative_sd(scale.span) <= HIGH_RELATIVE_SD
            typical = (self._typical(skews[usable]) for usable in (varies & fine, varies))
            self._shared[scale.start] = (self.values.count, *typical)
        _, of_fine, of_all = self._shared[scale.start]
        limit = gross_skewness(0) * (self._relative_sd(span) / HIGH_RELATIVE_SD) ** 2
        found = np.clip(of_all, -limit, limit)
        return np.asarray(np.where(np.abs(found) > abs(of_fine), found, of_fine))

    def _typical(self, skews: Array) -> float:
        if len(skews) < _FEWEST_TO_SHARE or self.values.count < 3:
            return 0.0
        mean, chance = float(skews.mean()), DOUBT_Z * math.sqrt(6 / self.values.count / len(skews))
        return math.copysign(_UNDERSTATED * max(abs(mean) - chance, 0.0), mean)

    def shape(self, scale: Scale) -> Shape:
        """Of the columns of one scale, without their error bars."""
        span, pooled = scale.span, self.pooled_skewness(scale, scale.span)
        signed = np.copysign(self._relative_sd(span), self.values.mean[span])
        return Shape(self.values.count, self.values.skewness[span], signed, pooled)


_TALLIES: WeakKeyDictionary[Source, ColumnTally] = WeakKeyDictionary()


def adopt(source: Source, tally: ColumnTally) -> None:
    """For a source whose moments are known, though its runs are not."""
    _TALLIES[source] = tally


def tally_of(source: Source) -> ColumnTally:
    """Claims on one source share it."""
    runs = source.runs
    if source not in _TALLIES:
        _TALLIES[source] = ColumnTally(runs.shape)
    tally = _TALLIES[source]
    with np.errstate(all="ignore"):
        for rows in _new_rows(tally.values.count, len(runs), runs.values.shape[1]):
            sums = tally.regions.sums(np.ascontiguousarray(runs.values[rows], np.float64))
            tally.values.add(sums)
            tally.above += np.count_nonzero(sums > 0, axis=0).astype(np.int32)
            tally.below += np.count_nonzero(sums < 0, axis=0).astype(np.int32)
            if runs.errors is not None:
                tally.errors.add(np.asarray(runs.errors[rows], np.float64))
    return tally


def running(
    sources: Sequence[Source], rows: Callable[[slice], Array]
) -> Callable[[], RunningMoments]:
    """A function that gives the moments of ``rows``, over all the runs that there are by then."""
    moments = RunningMoments()

    def now() -> RunningMoments:
        count, width = min(len(s.runs) for s in sources), sources[0].runs.values.shape[1]
        for new in _new_rows(moments.count, count, width):
            moments.add(rows(new))
        return moments

    return now
