"""The proposal of least variance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._proposal import Proposal, box
from vrcheck.base._types import Array, Integrand
from vrcheck.estimators._function_of_means import expand
from vrcheck.estimators._inputs import Integrands, stacked
from vrcheck.estimators._samplers import rejection

_SCAN = 2**16
_HEADROOM = 1.5
_INSIDE = 2.0**-50  # keeps points off the ends, where f may not be defined


@dataclass(frozen=True, kw_only=True)
class BestDensity:
    """The density |f| / Z, and what it leaves.

    Attributes:
        proposal: It draws from that density, by rejection.
        total: Z = ∫|f|.
        positive: n₊, the share of Z where f is positive.
        error: An estimate of the error in Z. An estimate made with ``proposal`` shares it, and
            its error bar does not show it.
    """

    proposal: Proposal
    total: float
    positive: float
    error: float

    @property
    def negative(self) -> float:
        """n₋ = 1 − n₊."""
        return 1 - self.positive

    @property
    def variance(self) -> float:
        """The least variance of one score, 4Z²n₊n₋."""
        return 4 * (self.total * self.positive) * (self.total * self.negative)


def best_density(
    f: Integrands,
    *,
    dim: int = 1,
    domain: Any = (0, 1),
    combine: Callable[..., float] | None = None,
    bound: float | None = None,
) -> BestDensity:
    """Find |f| / Z, under which every score is ±Z. It takes ∫|f|, so it is a yardstick.

    Z comes from adaptive quadrature in one dimension, and from Sobol points in more. It samples by
    rejection, so |f| must be bounded, and on an infinite domain it must fall as fast as 1/x².

    Args:
        domain: ``(low, high)``, or a pair for each axis. An end may be infinite.
        combine: For a function G of the integrals of several f, as in :func:`function_of_means`.
            The density is then in proportion to |Σ fₖ ∂G/∂Fₖ|. It is 0 where that sum changes
            sign, so it serves each single Fₖ badly.
        bound: A number that |f| never exceeds, on a finite domain. By default it is half as much
            again as the largest of 65,536 values.
    """
    dim, functions = arguments.integer("dim", dim), stacked(f, "f")
    cube = _Cube(box("domain", domain, dim))
    points = cube.scan()

    def columns(u: Array) -> Array:
        x = cube.outward(u)
        return functions(x) * cube.stretch(x)

    values = columns(points)
    weights = np.ones(1)
    if combine is not None:
        means = np.array([_integral(columns, k, points) for k in range(len(values))])
        steps = np.abs(values).mean(axis=1)
        weights = expand(combine, means, np.diag(steps))[1] / np.where(steps > 0, steps, 1)
    elif len(values) > 1:
        raise UsageError(f"f gives {len(values)} values at a point, so it needs combine=.")

    def g(u: Array) -> Array:
        return weights @ columns(u)

    above, below, error = _parts(g, points)
    total = above + below
    if not total:
        raise UsageError("f is 0 at every point tried, so no density is in proportion to it.")
    top = _HEADROOM * np.abs(weights @ values).max() if bound is None else bound * cube.volume
    inner = rejection(lambda u: np.abs(g(u)), bound=top, total=total, dim=dim)
    proposal = Proposal(
        lambda rng, m: cube.outward(inner.sample(rng, m)),
        lambda x: np.abs(weights @ functions(x)) / total,
        support=cube.ends,
        discrete=False,
    )
    return BestDensity(proposal=proposal, total=total, positive=above / total, error=error)


def _integral(columns: Callable[[Array], Array], k: int, points: Array) -> float:
    above, below, _ = _parts(lambda u: columns(u)[k], points)
    return above - below


def _parts(g: Integrand, points: Array) -> tuple[float, float, float]:
    """∫g where it is positive, ∫−g where it is negative, and the error of their sum."""
    if points.ndim == 1:
        return _simpson(g)
    y = g(points)
    unit = np.abs(y).max() or 1.0
    error = unit * (np.abs(y) / unit).reshape(8, -1).mean(axis=1).std(ddof=1) / np.sqrt(8)
    return float(np.maximum(y, 0).mean()), float(np.maximum(-y, 0).mean()), float(error)


def _simpson(g: Integrand) -> tuple[float, float, float]:
    """:func:`_parts` over (0, 1), by Simpson's rule on pieces that are halved until it settles.

    SciPy's rules leave out the ends of a piece, and so can miss a step that lies near one.
    """
    width = 4 / _SCAN
    starts, parts, error, settled = np.arange(0, 1, width), np.zeros(2), 0.0, None
    while len(starts):
        u = np.clip(starts[:, None] + width * np.linspace(0, 1, 5), _INSIDE, 1 - _INSIDE)
        y = g(u.ravel()).reshape(u.shape)
        signed = np.maximum([y, -y], 0) * (width / 12)
        areas = (signed * [1, 4, 2, 4, 1]).sum(axis=2)
        changes = np.abs((signed * [1, -4, 6, -4, 1]).sum(axis=2)).sum(axis=0)
        settled = 1e-17 * areas.sum() if settled is None else settled
        done = (changes <= settled) | (width < 8 * _INSIDE) | (len(starts) > _SCAN)
        parts += areas[:, done].sum(axis=1)
        error += changes[done].sum()
        width /= 2
        starts = np.append(starts[~done], starts[~done] + width)
    return float(parts[0]), float(parts[1]), float(error)


class _Cube:
    """A map from the unit cube onto a box: linear on a finite axis, and a tangent otherwise."""

    def __init__(self, ends: Array):
        self.ends, self._open = ends, np.isinf(ends[:, 0]) | np.isinf(ends[:, 1])
        finite_end = np.where(np.isfinite(ends[:, 0]), ends[:, 0], ends[:, 1])
        self._centre = np.where(np.isfinite(finite_end), finite_end, 0)
        angles = np.arctan(ends - self._centre[:, None])
        self._low, high = np.where(self._open[:, None], angles, ends).T
        self._width = high - self._low

    @property
    def volume(self) -> float:
        if self._open.any():
            raise UsageError("bound= needs a finite domain. Leave it out.")
        return float(self._width.prod())

    def scan(self) -> Array:
        """Points that cover the cube evenly. They are the same every time."""
        if len(self.ends) == 1:
            return (np.arange(_SCAN) + 0.5) / _SCAN
        from scipy.stats import qmc

        return np.asarray(qmc.Sobol(len(self.ends), bits=52, rng=0).random(_SCAN))

    def outward(self, u: Array) -> Array:
        t = self._low + self._width * u.reshape(len(u), len(self.ends))
        x: Array = np.where(self._open, self._centre + np.tan(t), t)
        return x.reshape(u.shape)

    def stretch(self, x: Array) -> Array:
        """The Jacobian of the map, at the points ``x`` of the box."""
        away = np.where(self._open, x.reshape(len(x), -1) - self._centre, 0)
        return np.asarray((self._width * (1 + away**2)).prod(axis=1))
