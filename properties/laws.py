"""The two claims that most properties make, and a quadrature rule for their exact sides.

Each is decided by ``assert_unbiased``, so a true claim fails at most once in a million.
"""

import functools

import numpy as np
from hypothesis import settings

from vrcheck import estimators
from vrcheck.testing import assert_unbiased

OPTIONS = {"tolerance": 0.15}

#: For a property that samples nothing, and so can afford more problems.
unsampled = settings(max_examples=4 * settings().max_examples)

#: For a property of the checks, which is no theorem and costs the most.
fewer = settings(max_examples=settings().max_examples // 2 + 1)

_ROUND_OFF = 1e-11
_SECOND_ORDER = 100  # bounds the 1/n terms, which are a few moments of order four (kurtosis ≤ 8)


def assert_law(estimator, *, n, mean, variance, large_n=False, **options):
    """``estimator(n, rng=rng)`` has this mean and variance, and its error bar reports the same.

    ``variance`` is that of the estimate. For a method that adapts to a pilot it is a function of
    the Estimate. With ``large_n`` both are limits, and hold to order 1/n.
    """
    exact = variance if callable(variance) else lambda _: variance
    unit = exact(estimator(n, rng=0)) + _ROUND_OFF

    def mean_spread_and_error_bar(rng):
        found = estimator(n, rng=rng)
        squares = np.array([found.value - mean, found.stderr]) ** 2
        return np.append(found.value, 1 + (squares - exact(found)) / unit)

    slack = 1e-3 + large_n * _SECOND_ORDER / n
    bias = _ROUND_OFF + large_n * np.sqrt(_SECOND_ORDER * unit / n)
    assert_mean(mean_spread_and_error_bar, [mean, 1, 1], n=n, allow=[bias, slack, slack], **options)


def assert_bias(estimator, linear_part, *, n, coefficient, scale):
    """The bias is ``coefficient`` / n, give or take a term in ``scale`` / n².

    Such a bias is far below the spread of the runs. Less an unbiased ``linear_part`` on the same
    draws, the spread is of order 1/n too, and the bias stands out.
    """

    def scaled_gap(seed):
        return n * (estimator(n, rng=seed).value - linear_part(n, rng=seed).value)

    assert_mean(scaled_gap, coefficient, n=n, allow=1e-8 + _SECOND_ORDER * scale / n)


def assert_mean(quantity, truth, *, n, allow, **options):
    assert_unbiased(quantity, truth=truth, n=n, allow=allow, **OPTIONS | options)


def on(problem, estimator, **options):
    return functools.partial(estimator, problem.f, dim=problem.dim, **options)


def crude_on(f, dim):
    return functools.partial(estimators.crude, f, dim=dim)


def first(u):
    """The first coordinate."""
    return u if u.ndim == 1 else u[:, 0]


@functools.cache
def _rule(dim):
    nodes, weights = np.polynomial.legendre.leggauss(10)
    axis = ((np.arange(4)[:, None] + (nodes + 1) / 2) / 4).ravel()
    points = np.reshape(np.meshgrid(*[axis] * dim), (dim, -1)).T
    volumes = np.prod(np.meshgrid(*[np.tile(weights, 4) / 8] * dim), axis=0).ravel()
    return points[:, 0] if dim == 1 else points, volumes


def integral(g, dim):
    """By Gauss's rule between the quarters, where generated problems have their kinks and steps."""
    points, volumes = _rule(dim)
    return float(np.sum(volumes * g(points)))


def variance_of(g, dim):
    mean = integral(g, dim)
    return integral(lambda u: (g(u) - mean) ** 2, dim)
