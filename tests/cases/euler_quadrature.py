"""The exact moments of the levels of the Euler call, by quadrature.

Within one coarse step, the four fine normals are their scaled sum w, on which alone the coarse path
depends, and three more. From level 2 on, the joint law of X = log S_coarse and
D = log(S_fine / S_coarse) comes from its characteristic function: that of one step, to a power.
"""

import numpy as np
from scipy.linalg import helmert

RATE, SIGMA = 0.05, 0.2
OFF_THE_KINK = 0.5 - 12**-0.5  # of a step, where a kink costs an even grid no second-order error


def call(ratio):
    return 100 * np.exp(-RATE) * np.maximum(ratio - 1, 0)


def hermite(size):
    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    return nodes, weights / weights.sum()


def one_step(level, w, size):
    """The growth of the fine path at each w and inner node, of the coarse path, and the weights."""
    h, (nodes, weights) = 4.0**-level, hermite(size)
    inner = np.reshape(np.meshgrid(nodes, nodes, nodes), (3, -1)).T @ helmert(4)
    chances = np.prod(np.meshgrid(weights, weights, weights), axis=0).ravel()
    inner, chances = inner[chances > 1e-15], chances[chances > 1e-15]
    fine = 1.0
    for z in inner.T:
        fine = fine * (1 + RATE * h + SIGMA * h**0.5 * (w[:, None] / 2 + z))
    return fine, 1 + RATE * 4 * h + SIGMA * 2 * h**0.5 * w[:, None], chances


def law(level):
    """The fine payoffs, the coarse ones and their chances, on a grid."""
    if level < 2:
        w = (np.arange(-1500, 1500) + OFF_THE_KINK) * 0.006 - RATE / SIGMA
        along = np.exp(-w * w / 2)[:, None]
        fine, coarse, chances = one_step(1, w, 10)
        if level == 0:
            return call(coarse), 0 * coarse, along / along.sum()
        return call(fine), call(coarse), along / along.sum() * chances
    w, along = hermite(24)
    fine, coarse, chances = one_step(level, w, 20)
    x = (np.arange(-1500, 1500) + OFF_THE_KINK) * 4.8 / 3000
    d = np.linspace(-20, 12, 240, endpoint=False) * 0.04 * np.sqrt(1.5 / 4**level)
    s = 2 * np.pi / 4.8 * np.arange(-40, 41)
    t = 2 * np.pi / (240 * (d[1] - d[0])) * np.arange(-80, 81)
    gaps = np.log(fine / coarse)
    given_w = np.array([np.exp(1j * one * gaps) @ chances for one in t])
    step = (np.exp(1j * np.outer(s, np.log(coarse))) * along) @ given_w.T
    # A smooth cut-off keeps ripples out of the tails, and leaves the low moments as they are.
    whole = step ** (4 ** (level - 1)) * np.exp(-25 * (t / t[-1]) ** 6)
    density = (np.exp(-1j * np.outer(x, s)) @ whole @ np.exp(-1j * np.outer(t, d))).real
    return call(np.exp(x[:, None] + d)), call(np.exp(x[:, None])), density / density.sum()


def moments(y, chances):
    """The mean, the variance, the skewness and the kurtosis."""
    mean = np.sum(y * chances)
    second, third, fourth = (np.sum((y - mean) ** k * chances) for k in (2, 3, 4))
    return mean, second, third / second**1.5, fourth / second**2
