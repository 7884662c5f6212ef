"""The scores of one run, in order: their tally, their error bar, and where they settle.

The values are at most 1 in size, so that no sum of powers overflows.
"""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._normal import half_width
from vrcheck.evidence._plan import DOUBT_RATE, FACT_RATE

_BLOCK = 8192  # numbers that stay in the cache


def _blocks(x: Array) -> Iterator[Array]:
    return (x[start : start + _BLOCK] for start in range(0, len(x), _BLOCK))


@dataclass(frozen=True)
class Tally:
    """The mean, the variance of one score and the variance of the variance after each count."""

    count: Array
    mean: Array
    variance: Array
    vov: Array

    @classmethod
    def of(cls, scores: Array, counts: Array) -> "Tally":
        """``scores`` are at most 1 in size. ``counts`` increase, from 2 or more."""
        centre = float(np.median(scores[: 2**16]))
        unit = float(max(scores.max() - centre, centre - scores.min())) or 1.0
        sums = np.zeros((len(counts), 4))
        for row, (start, stop) in zip(sums, pairwise([0, *counts.astype(int)]), strict=True):
            for block in _blocks(scores[start:stop]):
                away = (block - centre) / unit
                squares = away * away
                row += away.sum(), squares.sum(), squares @ away, squares @ squares
        m1, m2, m3, m4 = sums.cumsum(axis=0).T / counts
        second = np.maximum(m2 - m1**2, 0)
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        with np.errstate(all="ignore"):
            vov = np.maximum(fourth / second**2 - 1, 0) / counts
        return cls(counts, centre + unit * m1, unit**2 * second * counts / (counts - 1), vov)

    @property
    def stderr(self) -> Array:
        return np.sqrt(self.variance / self.count)


def last_half(size: int) -> Array:
    """Eleven counts, evenly spaced from half of the run to all of it."""
    return np.round(np.linspace(size / 2, size, 11))


def effective_size(sizes: Array) -> float:
    """Kish's (Σw)² / Σw², for weights that are at most 1."""
    return float(sizes.sum() ** 2 / (sizes @ sizes))


def exponent(counts: Array, values: Array) -> float:
    """The least-squares power of the count that the values follow; NaN unless all are positive."""
    if not np.all((values > 0) & np.isfinite(values)):
        return math.nan
    return float(np.polyfit(np.log(counts), np.log(values), 1)[0])


def monotone(values: Array) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def trend_ratio(scores: Array) -> float:
    """The SD of the scores over their SD about a trend; NaN unless that rest looks independent.

    Second differences remove a trend. Those of independent noise are as large at any lag, while
    those of a Markov chain, or of sorted scores, grow with it.
    """
    near, far = (
        np.abs(scores[2 * lag :] - 2 * scores[lag:-lag] + scores[: -2 * lag]) for lag in (1, 4)
    )
    low, high = np.quantile(near, [0.5, 0.9])
    if low > 0:
        independent = np.median(far) < 1.3 * low
    else:  # tied, as the hits of an event are
        independent = far.mean() < 1.3 * near.mean() or (high == 0 and np.count_nonzero(near) < 9)
    noise = math.sqrt(float(near @ near) / len(near) / 6)
    return float(scores.std()) / noise if independent and noise else math.nan


# LAGS: corpus "samples/exponential"
LAGS = (1, 2, 4, 8, 16)
_MOST_BLOCKS = 2**16  # a longer series is averaged in blocks before its Fourier transform
# _FEWEST_BLOCKS: test_short_independent_series_pass
_FEWEST_BLOCKS = 8  # of one size, for their spread to be tested
# _SPIKE: test_a_chain_that_alternates_is_not_two_chains
_SPIKE = 2.0  # chains that take turns have a correlation at one lag of so many times any nearer one
# _FEWEST_LEFT: test_the_last_few_values_of_a_drift_have_not_settled
_FEWEST_LEFT = 15  # values that can show whether a series has settled
# _TIMES_PER_DOF: test_a_few_wide_strata_make_it_too_large_as_well
_TIMES_PER_DOF = 3  # a sum of autocorrelations spans a few times, and is that much noisier
# _LONG_START: test_an_early_excursion_is_no_transient_if_a_later_one_is_as_large
_LONG_START = 0.25  # of a series; a shorter start is told from chance by its ranks
# _STANDS_OUT: test_an_early_excursion_is_no_transient_if_a_later_one_is_as_large
_STANDS_OUT = 2.0  # a short start over the largest later excursion, which chance often tops
# _CLEAR: test_a_transient_is_named_with_how_much_to_drop
_CLEAR = 2.5  # the z-score under which what is left of a series counts as settled


def autocorrelation_time(x: Array) -> float:
    """How many values count as one, by Geyer's initial monotone sequence on the two halves.

    That sum ends at the first lag with no correlation, and so misses any that is faint or comes
    later. Where blocks vary more than it allows, it is taken again on their means. So it is where
    it meets the floor of arviz-stats, 1 / log10(N), as that of antithetic pairs does.
    """
    from arviz_stats.base import array_stats
    from scipy.special import chdtri

    if len(x) > _MOST_BLOCKS:
        return _time_by_blocks(x, -(-len(x) // _MOST_BLOCKS))
    if not x.std() > 0:
        return 1.0
    scaled = (x - x.mean()) / x.std()
    effective = float(array_stats.ess(scaled[None], method="mean"))
    time = len(x) / effective if effective > 0 else 1.0
    if len(x) < 2 * _FEWEST_BLOCKS:
        return time
    halved = len(x) - len(x) % 2
    if math.isclose(effective, halved * math.log10(halved)):
        time = min(time, _time_by_blocks(x, 2))
    sizes, ratios, noise = (part[1:] for part in Blocking.of(scaled, _FEWEST_BLOCKS))
    dof = 2 / noise**2
    beyond = sizes[ratios**2 > max(time, 1) * chdtri(dof, DOUBT_RATE) / dof]
    return max(time, _time_by_blocks(x, int(beyond[0]))) if len(beyond) else time


def _time_by_blocks(x: Array, size: int) -> float:
    if not x.std() > 0:
        return 1.0
    means = _block_means(x, size)
    share = max(float(means.var() / x.var()), sys.float_info.epsilon**2)  # pairs may cancel
    return autocorrelation_time(means) * len(x) / len(means) * share


def interleaved(scores: Array) -> int | None:
    """How many chains take turns, if values that far apart are much more alike than nearer ones."""
    x = _standardised(scores)[-4 * _MOST_BLOCKS :]
    x = x - x.mean()
    sums = np.fft.irfft(np.abs(np.fft.rfft(x, 2 * len(x))) ** 2)[: len(x) // _FEWEST_BLOCKS]
    lag = 1 + int(sums[1:].argmax())
    if lag > 1 and sums[lag] > _SPIKE * np.abs(sums[1:lag]).max():
        return lag
    return None


def corrected_error(x: Array, time: float) -> float:
    """The standard error of the mean, widened so that ±1.96 of it is Student's 95% interval.

    The ``len(x) / time`` effective values stand for that many independent ones.
    """
    dof = max(len(x) / time - 1, 2)
    return float(x.std() / math.sqrt(dof) * half_width(dof) / half_width())


class Blocking(NamedTuple):
    """The error bar from the means of overlapping blocks of each size, over the usual one.

    ``noise`` is the relative SD of each ratio's square, if the values are independent.
    """

    sizes: Array
    ratios: Array
    noise: Array

    @classmethod
    def of(cls, x: Array, fewest_blocks: int) -> "Blocking":
        count = len(x)
        sizes = 2 ** np.arange(int(math.log2(count / fewest_blocks)) + 1)
        running = np.append(0, np.cumsum(x - x.mean()))
        variances = []
        for size in sizes:
            step = max(1, size // 16)  # blocks that overlap more than this add nothing
            sums = running[size::step] - running[:-size:step]
            variances.append(sums @ sums / len(sums) / size / (1 - size / count))
        noise = np.sqrt(2 * (2 * sizes - 1) * (sizes - 1) / (3 * sizes * count))
        return cls(sizes.astype(float), np.sqrt(np.array(variances) / variances[0]), noise)


@dataclass(frozen=True)
class Dependence:
    """The surest signs that values depend on their neighbours, as z-scores under independence.

    ``correlation`` and ``lag_z`` are for the ``lag`` with the surest correlation. Blocks of
    ``block`` values show most surely that the error bar is too small, by ``block_ratio``.
    ``looks`` is how many sizes of block were tried, and ``first`` the correlation at lag 1.
    """

    lag: int
    correlation: float
    lag_z: float
    block: int
    block_ratio: float
    block_z: float
    looks: int
    first: float

    @classmethod
    def of(cls, scores: Array) -> "Dependence":
        x, count = _standardised(scores), len(scores)
        # Two rare, large values side by side make a sum of products skewed, by about this much.
        skew = max(float(x**2 @ x / count) ** 2, float(x**2 @ x**2) / count - 3) / math.sqrt(count)
        lags = [lag for lag in LAGS if lag <= count / _FEWEST_BLOCKS]
        rs = [float(x[lag:] @ x[:-lag]) / count for lag in lags]
        lag_zs = [_normal_score(r * math.sqrt(count), skew) for r in rs]
        sizes, ratios, noise = (part[1:] for part in Blocking.of(x, _FEWEST_BLOCKS))
        block_zs = [
            _normal_score((ratio**2 - 1) / sd, skew + 2 * sd * (1 - 2 / size))  # as of chi-square
            for size, ratio, sd in zip(sizes, ratios, noise, strict=True)
        ]
        i, j = int(np.argmax(np.abs(lag_zs))), int(np.argmax(block_zs))
        block = int(sizes[j]), float(ratios[j]), block_zs[j]
        return cls(lags[i], rs[i], lag_zs[i], *block, looks=len(sizes), first=rs[0])


def rank_dependence(scores: Array) -> Dependence | None:
    """That of the ranks, which a few large values side by side neither feign nor hide.

    None for a long series, where clipping does the same at less cost.
    """
    if len(scores) > _MOST_BLOCKS:
        return None
    _, which, ties = np.unique(scores, return_inverse=True, return_counts=True)
    return Dependence.of((np.cumsum(ties) - ties / 2)[which])


class Start(NamedTuple):
    """The first ``length`` values differ from the rest with this z-score."""

    length: int
    z: float


def odd_start(x: Array) -> Start:
    """The start, of up to half of the series, whose mean differs most surely from the rest's.

    The noise is that of the end of the series about a straight line, with its autocorrelation.
    """
    from scipy.special import ndtri, stdtr

    count = len(x)
    if np.ptp(x) == 0:
        return Start(count // 2, 0.0)
    end = _detrended(x[max(count // 2, _truncation(x)) :])
    variance = max(float(end.var()), 1e-12 * float(x.var()))
    time = max(autocorrelation_time(end), 1)
    lengths = np.unique(np.geomspace(1, count // 2, 40).round().astype(int))
    heads = np.cumsum(x[: count // 2] - x.mean())[lengths - 1]
    steps = -heads * count / lengths / (count - lengths)
    # Rare hits may all lie in a long start, so its own jumps bound its noise from below.
    jumps = np.cumsum(np.diff(x[: count // 2 + 1]) ** 2)[lengths - 1] / (2 * lengths)
    jumps[lengths < _LONG_START * count] = 0
    of_start = np.maximum(variance * np.minimum(time, lengths), jumps) / lengths
    t = steps / np.sqrt(of_start + variance * time / (count - lengths))
    dof = max(len(end) / time / _TIMES_PER_DOF - 1, 1)
    z = np.minimum(np.abs(t), -ndtri(stdtr(dof, -np.abs(t))))
    for i in np.argsort(-np.abs(t)):
        if z[i] < _CLEAR or _is_no_fluke(x if t[i] < 0 else -x, int(lengths[i]), time):
            return Start(int(lengths[i]), math.copysign(z[i], t[i]))
    return Start(count // 2, 0.0)


def halves(x: Array) -> Start:
    """The first half against the second, on the scale of all the values."""
    x, half = _standardised(x), len(x) // 2
    return Start(half, float(x[-half:].sum() - x[:half].sum()) / math.sqrt(len(x)))


def burn_in(x: Array) -> int | None:
    """How many values to drop so that the rest has settled, or None if too few would be left."""
    most, drop = _most_dropped(len(x)), _truncation(x)
    while drop < most:
        start = odd_start(x[drop:])
        if drop and abs(start.z) < _CLEAR:
            return drop
        drop += start.length
    return None


def _most_dropped(count: int) -> int:
    return min(3 * count // 4, count - _FEWEST_LEFT)


def _truncation(x: Array) -> int:
    """White's marginal standard error rule: the cut that leaves the least usual error bar."""
    if (size := -(-len(x) // _MOST_BLOCKS)) > 1:
        blocks = _truncation(_block_means(x, size))
        return blocks * size + len(x) % size if blocks else 0
    most = _most_dropped(len(x))
    if most < 1:
        return 0
    back, left = x[::-1] - x[-1], np.arange(len(x) - most, len(x) + 1)
    sums, squares = (np.cumsum(part)[-most - 1 :] for part in (back, back**2))
    return int(np.argmin(((squares - sums**2 / left) / left**2.0)[::-1]))


def _is_no_fluke(x: Array, length: int, time: float) -> bool:
    """Whether a high start is more than a few rare, large scores that fell there by chance.

    A long start must be high beside the spread of the whole series, given its own autocorrelation
    time and the end's ``time``. A short one must stand well above any later stretch of its length,
    and have high ranks, by Fisher's combination, beyond what the single highest value could give.
    """
    from scipy.special import gammaincc

    count = len(x)
    if length >= _LONG_START * count:
        time = max(time, autocorrelation_time(_detrended(x[:length])))
        away = (x - x.mean()) / x.std()
        t = away[:length].sum() / math.sqrt(time * length * (1 - length / count))
        skew = abs(away**2 @ away) / count * math.sqrt(time / length)
        return _normal_score(float(t), skew) > _CLEAR
    running = np.cumsum(x - x[length:].mean())[length - 1 :]
    if running[0] <= _STANDS_OUT * np.max(running[length:] - running[:-length]):
        return False
    head, ordered = (part[:: -(-len(part) // _MOST_BLOCKS)] for part in (x[:length], x))
    ordered = np.sort(ordered)

    def rarity(values: Array) -> Array:
        """−log of the share that is as high. Its mean is 1, or less where values tie."""
        above = np.maximum(len(ordered) - np.searchsorted(ordered, values), 1)
        return np.asarray(-np.log(above / len(ordered)))

    total = rarity(head).sum() + len(head) * (1 - rarity(ordered).mean())
    return bool(gammaincc(len(head), total) < max(3 / count**2, FACT_RATE))


def _normal_score(t: float, skew: float) -> float:
    """The z-score of a standardised statistic whose tail is that of a gamma of this skewness."""
    from scipy.special import gammaincc, ndtri

    if skew < 1e-3:
        return t
    shape = 4 / skew**2
    z = -float(ndtri(gammaincc(shape, shape + abs(t) * math.sqrt(shape))))
    return math.copysign(min(abs(t), z), t)


def _block_means(x: Array, size: int) -> Array:
    return np.asarray(x[len(x) % size :].reshape(-1, size).mean(axis=1))


def _detrended(x: Array) -> Array:
    place, x = np.linspace(-1, 1, len(x)), x - x[-1]
    return np.asarray(x - x.mean() - place * (place @ x) / (place @ place))


def _standardised(scores: Array) -> Array:
    """With a mean of 0 and a variance of 1, and clipped so that a few outliers hide nothing."""
    low, high = np.quantile(scores[:: max(1, len(scores) // 100_003)], [0.002, 0.998])
    x = np.clip(scores, low, high) if high - low > 1e-100 else scores.copy()
    x -= x.mean()
    x /= max(x.max(), -x.min())
    x /= x.std()
    return x
