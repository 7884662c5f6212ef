"""What the user says of the answer and of the error bar, checked before any run."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array
from vrcheck.claims._targets import Targets
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.functions._labels import Labels, aligned, labels_of


@dataclass(frozen=True)
class Truth:
    """Each array is one number for all components, or has the shape of an estimate."""

    value: Array | None
    error: Array
    allow: Array
    bounds: Array | None  # low and high along the first axis
    atol: Array | None = None
    rtol: float | None = None
    labels: Labels | None = None

    @classmethod
    def checked(
        cls,
        truth: ArrayLike | None,
        truth_error: ArrayLike = 0.0,
        allow: ArrayLike = 0.0,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        atol: ArrayLike | None = None,
        rtol: float | None = None,
    ) -> "Truth":
        value = None if truth is None else _numbers("truth", truth)
        error, slack = _numbers("truth_error", truth_error, 0), _numbers("allow", allow, 0)
        if value is None and (error.any() or bounds is not None):
            name = "truth_error" if error.any() else "bounds"
            raise UsageError(f"{name} has no use without a truth. Give one, or leave {name} out.")
        limits = None if value is None else _bounds(bounds, value)
        absolute = None if atol is None else _numbers("atol", atol, 0)
        relative = None if rtol is None else arguments.number("rtol", rtol, minimum=0)
        known = cls(value, error, slack, limits, absolute, relative, labels_of(truth))
        known._refuse_no_room()
        return known

    @property
    def own_units(self) -> bool:
        """Whether the tolerance is given in the estimate's units."""
        return self.atol is not None or self.rtol is not None

    def _refuse_no_room(self) -> None:
        sizes = 1.0 if self.value is None else np.abs(self.value)
        nothing = np.asarray(True) if self.atol is None else self.atol == 0
        if not self.own_units or not nothing.any():
            return
        if not self.rtol:
            raise UsageError("An atol and rtol of 0 leave no room for noise. Give one above 0.")
        if np.any(sizes == 0) and (
            nothing.shape != np.shape(sizes) or np.any(nothing & (sizes == 0))
        ):
            raise UsageError(f"rtol={self.rtol} of a truth of 0 is 0. Give an atol too.")

    def settings(self) -> dict[str, Any]:
        found = {"truth": self.value, "truth_error": self.error, "allow": self.allow}
        return {**found, "bounds": self.bounds, **self.tolerances()}

    def tolerances(self) -> dict[str, Any]:
        return {k: v for k, v in (("atol", self.atol), ("rtol", self.rtol)) if v is not None}

    def for_runs(self, runs: Runs) -> Targets:
        """One target for each column. A truth with labels is put in the order of the runs'."""
        shape, value = runs.shape, self.value
        # A list of two numbers is as likely a (value, stderr) as an array with one truth for both.
        if value is not None and value.ndim == 0 and shape == (2,) and not runs.labels:
            raise UsageError(
                f"truth={value} is one number, and each run gives two. Return (value, stderr) "
                "as a tuple, or give a truth for each component."
            )
        if value is not None and self.labels and runs.labels:
            try:
                value = aligned(value, self.labels, runs.labels)
            except ValueError as error:
                raise UsageError(f"The truth has {error}, which the runs have.") from None
        return Targets(
            None if value is None else _spread("truth", value, shape),
            _spread("truth_error", self.error, shape) + _spread("allow", self.allow, shape),
            _spread("atol", np.zeros(()) if self.atol is None else self.atol, shape),
            self.rtol or 0.0,
            None
            if self.bounds is None
            else np.array([_spread("bounds", b, shape) for b in self.bounds]),
        )

    def between_estimators(self) -> "Truth":
        """What is left of it where a second estimator takes the place of the truth."""
        return Truth(None, np.zeros(()), self.allow, None, self.atol, self.rtol)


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
            + " To name components, give a pandas Series." * isinstance(value, dict)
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


def _spread(name: str, array: Array, shape: tuple[int, ...]) -> Array:
    size = math.prod(shape)
    if array.shape in ((), shape) or array.size == size == 1:
        return np.full(size, array.ravel())
    hint = " A tuple is read as (value, stderr): return several values as an array." * (size == 1)
    shown = arguments.show(array.tolist() if array.size < 1000 else array)
    raise UsageError(
        f"{name}={shown} has shape {array.shape}, and each run has shape {shape}. "
        f"They must match.{hint}"
    )
