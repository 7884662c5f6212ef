"""Particles through a slab, with stretched paths. Too little stretch starves, and so does too much.

The slab is 15 mean free paths thick. A collision absorbs half of a particle's weight, and scatters
the rest forward or back. The exponential transform lengthens forward flights and favours forward
scatters, and the weight undoes both.
"""

import numpy as np

import vrcheck

THICKNESS, SURVIVAL = 15.0, 0.5
_RATE = np.sqrt(1 - SURVIVAL)
#: The exact transmission, from the two-stream equations.
EXACT = 1 / (np.cosh(_RATE * THICKNESS) + (1 - SURVIVAL / 2) / _RATE * np.sinh(_RATE * THICKNESS))


def transmission(rng, n, stretch):
    scores = np.zeros(n)
    alive, x, way, weight = np.arange(n), np.zeros(n), np.ones(n), np.ones(n)
    while len(alive):
        rate = 1 - stretch * way
        room = np.where(way > 0, THICKNESS - x, x)
        flight = np.minimum(rng.standard_exponential(len(alive)) / rate, room)
        weight = weight * np.exp((rate - 1) * flight)
        inside = flight < room
        through = ~inside & (way > 0)
        scores[alive[through]] = weight[through]
        alive, x, weight = alive[inside], (x + way * flight)[inside], (weight / rate)[inside]
        way = np.where(rng.random(len(alive)) < (1 + stretch) / 2, 1.0, -1.0)
        weight *= SURVIVAL / (1 + stretch * way)
    return scores.mean(), scores.std(ddof=1) / np.sqrt(n)


def main():
    stretches = [0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 0.999]
    print(vrcheck.sweep(transmission, over={"stretch": stretches}, n=300))


if __name__ == "__main__":
    main()
