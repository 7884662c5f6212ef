"""Simulation-based calibration of NumPyro's NUTS, and of its mean-field variational inference.

Each fit is compiled once, as a function of the key and the data. A new ``MCMC`` object for each
fit would be compiled again each time.
"""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, SVI, Trace_ELBO
from numpyro.infer.autoguide import AutoNormal

import vrcheck

GROUPS = 4
DESIGN = np.array([[1.0, 0.9], [0.9, 1.0], [1.0, 1.0]]) * 3  # two columns that are nearly alike


def hierarchy(y):
    mu = numpyro.sample("mu", dist.Normal())
    tau = numpyro.sample("tau", dist.HalfNormal())
    z = numpyro.sample("z", dist.Normal().expand([GROUPS]))
    numpyro.sample("y", dist.Normal(mu + tau * z), obs=y)


def simulate_hierarchy(rng):
    mu, tau, z = rng.normal(), abs(rng.normal()), rng.normal(size=GROUPS)
    return {"mu": mu, "tau": tau, "z": z}, rng.normal(mu + tau * z)


@jax.jit
def nuts(key, y):
    kernel = NUTS(hierarchy, target_accept_prob=0.9)
    mcmc = MCMC(kernel, num_warmup=300, num_samples=500, progress_bar=False)
    mcmc.run(key, y)
    return mcmc.get_samples()


def regression(y):
    beta = numpyro.sample("beta", dist.Normal().expand([2]).to_event())
    numpyro.sample("y", dist.Normal(DESIGN @ beta).to_event(), obs=y)


def simulate_regression(rng):
    beta = rng.normal(size=2)
    return {"beta": beta}, rng.normal(DESIGN @ beta)


@jax.jit
def mean_field(key, y):
    guide, (first, second) = AutoNormal(regression), jax.random.split(key)
    svi = SVI(regression, guide, numpyro.optim.Adam(0.02), Trace_ELBO())
    fitted = svi.run(first, 2000, y, progress_bar=False)
    return guide.sample_posterior(second, fitted.params, sample_shape=(200,))


def check(simulate, method, **options):
    def fit(rng, y):
        return method(jax.random.key(rng.integers(2**31)), y)

    return vrcheck.check_posterior(simulate, fit, **options)


if __name__ == "__main__":
    print(check(simulate_hierarchy, nuts))
    print(check(simulate_regression, mean_field))
