"""Markov kernels, sound and faulty. Those on positive numbers are for the gamma(3) target."""

import numpy as np


def accept(rng, x, y, log_ratio):
    taken = np.log(rng.random(len(x))) < log_ratio
    return np.where(taken.reshape(-1, *[1] * (x.ndim - 1)), y, x)


def log_gamma(x):
    with np.errstate(divide="ignore"):
        return 2 * np.log(np.maximum(x, 0)) - x


def log_normal(x):
    return -np.square(x.reshape(len(x), -1)).sum(axis=1) / 2


def walk(rng, x, size=2.0, log_p=log_normal):
    y = x + size * rng.standard_normal(x.shape)
    return accept(rng, x, y, log_p(y) - log_p(x))


def in_place_and_single(rng, x):
    x[:] = walk(rng, x)
    return x.astype(np.float32)


def shared_noise(rng, x):
    """Each chain is right, and they are not independent."""
    y = x + 2 * rng.standard_normal()
    return accept(rng, x, y, log_normal(y) - log_normal(x))


def scaling(rng, x, hastings=1):
    y = x * np.exp(rng.standard_normal(len(x)))
    return accept(rng, x, y, log_gamma(y) - log_gamma(x) + hastings * np.log(y / x))


def no_hastings(rng, x):
    return scaling(rng, x, hastings=0)


def lost_jacobian(rng, x):
    return np.exp(walk(rng, np.log(x), 1.0, lambda t: log_gamma(np.exp(t))))


def prior_twice(rng, x):
    """The target is a N(0, 10) prior times a likelihood."""
    return walk(rng, x, 2.0, lambda x: log_normal(x) - x * x / 20)


def drawn_again(rng, x):
    y = walk(rng, x)
    while (stuck := y == x).any():
        y[stuck] = walk(rng, x[stuck])
    return y


def ignores_the_boundary(rng, x):
    return walk(rng, x, 2.0, lambda x: log_gamma(np.abs(x)))


def gibbs(rng, x, rho=0.8, stale=False):
    old, spread = x[:, 0].copy(), np.sqrt(1 - rho**2)
    x[:, 0] = rho * x[:, 1] + spread * rng.standard_normal(len(x))
    x[:, 1] = rho * (old if stale else x[:, 0]) + spread * rng.standard_normal(len(x))
    return x


def random_scan_too_narrow(rng, x):
    """A Gibbs step on one axis, which takes the conditional's variance for its SD."""
    chains, axis = np.arange(len(x)), rng.integers(2, size=len(x))
    x[chains, axis] = rng.normal(0.8 * x[chains, 1 - axis], 0.36)
    return x


CHANCES = np.array([0.1, 0.2, 0.3, 0.4])


def on_a_ring(rng, x, up=0.5):
    """It indexes by its states."""
    y = (x + np.where(rng.random(len(x)) < up, 1, -1)) % 4
    return accept(rng, x, y, np.log(CHANCES[y] / CHANCES[x]))
