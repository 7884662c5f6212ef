"""SciPy's Sobol, Halton and Latin hypercube engines, and two of their options that go wrong."""

from scipy.stats import qmc

import vrcheck

SETS = {
    "sobol": lambda rng, n, dim: qmc.Sobol(dim, rng=rng).random(n),
    "halton": lambda rng, n, dim: qmc.Halton(dim, rng=rng).random(n),
    "hypercube": lambda rng, n, dim: qmc.LatinHypercube(dim, rng=rng).random(n),
    "centred": lambda rng, n, dim: qmc.LatinHypercube(dim, scramble=False, rng=rng).random(n),
    "skipping": lambda rng, n, dim: qmc.Sobol(dim, rng=rng).fast_forward(1).random(n),
}


def reports():
    return {name: vrcheck.check_points(points, n=64, dim=3) for name, points in SETS.items()}


if __name__ == "__main__":
    for name, report in reports().items():
        print(name, report, "", sep="\n")
