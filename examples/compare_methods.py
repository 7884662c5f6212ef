"""Which variance-reduction method suits this integral?

Run this file, or: vrcheck compare examples/compare_methods.py:payoff --dim 3
"""

import numpy as np

import vrcheck


def growth(u):
    """The average growth of three holdings, each uniform from 0.8 to 1.3. Its mean is 1.05."""
    return (0.8 + 0.5 * u).mean(axis=1)


def payoff(u):
    """A call on the basket, struck at 1."""
    return np.maximum(growth(u) - 1, 0)


if __name__ == "__main__":
    print(vrcheck.compare(payoff, dim=3, control=growth, control_mean=1.05))
