"""Three estimators of ∫₀¹ eˣ dx = e − 1: two correct, and one with a common mistake.

vrcheck validate examples/exponential.py:crude --truth 1.718281828459045 -n 1000
"""

import numpy as np


def crude(rng, n):
    y = np.exp(rng.random(n))
    return y.mean(), y.std(ddof=1) / np.sqrt(n)


def antithetic(rng, n):
    u = rng.random(n // 2)
    pairs = (np.exp(u) + np.exp(1 - u)) / 2
    return pairs.mean(), pairs.std(ddof=1) / np.sqrt(len(pairs))


def careless_antithetic(rng, n):
    """The error bar counts the two halves of each pair as independent."""
    u = rng.random(n // 2)
    y = np.exp(np.concatenate([u, 1 - u]))
    return y.mean(), y.std(ddof=1) / np.sqrt(len(y))
