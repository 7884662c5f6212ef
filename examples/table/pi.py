"""The two estimators of π that table.toml names. Each returns its estimate and its error."""

import numpy as np


def darts(rng, n):
    """Four times the share of points in the unit square that fall within the unit circle."""
    x, y = rng.random((2, n))
    return summarise(4.0 * (x * x + y * y < 1))


def arc(rng, n):
    """Four times the mean height of the quarter circle."""
    x = rng.random(n)
    return summarise(4 * np.sqrt(1 - x * x))


def summarise(scores):
    return scores.mean(), scores.std(ddof=1) / np.sqrt(len(scores))
