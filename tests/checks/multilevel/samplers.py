"""Euler steps for a call, halved at each level, with a fault on request."""

import numpy as np

CALL = 10.450583572185565


def call(s):
    return np.exp(-0.05) * np.maximum(s - 100, 0)


def digital(s):
    return s > 100


def summed(rng, dw):
    return dw[::2] + dw[1::2]


def euler(coarsen=summed, payoff=call, coarse_payoff=None):
    def final(dw):
        return 100 * np.prod(1 + 0.05 / len(dw) + 0.2 * dw, axis=0)

    def sample(rng, n, level):
        dw = rng.normal(0, 2 ** (-level / 2), (2**level, n))
        coarse = (coarse_payoff or payoff)(final(coarsen(rng, dw))) if level else None
        return payoff(final(dw)), coarse

    return sample


def afresh(rng, dw):
    return summed(rng, rng.normal(0, len(dw) ** -0.5, dw.shape))


def averaged(rng, dw):
    return summed(rng, dw) / 2


def rescaled(rng, dw):
    return summed(rng, dw) / np.sqrt(2)


def every_other(rng, dw):
    return dw[::2] * np.sqrt(2)


def milstein_with_the_fine_step(rng, n, level):
    """The coarse path's correction subtracts the fine step, so its drift is off."""
    step = 2.0**-level
    dw = rng.normal(0, step**0.5, (2**level, n))

    def score(dw):
        return call(100 * np.prod(1 + 0.05 / len(dw) + 0.2 * dw + 0.02 * (dw * dw - step), axis=0))

    return score(dw), score(summed(rng, dw)) if level else None


def stiff(rng, n, level):
    """X(1)² for dX = −4X dt + dW. Euler's scheme is unstable at level 0."""

    def final(dw):
        x = np.ones(n)
        for step in dw:
            x += step - 4 * x / len(dw)
        return x * x

    dw = rng.normal(0, 2 ** (-level / 2), (2**level, n))
    return final(dw), final(summed(rng, dw))
