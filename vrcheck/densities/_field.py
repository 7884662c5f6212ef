"""The functions under study, and what is known of where they live."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._types import Array, Mask
from vrcheck.densities._rounding import DOUBLE, Precision


class Logs(NamedTuple):
    """log|f|, the sign of f, and the log densities of the target and the proposal.

    The factors are kept apart because each underflows on its own. Without a target, p is 0.
    Outside the domain f is −inf; where a function is undefined it is NaN. ``coarse`` is
    positive where a factor is about to underflow, and has few digits left.
    """

    f: Array
    sign: Array
    p: Array
    q: Array
    coarse: Array

    @property
    def g(self) -> Array:
        return self.f + self.p

    def factors(self, power: int) -> Array:
        """The logarithms that this moment of the score depends on, one to a row."""
        return np.array([self.f, self.p, self.q] if power > 1 else [self.f, self.p])

    def moment(self, power: int) -> Array:
        """log(|g|^power / q^(power − 1)). Beyond the first power it counts only where q draws."""
        if power == 1:
            return self.g
        absent = (self.g == -np.inf) | ~(self.q > -np.inf)
        return np.where(absent, -np.inf, power * self.g - (power - 1) * self.q)

    def reshape(self, *shape: int) -> "Logs":
        return Logs(*(part.reshape(shape) for part in self))


Field: TypeAlias = Callable[[Array], Logs]
Indices: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True)
class Frame:
    """Where to look.

    Attributes:
        domain: The box outside which g is 0, shape (dim, 2).
        support: The box outside which q is 0.
        draws: Pilot draws of the proposal, then of the target if there is one.
        precision: That in which q is computed.
    """

    domain: Array
    support: Array
    draws: tuple[Array, ...]
    precision: Precision = DOUBLE

    @property
    def dim(self) -> int:
        return len(self.domain)

    @property
    def shared(self) -> Array:
        """The box in which scores can be other than 0. It may be empty."""
        return overlap(self.domain, self.support)

    def box(self, power: int) -> Array:
        """Where that moment of the score is integrated."""
        return self.domain if power == 1 else self.shared

    @property
    def hull(self) -> Array:
        """The least box that holds both the domain and the support."""
        low = np.minimum(self.domain[:, 0], self.support[:, 0])
        return np.column_stack([low, np.maximum(self.domain[:, 1], self.support[:, 1])])


def finite(x: Array) -> Mask:
    """Which points have no NaN or infinite coordinate."""
    return np.asarray(np.isfinite(x).all(axis=tuple(range(1, x.ndim))))


def within(box: Array, x: Array) -> Mask:
    points = x.reshape(len(x), len(box))
    return np.asarray(np.all((points >= box[:, 0]) & (points <= box[:, 1]), axis=1))


def overlap(first: Array, second: Array) -> Array:
    low = np.maximum(first[:, 0], second[:, 0])
    return np.column_stack([low, np.minimum(first[:, 1], second[:, 1])])


def centre_and_scale(draws: Array) -> tuple[Array, Array]:
    """The median of each axis, and a positive spread that heavy tails do not inflate."""
    low, centre, high = np.quantile(draws, [0.16, 0.5, 0.84], axis=0)
    scale = np.where(high > low, (high - low) / 2, np.ptp(draws, axis=0))
    return centre, np.where(scale > 0, scale, 1.0)


def denormal(*logs: Array) -> Array:
    """1 where any of these is the log of one of the very least floats, and 0 elsewhere."""
    return np.asarray(np.any([(log > -746) & (log < -700) for log in logs], axis=0), dtype=float)


def log_sum(logs: Array) -> float:
    """log Σ exp(logs), which is −inf for no terms."""
    top = np.max(logs, initial=-np.inf)
    return float(top + np.log(np.sum(np.exp(logs - top))) if np.isfinite(top) else top)


def defined(logs: Array) -> Array:
    """The logarithms, with NaN and overflow counted as a value of 0."""
    return np.where(logs < np.inf, logs, -np.inf)
