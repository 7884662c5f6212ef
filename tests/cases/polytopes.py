"""Exact integrals for the bridge network.

The shortest path is linear on each of four polytopes, and a product of two linear functions has a
closed-form integral over a simplex.
"""

import itertools
import math

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

LENGTHS = np.array([1.0, 2, 3, 1, 2])
LINKS = np.array([[1, 0, 0, 1, 0], [1, 0, 1, 0, 1], [0, 1, 1, 1, 0], [0, 1, 0, 0, 1]])

# A function is the least of some rows, each of slopes in u and then a constant.
PATHS = np.column_stack([LINKS * LENGTHS, np.zeros(4)])
MIRRORED = np.column_stack([-PATHS[:, :5], PATHS.sum(axis=1)])
DIRECT = PATHS[:1]
ONE = np.array([[0.0, 0, 0, 0, 0, 1]])


def _simplices(halfspaces):
    """Corners, with a last coordinate of 1, of simplices that fill {u: A u + b ≤ 0}."""
    halfspaces = halfspaces[halfspaces[:, :-1].any(axis=1)]
    a, b = halfspaces[:, :-1], halfspaces[:, -1]
    dim = a.shape[1]
    ball = linprog([0] * dim + [-1], np.column_stack([a, np.linalg.norm(a, axis=1)]), -b)
    if not ball.success or ball.x[-1] < 1e-9:
        return np.empty((0, dim + 1, dim + 1))
    centre = ball.x[:-1]
    points = HalfspaceIntersection(halfspaces, centre).intersections
    points = points[np.unique(points.round(9), axis=0, return_index=True)[1]]
    faces = points[ConvexHull(points, qhull_options="QJ").simplices]
    corners = np.concatenate([faces, np.broadcast_to(centre, (len(faces), 1, dim))], axis=1)
    return np.concatenate([corners, np.ones((len(faces), dim + 1, 1))], axis=2)


def mean_of_product(first, second=None):
    """E[first × second] over the unit cube. Without a second, E[first²]."""
    dim = first.shape[1] - 1
    walls = np.block([[-np.eye(dim), np.zeros((dim, 1))], [np.eye(dim), -np.ones((dim, 1))]])
    pairs = zip(first, first, strict=True) if second is None else itertools.product(first, second)
    total = 0.0
    for p, q in pairs:
        rivals = [p - first] if second is None else [p - first, q - second]
        corners = _simplices(np.vstack([walls, *rivals]))
        volumes = np.abs(np.linalg.det(corners)) / math.factorial(dim)
        x, y = corners @ p, corners @ q
        total += volumes @ ((x * y).sum(1) + x.sum(1) * y.sum(1)) / ((dim + 1) * (dim + 2))
    return total


def covariance(first, second=None):
    means = [mean_of_product(f, ONE) for f in (first, first if second is None else second)]
    return mean_of_product(first, second) - means[0] * means[1]


def cell_sd(index):
    """The SD of the shortest path in one cell of the 4⁵ grid."""
    corner = np.array(np.unravel_index(index, [4] * 5)) / 4
    starts = PATHS[:, :5] @ corner
    paths = np.column_stack([PATHS[:, :5] / 4, starts - starts.min()])
    return math.sqrt(mean_of_product(paths) - mean_of_product(paths, ONE) ** 2)


def variance_given_three():
    """var E[X | T₁, T₂, T₃]: the covariance of two networks that share only those three links."""
    first = np.insert(PATHS, [5, 5], 0, axis=1)
    second = np.insert(PATHS, [3, 3], 0, axis=1)
    return mean_of_product(first, second) - mean_of_product(PATHS, ONE) ** 2
