"""Bounds on a permutation test of two means. They hold for any distribution, ties included.

If old and new runs are exchangeable, the new ones are a random subset of all. Each function gives
−log of a bound on the chance that such a subset has a mean as high as theirs.
"""

import math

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


def summaries_log_p(new: int, rise: Array, variance: Array, reach: Array) -> Array:
    """From all runs' ``variance`` and their ``reach`` above their mean, for many columns at once.

    ``rise`` is how far the new runs' mean is above that of all. This is Hoeffding's bound for
    bounded terms of known variance, which he showed to hold without replacement.
    """
    with np.errstate(all="ignore"):
        chance = variance / (variance + reach * reach)
        seen = np.clip((variance + reach * rise) / (variance + reach * reach), 0, 1 - 1e-12)
        entropy = seen * np.log(seen / chance) + (1 - seen) * np.log((1 - seen) / (1 - chance))
    return np.where((rise > 0) & np.isfinite(entropy), new * entropy, 0.0)
