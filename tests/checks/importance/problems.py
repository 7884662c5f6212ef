"""Integrands and proposals that several test modules share."""

import numpy as np

from vrcheck import Proposal


def one(x):
    return np.ones(len(x))


def damped(x):
    """Its integral is 1.6435448801. From N(0, a), the variance is finite for a ≥ ½."""
    return np.exp(-(x**2) / 2) / (1 + x**2)


def beyond_four(x):
    return x > 4


def two_events(x):
    """McGrath and Irving's scores."""
    return np.where(x == 1, 100, 0.01)


def cube(dim):
    return Proposal(lambda rng, m: rng.random((m, dim)), one)


def independent(marginal, dim):
    log = getattr(marginal, "logpmf", None) or marginal.logpdf
    return Proposal(
        lambda rng, m: marginal.rvs((m, dim), random_state=rng), logpdf=lambda x: log(x).sum(axis=1)
    )
