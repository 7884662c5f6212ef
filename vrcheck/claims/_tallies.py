"""The moments of every component and block of a source, kept up as its runs come.

They pick the columns of an array that are worth weighing, and say which have too few events.
"""

from collections.abc import Callable, Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.engine import Source
from vrcheck.engine._claim import CHUNK
from vrcheck.evidence._plan import RARE
from vrcheck.evidence._regions import Regions
from vrcheck.evidence._running import RunningMoments
from vrcheck.evidence._sample import CHANCE_SKEWNESS, COARSE, FEWEST_EVENTS

_FEWEST_TO_SHARE = 16  # columns of one scale, from which their skewness says something of each
_UNDERSTATED = 3.0  # a few runs show about a third of a large skewness


def _new_rows(done: int, count: int, width: int) -> Iterator[slice]:
    step = max(CHUNK // width, 1)
    return (slice(start, min(start + step, count)) for start in range(done, count, step))


class Tally:
    """``values`` and the counts are of all columns of ``regions``, and ``errors`` of components."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.regions = Regions(shape, fewest=2)
        self.values, self.errors = RunningMoments(), RunningMoments()
        self.above, self.below = np.zeros((2, self.regions.count), np.int32)
        self._shared: dict[tuple[int, int], float] = {}

    @property
    def events(self) -> Array:
        """The runs that are not 0."""
        return np.asarray(self.above + self.below)

    @property
    def starved(self) -> Mask:
        """Most runs are 0, and the rest too few for an SD, or too rare to be waited for."""
        count = self.values.count
        return np.asarray(self.events < min(max(FEWEST_EVENTS, 2 * RARE * count), count / 2))

    def _coarse(self, span: slice) -> Mask:
        one_sign = (self.above[span] == 0) | (self.below[span] == 0)
        return np.asarray(one_sign & (self.values.sd[span] > COARSE * abs(self.values.mean[span])))

    def shared_skewness(self, column: int) -> float:
        """A few runs of one column hide its skewness. Many columns of one scale show it."""
        scale, count = self.regions.scale_of(column), self.values.count
        if (scale.start, count) not in self._shared:
            usable = (self.values.sd[scale.span] > 0) & ~self._coarse(scale.span)
            skews, found = self.values.skewness[scale.span][usable], 0.0
            if len(skews) >= _FEWEST_TO_SHARE and count > 2:
                typical, chance = float(skews.mean()), 4 * np.sqrt(6 / count / len(skews))
                found = _UNDERSTATED * np.sign(typical) * max(abs(typical) - chance, 0.0)
            self._shared[scale.start, count] = float(found)
        return self._shared[scale.start, count]

    def skewness(self, side: int, span: slice) -> Array:
        """As ``Sample.skewness`` has it without error bars, for the columns of one scale."""
        mean, sd = self.values.mean[span], self.values.sd[span]
        own = side * self.values.skewness[span] - CHANCE_SKEWNESS / self.values.count
        shared = side * self.shared_skewness(span.start)
        other = np.where(self._coarse(span) & (side * mean > 0), 2 * sd / np.abs(mean), shared)
        return np.asarray(np.maximum(np.maximum(own, other), 0))


_TALLIES: WeakKeyDictionary[Source, Tally] = WeakKeyDictionary()


def tally_of(source: Source) -> Tally:
    """Claims on one source share it."""
    runs = source.runs
    if source not in _TALLIES:
        _TALLIES[source] = Tally(runs.shape)
    tally = _TALLIES[source]
    with np.errstate(all="ignore"):
        for rows in _new_rows(tally.values.count, len(runs), runs.values.shape[1]):
            sums = tally.regions.sums(np.ascontiguousarray(runs.values[rows]))
            tally.values.add(sums)
            tally.above += np.count_nonzero(sums > 0, axis=0).astype(np.int32)
            tally.below += np.count_nonzero(sums < 0, axis=0).astype(np.int32)
            if runs.errors is not None:
                tally.errors.add(runs.errors[rows])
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
