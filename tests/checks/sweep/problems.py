"""Estimators with a biasing parameter and an exact answer."""

import math

import numpy as np

import vrcheck

TAIL = math.erfc(4 / math.sqrt(2)) / 2
EITHER = 1 - (1 - math.erfc(3.5 / math.sqrt(2)) / 2) * (1 - math.erfc(3.9 / math.sqrt(2)) / 2)
TWO_EVENTS = 0.019999
CHANCES = [1e-4, 0.1, 0.5, 0.9, 0.9999]


def average(scores):
    return scores.mean(axis=0), scores.std(axis=0, ddof=1) / math.sqrt(len(scores))


def tail(rng, n, shift, two=2.0):
    """P(Z > 4), drawn from N(shift, 1). Any other ``two`` than 2 makes the weight wrong."""
    z = rng.standard_normal(n) + shift
    return average((z > 4) * np.exp(shift**2 / two - shift * z))


def bare_tail(rng, n, shift, two=2.0):
    return tail(rng, n, shift, two)[0]


def scaled_tail(rng, n, shift, scale):
    u = rng.standard_normal(n)
    z = shift + scale * u
    return average((z > 4) * scale * np.exp((u**2 - z**2) / 2))


def both_tails(rng, n, shift):
    """P(|Z| > 3). The weights are right, but a large shift never draws the lower tail."""
    z = rng.standard_normal(n) + shift
    return average((np.abs(z) > 3) * np.exp(shift**2 / 2 - shift * z))


def either(rng, n, shift):
    """P(X > 3.5 or Y > 3.9). Only X is shifted, which hides the 17% of the answer that Y has."""
    x, y = rng.standard_normal((2, n))
    x += shift
    return average(((x > 3.5) | (y > 3.9)) * np.exp(shift**2 / 2 - shift * x))


def drifting_tail(rng, n, shift):
    """Each unit of shift adds a tenth of the answer."""
    return tuple((1 + shift / 10) * x for x in tail(rng, n, shift))


def roulette(rng, n, survival, weights=8):
    """Eight steps that half of the particles pass, each with a roulette that needs its weight."""
    return average((rng.random(n) < (survival / 2) ** 8) / survival**weights)


def two_events(rng, n, chance):
    """McGrath and Irving's example: a score of 0.01, or of 100 once in 10,000."""
    rare = rng.random(n) < chance
    return average(np.where(rare, 100 * 1e-4 / chance, 0.01 * 0.9999 / (1 - chance)))


def depths(bins, depth=12.0):
    """The exact chance of each bin of ``histogram``."""
    return np.append(-np.diff(np.exp(-np.linspace(0, depth, bins + 1))), 0.0)


def histogram(rng, n, rate, bins=24, depth=12.0):
    """Where a particle first collides, drawn at another rate than 1. The last bin stays empty."""
    x = rng.standard_exponential(n) / rate
    x = x[x < depth]
    index, weight = (x / depth * bins).astype(int), np.exp((rate - 1) * x) / rate
    mean, square = (np.bincount(index, w, bins + 1) / n for w in (weight, weight**2))
    return mean, np.sqrt((square - mean**2) / (n - 1))


def absorber(rng, n, stretch, thickness=10.0, survival=0.2):
    """A slab whose collisions kill. At a stretch near 1, only the uncollided particles are seen."""
    scores = np.zeros(n)
    alive, x, way, weight = np.arange(n), np.zeros(n), np.ones(n), np.ones(n)
    while len(alive):
        rate, room = 1 - stretch * way, np.where(way > 0, thickness - x, x)
        flight = np.minimum(rng.standard_exponential(len(alive)) / rate, room)
        weight = weight * np.exp((rate - 1) * flight)
        through = (flight == room) & (way > 0)
        scores[alive[through]] = weight[through]
        on = (flight < room) & (rng.random(len(alive)) < survival)
        alive, x, weight = alive[on], (x + way * flight)[on], (weight / rate)[on]
        way = rng.choice([-1.0, 1.0], len(alive))
    return average(scores)


def both_ways(runs, rtol=None):
    """A sweep of two settings with these two rows of runs, and ``check_agreement`` on the same."""
    rows, again = ([iter(row) for row in runs] for _ in range(2))
    keywords = {"runs": len(runs[0]), "rtol": rtol}
    return (
        vrcheck.sweep(lambda rng, k: next(rows[k]), over={"k": [0, 1]}, **keywords),
        vrcheck.check_agreement(lambda rng: next(again[0]), lambda rng: next(again[1]), **keywords),
    )
