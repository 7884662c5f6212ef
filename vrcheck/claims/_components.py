"""The columns of an array: which to weigh, and which have too few events to be judged alone."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.claims._tallies import ColumnTally, highest, tally_of
from vrcheck.claims._truth import Targets
from vrcheck.engine import Columns, Source
from vrcheck.evidence._assumptions import Look
from vrcheck.evidence._moments import rms, round_off
from vrcheck.evidence._near_normal import planned_dof
from vrcheck.evidence._plan import DOUBT_RATE, RARE, WARNING_Z, normal_z
from vrcheck.evidence._quantities import Doubt, Withholds
from vrcheck.evidence._regions import FEWEST, Regions, Scale
from vrcheck.evidence._shape import HIGH_RELATIVE_SD, growth, reach
from vrcheck.report import Verdict
from vrcheck.report._phrasing import index_name, region_name
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.functions._labels import leaves_in

#: Components, beyond which only the most suspect are weighed.
# MANY: corpus "array/lognormal pixels"
MANY = 64
# _LISTED: corpus "array/noise with error bars"
# _LISTED_BLOCKS: test_a_thin_fault_is_found_in_its_block
_LISTED, _LISTED_BLOCKS = 8, 2  # suspects by each score, at each scale
# So that a report can name the components that fail, this many that are far off are weighed.
_LISTED_FAR = 100
# A sum is conserved if it varies so many times less than its components. It is outweighed by a
# component that saw next to nothing, and should hold so many times what the whole sum shows.
# _FAR_LESS: test_an_empty_bin_does_not_fail_the_block_that_it_outweighs
_FAR_LESS = 10.0


class Outcome(NamedTuple):
    """What the engine decided: of the claim, of each column that counted, and what it left out."""

    passed: bool
    verdicts: dict[int, Verdict]
    left_out: Sequence[int]


class Far(NamedTuple):
    """Components that are far from their levels, the most telling first, and by what ratios.

    They are ``uneven`` if one is surely too low although it saw events, as over-biasing makes it.
    """

    columns: list[int]
    ratios: list[float]
    uneven: bool


class Components(Columns):
    """``suspicion`` gives scores for all components, of which the highest are nearest to a fail.

    ``sparse`` marks more components that cannot be judged. Where there are ``few`` runs, or many
    components, those with too few events are left out. Elsewhere the test waits for their events.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        suspicion: Callable[[], Iterable[Array]] = tuple,
        *,
        truth: Array | None = None,
        few: bool = False,
        sparse: Callable[[], Mask] | None = None,
    ) -> None:
        self.sources, self.size = sources, sources[0].runs.values.shape[1]
        super().__init__(range(self.size))
        self._suspicion, self._truth, self._sparse = suspicion, truth, sparse
        self._leaves_out, self._few = self.size >= (2 if few else FEWEST), few
        self.outcome: Outcome | None = None

    @cached_property
    def _outside(self) -> Mask:
        """The columns of the tallies that ``where`` leaves out, or that mix a dict's results."""
        runs, regions = self.sources[0].runs, self.tallies[0].regions
        found = np.zeros(regions.count, bool)
        if runs.where is not None:
            found = regions.sums(runs.where[None].astype(np.float64))[0] == 0
        for edge in np.cumsum([leaf.size for leaf in leaves_in(runs.labels)[:-1]]):
            for scale in regions.scales[1:-1]:
                block, within = divmod(int(edge), scale.widths[0])
                found[scale.start + block] |= within > 0
        return found

    @property
    def chosen(self) -> int:
        """How many components ``where`` has chosen."""
        return int(np.count_nonzero(~self._outside[: self.size]))

    def alone(self, left_out: Sequence[int]) -> Mask:
        found = ~self._outside[: self.size]
        found[list(left_out)] = False
        return found

    def spreads(self, source: int) -> Array:
        """The SD of one run in each component. Error bars show it better than a few runs do."""
        tally = self.tallies[source]
        sd = tally.values.sd[: self.size]
        return np.maximum(tally.errors.rms, sd / 2) if self._few and tally.errors.count else sd

    @property
    def tallies(self) -> list[ColumnTally]:
        return [tally_of(source) for source in self.sources]

    def component(self, column: int) -> tuple[int, ...] | None:
        return self.sources[0].runs.component(column) if column < self.size else None

    def name(self, column: int) -> str:
        return index_name(self.component(column) or (), self.sources[0].runs.labels)

    def keep_up(self) -> None:
        if self.size > MANY:
            for source in self.sources:
                tally_of(source)

    def unjudged(self) -> Mask:
        """Of every column of the tallies. Runs of 0 that should be 0 are judged."""
        tallies = self.tallies
        empty = np.all([tally.events == 0 for tally in tallies], axis=0)
        found = empty if self._truth is None else np.zeros_like(empty)
        if self._leaves_out:
            found = np.any([tally.too_few_events for tally in tallies], axis=0)
            if self._sparse is not None:
                found[: self.size] |= self._sparse()
        if self._truth is not None:
            found &= ~empty | (tallies[0].regions.sums(self._truth[None])[0] != 0)
        return np.asarray(found & ~self._outside)

    def shortlist(self) -> Sequence[int]:
        if self.size == 1:
            return self.indices
        unjudged = (self.unjudged() | self._outside)[: self.size]
        found = np.flatnonzero(~unjudged).tolist()
        if self.size > MANY:
            ranked = (np.where(unjudged, np.nan, scores) for scores in self._suspicion())
            found = sorted({c for scores in ranked for c in highest(scores, _LISTED)}) or found[:1]
        return found or [int(np.argmin(self._outside))]

    def left_out(self) -> Sequence[int]:
        return np.flatnonzero(self.unjudged()[: self.size]).tolist() if self.size > 1 else ()

    def optional(self, column: int) -> bool:
        return bool(self._leaves_out)


class Blocks(Components):
    """For a claim on a mean: the components, and their sums over blocks of every size.

    A fault that is spread thinly shows only in a sum, and a sum has events where its parts have
    none. A tolerance in the estimate's own units must hold for each component, so none is left out.
    """

    def __init__(self, sources: Sequence[Source], targets: Targets, *, few: bool) -> None:
        super().__init__(sources, truth=targets.value, few=few)
        self.regions = Regions(sources[0].runs.shape, fewest=2 if few else FEWEST)
        self.indices, self._targets = range(self.regions.count), targets
        self.own_units = bool(targets.rtol or targets.atol.any())
        self._differences: tuple[list[int], tuple[Array, Array]] | None = None

    @property
    def _far(self) -> float:
        """The standard errors by which a correct mesh has no component off, but for a doubt."""
        return normal_z(DOUBT_RATE / 2 / self.size)

    def share(self, column: int) -> float:
        return self.regions.share(column)

    def place(self, column: int) -> str:
        if column < self.size:
            return super().place(column)
        runs = self.sources[0].runs
        return region_name(self.regions.box(column), runs.shape, runs.labels)

    def optional(self, column: int) -> bool:
        if not self._leaves_out or self.own_units or any(d.lasting for d in self.doubts(column)):
            return False
        if self.doubts(column):  # its starved components are named in its place
            return True
        spreads = (tally.values.sd for tally in self.tallies)
        conserved = any(_FAR_LESS * sd[column] < self._within(column, sd).max() for sd in spreads)
        return column < self.regions.count - 1 or conserved

    def _within(self, column: int, components: Array | Mask) -> Array:
        whole = np.asarray(components[: self.size], np.float64).reshape(self.regions.shape)
        return whole[self.regions.box(column)].ravel()

    def _noise(self, column: int) -> float:
        """The standard error that a sum would have, if its components were independent."""
        inside = self._within(column, self.differences()[1])
        return rms(inside) * math.sqrt(len(inside))

    def unseen(self, column: int) -> float:
        """What an event that is too rare to wait for can add to a sum, such as a histogram's.

        The sum may never vary, but one event is no larger than the noise of the components.
        """
        return RARE * self._noise(column) * math.sqrt(self.tallies[0].values.count)

    def doubts(self, column: int) -> list[Doubt]:
        """A block's spread says nothing of a component that saw no events and outweighs it."""
        if column < self.size:
            return []
        means = [self.tallies[0].values.mean, self.levels()]
        for tally, own, wanted in zip(self.tallies, means, means[::-1], strict=False):
            shown = np.abs(self._within(column, own)).sum()
            hidden = np.abs(self._within(column, wanted)) * self._within(
                column, tally.too_few_events
            )
            if 0 < _FAR_LESS * shown < hidden.max():
                reason = "a component that saw next to no events should hold most of that sum"
                remedy = "Raise n until it sees some, or leave it out with where=."
                return [Doubt("outweighed", Withholds.FAIL, reason, remedy, lasting=True)]
            if self._starved_below(column, tally, own, wanted):
                reason = "that sum falls short only by components whose rare runs may make it up"
                remedy = "Bias less there, or leave them out with where=."
                return [Doubt("starved-part", Withholds.FAIL, reason, remedy)]
        return []

    def _starved_below(self, column: int, tally: ColumnTally, own: Array, wanted: Array) -> bool:
        """Steady neighbours hide the skewness of such components from the test of their sum."""
        own, wanted, sd = (self._within(column, each) for each in (own, wanted, tally.values.sd))
        low = (
            (own * wanted >= 0) & (2 * abs(own) <= abs(wanted)) & (sd > HIGH_RELATIVE_SD * abs(own))
        )
        if not low.any() or rms(sd * low) > rms(sd * ~low):
            return False
        rest = abs(float(np.sum((own - wanted)[~low])))
        return bool(rest < WARNING_Z * self.differences()[1][column])

    def only_fails(self, column: int) -> bool:
        return column >= self.size and (self.own_units or self.size < FEWEST)

    def sums(self, runs: Runs, column: int) -> Array:
        """One column in each run, in double precision however the runs are kept."""
        if column < self.size:
            return np.asarray(runs.values[:, column], np.float64)
        inside = runs.values.reshape(len(runs), *runs.shape)[:, *self.regions.box(column)]
        return np.asarray(inside.sum(axis=tuple(range(1, inside.ndim)), dtype=np.float64))

    def levels(self) -> Array:
        """What the mean of each component is compared with."""
        if len(self.sources) == 1:
            return self._targets.centre
        return self.tallies[1].values.mean[: self.size]

    def differences(self) -> tuple[Array, Array]:
        """In every column, the mean less the middle of what it may be, and its standard error."""
        counts = [len(source.runs) for source in self.sources]
        if self._differences is None or self._differences[0] != counts:
            self._differences = counts, self._measured()
        return self._differences[1]

    def _measured(self) -> tuple[Array, Array]:
        tallies, columns = self.tallies, slice(self.regions.count)
        expected = self.regions.sums((self.levels() + self._targets.offset)[None])[0]
        errors = np.zeros(self.regions.count)
        for source, tally in enumerate(tallies):
            sd = tally.values.sd[columns].copy()
            sd[: self.size] = self.spreads(source)
            errors = np.hypot(errors, sd / math.sqrt(tally.values.count))
        return tallies[0].values.mean[columns] - expected, errors

    def intervals(self) -> tuple[Array, Array]:
        """Of each component's mean less its level, as ``Mean.interval`` has them."""
        singles, tallies = self.regions.scales[0], self.tallies
        count = min(tally.values.count for tally in tallies)
        by_bars = self._few and all(tally.errors.count for tally in tallies)
        dof = planned_dof(count) if by_bars else count - 1
        errors = np.zeros(self.size)
        for source, tally in enumerate(tallies):
            sd = np.fmax(self.spreads(source), tally.values.sd[: self.size])
            errors = np.hypot(errors, sd * math.sqrt(count / tally.values.count))
        middle = tallies[0].values.mean[: self.size] - self.levels()
        below, above = (reach(errors, count, dof, self._skewness(s, singles)) for s in (-1, 1))
        return middle - below, middle + above

    def far(self, left_out: Sequence[int]) -> "Far":
        """Of those components, the ones that are off by a factor of 2 from a level that is known.

        A reference knows it if its own interval is narrower than that factor.
        """
        at, tallies = np.asarray(left_out, np.intp), self.tallies
        count, levels = tallies[0].values.count, self.levels()[at]
        ratios = tallies[0].values.mean[at] / levels
        known = levels != 0
        if len(tallies) > 1:
            runs = tallies[1].values.count
            known &= 2 * reach(self.spreads(1)[at], runs, runs - 1, 0.0) < np.abs(levels)
        one_sign = (tallies[0].above[at] == 0) | (tallies[0].below[at] == 0)
        off = known & one_sign & ((ratios <= 1 / 2) | (ratios >= 2))
        surely = self.z_scores()[at] * np.sign(levels) < -reach(
            math.sqrt(count), count, count - 1, 0
        )
        uneven = off & surely & ~tallies[0].too_few_events[at]
        # One that saw no event says least: any run that is too short has such components.
        distances = np.nan_to_num(np.abs(np.log(np.abs(ratios))), posinf=0.0)
        order = np.lexsort((-distances, ~uneven))
        order = order[off[order]]
        return Far(at[order].tolist(), ratios[order].tolist(), bool(uneven.any()))

    def unspoken_for(self, looks: Mapping[int, Look]) -> Sequence[int]:
        """Those that are ``vacuous``, or as far off as the ones that were listed."""
        edges = [look.evidence.rejected[1] for c, look in looks.items() if c < self.size]
        if self.size <= MANY or self.own_units or not edges:
            return ()
        (mean, errors), tally = (each[: self.size] for each in self.differences()), self.tallies[0]
        levels, count = np.abs(self.levels()), tally.values.count
        one_sign = (tally.above[: self.size] == 0) != (tally.below[: self.size] == 0)
        nonzero = (one_sign & (levels > 0)) | (levels >= WARNING_Z * errors)
        found = nonzero & (errors * math.sqrt(count) * float(np.median(edges)) > levels)
        found |= (np.abs(mean) - self._targets.slack > self._far * errors) & (errors > 0)
        found[[column for column in looks if column < self.size]] = False
        return np.flatnonzero(found & ~self._outside[: self.size]).tolist()

    def z_scores(self) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(np.divide(*self.differences()))

    def shown_z(self) -> Array:
        """NaN where there are too few events for a standard error."""
        return np.where(self.unjudged() if self._leaves_out else False, np.nan, self.z_scores())

    def prominence(self, column: int) -> float:
        """Its bias over the noise of its components, which is steadier than a block's own SD."""
        if self.size < FEWEST:
            return -float(column >= self.size)
        slack = self._within(column, self._targets.slack).sum()
        return float((abs(self.differences()[0][column]) - slack) / self._noise(column))

    def looseness(self, column: int) -> float:
        if column >= self.size or self.size == 1:
            return super().looseness(column)
        return 1 + float(self._relative_errors()[column])

    def _relative_errors(self) -> Array:
        errors, levels = self.differences()[1][: self.size], np.abs(self.levels())
        return np.asarray(np.divide(errors, levels, out=np.zeros(self.size), where=levels > 0))

    def worst_within(self, column: int) -> tuple[int, ...]:
        box, z = self.regions.box(column), self.z_scores()[: self.size]
        inside = np.nan_to_num(np.abs(z).reshape(self.regions.shape)[box])
        offsets = np.unravel_index(np.argmax(inside), inside.shape)
        return tuple(int(part.start + offset) for part, offset in zip(box, offsets, strict=True))

    def _skewness(self, side: int, scale: Scale) -> Array:
        first, *second = self.tallies
        others = (other.shape(scale).toward(-side) for other in second)
        return np.asarray(np.max([first.shape(scale).toward(side), *others], axis=0))

    def unjudged(self) -> Mask:
        found = super().unjudged()[: self.regions.count]
        if self.size > MANY:
            for tally, scale in itertools.product(self.tallies, self.regions.scales):
                found[scale.span] |= tally.shape(scale).too_skewed
        return found

    def left_out(self) -> Sequence[int]:
        return () if self.own_units else super().left_out()

    def shortlist(self) -> Sequence[int]:
        if self.size == 1:
            return self.indices
        outside = self._outside[: self.regions.count]
        if self.own_units and self.size <= MANY:
            return np.flatnonzero(~outside).tolist()
        unjudged, whole = self.unjudged() | outside, self.regions.count - 1
        if whole < self.size and unjudged.all():
            return [int(np.argmin(outside))]
        found = (
            np.flatnonzero(~unjudged).tolist() if self.size <= MANY else self._suspects(unjudged)
        )
        return sorted({*found, whole} if whole >= self.size else found)

    def _suspects(self, unjudged: Mask) -> list[int]:
        (mean, errors), levels = self.differences(), self.levels()
        targets, count = self._targets.relative_to(levels), self.tallies[0].values.count
        epsilon = max(source.runs.epsilon for source in self.sources)
        slack = self.regions.sums((targets.slack + round_off(1, 1, epsilon) * abs(levels))[None])[0]
        gap, found = self.regions.sums(targets.atol[None])[0] / 2, []
        for scale in self.regions.scales:
            span, listed = scale.span, _LISTED_BLOCKS if scale.start else _LISTED
            for side in 1, -1:
                z = np.where(
                    unjudged[span], np.nan, (side * mean[span] - slack[span]) / errors[span]
                )
                away = np.abs(z) / math.sqrt(count)
                allowing = z / np.sqrt(growth(self._skewness(-side, scale), away))
                for scores in z, allowing, z - gap[span] / errors[span]:
                    found += [scale.start + column for column in highest(scores, listed)]
        found += highest(np.where(unjudged[: self.size], np.nan, self._relative_errors()), 1)
        far = ((np.abs(mean) - slack) / errors)[: self.size]
        found += highest(
            np.where(~unjudged[: self.size] & (far > self._far), far, np.nan), _LISTED_FAR
        )
        if self.own_units:
            sparse = unjudged & ~self._outside[: len(unjudged)]
            room = np.where(sparse, np.abs(mean) - slack - gap, np.nan)
            found += highest(room[: self.size], _LISTED)
        return found
