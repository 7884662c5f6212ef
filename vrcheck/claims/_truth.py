"""What the user says of the answer and of the error bar, checked before any run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Interval
from vrcheck.engine import Claim, Source
from vrcheck.evidence import _moments as moments


@dataclass(frozen=True)
class Truth:
    """Each array is one number for all components, or has the shape of an estimate."""

    value: Array | None
    error: Array
    allow: Array
    bounds: Array | None  # low and high along the first axis

    @classmethod
    def checked(
        cls,
        truth: ArrayLike | None,
        truth_error: ArrayLike = 0.0,
        allow: ArrayLike = 0.0,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> "Truth":
        value = None if truth is None else _numbers("truth", truth)
        error, slack = _numbers("truth_error", truth_error, 0), _numbers("allow", allow, 0)
        if value is None and (error.any() or bounds is not None):
            name = "truth_error" if error.any() else "bounds"
            raise UsageError(f"{name} has no use without a truth. Give one, or leave {name} out.")
        return cls(value, error, slack, None if value is None else _bounds(bounds, value))

    def settings(self) -> dict[str, Any]:
        limits = self.bounds
        return {
            "truth": self.value,
            "truth_error": self.error,
            "allow": self.allow,
            "bounds": limits,
        }

    def for_shape(self, shape: tuple[int, ...]) -> list["Target"]:
        """One target for each column of runs of that shape."""
        # A list of two numbers is as likely a (value, stderr) as an array with one truth for both.
        if self.value is not None and self.value.ndim == 0 and shape == (2,):
            raise UsageError(
                f"truth={self.value} is one number, and each run gives two. Return (value, stderr) "
                "as a tuple, or give a truth for each component."
            )
        size = math.prod(shape)
        values = [None] * size if self.value is None else _spread("truth", self.value, shape)
        errors, allowed = (
            _spread("truth_error", self.error, shape),
            _spread("allow", self.allow, shape),
        )
        limits: list[Any] = [None] * size
        if self.bounds is not None:
            limits = list(zip(*(_spread("bounds", end, shape) for end in self.bounds), strict=True))
        parts = zip(values, errors, allowed, limits, strict=True)
        return [Target(value, error + allow, bounds) for value, error, allow, bounds in parts]


@dataclass(frozen=True)
class Target:
    """The truth of one component, and how far from it a mean may lie."""

    value: float | None
    slack: float = 0.0
    bounds: Interval | None = None
    scale: float = 0.0  # of the scores, if that is known

    def magnitude(self, values: Array, n: int | None) -> float:
        """The size to which the round-off of these runs is proportional."""
        return self.scale or moments.magnitude(values, self.value, n)


class AboutTargets(Claim):
    """A claim that needs to know the truth of each column, or the size of its round-off."""

    def __init__(self, *sources: Source, targets: Sequence[Target]) -> None:
        super().__init__(*sources)
        self.targets = targets


def checked_dof(dof: float | None) -> float | None:
    return dof if dof in (None, math.inf) else arguments.positive("dof", dof)


def checked_flag(name: str, value: bool) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise UsageError(f"{name}={arguments.show(value)} must be True or False.")
    return bool(value)


def _numbers(name: str, value: Any, minimum: float = -math.inf) -> Array:
    try:
        # Exact numbers, such as fractions, are objects that convert to floats.
        array = np.asarray(value)
        array = array.astype(np.float64) if array.dtype.kind in "iufO" else np.asarray(np.nan)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(np.nan)
    if not array.size or not np.isfinite(array).all() or (array < minimum).any():
        sign = " of at least 0" * (minimum == 0)
        raise UsageError(
            f"{name}={arguments.show(value)} must be a finite number{sign}, or an array of them."
        )
    return array


def _bounds(bounds: Any, truth: Array) -> Array | None:
    if bounds is None:
        return None
    try:
        low, high = (_numbers("bounds", end) for end in bounds)
        inside = bool(np.all((low <= truth) & (truth <= high) & (low < high)))
    except (TypeError, ValueError):
        inside = False
    if not inside:
        raise UsageError(
            f"bounds={arguments.show(bounds)} must be (low, high), both finite, with "
            f"truth={truth} between them."
        )
    return np.array(np.broadcast_arrays(low, high))


def _spread(name: str, array: Array, shape: tuple[int, ...]) -> list[Any]:
    size = math.prod(shape)
    if array.shape in ((), shape) or array.size == size == 1:
        return [float(item) for item in np.broadcast_to(array.ravel(), size)]
    hint = " A tuple is read as (value, stderr): return several values as an array." * (size == 1)
    raise UsageError(
        f"{name}={arguments.show(array.tolist())} has shape {array.shape}, and each run has shape "
        f"{shape}. They must match.{hint}"
    )
