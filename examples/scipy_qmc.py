"""SciPy's quasi-Monte Carlo tools, validated."""

import math

import numpy as np
from scipy.integrate import qmc_quad
from scipy.stats import qmc

import vrcheck

REPLICATES = 8
BELL = (math.sqrt(math.pi) / 2 * math.erf(1)) ** 2  # ∫∫ exp(−x² − y²) over the unit square


def sobol(rng, n):
    """∫₀¹ eˣ dx. vrcheck reads SciPy's result as it is."""
    engine = qmc.Sobol(1, rng=rng)
    return qmc_quad(
        lambda x: np.exp(x[0]),
        [0],
        [1],
        n_estimates=REPLICATES,
        n_points=n // REPLICATES,
        qrng=engine,
    )


def latin_hypercube(rng, n):
    """The usual s/√n is for independent draws, so here it is far too large."""
    y = np.exp(-np.sum(qmc.LatinHypercube(2, rng=rng).random(n) ** 2, axis=1))
    return y.mean(), y.std(ddof=1) / np.sqrt(n)


def reports():
    return {
        "sobol": vrcheck.validate(sobol, truth=math.e - 1, n=1024, dof=REPLICATES - 1),
        "hypercube": vrcheck.validate(latin_hypercube, truth=BELL, n=1024),
        "conservative": vrcheck.validate(latin_hypercube, truth=BELL, n=1024, conservative=True),
    }


if __name__ == "__main__":
    print(*reports().values(), sep="\n\n")
