"""Bounds on a permutation test of two means. They hold for any distribution, ties included.

If old and new runs are exchangeable, the new ones are a random subset of all. Each function gives
−log of a bound on the chance that such a subset has a mean as high as theirs.
"""

import math
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._moments import standardise


def most_log_p(old: int, new: int) -> float:
    """What so many runs give if every new one is above every old one."""
    return math.lgamma(old + new + 1) - math.lgamma(old + 1) - math.lgamma(new + 1)


def log_p(old: Array, new: Array) -> float:
    """Chernoff's bound, for runs that each join the subset by a coin, given the subset's size.

    That is what a logistic regression of the label on the value gains in likelihood, less the
    log-chance of the size. Any slope gives a valid bound, so Newton's method may stop early.
    """
    if not len(old) or not len(new):
        return 0.0
    z = standardise(np.concatenate([old, new]))[0]
    labels, share = np.arange(len(z)) >= len(old), len(new) / len(z)
    if not z[labels].sum() > 1e-9:
        return 0.0
    if new.min() > old.max():
        return most_log_p(len(old), len(new))
    design = np.column_stack([np.ones(len(z)), z])

    def likelihood(fit: Array) -> float:
        return -float(np.logaddexp(0, np.where(labels, -1, 1) * (design @ fit)).sum())

    fit = np.array([math.log(share / (1 - share)), 0.0])
    best = likelihood(fit)
    for _ in range(40):
        chances = (1 + np.tanh(design @ fit / 2)) / 2
        curvature = design.T @ (design * (chances * (1 - chances))[:, None]) + 1e-9 * np.eye(2)
        step = np.linalg.solve(curvature, design.T @ (labels - chances))
        while (reached := likelihood(fit + step)) < best and np.abs(step).max() > 1e-6:
            step /= 2
        if reached < best + 1e-3 or fit[1] + step[1] < 0:
            break
        fit, best = fit + step, reached
    return max(best + most_log_p(len(old), len(new)), 0.0)


def ranks(values: Array) -> Array:
    """Twice the ranks, which ties share."""
    ordered = np.sort(values)
    low, high = np.searchsorted(ordered, values, "left"), np.searchsorted(ordered, values, "right")
    return (low + high).astype(np.float64)


def ranks_log_p(old: Array, new: Array) -> float:
    """The same on ranks, for scores such as variances, of which one may dwarf all others."""
    return log_p(*np.split(ranks(np.concatenate([old, new])), [len(old)]))


def ties_log_p(old: Array, new: Array) -> float:
    """The exact chance that the subset holds one value only, if the new runs do."""
    if np.ptp(new):
        return 0.0
    counts = np.unique(np.concatenate([old, new]), return_counts=True)[1]
    ways = sum(math.comb(int(count), len(new)) for count in counts)
    return most_log_p(len(old), len(new)) - math.log(ways)


class Group(NamedTuple):
    """Of some runs: their count, their SD, and how far the highest lies above their mean."""

    runs: int
    sd: float
    reach: float

    def log_mgf(self, slopes: Array) -> Array:
        """About their mean. No runs like these exceed that of two points (Bennett)."""
        variance = self.sd**2 * (self.runs - 1) / self.runs
        if not (variance and self.reach):
            return np.zeros_like(slopes)
        high = math.log(variance) + slopes * self.reach
        low = 2 * math.log(self.reach) - slopes * variance / self.reach
        return np.asarray(np.logaddexp(high, low) - math.log(variance + self.reach**2))


def summaries_log_p(old: Group, new: Group, rise: float) -> float:
    """The bound of ``log_p`` from summaries alone. The new mean is ``rise`` above the old one.

    Jensen's inequality puts each group's moment generating function in place of its runs. Any
    slope and intercept give a valid bound, so a grid of them serves.
    """
    if not rise > 0:
        return 0.0
    old, new = (Group(g.runs, g.sd / rise, g.reach / rise) for g in (old, new))
    slopes = np.geomspace(1e-2, 1e2, 48)[:, None]
    before, after = old.log_mgf(slopes), new.log_mgf(slopes) + slopes
    odds = math.log(new.runs / old.runs) - before - (after - before) * np.linspace(0, 1, 33)
    subsets = old.runs * np.logaddexp(0, odds + before) + new.runs * np.logaddexp(0, odds + after)
    least = float(np.min(subsets - new.runs * (odds + slopes)))
    return max(most_log_p(old.runs, new.runs) - least, 0.0)
