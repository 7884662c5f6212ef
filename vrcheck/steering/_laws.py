"""NumPy's distributions, as functions of standard normals.

Each law has the name and the parameters of a method of ``Generator``. Its first argument gives
new normals, in the shape of the result. A draw rises with its normal, and keeps NumPy's range.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

Normals = Callable[[], Any]
Law = Callable[..., Any]

_STEP, _SINGLE_STEP = 2.0**-53, 2.0**-24  # between NumPy's uniform draws, which start at 0
# The ends of NumPy's ziggurats: the last layer, and a tail that is made from uniform draws.
FARTHEST, _SINGLE_FARTHEST = 12.2, 8.2
_LONGEST, _SINGLE_LONGEST = 44.4, 24.3
_LARGEST = 2.0**62  # of the counts that an int64 holds


def _uniform(z: Any, step: float = _STEP) -> Any:
    return np.minimum(np.floor(special.ndtr(z) / step) * step, 1 - step)


def _exponential(z: Any, least: float = _STEP, most: float = _LONGEST) -> Any:
    """It is exactly 0 with chance ``least``."""
    draw = np.minimum(-special.log_ndtr(-z), most)
    return draw * (draw >= least)


def _tail(z: Any) -> Any:
    """The chance beyond z on its own side, which keeps its precision in both tails."""
    return special.ndtr(-abs(z))


def _open_tail(z: Any) -> Any:
    """For a law that NumPy makes from a uniform draw other than 0."""
    return np.maximum(_tail(z), _STEP)


def _gamma(z: Any, shape: Any) -> Any:
    tail = _tail(z)
    draw = np.where(z < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail))
    return np.where(shape == 0, 0.0, draw)


def _beta(z: Any, a: Any, b: Any) -> Any:
    tail = _tail(z)
    return np.where(z < 0, special.betaincinv(a, b, tail), special.betainccinv(a, b, tail))


def _count(z: Any, below: Law, above: Law, guess: Any, least: int = 0, most: Any = _LARGEST) -> Any:
    """The quantile of a count, from its chances of at most k and of more than k."""
    tail = _tail(z)

    def reached(k: Any) -> Any:
        inside = np.minimum(np.maximum(k, least), most)
        enough = np.where(z < 0, below(inside) >= tail, above(inside) <= tail)
        return (k >= most) | (enough & (k >= least))

    high = np.minimum(np.maximum(np.rint(guess), least), most)
    low, width = high - 1, 1.0
    while np.any((up := ~reached(high)) | (down := reached(low))):
        low, high, width = low - width * down, high + width * up, 2 * width
    while np.any(between := (low < (middle := np.floor((low + high) / 2))) & (middle < high)):
        hit = reached(middle)
        low, high = np.where(between & ~hit, middle, low), np.where(between & hit, middle, high)
    return high


def _poisson(z: Any, lam: Any) -> Any:
    guess = lam + np.sqrt(lam) * z
    return _count(z, lambda k: special.pdtr(k, lam), lambda k: special.pdtrc(k, lam), guess)


def _binomial(z: Any, n: Any, p: Any) -> Any:
    return _count(
        z,
        lambda k: special.betaincc(k + 1, n - k, p),
        lambda k: special.betainc(k + 1, n - k, p),
        n * p + np.sqrt(n * p * (1 - p)) * z,
        most=n,
    )


def _noncentral_chisquare(z: Normals, df: Any, nonc: Any) -> Any:
    return 2 * _gamma(z(), df / 2 + _poisson(z(), nonc / 2))


def _integers(z: Normals, low: Any, high: Any = None, endpoint: bool = False) -> Any:
    """A range of a billion or so is a seed's, and no order among seeds means anything."""
    low, high = (0, low) if high is None else (low, high)
    low, high = np.asarray(low, np.float64), np.asarray(high, np.float64)
    width = np.trunc(high) - np.trunc(low) + endpoint
    if np.any(width > 2**29) or np.any(np.abs(low) > 2**52):
        return None
    return np.trunc(low) + np.floor(_uniform(z()) * width)


def _triangular(z: Normals, left: Any, mode: Any, right: Any) -> Any:
    u, width = _uniform(z()), right - left
    rising = left + np.sqrt(u * width * (mode - left))
    falling = right - np.sqrt((1 - u) * width * (right - mode))
    return np.where(u * width <= mode - left, rising, falling)


def _wald(z: Normals, mean: Any, scale: Any) -> Any:
    """One of the two roots that give the same chi-squared draw."""
    half = mean * z() ** 2 / (2 * scale)
    factor = 1 + half + np.sqrt(half * (half + 2))
    return np.where(_uniform(z()) <= factor / (1 + factor), mean / factor, mean * factor)


def _geometric(z: Normals, p: Any) -> Any:
    return np.clip(np.ceil(_exponential(z()) / -np.log1p(-p)), 1, _LARGEST)


def _zipf(z: Normals, a: Any) -> Any:
    """NumPy draws again where a count is too large for its type."""
    beyond = special.zeta(a, 2 * _LARGEST)
    whole, normal = special.zeta(a, 1) - beyond, z()

    def above(k: Any) -> Any:
        return (special.zeta(a, k + 1) - beyond) / whole

    return _count(normal, lambda k: 1 - above(k), above, np.ones_like(normal), least=1)


def _dirichlet(z: Normals, alpha: Any) -> Any:
    """By breaking a stick, since gamma draws can all underflow where alpha is small."""
    normals, rest = z(), np.cumsum(alpha[::-1])[::-1]
    parts, left = np.empty_like(normals), 1.0
    for i, (own, others) in enumerate(zip(alpha, [*rest[1:], 0.0], strict=True)):
        if own and others:
            share, kept = _beta(normals[..., i], own, others), _beta(-normals[..., i], others, own)
        else:
            share, kept = float(own > 0), float(own == 0)
        parts[..., i], left = left * share, left * kept
    return parts


def _multinomial(z: Normals, n: Any, pvals: Any) -> Any:
    normals = z()
    counts, left, rest = np.empty_like(normals), n, 1.0
    for i in range(normals.shape[-1] - 1):
        chance = np.where(rest > pvals[..., i], np.divide(pvals[..., i], rest), 1.0)
        counts[..., i] = _binomial(normals[..., i], left, chance)
        left, rest = left - counts[..., i], rest - pvals[..., i]
    counts[..., -1] = left
    return counts


def _odd(z: Normals, size_of: Law) -> Any:
    """A symmetric law, from the size of a draw as a function of its normal."""
    normal = z()
    return np.copysign(size_of(normal), normal)


#: A law that returns None declines, and NumPy's own method draws in its place.
LAWS: dict[str, Law] = {
    "random": lambda z: _uniform(z()),
    "uniform": lambda z, low=0.0, high=1.0: low + (high - low) * _uniform(z()),
    "integers": _integers,
    "triangular": _triangular,
    "standard_normal": lambda z: z(),
    "normal": lambda z, loc=0.0, scale=1.0: loc + scale * z(),
    "lognormal": lambda z, mean=0.0, sigma=1.0: np.exp(mean + sigma * z()),
    "standard_exponential": lambda z: _exponential(z()),
    "exponential": lambda z, scale=1.0: scale * _exponential(z()),
    "pareto": lambda z, a: np.expm1(_exponential(z()) / a),
    "weibull": lambda z, a: _exponential(z()) ** (1 / (a + (a == 0))) * (a > 0),
    "power": lambda z, a: (-np.expm1(-_exponential(z()))) ** (1 / a),
    "rayleigh": lambda z, scale=1.0: scale * np.sqrt(2 * _exponential(z())),
    "gumbel": lambda z, loc=0.0, scale=1.0: (
        loc - scale * np.log(np.clip(_exponential(-z()), _STEP, -np.log(_STEP)))
    ),
    "laplace": lambda z, loc=0.0, scale=1.0: (
        loc + scale * _odd(z, lambda x: np.log(2 * _open_tail(x)))
    ),
    "logistic": lambda z, loc=0.0, scale=1.0: (
        loc + scale * _odd(z, lambda x: special.logit(_open_tail(x)))
    ),
    "standard_cauchy": lambda z: _odd(z, lambda x: 1 / np.tan(np.pi * _open_tail(x))),
    "standard_t": lambda z, df: _odd(z, lambda x: special.stdtrit(df, _tail(x))),
    "standard_gamma": lambda z, shape: _gamma(z(), shape),
    "gamma": lambda z, shape, scale=1.0: scale * _gamma(z(), shape),
    "chisquare": lambda z, df: 2 * _gamma(z(), df / 2),
    "noncentral_chisquare": _noncentral_chisquare,
    "f": lambda z, dfnum, dfden: _gamma(z(), dfnum / 2) / _gamma(-z(), dfden / 2) * dfden / dfnum,
    "noncentral_f": lambda z, dfnum, dfden, nonc: (
        _noncentral_chisquare(z, dfnum, nonc) / (2 * _gamma(-z(), dfden / 2)) * dfden / dfnum
    ),
    "beta": lambda z, a, b: _beta(z(), a, b),
    "dirichlet": _dirichlet,
    "wald": _wald,
    "geometric": _geometric,
    "logseries": lambda z, p: _geometric(z, (1 - p) ** _uniform(z())),
    "poisson": lambda z, lam=1.0: _poisson(z(), lam),
    "binomial": lambda z, n, p: _binomial(z(), np.trunc(n), p),
    "negative_binomial": lambda z, n, p: _poisson(z(), _gamma(z(), n) * (1 - p) / p),
    "multinomial": _multinomial,
    "zipf": _zipf,
}

#: Those whose range is another with ``dtype=np.float32``.
SINGLE_LAWS: dict[str, Law] = {
    "random": lambda z: _uniform(z(), _SINGLE_STEP),
    "standard_normal": lambda z: np.clip(z(), -_SINGLE_FARTHEST, _SINGLE_FARTHEST),
    "standard_exponential": lambda z: _exponential(z(), 2 * _SINGLE_STEP, _SINGLE_LONGEST),
}
