"""What the control-variate methods share: their arguments, least squares, and the correction."""

import math
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._accumulation import JointMoments
from vrcheck.estimators._blocks import accumulate
from vrcheck.estimators._inputs import Integrands, checked, generator, numbers, sampler, stacked

_ROUND_OFF = 8 * np.finfo(np.float64).eps
_COLLINEAR = 1e-12


class Controlled:
    """An integrand and its controls, on the same points."""

    def __init__(
        self, f: Integrand, control: Integrands, mean: Any, dim: int, rng: Seed, sample: Any
    ):
        self._f, self._controls = checked(f), stacked(control, "control")
        self._mean, self._sample, self._draw = mean, sample, sampler(sample, dim)
        self._dim, self._rng = dim, generator(rng)
        self.means = numbers("control_mean", mean)
        self.count = len(self.means)

    def _columns(self, x: Array) -> Array:
        controls = self._controls(x)
        if len(controls) != self.count:
            numbers("control_mean", self._mean, len(controls), "control")
        return np.vstack([controls, self._f(x)])

    def block(self, m: int) -> Array:
        """The controls at m fresh points, a row each, and then f."""
        return self._columns(self._draw(self._rng, m))

    def moments(self, n: int, sums: JointMoments | None = None) -> JointMoments:
        """The joint moments of the controls and f at n fresh points, added to ``sums``."""
        sums = sums or JointMoments()
        return accumulate(sums, self._columns, n, dim=self._dim, rng=self._rng, sample=self._sample)

    def gap(self, sums: JointMoments) -> Array:
        """Ȳ − ν: how far the controls' averages are from their known means."""
        return np.asarray((sums.origin[:-1] - self.means) + sums.offset[:-1])

    def corrected(self, sums: JointMoments, coefficients: Array) -> tuple[float, float]:
        """X̄ − α·(Ȳ − ν), and its standard error for coefficients α that are fixed."""
        value = sums.origin[-1] + (sums.offset[-1] - coefficients @ self.gap(sums))
        return float(value), sums.sd(np.append(-coefficients, 1)) / math.sqrt(sums.count)


class Fit(NamedTuple):
    """``basis`` (rank × controls) turns centred controls into orthonormal ones."""

    coefficients: Array
    basis: Array


def least_squares(sums: JointMoments) -> Fit:
    """α = Σ⁻¹C, leaving out whatever mix of the controls is constant to within round-off."""
    controls, target = sums.root[:-1, :-1], sums.root[:-1, -1]
    spread = np.hypot.reduce(controls, axis=0, initial=0.0)
    noise = _ROUND_OFF * math.sqrt(sums.count) * np.abs(sums.mean[:-1])
    unit = np.where(spread > noise, spread, np.inf)
    left, singular, right = np.linalg.svd(controls / unit)
    kept = singular > np.maximum(np.abs(right) @ (noise / unit), _COLLINEAR)
    basis = right[kept] / singular[kept, None] / unit
    return Fit((target @ left[:, kept]) @ basis, basis)
