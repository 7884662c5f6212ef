"""The results of consecutive runs, as arrays."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.subjects.functions._labels import Labels
from vrcheck.subjects.functions._row import EPSILON, SINGLE_EPSILON, Row

_BY_RUN = "values", "errors", "dofs", "evaluations", "seconds", "costs"
_WIDE = 256  # components
# Components from which runs may be kept in single precision: if nothing is lost, and if little is.
_LARGE, _VAST = 2**10, 2**16
_SINGLE_RANGE = (1e-15, 1e15)  # within which squares fit too
_LITTLE = 1e-4  # of an error bar
# A store that passes the first size, in bytes, reserves up to the second, and so is seldom copied
# again. The system gives it memory only as its rows are written.
_WORTH_RESERVING, _RESERVED = 2**24, 2**30


@dataclass(frozen=True)
class Runs:
    """``values`` and ``errors`` have a row for each run, and a column for each component.

    ``shape`` is that of one estimate. ``dofs``, ``evaluations`` and ``seconds`` have one number
    for each run, which is NaN where it is not known. ``labels`` name the axes and the components of
    a pandas or xarray result, and ``epsilon`` is the machine epsilon of the type that it had.
    ``costs`` are those that the runs state. Outside the mask ``where``, all has been set to 0.
    """

    values: Array
    errors: Array | None
    shape: tuple[int, ...]
    dofs: Array
    evaluations: Array
    seconds: Array
    labels: Labels | None = None
    epsilon: float = EPSILON
    costs: Array | None = None
    where: Mask | None = None

    @classmethod
    def of(cls, rows: Sequence[Row], seconds: Sequence[float]) -> "Runs":
        """From rows that all have one shape, and all have an error bar or none."""
        if not rows:
            return cls.from_arrays(np.empty(0), None)
        values, errors, dofs, evaluations, labels, epsilons, costs, *_ = zip(*rows, strict=True)
        return cls(
            _stacked(values),
            None if errors[0] is None else _stacked(errors),
            np.shape(values[0]),
            np.array(dofs, dtype=np.float64),
            np.array(evaluations, dtype=np.float64),
            np.array(seconds, dtype=np.float64),
            next(filter(None, labels), None),
            max(epsilons),
            np.array(costs, dtype=np.float64) if all(costs) else None,
        )

    @classmethod
    def from_arrays(cls, values: Array, errors: Array | None) -> "Runs":
        """From arrays of shape (runs, *shape)."""
        flat = (len(values), int(np.prod(values.shape[1:])))
        unknown = np.full(len(values), np.nan)
        return cls(
            _laid_out(values.reshape(flat)),
            None if errors is None else _laid_out(errors.reshape(flat)),
            values.shape[1:],
            dofs=unknown,
            evaluations=unknown,
            seconds=unknown,
        )

    def __len__(self) -> int:
        return len(self.values)

    def narrowed(self) -> "Runs":
        """Large runs in single precision, if they came in it or their errors dwarf its rounding.

        Whatever adds them up must do so in double precision.
        """
        values, errors, width = self.values, self.errors, self.values.shape[1]
        lossless = self.epsilon >= SINGLE_EPSILON
        if width < (_LARGE if lossless else _VAST) or not _fits_single(values):
            return self
        if errors is not None and not _fits_single(errors):
            return self
        narrow: Any = values.astype(np.float32)
        if np.any(np.abs(narrow - values) > (0 if errors is None else _LITTLE * errors)):
            return self
        bars: Any = None if errors is None else errors.astype(np.float32)
        return replace(self, values=narrow, errors=bars, epsilon=max(self.epsilon, SINGLE_EPSILON))

    def extended(self, more: "Runs", most: int = 0) -> "Runs":
        """With ``more`` after them. There may come to be so many at ``most``."""
        if not len(self) or not len(more):
            return self if len(self) else more

        def join(name: str) -> Any:
            old, new = getattr(self, name), getattr(more, name)
            return None if old is None or new is None else _extended(old, new, most)

        labels, epsilon = self.labels or more.labels, max(self.epsilon, more.epsilon)
        return replace(self, labels=labels, epsilon=epsilon, **{k: join(k) for k in _BY_RUN})

    def first(self, count: int) -> "Runs":
        if count >= len(self):
            return self
        cut = {k: rows[:count] for k in _BY_RUN if (rows := getattr(self, k)) is not None}
        return replace(self, **cut)

    def only(self, where: Mask | None) -> "Runs":
        """With 0 in every other component."""
        if where is None:
            return self
        errors = None if self.errors is None else np.where(where, self.errors, 0)
        return replace(self, values=np.where(where, self.values, 0.0), errors=errors, where=where)

    def unusable(self) -> Mask:
        """Where a value or an error bar is NaN or infinite, or an error bar is negative."""
        bad = ~np.isfinite(self.values)
        if self.errors is not None:
            bad |= ~(np.isfinite(self.errors) & (self.errors >= 0))
        return bad

    def component(self, column: int) -> tuple[int, ...] | None:
        """The index within an estimate that a column stands for; None for a plain number."""
        return tuple(map(int, np.unravel_index(column, self.shape))) if self.shape else None


class _Store(np.ndarray):
    """Room for more rows than the ``used`` ones, so that large runs are not copied as they grow."""

    used = 0


def _extended(old: Array, more: Array, most: int) -> Array:
    """Columns stay contiguous, but for wide runs, of which checks read few columns."""
    count, store = len(old) + len(more), old.base
    if old[0].size < _WIDE:
        return np.concatenate([old, more], out=np.empty((count, *old.shape[1:]), order="F"))
    kind, own = np.result_type(old, more), isinstance(store, _Store) and store.used == len(old)
    if not (own and isinstance(store, _Store) and len(store) >= count and store.dtype == kind):
        store = _reserved(count, most, old.shape[1], kind)
        store[: len(old)] = old
    store[len(old) : count], store.used = more, count
    return np.ndarray((count, *old.shape[1:]), kind, buffer=store)


def _reserved(count: int, most: int, width: int, kind: np.dtype[np.floating]) -> _Store:
    row = width * kind.itemsize
    if count * row > _WORTH_RESERVING and count <= most:
        with contextlib.suppress(MemoryError):
            return _Store((min(max(2 * count, _RESERVED // row), most), width), kind)
    return _Store((2 * count, width), kind)


def _fits_single(numbers: Array) -> bool:
    sizes, (least, most) = np.abs(numbers), _SINGLE_RANGE
    return bool(least < sizes.min(initial=most, where=sizes != 0) and sizes.max() < most)


def _stacked(rows: Sequence[float | Array]) -> Array:
    return _laid_out(np.array(rows, dtype=np.float64).reshape(len(rows), -1))


def _laid_out(rows: Array) -> Array:
    return np.asfortranarray(rows) if rows.shape[1] < _WIDE else np.ascontiguousarray(rows)
