"""The exact moments of splitting, from the linear equations of one particle's family."""

import numpy as np


def family(moves, ends, importance):
    """The mean, the second moment and the steps, for a particle of weight 1 in each state.

    ``moves[i, j]`` is the chance of living on in state j, and ``ends[i]`` that of scoring 1.
    """
    r, one = importance / importance[:, None], np.eye(len(ends))
    pairs = np.floor(r) * (2 * r - np.floor(r) - 1)  # E k(k − 1), for k = ⌊r + u⌋
    mean = np.linalg.solve(one - moves, ends)
    square = np.linalg.solve(one - moves / r, ends + (moves * pairs / r**2) @ mean**2)
    return mean, square, np.linalg.solve(one - moves * r, np.ones(len(ends)))


def rod(rate, length=5.0, scatter=0.5, cells=500):
    """State 0 is the source. The others are collisions, at the middles of the cells."""
    edges = np.linspace(0, length, cells + 1)
    x = np.append(0, (edges[1:] + edges[:-1]) / 2)
    away = edges - x[:, None]
    reached = np.sign(away) * -np.expm1(-np.abs(away))
    rightward = np.append(1, np.full(cells, 0.5))
    moves = np.column_stack([0 * x, scatter * np.diff(reached) * rightward[:, None]])
    mean, square, steps = family(moves, rightward * np.exp(x - length), np.exp(rate * x))
    return mean[0], square[0] - mean[0] ** 2, steps[0]


def walk(base, top=8):
    moves = np.eye(top - 1, k=1) / 3 + np.eye(top - 1, k=-1) * 2 / 3
    mean, square, steps = family(moves, np.eye(top - 1)[-1] / 3, base ** np.arange(top - 1.0))
    return mean[0], square[0] - mean[0] ** 2, steps[0]
