"""The mean of an emcee chain, judged from 30 chains. Needs the examples extra.

An honest error bar allows for the chain's autocorrelation time. One that does not is five times
too small.
"""

import emcee
import numpy as np

import vrcheck

WALKERS, MEAN = 16, np.array([1.0, -2.0])


def chain(seed, n):
    """The first coordinate at each of n steps, for each walker."""
    start = np.random.default_rng(seed).normal(MEAN, 1, (WALKERS, 2))  # so there is no burn-in
    sampler = emcee.EnsembleSampler(
        WALKERS, 2, lambda x: -np.sum((x - MEAN) ** 2, axis=1) / 2, vectorize=True
    )
    sampler.random_state = np.random.RandomState(seed).get_state()
    sampler.run_mcmc(start, n)
    return sampler.get_chain()[:, :, 0]


def posterior_mean(seed, n):
    draws = chain(seed, n)
    time = emcee.autocorr.integrated_time(draws, tol=0)[0]
    return draws.mean(), draws.std() * np.sqrt(time / draws.size)


def as_if_independent(seed, n):
    draws = chain(seed, n)
    return draws.mean(), draws.std() / np.sqrt(draws.size)


def reports():
    return {
        estimator.__name__: vrcheck.validate(estimator, truth=MEAN[0], n=1000, runs=30)
        for estimator in (posterior_mean, as_if_independent)
    }


if __name__ == "__main__":
    print(*reports().values(), sep="\n\n")
