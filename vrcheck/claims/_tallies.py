"""The moments of every component and block of a source, kept up as its runs come.

They pick the columns of an array that are worth weighing, and say which have too few events.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.claims._recorded import Summary
from vrcheck.engine import Source
from vrcheck.engine._claim import CHUNK
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._plan import DOUBT_Z, RARE
from vrcheck.evidence._quantities import Doubt, Withholds
from vrcheck.evidence._regions import Regions, Scale
from vrcheck.evidence._shape import FEWEST_EVENTS, HIGH_RELATIVE_SD, Sample, Shape, gross_skewness
from vrcheck.subjects._runs import Runs


class RunningMoments:
    """Sums of powers about the first row, scaled so that none overflows."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, rows: Array) -> None:
        if not self.count:
            self._origin = rows[0].copy()
            size = np.abs(rows).max(axis=0)
            self._unit = np.where(size > 0, size, size.max() or 1.0)
            self._sums = np.zeros((3, rows.shape[1]))
        away = rows - self._origin
        away /= self._unit
        self._sums[0] += away.sum(axis=0)
        self._sums[1] += np.einsum("ij,ij->j", away, away)
        self._sums[2] += np.einsum("ij,ij,ij->j", away, away, away)
        self.count += len(rows)
        for name in "mean", "sd", "rms", "skewness":
            vars(self).pop(name, None)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self._origin + self._unit * self._sums[0] / self.count)

    @cached_property
    def sd(self) -> Array:
        correction = self.count / max(self.count - 1, 1)
        return np.asarray(self._unit * np.sqrt(self._variance() * correction))

    @cached_property
    def rms(self) -> Array:
        return np.asarray(np.hypot(self.mean, self._unit * np.sqrt(self._variance())))

    @cached_property
    def skewness(self) -> Array:
        first, second, third = self._sums / self.count
        cubes, variance = third - first * (3 * second - 2 * first * first), self._variance()
        return np.asarray(cubes / np.where(variance > 0, variance * np.sqrt(variance), np.inf))

    def _variance(self) -> Array:
        first, second = self._sums[:2] / self.count
        return np.asarray(np.maximum(second - first * first, 0))


def highest(scores: Array, count: int) -> list[int]:
    """The columns with the highest scores, leaving out those that are NaN."""
    usable = np.flatnonzero(~np.isnan(scores))
    if len(usable) > count:
        usable = usable[np.argpartition(-scores[usable], count)[:count]]
    return sorted(map(int, usable))


# _FEWEST_TO_SHARE: corpus "rare/analog mesh"
_FEWEST_TO_SHARE = 16  # columns of one scale, from which their skewness says something of each
# _UNDERSTATED: corpus "array/lognormal pixels"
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


# Among 100 runs of a gamma law, the skewness is about this share of how many more SDs the highest
# lies above the mean than the lowest lies below it.
# _BY_EXTREMES: test_a_large_snapshot_knows_the_bins_that_a_few_of_its_runs_carry
_BY_EXTREMES = 0.5
# _ROUNDED: test_a_large_snapshot_knows_the_bins_that_a_few_of_its_runs_carry
_ROUNDED = 1 / 8  # SDs by which a stored extreme may overshoot


class Summarised:
    """Its ``runs`` are all the mean. What a test needs of a column comes from ``sample``."""

    def __init__(self, summary: Summary, like: Runs, count: int, n: int, epsilon: float) -> None:
        size, self._summary = like.values.shape[1], summary
        self.n: int | None = n
        unknown = np.full(count, np.nan)
        means = np.broadcast_to(summary.mean[:size], (count, size))
        self.runs = Runs(means, None, like.shape, unknown, unknown, unknown, like.labels, epsilon)
        self.runs = replace(self.runs, where=like.where)
        mean, sd = summary.mean, summary.sd
        positive = mean + summary.above > _ROUNDED * sd
        negative = mean - summary.below < -_ROUNDED * sd
        with np.errstate(all="ignore"):
            by_extremes = np.nan_to_num(_BY_EXTREMES * (summary.above - summary.below) / sd)
            as_gamma = np.where(positive != negative, np.nan_to_num(2 * sd / mean), 0.0)
        self._skewness = np.where(np.abs(as_gamma) > np.abs(by_extremes), as_gamma, by_extremes)
        self._sparse = np.abs(self._skewness) > gross_skewness(count)
        tally, events = ColumnTally(like.shape), np.where(self._sparse, 1, count).astype(np.int32)
        tally.values = RunningMoments()
        vars(tally.values).update(count=count, mean=mean, sd=sd, skewness=np.zeros_like(sd))
        tally.above, tally.below = events * positive, events * negative
        adopt(self, tally)

    def sample(self, column: int, count: int) -> Sample:
        """So many values whose mean has the recorded mean's value, standard error and skewness.

        Their error bars together have the degrees of freedom of the recorded SD.
        """
        shrink = math.sqrt(count / len(self.runs))
        mean, sd = self._summary.mean[column], self._summary.sd[column] * shrink
        skewness = float(self._skewness[column]) * shrink
        values, dof = mean + sd * _normal_scores(count), (len(self.runs) - 1) / count
        return Sample(values, np.full(count, sd), dof, pooled_skewness=skewness)

    def blur(self, column: int) -> float:
        """How far storing has moved a mean. Beside an SD above 0, that is always negligible."""
        return 0.0 if self._summary.sd[column] else float(self._summary.blur[column])

    def doubts(self, column: int) -> list[Doubt]:
        reason = "a few runs of the reference carry nearly all of its spread"
        remedy, both = "Record it with a larger n.", Withholds.FAIL | Withholds.PASS
        doubt = Doubt("sparse-reference", both, reason, remedy, lasting=True)
        return [doubt] if self._sparse[column] else []


def _normal_scores(count: int) -> Array:
    """With a mean of 0 and an SD of 1, in an order that follows no trend."""
    from scipy.special import ndtri

    scores = ndtri((np.arange(count) + 0.5) / count)
    return standardise(np.random.default_rng(0).permutation(scores))[0]
