"""What the user says of the answer, and from that the target of each component's mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Interval
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._shape import Sample
from vrcheck.subjects._per_component import PerComponent, Spread, Where, masked_in
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.functions._row import Row, filled, has_mask


@dataclass(frozen=True)
class Target:
    """The truth of one component. A mean within ``slack`` of it and ``offset`` is accepted.

    A ``gap`` beyond that cannot pass. It is 0 where the tolerance is in SDs.
    """

    value: float | None
    slack: float = 0.0
    bounds: Interval | None = None
    scale: float = 0.0  # of the scores, if that is known
    gap: float = 0.0
    offset: float = 0.0  # the middle of an allowance that has a side

    def is_exact_for(self, values: Array, size: float, epsilon: float, *, few: bool) -> bool:
        """Runs that never vary may have missed an event, unless the truth bears them out."""
        if self.value is None:
            return len(values) > 1 and bool(values.any()) and not few
        off = abs(float(values[0]) - self.value - self.offset) - self.slack - self.gap
        return len(values) > 1 and off <= moments.round_off(size, 0, epsilon)

    def magnitude(self, values: Array, n: int | None) -> float:
        """The size to which the round-off of these runs is proportional."""
        return self.scale or moments.magnitude(values, self.value, n)


@dataclass(frozen=True)
class Targets(Sequence[Target]):
    """Those of all components, as flat arrays. Half of atol and rtol is slack, and half is gap."""

    value: Array | None
    allowed: Array
    atol: Array
    rtol: float = 0.0
    bounds: Array | None = None  # low and high along the first axis
    offset: Array | float = 0.0

    @classmethod
    def of(cls, targets: Sequence[Target]) -> "Targets":
        if isinstance(targets, Targets):
            return targets
        values = None if targets[0].value is None else np.array([t.value for t in targets])
        return cls(values, *np.array([[t.slack - t.gap, 2 * t.gap] for t in targets]).T)

    def __len__(self) -> int:
        return len(self.allowed)

    def __getitem__(self, column: Any) -> Any:
        value = None if self.value is None else float(self.value[column])
        gap = float(self.atol[column] + self.rtol * abs(value or 0.0)) / 2
        bounds = None if self.bounds is None else tuple(self.bounds[:, column].tolist())
        offset = float(self.offset[column] if isinstance(self.offset, np.ndarray) else self.offset)
        return Target(value, float(self.allowed[column]) + gap, bounds, gap=gap, offset=offset)

    @property
    def centre(self) -> Array:
        return np.zeros(len(self)) if self.value is None else self.value

    @property
    def slack(self) -> Array:
        return self.allowed + self.relative_to(self.centre).atol / 2

    def relative_to(self, sizes: Array) -> "Targets":
        """With ``rtol`` turned into a tolerance in the units of these values."""
        return replace(self, atol=self.atol + self.rtol * np.abs(sizes), rtol=0.0)

    def summed(self, shape: tuple[int, ...], box: tuple[slice, ...]) -> Target:
        """The target of the sum of a block. Its round-off is that of its components' sizes."""
        allowed, atol, offset = (
            float(each.reshape(shape)[box].sum()) if isinstance(each, np.ndarray) else each
            for each in (self.allowed, self.atol, self.offset)
        )
        if self.value is None:
            return Target(None, allowed + atol / 2, gap=atol / 2, offset=offset)
        values = self.value.reshape(shape)[box]
        size = float(np.abs(values).sum())
        gap = (atol + self.rtol * size) / 2
        bounds: Any = None
        if self.bounds is not None:
            bounds = tuple(float(end.reshape(shape)[box].sum()) for end in self.bounds)
        return Target(float(values.sum()), allowed + gap, bounds, size, gap, offset)


def sample_of(
    runs: Runs, column: int, size: float, dof: float | None = None, name: str = "the estimator"
) -> Sample:
    """One component's runs, whose round-off is that of numbers of this ``size``."""
    errors = None if runs.errors is None else np.asarray(runs.errors[:, column], np.float64)
    stated = dof or float(np.fmin.reduce(runs.dofs, initial=np.inf))
    values = np.asarray(runs.values[:, column], np.float64)
    return Sample(values, errors, stated, moments.noise(size, runs.epsilon), name)


Side = Literal["low", "high"] | None
_SIDES = {"low": -1, "high": 1}


@dataclass(frozen=True)
class Truth:
    """Each array is one number for all components, or has the shape of an estimate.

    ``given`` has those that came from a user by name, with their keys and their labels.
    """

    value: Array | None
    error: Array
    allow: Array
    bounds: Array | None  # low and high along the first axis
    atol: Array | None = None
    rtol: float | None = None
    where: Where | None = None
    given: dict[str, Spread] = field(default_factory=dict)
    side: str | None = None  # the only one on which ``allow`` holds

    @classmethod
    def checked(
        cls,
        truth: PerComponent | None,
        truth_error: PerComponent = 0.0,
        allow: PerComponent = 0.0,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        atol: PerComponent | None = None,
        rtol: float | None = None,
        where: PerComponent | None = None,
        side: str | None = None,
    ) -> "Truth":
        given = {} if truth is None else {"truth": Spread.checked("truth", truth, _truths)}
        sizes = {"truth_error": truth_error, "allow": allow}
        for name, size in (sizes if atol is None else {**sizes, "atol": atol}).items():
            given[name] = Spread.checked(name, size, partial(_numbers, minimum=0))
        flat = {name: _flat(spread.plain) for name, spread in given.items()}
        value, error = flat.get("truth"), flat["truth_error"]
        if value is None and (error.any() or bounds is not None):
            name = "truth_error" if error.any() else "bounds"
            raise UsageError(f"{name} has no use without a truth. Give one, or leave {name} out.")
        limits = None if value is None else _bounds(bounds, value)
        relative = None if rtol is None else arguments.number("rtol", rtol, minimum=0)
        chosen = Where.checked(where, masked=truth)
        known = cls(value, error, flat["allow"], limits, flat.get("atol"), relative, chosen, given)
        known._refuse_no_room()
        if side is not None and arguments.choice("side", side, _SIDES) and not known.allow.any():
            raise UsageError(f"side={side!r} has no use without allow, the size of that bias.")
        return replace(known, side=side)

    @property
    def own_units(self) -> bool:
        """Whether the tolerance is given in the estimate's units."""
        return self.atol is not None or self.rtol is not None

    def _refuse_no_room(self) -> None:
        sizes = 1.0 if self.value is None or self.where else np.abs(self.value)
        nothing = np.asarray(True) if self.atol is None else self.atol == 0
        if not self.own_units or not nothing.any():
            return
        if not self.rtol:
            raise UsageError("An atol and rtol of 0 leave no room for noise. Give one above 0.")
        if np.any(sizes == 0) and (
            nothing.shape != np.shape(sizes) or np.any(nothing & (sizes == 0))
        ):
            raise self._no_room()

    def _no_room(self) -> UsageError:
        return UsageError(f"rtol={self.rtol} of a truth of 0 is 0. Give an atol too.")

    def _spread(self, name: str, array: Array) -> Spread:
        return self.given.get(name) or Spread(name, {"": (array, None)})

    def _stated(self, name: str, array: Array | None) -> Any:
        return None if array is None else self._spread(name, array).plain

    def settings(self) -> dict[str, Any]:
        found = {"truth": self.value, "truth_error": self.error, "allow": self.allow}
        stated = {name: self._stated(name, array) for name, array in found.items()}
        return {**stated, "bounds": self.bounds, **self.tolerances()}

    def tolerances(self) -> dict[str, Any]:
        found = {"atol": self._stated("atol", self.atol), "rtol": self.rtol, "side": self.side}
        return {key: value for key, value in found.items() if value is not None}

    def for_runs(self, runs: Runs) -> Targets:
        """One target for each column, in the order of the runs' labels; 0 outside their mask."""
        shape, value = runs.shape, self.value
        # A list of two numbers is as likely a (value, stderr) as an array with one truth for both.
        if value is not None and value.ndim == 0 and shape == (2,) and not runs.labels:
            raise UsageError(
                f"truth={value} is one number, and each run gives two. Return (value, stderr) "
                "as a tuple, or give a truth for each component."
            )

        def over(name: str, array: Array) -> Array:
            each = self._spread(name, array).over(shape, runs.labels, exact=name == "truth")
            return each if runs.where is None else np.where(runs.where, each, 0.0)

        value = None if value is None else over("truth", value)
        atol = over("atol", np.zeros(()) if self.atol is None else self.atol)
        chosen = slice(None) if runs.where is None else runs.where
        if self.rtol and value is not None and np.any(((value == 0) & (atol == 0))[chosen]):
            raise self._no_room()
        allow = over("allow", self.allow) / (2 if self.side else 1)
        return Targets(
            value,
            over("truth_error", self.error) + allow,
            atol,
            self.rtol or 0.0,
            None if self.bounds is None else np.array([over("bounds", b) for b in self.bounds]),
            _SIDES[self.side] * allow if self.side else 0.0,
        )

    def fits(self, row: Row) -> bool:
        """Whether to read the run as several results. Not if the truth fits its one estimate."""
        if row.whole and self.value is not None and self._has_keys_of(row):
            return False
        return self._has_keys_of(row.whole or row)

    def _has_keys_of(self, row: Row) -> bool:
        try:
            if self.where is not None:
                self.where.over(np.shape(row.value), row.labels)
            for name, spread in self.given.items():
                spread.over(np.shape(row.value), row.labels, exact=name == "truth")
        except UsageError:
            return False
        return True

    def between_estimators(self) -> "Truth":
        """What is left of it where a second estimator takes the place of the truth."""
        given = {name: each for name, each in self.given.items() if name in ("allow", "atol")}
        return replace(self, value=None, error=np.zeros(()), bounds=None, given=given)


def checked_dof(dof: float | None) -> float | None:
    return dof if dof in (None, math.inf) else arguments.positive("dof", dof)


def _truths(name: str, value: Any) -> Array:
    """A masked one is not judged, so any number may stand for it."""
    return _numbers(
        name, np.where(masked_in(value), 0, filled(value)) if has_mask(value) else value
    )


def _numbers(name: str, value: Any, minimum: float = -math.inf) -> Array:
    try:
        # Exact numbers, such as fractions, are objects that convert to floats.
        array = np.asarray(filled(value))
        if array.dtype.kind != "c" or minimum == 0:
            array = array.astype(np.float64) if array.dtype.kind in "iufO" else np.asarray(np.nan)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(np.nan)
    if not array.size or not np.isfinite(array).all() or (array.real < minimum).any():
        sign = " of at least 0" if minimum == 0 else ""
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


def _flat(arrays: Array | dict[str, Array]) -> Array:
    return np.concatenate([*map(np.ravel, arrays.values())]) if isinstance(arrays, dict) else arrays
