"""Mixtures of Student distributions: stand-ins that can be drawn from and evaluated exactly."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from vrcheck.base._types import Array
from vrcheck.densities._field import centre_and_scale


class Source(Protocol):
    """What can be drawn from, with a known density."""

    @property
    def sample(self) -> Callable[[np.random.Generator, int], Array]: ...
    @property
    def logpdf(self) -> Callable[[Array], Array]: ...


@dataclass(frozen=True)
class Unfolding:
    """Maps a box onto all of space: by the logit on a bounded axis, the log on a half-line."""

    box: Array

    def unfold(self, x: Array) -> Array:
        if np.isinf(self.box).all():
            return x
        above, below = self._log_gaps(x)
        return np.where(np.isinf(self.box).all(axis=1), x, above - below)

    def fold(self, y: Array) -> Array:
        low, high = self.box.T
        x = y
        if np.any(both := np.isfinite(high - low)):
            near = (high - low) / (1 + np.exp(np.abs(y)))
            x = np.where(both, np.where(y < 0, low + near, high - near), x)
        if np.any(rising := np.isfinite(low) & ~both):
            x = np.where(rising, low + np.exp(y), x)
        if np.any(falling := np.isfinite(high) & ~both):
            x = np.where(falling, high - np.exp(-y), x)
        return x

    def log_widths(self, x: Array) -> Array:
        """log dx/dy on each axis."""
        width = np.diff(self.box)[:, 0]
        above, below = self._log_gaps(x)
        return np.broadcast_to(above + below - np.log(np.where(width < np.inf, width, 1)), x.shape)

    def _log_gaps(self, x: Array) -> list[Array]:
        """The log of the distance to the low end and to the high one; 0 where there is none."""
        return [
            np.zeros(len(end)) if np.isinf(end).all() else _log(end - x if side else x - end, end)
            for side, end in enumerate(self.box.T)
        ]


def _log(gaps: Array, ends: Array) -> Array:
    """NaN outside the box. The logarithm of a negative number would take far longer to say so."""
    logs = np.where(gaps < 0, np.nan, np.log(np.abs(gaps))) if np.any(gaps < 0) else np.log(gaps)
    return logs if np.isfinite(ends).all() else np.where(np.isfinite(ends), logs, 0)


@dataclass(frozen=True)
class Mixture:
    """Student components in an unfolded box. ``roots`` are Cholesky factors of their shapes."""

    unfolding: Unfolding
    weights: Array
    means: Array
    roots: Array
    dof: float

    def sample(self, rng: np.random.Generator, m: int) -> Array:
        dim = self.means.shape[1]
        y = rng.standard_normal((m, dim)) / np.sqrt(rng.chisquare(self.dof, (m, 1)) / self.dof)
        if len(self.weights) == 1:
            return self.unfolding.fold(self.means[0] + y @ self.roots[0].T)
        which = rng.choice(len(self.weights), m, p=self.weights)
        for k, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            y[which == k] = mean + y[which == k] @ root.T
        return self.unfolding.fold(y)

    def logpdf(self, x: Array) -> Array:
        logs = self.components(self.unfolding.unfold(x))[0]
        top = logs.max(axis=0)
        density = top + np.log(np.exp(logs - top).sum(axis=0))
        if not np.isinf(self.unfolding.box).all():
            density -= self.unfolding.log_widths(x).sum(axis=1)
        return np.where(np.isfinite(density), density, -np.inf)

    def components(self, y: Array) -> tuple[Array, Array]:
        """Each component's weighted log density at unfolded points, and their squared distances."""
        dim, dof = y.shape[1], self.dof
        pairs = zip(self.means, np.linalg.inv(self.roots), strict=True)
        whitened = ((y - mean) @ inverse.T for mean, inverse in pairs)
        squares = np.array([np.einsum("ij,ij->i", z, z) for z in whitened])
        constant = math.lgamma((dof + dim) / 2) - math.lgamma(dof / 2)
        constant -= dim / 2 * math.log(dof * math.pi)
        heights = np.log(self.weights) - np.log(np.diagonal(self.roots, 0, 1, 2)).sum(axis=1)
        return constant + heights[:, None] - (dof + dim) / 2 * np.log1p(squares / dof), squares

    def widened(self, factor: float) -> "Mixture":
        """The heaviest component, ``factor`` times as wide and without its correlations."""
        k = np.argmax(self.weights)
        root = np.diag(factor * np.linalg.norm(self.roots[k], axis=1))
        return replace(self, weights=np.ones(1), means=self.means[[k]], roots=root[None])


def standard(box: Array) -> Mixture:
    """One component, of about unit width, in the middle of the box."""
    dim = len(box)
    return Mixture(Unfolding(box), np.ones(1), np.zeros((1, dim)), 1.5 * np.eye(dim)[None], 4.0)


def fit_mixture(
    x: Array, box: Array, rng: np.random.Generator, *, size: int = 6, dof: float = 4.0
) -> Mixture | None:
    """Fit up to ``size`` components by expectation–maximisation. None if the points are too few."""
    unfolding = Unfolding(box)
    y = unfolding.unfold(x)
    y = y[np.all(np.abs(y) < 1e150, axis=1)]
    dim, distinct = x.shape[1], len(np.unique(y.sum(axis=1)))
    if distinct < 2:
        return None
    size = int(np.clip(distinct // (dim * (dim + 20)), 1, size))
    centre, scale = centre_and_scale(y)
    z = (y - centre) / scale
    roots = np.tile(np.eye(dim), (size, 1, 1))
    fit = Mixture(unfolding, np.full(size, 1 / size), _spread_out(z, size, rng), roots, dof)
    for _ in range(12):
        fit = _improve(fit, z, ridge=1e-10 if distinct > 3 * dim else 0.1)
    return replace(fit, means=centre + scale * fit.means, roots=scale[:, None] * fit.roots)


def _spread_out(z: Array, size: int, rng: np.random.Generator) -> Array:
    """Starting means that favour separate clusters, but not single outliers."""
    means = [np.median(z, axis=0)]
    for _ in range(size - 1):
        distance = np.min([np.sum((z - mean) ** 2, axis=1) for mean in means], axis=0)
        odds = np.minimum(distance, np.quantile(distance, 0.99)) + 1e-300
        means.append(z[rng.choice(len(z), p=odds / odds.sum())])
    return np.array(means)


def _improve(fit: Mixture, z: Array, ridge: float) -> Mixture:
    dim = z.shape[1]
    logs, squares = fit.components(z)
    shares = np.exp(logs - logs.max(axis=0))
    shares = np.nan_to_num(shares / shares.sum(axis=0))
    pulls = shares * (fit.dof + dim) / (fit.dof + squares) + 1e-300
    counts = shares.sum(axis=1) + 1e-3
    means = pulls @ z / pulls.sum(axis=1, keepdims=True)
    scatter = np.array([(w * (z - m).T) @ (z - m) for w, m in zip(pulls, means, strict=True)])
    pooled = scatter.sum(axis=0) / len(z)
    shapes = (scatter + dim * pooled) / (counts + dim)[:, None, None]
    shapes += ridge * np.eye(dim) * (1e-6 + np.diagonal(shapes, 0, 1, 2))[:, None, :]
    return replace(
        fit, weights=counts / counts.sum(), means=means, roots=np.linalg.cholesky(shapes)
    )
