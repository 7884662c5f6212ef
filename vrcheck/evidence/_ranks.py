"""The rank of a true value among draws from its posterior, and tests that such ranks are uniform.

A rank is spread at random over its cell and its ties. Among independent draws from the right
posterior it is then exactly uniform on (0, 1), and its normal score is exactly standard normal.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array, Interval

#: Thinning leaves about half as many, and with fewer a rank cannot show the outer tenths.
# FEWEST_EFFECTIVE: test_a_chain_that_barely_moves_is_named
FEWEST_EFFECTIVE = 20
#: Where the distribution function of the ranks is tested.
# LEVELS: test_ranks_of_the_right_mean_and_spread_can_still_be_refuted
LEVELS = np.array([0.01, *np.arange(1, 20) / 20, 0.99])
# TESTS: corpus "posterior/ratio=0.5"
TESTS = 3  # of the mean score, of the mean squared score, and of the distribution function
# _ARITHMETIC: test_values_within_round_off_tie
_ARITHMETIC = 4  # floats by which a few operations may move a value
_SIMULATED = 2**14  # ranks, from which the power is worked out


def effective_draws(chains: Array) -> float:
    """Of an array (chain, draw): the lesser effective sample size of ranks and of folded ranks.

    Hamiltonian draws may alternate about the centre while their distance from it changes slowly.
    """
    from arviz_stats.base import array_stats

    if chains.shape[1] < 4:  # arviz-stats needs as many
        return float(chains.size)
    ordered = np.sort(chains, axis=None)
    ranks = (ordered.searchsorted(chains) + ordered.searchsorted(chains, "right")) / chains.size - 1
    varying = [each for each in (ranks, np.abs(ranks)) if np.ptp(each) > 0.5 / chains.size]
    sizes = [float(array_stats.ess(each, method="mean")) for each in varying]
    return min([float(chains.size), *np.nan_to_num(sizes)])


def thinned(chains: Array, effective: float) -> Array:
    """A stride of 2(τ − 1) leaves an autoregressive chain a correlation of at most 0.2.

    Independent draws stay whole, although their estimate of τ is often a little over 1.
    """
    stride = math.ceil(2 * (chains.size / max(effective, 1) - 1))
    return chains.ravel()[:: max(stride, 1)]


def rank(truth: float, draws: Array, rng: np.random.Generator) -> float:
    """Values within round-off tie, as 0.1 does in two precisions, or a computed constant."""
    with np.errstate(over="ignore"):
        single = any(np.array_equal(x, np.float32(x)) for x in (truth, draws))
    whole = truth == np.rint(truth) and np.array_equal(draws, np.rint(draws))
    play = 0.0 if whole else _ARITHMETIC * np.finfo(np.float32 if single else np.float64).eps
    tied = np.isclose(draws, truth, rtol=float(play), atol=0)
    below, ties = np.count_nonzero((draws < truth) & ~tied), np.count_nonzero(tied)
    return float((below + rng.random() * (ties + 1)) / (len(draws) + 1))


@dataclass(frozen=True)
class Ranks:
    """One quantity's rank in each fit, and the count of ``draws`` that it was ranked among."""

    values: Array
    draws: Array

    @cached_property
    def scores(self) -> Array:
        from scipy.special import ndtri

        return np.asarray(ndtri(np.clip(self.values, 2.0**-53, 1 - 2.0**-53)))

    @cached_property
    def below(self) -> Array:
        """How many ranks lie below each of the ``LEVELS``."""
        return np.asarray(np.sort(self.values).searchsorted(LEVELS), dtype=float)

    @cached_property
    def p_shift(self) -> float:
        return math.erfc(abs(self.scores.sum()) / math.sqrt(2 * len(self.scores)))

    def p_spread(self, *, centred: bool = False) -> Interval:
        """The chances of scores that lie so near to 0, or to their mean, and that lie so far."""
        from scipy.special import chdtr, chdtrc

        z = self.scores - centred * self.scores.mean()
        return float(chdtr(len(z) - centred, z @ z)), float(chdtrc(len(z) - centred, z @ z))

    @cached_property
    def p_levels(self) -> Array:
        from scipy.stats import binom

        n = len(self.values)
        tails = binom.cdf(self.below, n, LEVELS), binom.sf(self.below - 1, n, LEVELS)
        return np.asarray(2 * np.minimum(*tails))

    @cached_property
    def p(self) -> float:
        """Of all the tests together, by Bonferroni."""
        each = self.p_shift, 2 * min(self.p_spread()), len(LEVELS) * self.p_levels.min()
        return min(TESTS * float(min(each)), 1.0)

    def intervals(self, z: float) -> tuple[Interval, Interval]:
        """For the mean score, and for the root mean square, at ``z`` standard errors."""
        scores, n = self.scores, len(self.scores)
        mean, square = float(scores.mean()), float(np.mean(scores**2))
        half = z * float(scores.std()) / math.sqrt(n)
        factor = math.exp(z * float(np.std(scores**2)) / square / math.sqrt(n) / 2)
        return (mean - half, mean + half), (square**0.5 / factor, square**0.5 * factor)


def fits_needed(draws: Array, false_fail: float, false_pass: float) -> int:
    """About how many fits catch a normal posterior of half or twice its SD, with so many draws."""
    from scipy.special import chdtri, ndtr, ndtri

    rng, fits = np.random.default_rng(0), np.arange(2, 10_000)
    sizes, rate = np.resize(draws, _SIMULATED).astype(int), false_fail / TESTS / 2
    truths, needed = ndtri((np.arange(_SIMULATED) + 0.5) / _SIMULATED), []
    for ratio, sign, edge in (0.5, 1, chdtri(fits, rate)), (2, -1, chdtri(fits, 1 - rate)):
        below = rng.binomial(sizes, ndtr(truths / ratio))
        squares = ndtri((below + rng.random(_SIMULATED)) / (sizes + 1)) ** 2
        margin = -ndtri(false_pass) * squares.std() * np.sqrt(fits)
        missed = sign * (fits * squares.mean() - edge) < margin
        needed.append(fits[missed].max(initial=1) + 1)
    return int(max(needed))
