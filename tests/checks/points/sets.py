"""Point sets, sound and faulty."""

import numpy as np
from scipy.stats import qmc


def cells(rng, n, dim):
    return rng.permuted(np.tile(np.arange(n), (dim, 1)), axis=1).T


def hypercube(rng, n, dim):
    return (cells(rng, n, dim) + rng.random((n, dim))) / n


def single_precision(rng, n, dim):
    return hypercube(rng, n, dim).astype(np.float32)


def as_lists(rng, n, dim):
    return hypercube(rng, n, dim).squeeze().tolist()


def lattice(rng, n, dim):
    return (np.outer(np.arange(n), 19 ** np.arange(dim) % n) / n + rng.random(dim)) % 1


def diagonal_lattice(rng, n, dim):
    """A poor set, all of whose points move together, and yet each is uniform."""
    return (np.arange(n)[:, None] / n + rng.random(dim)) % 1


def kronecker(rng, n, dim):
    return (np.outer(np.arange(n), np.sqrt([2, 3, 5, 7, 11][:dim])) + rng.random(dim)) % 1


def mirrored(rng, n, dim):
    half = rng.random((n // 2, dim))
    return np.vstack([half, 1 - half])


def sobol(rng, n, dim):
    return qmc.Sobol(dim, rng=rng).random(n)


def centres(rng, n, dim):
    return (cells(rng, n, dim) + 0.5) / n


def with_replacement(rng, n, dim):
    return (rng.integers(n, size=(n, dim)) + rng.random((n, dim))) / n


def one_permutation(rng, n, dim):
    return (rng.permutation(n)[:, None] + rng.random((n, dim))) / n


def one_offset(rng, n, dim):
    return (cells(rng, n, dim) + rng.random((n, 1))) / n


def fixed_pairing(rng, n, dim):
    return (cells(np.random.default_rng(0), n, dim) + rng.random((n, dim))) / n


def one_axis_repeated(rng, n, dim):
    x = hypercube(rng, n, dim)
    x[:, -1] = 1 - x[:, 3]
    return x


def over_n_plus_one(rng, n, dim):
    return hypercube(rng, n, dim) * n / (n + 1)


def unscrambled(rng, n, dim):
    return qmc.Sobol(dim, scramble=False).random(n)


def own_seed(rng, n, dim):
    return qmc.Sobol(dim, rng=7).random(n)


def few_seeds(rng, n, dim):
    return hypercube(np.random.default_rng(rng.integers(4)), n, dim)


def unseeded(rng, n, dim):
    return hypercube(np.random.default_rng(), n, dim)


def first_dropped(rng, n, dim):
    return qmc.Sobol(dim, rng=rng).fast_forward(1).random(n)
