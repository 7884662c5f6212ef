"""vegas on a narrow peak in four dimensions, used badly and well. It needs the examples extra."""

import math

import numpy as np
import vegas

import vrcheck

TRUTH = math.erf(5) ** 4


@vegas.lbatchintegrand
def peak(x):
    return (100 / math.pi) ** 2 * np.exp(-100 * np.sum((x - 0.5) ** 2, axis=1))


def adapting(rng, n):
    """Early iterations miss the peak, report a tiny error, and so outweigh the later ones."""
    integrator = vegas.Integrator(4 * [[0, 1]], ran_array_generator=rng.random)
    return integrator(peak, nitn=50, neval=n)


def warmed_up(rng, n):
    """The warm-up is thrown away, and the grid then stays fixed."""
    integrator = vegas.Integrator(4 * [[0, 1]], ran_array_generator=rng.random)
    integrator(peak, nitn=10, neval=n)
    return integrator(peak, nitn=10, neval=n, adapt=False)


def reports():
    return {
        "adapting": vrcheck.validate(adapting, truth=TRUTH, n=100, jobs=2),
        "warmed_up": vrcheck.validate(warmed_up, truth=TRUTH, n=1000, jobs=2),
    }


if __name__ == "__main__":
    print(*reports().values(), sep="\n\n")
