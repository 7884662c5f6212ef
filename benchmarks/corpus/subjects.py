"""The estimators that only the corpus uses: rare events, meshes, images and tables of runs."""

import math

import numpy as np
import pandas as pd
from scipy import signal, special

from tests.toys import summary

BEYOND_FOUR = float(special.ndtr(-4))
BINS = 16
MESH = -np.diff(np.exp(-np.arange(BINS + 1.0)))


def tail(shift):
    """P(Z > 4) from N(shift, 1). It is unbiased for every shift."""

    def run(rng, n):
        x = shift + rng.standard_normal(n)
        return summary((x > 4) * np.exp(shift**2 / 2 - shift * x))

    return run


def mesh(rate, deepest=1.0):
    """Unit bins of an Exp(1) depth, drawn at that rate. ``deepest`` scales the last three."""
    factor = np.r_[np.ones(BINS - 3), np.full(3, deepest)]

    def run(rng, n):
        x = rng.exponential(1 / rate, n)
        weight, cell = np.exp((rate - 1) * x) / rate, np.minimum(x, BINS).astype(int)
        mean, square = (np.bincount(cell, weight**k, BINS + 1)[:BINS] / n for k in (1, 2))
        return factor * mean, factor * np.sqrt((square - mean**2) / (n - 1))

    return run


def spikes(rng):
    """Its mean is 1, all of which comes from 1 run in 100."""
    return rng.standard_normal() + 100 * (rng.random() < 0.01)


def stratified_event(rng, n):
    """P(U > 0.9875) from n strata, with the error bar of independent draws."""
    return summary(1.0 * ((np.arange(n) + rng.random(n)) / n > 0.9875))


#: Runs with mean 0 and SD 1, and no error bar.
FAMILIES = {
    "normal": lambda rng: rng.standard_normal(),
    "exponential": lambda rng: rng.standard_exponential() - 1,
    "lognormal": lambda rng: (rng.lognormal() - math.exp(0.5)) / math.sqrt(math.e * (math.e - 1)),
    "coin": lambda rng: 2.0 * (rng.random() < 0.5) - 1,
    "mostly zero": lambda rng: (rng.poisson(0.05) - 0.05) / math.sqrt(0.05),
}


def shifted(family, bias):
    return lambda rng: FAMILIES[family](rng) + bias


def noise(shape, bias=0.0, error=None):
    def run(rng):
        image = rng.standard_normal(shape) + bias
        return image if error is None else (image, np.broadcast_to(error, shape))

    return run


def patch(shape, size, *box):
    values = np.zeros(shape)
    values[box] = size
    return values


def other_draws(estimator):
    return lambda rng, n: estimator(rng.spawn(1)[0], n)


def covering(share, below=0.5):
    """An interval that holds 0 in that share of runs, with that part of its misses below."""

    def run(rng):
        high = rng.random() - below * (1 - share)
        return high - share, high

    return run


def chain(rng, count, memory):
    return signal.lfilter([1], [1, -memory], rng.standard_normal(count + 100))[100:]


def study(rng, count, **methods):
    """A table of runs. Each method is its bias and its error bar, in SDs."""
    return pd.concat(
        pd.DataFrame({"method": name, "estimate": rng.normal(bias, 1, count), "se": error})
        for name, (bias, error) in methods.items()
    ).reset_index(drop=True)
