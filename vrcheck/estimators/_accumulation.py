"""Means and spreads, accumulated a block at a time.

Values are measured from the first one, so an offset costs no digits. Sums of squares are held as
their roots, so values near 1e-200 or 1e200 neither underflow nor overflow.
"""

import math

import numpy as np

from vrcheck.base._types import Array

_DOT = 8192  # the length of one dot product; OpenBLAS starts threads above 10,000


def norm(x: Array) -> float:
    """√Σx², at any scale."""
    pieces = (x[start : start + _DOT] for start in range(0, len(x), _DOT))
    with np.errstate(over="ignore", under="ignore"):
        squares = sum(float(piece.dot(piece)) for piece in pieces)
    if 1e-250 < squares < 1e250:
        return math.sqrt(squares)
    unit = float(np.abs(x).max(initial=0.0))
    if not 0 < unit < math.inf:
        return unit
    return unit * math.sqrt(np.square(x / unit).sum())


def _spread(y: Array, mean: float) -> float:
    """√Σ(y − ȳ)², as √(Σy² − mȳ²) where that cancels less than two digits."""
    whole, level = norm(y), abs(mean) * math.sqrt(len(y))
    if level < 0.99 * whole:
        return math.sqrt(whole - level) * math.sqrt(whole + level)
    return norm(y - mean)


class Moments:
    """The mean of scores y, and √Σ(y − ȳ)²."""

    def __init__(self) -> None:
        self.count = 0
        self._origin = self._mean = self._root = 0.0

    def add(self, y: Array) -> None:
        if not self.count:
            self._origin = float(y[0])
        self._add(y - self._origin)
        self.count += len(y)

    def _add(self, y: Array) -> None:
        m, total = len(y), self.count + len(y)
        mean = float(np.einsum("i->", y)) / m
        gap = mean - self._mean
        self._root = math.hypot(
            self._root, _spread(y, mean), gap * math.sqrt(self.count * m / total)
        )
        self._mean += gap * (m / total)

    @property
    def mean(self) -> float:
        return self._origin + self._mean

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self._mean)

    @property
    def sd(self) -> float:
        return self._root / math.sqrt(self.count - 1)


class RecursiveMoments(Moments):
    """The same, one score at a time: (k − 1)s²ₖ = (k − 2)s²ₖ₋₁ + (k − 1)(ȳₖ₋₁ − yₖ)² / k."""

    def _add(self, y: Array) -> None:
        k = np.arange(self.count + 1, self.count + len(y) + 1, dtype=np.float64)
        means = self._mean + np.cumsum(y - self._mean) / k
        earlier = np.append(self._mean, means[:-1])
        self._root = math.hypot(self._root, norm((earlier - y) * np.sqrt((k - 1) / k)))
        self._mean = float(means[-1])


class JointMoments:
    """The means of several columns, and a triangular ``root`` R with RᵀR = Σ(y − ȳ)(y − ȳ)ᵀ.

    A covariance matrix would lose half the digits of the residual that a good control leaves.
    """

    def __init__(self) -> None:
        self.count = 0
        self.origin = self.offset = self.root = np.empty(0)

    def add(self, columns: Array) -> None:
        """Add a block that holds one column to a row: shape (k, m)."""
        k, m = columns.shape
        if not self.count:
            self.origin, self.offset = columns[:, 0].copy(), np.zeros(k)
            self.root = np.zeros((k, k))
        total = self.count + m
        stack = np.empty((k, k + 1 + m))
        centred = np.subtract(columns, self.origin[:, None], out=stack[:, k + 1 :])
        mean = centred.sum(axis=1) / m
        centred -= mean[:, None]
        stack[:, :k] = self.root.T
        stack[:, k] = (mean - self.offset) * math.sqrt(self.count * m / total)
        self.root = _triangle(stack)
        self.offset = self.offset + (mean - self.offset) * (m / total)
        self.count = total

    def rescale(self, factor: float) -> None:
        """Multiply every value added so far."""
        self.origin, self.offset = factor * self.origin, factor * self.offset
        self.root = factor * self.root

    @property
    def mean(self) -> Array:
        return self.origin + self.offset

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.offset.sum())

    def sd(self, weights: Array) -> float:
        """The standard deviation of a weighted sum of the columns."""
        return math.hypot(*(self.root @ weights)) / math.sqrt(self.count - 1)


def _triangle(rows: Array) -> Array:
    """R of the QR factors of ``rows.T``, by modified Gram–Schmidt, which overwrites ``rows``.

    R is as accurate as LAPACK's, whose threads cost more than they save on so few columns.
    """
    root = np.zeros((len(rows), len(rows)))
    for i, row in enumerate(rows):
        root[i, i] = length = norm(row)
        if length and i + 1 < len(rows):
            row /= length
            root[i, i + 1 :] = np.einsum("km,m", rows[i + 1 :], row)
            rows[i + 1 :] -= root[i, i + 1 :, None] * row
    return root
