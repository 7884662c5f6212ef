"""What a claim can be about. Each quantity is plain arrays, with a row for each run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Flag, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.evidence import _normal as intervals
from vrcheck.evidence import _normal as normal
from vrcheck.evidence._e_values import Means
from vrcheck.evidence._moments import noise, round_off
from vrcheck.evidence._normal import Measure, Variance
from vrcheck.evidence._plan import FEWEST_FOR_A_SPREAD, RARE
from vrcheck.evidence._shape import MOST_DOF, Sample, of_squares, reach, reported, with_tails


class Withholds(Flag):
    FAIL = auto()
    PASS = auto()
    SILENCE = auto()  # a pass stands, and warns
    OWN_PASS = auto()  # beside PASS: an array may pass without this component


class Doubt(NamedTuple):
    """An assumption that the runs do not bear out. ``reason`` is a clause."""

    name: str
    withholds: Withholds
    reason: str
    remedy: str = ""
    until: int = 0  # the count of runs that will lift it, if that is known
    lasting: bool = False  # more runs cannot lift it
    longer: tuple[float, ...] = ()  # for each sample, the factor on its n that would lift it


@dataclass(frozen=True, kw_only=True)
class Quantity(ABC):
    """``samples`` are the runs whose shape the tests assume something of.

    ``rare`` is the rate of the rarest event that a fail allows for, or None if no unseen event
    could undo a fail. ``doubts`` are those that only the claim itself can have. ``anchored`` says
    that a known answer bears out runs that never vary.
    """

    samples: tuple[Sample, ...] = ()
    rare: float | None = RARE
    doubts: tuple[Doubt, ...] = ()
    anchored: bool = False
    facts: Mapping[str, Any] = field(default_factory=dict)  # for the words and the causes alone
    needs_sd: bool = True  # False where the runs are bounded, however heavy their tails look

    @abstractmethod
    def measure(self, near_normal: bool, among: float) -> Measure | None:
        """What a report shows, with an interval that holds ``among`` so many."""


@dataclass(frozen=True, kw_only=True)
class Mean(Quantity):
    """The mean of the first sample, less the ``truth`` or the mean of a second, in SDs of a run.

    A mean within ``allowed`` and round-off of ``offset`` is accepted. One that is ``gap`` beyond
    that is rejected; without a gap, one that is a tolerance beyond it, times the ``resolution``.
    Round-off is that of numbers of this ``size``, in a type with this ``epsilon``.
    """

    truth: float = 0.0
    offset: float = 0.0
    allowed: float = 0.0
    gap: float = 0.0
    resolution: float = 1.0
    bounds: Interval | None = None
    size: float = 0.0
    epsilon: float = 0.0
    is_answer: bool = True  # False where the size of the level matters to nobody
    may_be_residue: bool = True  # False where the units of the runs are known

    @cached_property
    def deviations(self) -> Sample:
        first, *second = self.samples
        if not second:
            values = first.values - self.truth - self.offset
            return Sample(values, first.errors, first.dof, first.noise)
        other, errors = second[0], None
        if first.errors is not None and other.errors is not None:
            errors = np.hypot(first.errors, other.errors)
        values = first.values - other.values - self.offset
        return Sample(values, errors, min(first.dof, other.dof), first.noise)

    @property
    def level(self) -> float:
        """The value that the mean is compared with."""
        return self.samples[1].mean if len(self.samples) > 1 else self.truth

    @property
    def bias(self) -> float:
        """From the middle of what is accepted."""
        return self.deviations.mean

    @property
    def difference(self) -> float:
        """The mean less the ``level``."""
        return self.bias + self.offset

    @property
    def slack(self) -> float:
        return self.allowed + round_off(self.size, self.deviations.sd, self.epsilon)

    @property
    def beyond(self) -> float:
        """How far the mean lies beyond the slack, in the runs' own units."""
        return abs(self.bias) - self.slack

    @property
    def all_accepted(self) -> bool:
        """Whether each single run is within the slack, so that their shape does not matter."""
        return bool(np.abs(self.deviations.values).max() <= self.slack)

    def skewness(self, side: int) -> float:
        """Toward that side. Either sample's tail can close the gap, however small its own SD."""
        first, *second = self.samples
        return float(
            max([first.shape.toward(side), *(other.shape.toward(-side) for other in second)])
        )

    @property
    def spread(self) -> Variance:
        return self.deviations.spread

    @cached_property
    def bars(self) -> Variance | None:
        """The SD by the error bars; None without them, or if the runs spread more than that."""
        if not self.deviations.has_bars:
            return None
        bars = self.deviations.reported(MOST_DOF)
        return None if normal.exceeds(self.spread, bars) else bars

    @property
    def loose_bars(self) -> bool:
        """Whether the error bars are surely larger than a spread above 0."""
        return bool(self.bars and self.spread.sd and normal.exceeds(self.bars, self.spread))

    def unit(self, near_normal: bool) -> Variance:
        """The SD that a bias is stated in."""
        if not near_normal:
            return with_tails(self.deviations.values)
        return self.spread if self.bars is None or self.loose_bars else self.bars

    def ruled_out(self, rejected: Interval, near_normal: bool) -> float:
        """The least bias in the rejected region, in the runs' own units."""
        sd = self.unit(near_normal).sd
        return self.slack + (self.gap or (sd * rejected[1] if sd else 0.0))

    def as_large_as_level(self, sds: float, near_normal: bool = True) -> bool:
        """Whether a bias of so many SDs is more than the answer itself."""
        return (
            self.is_answer
            and bool(self.level)
            and sds * self.unit(near_normal).sd > abs(self.level)
        )

    def interval(self, near_normal: bool) -> Interval:
        """Of the ``difference``, in the runs' own units. It reaches further toward a long tail."""
        unit, count = self.unit(near_normal), len(self.deviations)
        dof = unit.dof if near_normal else count - 1
        below, above = (
            reach(max(unit.sd, self.spread.sd), count, dof, self.skewness(side)) for side in (-1, 1)
        )
        return self.difference - float(below), self.difference + float(above)

    def stray(self) -> int | None:
        """The first run outside the bounds."""
        if self.bounds is None:
            return None
        (low, high), values = self.bounds, self.samples[0].values
        margin = noise(max(abs(low), abs(high)), self.epsilon)
        outside = np.flatnonzero((values < low - margin) | (values > high + margin))
        return int(outside[0]) if len(outside) else None

    def measure(self, near_normal: bool, among: float) -> Measure:
        unit, count = self.unit(near_normal), len(self.deviations)
        dof = unit.dof if near_normal else count - 1
        return intervals.in_sds(self.bias, self.slack, unit, count, dof, among)


class Squares(NamedTuple):
    """For each run, an unbiased score of a variance.

    They are squared error bars with ``dof`` degrees of freedom each, or else squared deviations.
    """

    scores: Array
    dof: float | None = None

    def variance(self, *, wary: bool) -> Variance:
        """A ``wary`` one has fewer degrees of freedom where the runs have heavy tails."""
        if self.dof is not None:
            return reported(np.sqrt(self.scores), min(self.dof, 1e4))
        sd = math.sqrt(self.scores.mean())
        return of_squares(self.scores, sd) if wary else Variance(sd, len(self.scores) - 1)


@dataclass(frozen=True, kw_only=True)
class Ratio(Quantity):
    """Of two variances; or of two SDs, where ``top`` has error bars and ``bottom`` their runs.

    ``by_bars`` is the same ratio by the error bars of both sides, where the spread bears them out.
    """

    top: Squares
    bottom: Squares
    by_bars: tuple[Variance, Variance] | None = None
    for_intervals: bool = False  # no claim on coverage is made, so this one warns in its place

    @property
    def of_sds(self) -> bool:
        return self.top.dof is not None

    @property
    def leeway(self) -> float:
        """By this factor skewed runs misstate a variance, beyond what their kurtosis admits."""
        return 1 + max((sample.shape.skewness_bound for sample in self.samples), default=0.0) ** 2

    def sharpest(self) -> tuple[Variance, Variance]:
        """What a pass rests on. The first of the samples is a method, whose gain is claimed."""
        if self.of_sds:  # an honest error bar must pass, however heavy the tails look
            return self.top.variance(wary=False), self.bottom.variance(wary=False)
        if self.by_bars:
            return self.by_bars
        sd, dof = self.bottom.variance(wary=True)
        most = self.samples[0].skewed_dof if self.samples else dof
        return self.top.variance(wary=True), Variance(sd, min(dof, most))

    def measure(self, near_normal: bool, among: float) -> Measure:
        if near_normal or len(self.top.scores) < FEWEST_FOR_A_SPREAD:  # they show no kurtosis
            found = intervals.fisher_measure(*self.sharpest(), among)
        else:
            found = intervals.ratio_measure(self.top.scores, self.bottom.scores, among)
        return found.root() if self.of_sds else found


@dataclass(frozen=True, kw_only=True)
class Share(Quantity):
    """Of runs that are hits: at most ``hits``, and at least ``sure_hits``."""

    runs: int
    hits: int
    sure_hits: int
    nominal: Interval  # a pass warns if the share is surely outside this
    rare: float | None = None

    def measure(self, near_normal: bool, among: float) -> Measure:
        return intervals.share_measure(self.hits, self.runs, among)


@dataclass(frozen=True, kw_only=True)
class Average(Quantity):
    """The mean of ``scores``, in their own units. With ``bounds``, the bets assume nothing."""

    scores: Array
    bounds: Interval | None = None
    slack: float = 0.0  # what is accepted beyond the claim's own region
    guard: bool = False  # it passes wherever the budget is too small for it to do more than fail

    def accepted(self, region: Interval) -> Interval:
        return region[0] - self.slack, region[1] + self.slack

    def measure(self, near_normal: bool, among: float) -> Measure:
        """A few scores may tie by chance, so the SD counts one more at each of the bounds."""
        runs, sd = Sample(self.scores), Sample(np.append(self.scores, self.bounds or ())).sd
        found = intervals.normal_measure(runs.mean, sd / math.sqrt(len(runs)), len(runs), among)
        return found.within(self.bounds) if self.bounds else found


@dataclass(frozen=True, kw_only=True)
class ManyMeans(Quantity):
    """Many bounded means with known values. It measures the error of the ``worst``, in gaps."""

    means: Means
    worst: Callable[[], int]
    rare: float | None = None

    def measure(self, near_normal: bool, among: float) -> Measure:
        (scores, truth, slack, gap), i = self.means, self.worst()
        value, error = float((scores.mean - truth)[i] / gap[i]), float(scores.error[i] / gap[i])
        half = float((scores.margin(-math.log1p(-intervals.CONFIDENCE)) + slack)[i] / gap[i])
        return Measure(value, error, (value - half, value + half))


@dataclass(frozen=True, kw_only=True)
class Fact(Quantity):
    """What needs no statistics, such as a seed that does not repeat, or runs that never vary."""

    holds: bool = False
    against: float = 0.0  # a log e-value
    value: float | None = None
    passable: bool = True
    rare: float | None = None

    def measure(self, near_normal: bool, among: float) -> Measure | None:
        return None if self.value is None else Measure(self.value, 0.0, (self.value, self.value))
