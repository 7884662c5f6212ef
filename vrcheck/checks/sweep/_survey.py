"""The statistics of a sweep, on plain arrays: steadiness, the common answer, coverage, efficiency.

A setting that misses the scores which carry the mean has low runs that lie close together, so its
spread cannot be believed. Its runs are skewed, though. Runs are *steady* if the engine would take
them for near normal, and *symmetric* if they are also hardly skewed. Steady runs can
pass. Symmetric ones come first as the common answer and as the best, and only they can fail.

Results have a row for each setting. Their columns are those of ``Regions``: an estimate's
components, and then their sums over blocks. A plain number is one column.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._types import Array, Mask
from vrcheck.claims._coverage import LEAST_COVERAGE
from vrcheck.evidence._moments import noise, standardise_columns
from vrcheck.evidence._normal import half_width
from vrcheck.evidence._plan import DOUBT_RATE, DOUBT_Z, FACT_RATE, WARNING_Z, normal_z
from vrcheck.evidence._regions import Regions
from vrcheck.evidence._shape import FEWEST_EVENTS, LIKE_A_COUNT, PLAIN_SKEWNESS, Shape, growth
from vrcheck.subjects._runs import Runs

# A few starved runs can look symmetric by chance, so a fail asks for more. Reported variances with
# a relative SD of s turn up with a chance below (_LUCK × s) ** (runs - 1). Failing that, the limit
# on the skewness shrinks by the share LUCKY_RUNS / runs. benchmarks/sweeps.py counts both kinds.
# _LUCK: test_a_few_starved_runs_are_seldom_trusted_for_their_error_bars
# LUCKY_RUNS: test_few_runs_without_error_bars_cannot_fail
_LUCK, LUCKY_RUNS = 0.3, 14


class Draws(NamedTuple):
    """One setting's runs, a row each. ``dof`` is that of one error bar, and may be infinite."""

    values: Array
    errors: Array | None
    dof: float
    epsilon: float


class _Summary(NamedTuple):
    mean: Array
    median: Array
    sd: Array
    sd_dof: Array
    steady: Mask
    symmetric: Mask
    tied: Mask
    no_tail: Mask
    tail: Array  # of skewed runs with one sign, the side of their long tail: 1 or -1. Else 0
    skew: Array  # the side that rare scores lie on, as far as the runs show it
    widest: Array  # the larger of the SDs from the spread and from the error bars
    widest_dof: Array


@dataclass(frozen=True)
class Survey:
    """What the runs of all settings show.

    Attributes:
        counts: The runs of each setting.
        mean: Of the runs.
        sd: Of one run: from the error bars where they are steady and the spread allows them.
        sd_dof: The degrees of freedom of its square.
        widest: The larger of the SDs from the spread and from the error bars.
        steady: Whether the runs look near normal, so that the mean and the SD can be believed.
        symmetric: Whether they are also hardly skewed.
        no_tail: Whether they are so many, or their error bars so even, that luck has hidden no
            tail. The middle index is 0 for the lower tail, and 1 for the upper.
        tied: Whether most runs are one and the same.
        isolated: Whether a steady setting lies apart from the others, and lower, as if starved.
        source: For each column, the setting that gives the common answer; -1 if none is steady.
        answer: The truth, or that setting's mean, or NaN.
        coverage: The share of the runs whose interval holds the answer.
        misses: Whether that is too few, beyond chance and the answer's own error.
        starved: Whether missed rare scores explain that.
        gap: How far the mean is from the answer, beyond the slack. It is 0 where there is none.
        gap_error: Its standard error.
        above: The p-value of a mean that is larger in size than the answer, where missed rare
            scores cannot explain that. Elsewhere it is 1.
    """

    regions: Regions
    counts: Array
    mean: Array
    sd: Array
    sd_dof: Array
    widest: Array
    steady: Mask
    symmetric: Mask
    no_tail: Mask
    tied: Mask
    isolated: Mask
    source: NDArray[np.intp]
    answer: Array
    coverage: Array
    misses: Mask
    starved: Mask
    gap: Array
    gap_error: Array
    above: Array

    @cached_property
    def stderr(self) -> Array:
        return np.asarray(self.sd / np.sqrt(self.counts)[:, None])

    @cached_property
    def z(self) -> Array:
        """The gap of each steady mean, in standard errors."""
        return np.divide(self.gap, self.gap_error, out=np.zeros_like(self.gap), where=self.steady)

    @cached_property
    def suspect(self) -> Mask:
        """Where a steady mean is further from the answer than chance is likely to put it."""
        from scipy.special import stdtr

        return np.asarray(2 * stdtr(self.sd_dof, -self.z) < DOUBT_RATE / self.regions.count)

    def surely_symmetric(self, rows: Sequence[int], column: int, level: float) -> bool:
        """Whether no hidden tail could move the mean of any of these toward ``level``."""
        upward = (self.mean[rows, column] < level).astype(int)
        return bool(np.all(self.symmetric[rows, column] & self.no_tail[rows, upward, column]))

    def could_show(self, row: int, column: int) -> Mask:
        """The settings that are precise enough to show a gap as large as that of ``row``."""
        return np.asarray(DOUBT_Z * self.stderr[:, column] < self.gap[row, column])

    def alike(self, column: int) -> bool:
        """Whether the steady settings agree with each other, and several not with the truth."""
        rows = np.flatnonzero(self.steady[:, column])
        mean, stderr, source = self.mean[:, column], self.stderr[:, column], self.source[column]
        near = np.abs(mean - mean[source]) <= DOUBT_Z * np.hypot(stderr, stderr[source])
        return bool(near[rows].all() and self.suspect[rows, column].sum() > 1)

    def work(self, costs: Array) -> Array:
        """Variance × cost, but for a common factor. Of an array, the mean relative variance."""
        columns = np.flatnonzero(self.source >= 0)
        singles = columns[columns < self.regions.scales[0].size]
        columns = singles if len(singles) else columns
        # The least SD keeps a component whose answer is near 0 from outweighing the others.
        size = np.hypot(self.answer[columns], self.sd[self.source[columns], columns])
        with np.errstate(over="ignore"):
            return np.asarray(np.mean((self.sd[:, columns] / size) ** 2, axis=1) * costs)


def survey(
    draws: Sequence[Draws],
    regions: Regions,
    lines: Sequence[Sequence[int]],
    truth: Array | None,
    slack: Array,
    unsteady: Collection[int] = (),
) -> Survey:
    """Each of the ``lines`` lists the settings along one parameter, in order.

    ``truth``, and the ``slack`` within which a mean is right, have an entry for each column.
    The settings that are ``unsteady`` count as such, however their runs look.
    """
    summaries = [_summary(each, regions) for each in draws]
    seen = _Summary(*map(np.array, zip(*summaries, strict=True)))
    mean, median, sd, sd_dof, steady, symmetric, tied, no_tail, tail, *_ = seen
    steady[list(unsteady)] = symmetric[list(unsteady)] = False
    counts = np.array([len(each.values) for each in draws], dtype=np.float64)
    stderr, columns = sd / np.sqrt(counts)[:, None], np.arange(regions.count)

    def parted_by(walls: Mask) -> Mask:
        found = np.zeros_like(steady)
        for line in map(list, lines):
            found[line] |= _isolated(mean[line], stderr[line], symmetric[line], walls[line])
        return found

    isolated = parted_by(~symmetric)
    while True:  # until no starved setting or component shows another to be only seemingly steady
        trusted = np.where(symmetric.any(axis=0), symmetric, steady) & ~isolated
        source = _most_trusted(mean, stderr, trusted, slack)
        answer = np.where(source >= 0, mean[source, columns], np.nan) if truth is None else truth
        error = stderr[source, columns] if truth is None else np.zeros_like(truth)
        covered = [
            _coverage(each, regions, row, answer, slack, error)
            for each, row in zip(draws, steady, strict=True)
        ]
        coverage, misses = map(np.array, zip(*covered, strict=True))
        # Missed rare scores explain runs that fall short of the answer, not those beyond it.
        starved = misses & ~symmetric & ~(tail * (median - answer) > 0)
        # The noise of its other components can make a block look steady, though a part is starved.
        seeming = steady & np.array([_holding(row, regions) for row in misses & ~symmetric])
        seeming |= (isolated & parted_by(starved)) | (steady & starved)
        if not seeming.any():
            break
        steady &= ~seeming
        symmetric &= ~seeming
    gap = np.nan_to_num(np.maximum(np.abs(mean - answer) - slack, 0))
    above = _above(seen, counts, answer, gap, source if truth is None else None)
    return Survey(
        *(regions, counts, mean, sd, sd_dof, seen.widest, steady, symmetric, no_tail, tied),
        *(isolated, source, answer, coverage, misses, starved, gap, np.hypot(stderr, error), above),
    )


def _above(
    seen: _Summary, counts: Array, answer: Array, gap: Array, source: NDArray[np.intp] | None
) -> Array:
    """Welch's one-sided test. It is cautious on the side of a long tail, however skewed the runs.

    The answer is that of the ``source``, whose SD would be larger if its mean were.
    """
    from scipy.special import stdtr

    away = np.sign(seen.mean - answer)
    larger = (away * answer >= 0) & (gap > 0) & ~seen.tied
    larger &= seen.symmetric | (seen.skew == away)
    own, dof = seen.widest / np.sqrt(counts)[:, None], seen.widest_dof
    error = own
    with np.errstate(all="ignore"):
        if source is not None:
            at = source, np.arange(len(source))
            other = seen.sd[at] * np.sqrt(growth(LIKE_A_COUNT, gap / seen.sd[at]) / counts[source])
            error = np.hypot(own, other)
            dof = 1 / ((own / error) ** 4 / dof + (other / error) ** 4 / seen.sd_dof[at])
        return np.where(larger, np.nan_to_num(stdtr(dof, -gap / error), nan=1.0), 1.0)


def _summary(draws: Draws, regions: Regions) -> _Summary:
    values = regions.sums(draws.values)
    count, middle = len(values), np.sort(values, axis=0)[len(values) // 2]
    round_off = noise(1.0, draws.epsilon) * np.abs(middle)
    tied = 2 * np.sum(np.abs(values - middle) <= round_off, axis=0) > count
    errors = np.zeros_like(values)  # a block has no error bars
    if draws.errors is not None:
        errors[:, : draws.errors.shape[1]] = draws.errors
    shape, (_, mean, spread) = Shape.of(values, errors, round_off), standardise_columns(values)
    steady = ~(tied | shape.too_skewed | shape.has_outlier)
    steady &= shape.effective_sample_size >= FEWEST_EVENTS
    symmetric = steady & (shape.skewness_bound <= LIKE_A_COUNT)
    bars = _rms(errors)
    with np.errstate(all="ignore"):
        even = (bars > 0) & ((_LUCK * shape.bar_scatter) ** (count - 1) < FACT_RATE)
        credible = _could_be_sd(bars, spread, count)
    limit = PLAIN_SKEWNESS * (1 - LUCKY_RUNS / count) if count > LUCKY_RUNS else -math.inf
    no_tail = even | (np.outer([-1, 1], shape.skewness) < limit)
    sd = np.where(steady & credible, bars, spread)
    dof = np.where(steady & credible, 2 * count / np.maximum(shape.bar_scatter**2, 1e-6), count - 1)
    side = np.sign(np.where(shape.bar_scatter > 1e-9, shape.bar_skewness, shape.skewness))
    tail = np.where((shape.relative_sd != 0) & ~tied & ~symmetric, np.sign(shape.skewness), 0)
    widest = np.maximum(bars, spread), np.where(credible, count * draws.dof, count - 1)
    return _Summary(mean, middle, sd, dof, steady, symmetric, tied, no_tail, tail, side, *widest)


def _rms(rows: Array) -> Array:
    """Of each column, at any size of number."""
    size = np.abs(rows).max(axis=0)
    return np.asarray(size * np.sqrt(np.mean((rows / np.where(size, size, 1)) ** 2, axis=0)))


def _could_be_sd(bars: Array, spread: Array, count: int) -> Mask:
    from scipy.special import chdtri

    low, high = chdtri(count - 1, [1 - DOUBT_RATE, DOUBT_RATE]) / (count - 1)
    return np.asarray((low < (spread / bars) ** 2) & ((spread / bars) ** 2 < high))


def _isolated(mean: Array, stderr: Array, steady: Mask, walls: Mask) -> Mask:
    """Along a line, the steady settings that ``walls`` part from most others, and that are lower.

    Far enough along, the rare scores are so rare that no run has one. What is left is steady
    again, as the particles are that cross a slab without a collision.
    """
    stretch, columns = np.cumsum(walls, axis=0), np.arange(steady.shape[1])
    lengths = np.array([np.sum(steady & (stretch == each), axis=0) for each in stretch])
    main = steady & (stretch == stretch[lengths.argmax(axis=0), columns])
    level = mean[np.where(main, stderr, np.inf).argmin(axis=0), columns]
    return np.asarray(steady & ~main & (np.abs(mean) < np.abs(level)))


def _most_trusted(mean: Array, stderr: Array, steady: Mask, slack: Array) -> NDArray[np.intp]:
    """In each column, the most precise of the largest group of steady settings that agree."""
    columns = np.arange(mean.shape[1])

    def group(of: NDArray[np.intp] | int) -> Mask:
        reach = DOUBT_Z * np.hypot(stderr, np.minimum(stderr, stderr[of, columns])) + slack
        return np.asarray(steady & steady[of, columns] & (abs(mean - mean[of, columns]) <= reach))

    votes = np.array([group(setting).sum(axis=0) for setting in range(len(mean))])
    leader = np.where(votes == votes.max(axis=0), stderr, np.inf).argmin(axis=0)
    source = np.where(group(leader), stderr, np.inf).argmin(axis=0)
    return np.where(steady.any(axis=0), source, -1)


def _coverage(
    draws: Draws, regions: Regions, steady: Mask, answer: Array, slack: Array, error: Array
) -> tuple[Array, Mask]:
    """Runs without error bars get their SD as one; if they are not steady, that of their bulk."""
    from scipy.special import bdtr

    values = regions.sums(draws.values)
    count = len(values)
    low, high = np.quantile(values, [0.25, 0.75], axis=0)
    sd = np.where(steady, _rms(values - values.mean(axis=0)), (high - low) / (2 * normal_z(0.25)))
    half = np.tile(sd * half_width(count - 1), (count, 1))
    if draws.errors is not None:
        own = np.flatnonzero(draws.errors.any(axis=0))
        half[:, own] = draws.errors[:, own] * half_width(draws.dof)
    beyond = np.abs(values - answer) - half - slack - noise(1.0, draws.epsilon) * np.abs(answer)
    hits = np.sum(beyond <= WARNING_Z * error, axis=0)
    rare = bdtr(np.arange(count + 1), count, LEAST_COVERAGE) < DOUBT_RATE / regions.count
    known = ~np.isnan(answer)
    return np.where(known, np.mean(beyond <= 0, axis=0), np.nan), rare[hits] & known


def _holding(marked: Mask, regions: Regions) -> Mask:
    """The blocks that hold the whole of a marked column."""
    found = np.zeros_like(marked)
    for finer in (scale for scale in regions.scales[:-1] if marked[scale.span].any()):
        corners = np.zeros(regions.shape)
        first_of_each = tuple(slice(None, None, width) for width in finer.widths)
        corners[first_of_each] = marked[finer.span].reshape(finer.grid)
        touched = regions.sums(corners.reshape(1, -1))[0] > 0
        for scale in regions.scales[1:]:
            if all(map(int.__ge__, scale.widths, finer.widths)):
                found[scale.span] |= touched[scale.span]
    return found


# FEWEST_FOR_A_TREND: test_two_steady_settings_make_no_trend
FEWEST_FOR_A_TREND = 3  # settings, for it to say more than a pair does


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
    columns = np.flatnonzero(used.sum(axis=0) >= FEWEST_FOR_A_TREND)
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
