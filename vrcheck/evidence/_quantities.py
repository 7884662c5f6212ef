"""The evidence on a ratio of mean squares, a share, a serial correlation and a rate."""

import bisect
import functools
import math
from collections.abc import Sequence

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.evidence._betting import bounded_wealth, wealth_of_squares
from vrcheck.evidence._moments import rms
from vrcheck.evidence._sequential import RARE, Evidence, Rules, weigh


def weigh_ratio(
    top: Array, bottom: Array, accepted: Interval, rejected: Interval, rare: float
) -> Evidence:
    """E[top] / E[bottom] is above c when the mean of top − c·bottom is above 0."""
    return weigh(
        lambda sign, edge: wealth_of_squares(sign * (top - edge * bottom)),
        accepted,
        rejected,
        runs=len(top),
        rare=rare,
    )


def weigh_share(hits: int, runs: int, accepted: Interval, rejected: Interval) -> Evidence:
    """The share of runs that are hits. These bets assume nothing."""
    counts = np.array([runs - hits, hits], dtype=np.float64)

    def bet(sign: int, edge: float) -> float:
        scores = sign * (np.array([0.0, 1.0]) - edge)
        return bounded_wealth(scores, float(scores.min()), counts)

    return weigh(bet, accepted, rejected, runs=runs, rare=None)


def serial_scores(values: Array, tie_breakers: Array) -> Array:
    """Scores within ±3 whose mean is the rank correlation between each run and the next.

    With ties broken at random, independent runs rank as a random permutation, whatever their
    distribution. Its own correlation, −1/runs, is taken out.
    """
    runs = len(values)
    ranks = np.empty(runs)
    ranks[np.lexsort((tie_breakers, values))] = (np.arange(runs) + 0.5) / runs - 0.5
    return 12 * ranks[:-1] * ranks[1:] + 1 / runs


def weigh_serial(scores: Array, accepted: Interval, rejected: Interval) -> Evidence:
    return weigh(
        lambda sign, edge: bounded_wealth(sign * (scores - edge), -3 - sign * edge),
        accepted,
        rejected,
        runs=len(scores) + 1,
        rare=None,
    )


def rate_scores(errors: Sequence[Array], sizes: Sequence[int]) -> Array:
    """Scores whose mean is the fitted rate, and whose spread is that of its estimate.

    The rate is linear in the logs of the mean squares, each of which is linear in its own runs to
    first order.
    """
    centred = np.log(sizes) - np.log(sizes).mean()
    weights = -centred / (centred @ centred)
    scores = np.zeros(len(errors[0]))
    for weight, error in zip(weights, errors, strict=True):
        size = rms(error)
        scores += weight * (math.log(size) + ((error / size) ** 2 - 1) / 2)
    return scores


def weigh_mean(scores: Array, accepted: Interval, rejected: Interval) -> Evidence:
    """The mean of scores that are made of squares."""
    return weigh_ratio(scores, np.ones(len(scores)), accepted, rejected, RARE)


def weigh_few_hits(
    hits: int, runs: int, accepted: float, rejected: float, rules: Rules
) -> Evidence:
    """A share of at least ``accepted``. At the last planned run, a pass is a binomial test."""
    from scipy.special import bdtrc

    bets = weigh_share(hits, runs, (accepted, math.inf), (max(rejected, 1e-9), math.inf))
    last = -math.log(max(float(bdtrc(hits - 1, runs, rejected)), 1e-300)) * (runs == rules.runs)
    for_pass = max(last, bets.for_pass * rules.stops_early) - math.log(1 + rules.stops_early)
    return Evidence(runs, for_pass, bets.for_fail, rare=None)


@functools.lru_cache(maxsize=64)
def share_caught(accepted: float, rules: Rules) -> float:
    """The share of hits that the planned runs fail, but for a chance of ``false_pass``."""
    from scipy.special import betaincinv

    def holds(hits: int) -> bool:
        return (
            weigh_share(hits, runs, (accepted, math.inf), (0.5, math.inf)).for_fail < rules.to_fail
        )

    runs = rules.runs
    fewest = bisect.bisect_left(range(runs + 1), True, key=holds)
    rate = 0.999 * rules.false_pass / (1 + rules.stops_early)
    return float(betaincinv(fewest, runs - fewest + 1, rate)) if fewest else 0.0
