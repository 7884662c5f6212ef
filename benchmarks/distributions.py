"""How long a distribution object takes to judge, and how often planted faults are caught.

    python -m benchmarks.distributions torch|numpyro
    python -m benchmarks.distributions power [--seeds 100]

A time includes JAX's compilation, but not the import of the library. Each run takes fresh seeds.
"""

import argparse
import importlib
import secrets
from collections import Counter
from functools import partial
from time import perf_counter, process_time

import numpy as np
from scipy import stats

import vrcheck
from benchmarks.calibration.distributions import normal_fit, simulate, spectrum, spectrum_cdf

COVARIANCE = [[1.0, 0.5], [0.5, 2.0]]


def library(name):
    """Its module of distributions, and what makes an array."""
    d = importlib.import_module(f"{name}.distributions")
    if name == "torch":
        return d, importlib.import_module("torch").tensor
    return d, importlib.import_module("jax.numpy").array


def flow(d, array, transform=None):
    base = d.Independent(d.Normal(array([0.0, 1.0]), 0.5), 1)
    return d.TransformedDistribution(base, [(transform or d.transforms.ExpTransform)()])


def flow_without_jacobian(d, array):
    class Careless(d.transforms.ExpTransform):
        def log_abs_det_jacobian(self, x, y, intermediates=None):
            return 0 * x

    return flow(d, array, Careless)


KINDS = {
    "scalar": lambda d, array: d.Gamma(2.0, 3.0),
    "discrete": lambda d, array: d.Poisson(4.0),
    "a batch of 4": lambda d, array: d.Normal(array([0.0, 1, 2, 3]), 2.0),
    "multivariate normal": lambda d, array: d.MultivariateNormal(
        array([0.0, 1]), array(COVARIANCE)
    ),
    "Dirichlet": lambda d, array: d.Dirichlet(array([0.5, 2, 3])),
    "LKJ": lambda d, array: d.LKJCholesky(3, 2.0),
    "Wishart": lambda d, array: d.Wishart(array(5.0), array(COVARIANCE)),
    "transformed": flow,
    "the same without its Jacobian": flow_without_jacobian,
}


def normal(scale=1.0, dim=5):
    return lambda rng, m: scale * rng.normal(size=(m, dim))


def copula(dof=None, correlation=0.0):
    """Student's, whose extremes come together, or without ``dof`` the normal one."""

    def sample(rng, m):
        z = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], m)
        if dof is None:
            return stats.norm.cdf(z)
        return stats.t.cdf(z / np.sqrt(rng.chisquare(dof, (m, 1)) / dof), dof)

    return sample


def lines(smear):
    return vrcheck.Proposal(spectrum(smear), cdf=spectrum_cdf)


posterior = partial(partial, vrcheck.check_posterior, simulate, runs=300)
same = partial(partial, vrcheck.check_same_distribution)
CASES = {
    "a posterior whose SD is 25% too small": posterior(normal_fit(0.75)),
    "the right posterior": posterior(normal_fit()),
    "a scale 5% off in five dimensions": same(normal(1.05), normal()),
    "the same in one axis of five": same(normal(np.array([1, 1, 1.05, 1, 1])), normal()),
    "a normal copula for Student's": same(copula(None, 0.5), copula(4, 0.5)),
    "equal laws with atoms": same(spectrum(), spectrum()),
    "a spectrum with a smeared line": partial(vrcheck.check_sampler, lines(1e-4)),
    "the right spectrum": partial(vrcheck.check_sampler, lines(0)),
}


def times(name, seed):
    d, array = library(name)
    for kind, build in KINDS.items():
        wall, cpu = perf_counter(), process_time()
        report = vrcheck.check_sampler(build(d, array), seed=seed)
        took = f"{perf_counter() - wall:.1f} s, {process_time() - cpu:.1f} s of CPU"
        print(f"{kind}: {report.verdict}, {took}", flush=True)


def power(seeds):
    for name, check in CASES.items():
        start, counts = process_time(), Counter()
        for seed in seeds:
            report = check(seed=seed)
            counts[" ".join([report.verdict, *report.causes])] += 1
        each = (process_time() - start) / len(seeds)
        print(f"{name}: {dict(counts)}, {each:.2f} s of CPU each", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["torch", "numpyro", "power"])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=secrets.randbelow(2**31))
    asked = parser.parse_args()
    print(f"--first {asked.first}")
    if asked.what == "power":
        power(range(asked.first, asked.first + asked.seeds))
    else:
        times(asked.what, asked.first)
