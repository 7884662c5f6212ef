"""The results of consecutive runs, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.subjects.functions._labels import Labels
from vrcheck.subjects.functions._row import EPSILON, Row

_WIDE = 256  # components


@dataclass(frozen=True)
class Runs:
    """``values`` and ``errors`` have a row for each run, and a column for each component.

    ``shape`` is that of one estimate. ``dofs``, ``evaluations`` and ``seconds`` have one number
    for each run, which is NaN where it is not known. ``labels`` name the axes and the components of
    a pandas or xarray result, and ``epsilon`` is the machine epsilon of the type that it had.
    """

    values: Array
    errors: Array | None
    shape: tuple[int, ...]
    dofs: Array
    evaluations: Array
    seconds: Array
    labels: Labels | None = None
    epsilon: float = EPSILON

    @classmethod
    def of(cls, rows: Sequence[Row], seconds: Sequence[float]) -> "Runs":
        """From rows that all have one shape, and all have an error bar or none."""
        if not rows:
            return cls.from_arrays(np.empty(0), None)
        values, errors, dofs, evaluations, labels, epsilons = zip(*rows, strict=True)
        return cls(
            _stacked(values),
            None if errors[0] is None else _stacked(errors),
            np.shape(values[0]),
            np.array(dofs, dtype=np.float64),
            np.array(evaluations, dtype=np.float64),
            np.array(seconds, dtype=np.float64),
            next(filter(None, labels), None),
            max(epsilons),
        )

    @classmethod
    def from_arrays(cls, values: Array, errors: Array | None, *extras: Array) -> "Runs":
        """From arrays of shape (runs, *shape)."""
        flat = (len(values), int(np.prod(values.shape[1:])))
        dofs, evaluations, seconds = extras or [np.full(len(values), np.nan)] * 3
        return cls(
            _laid_out(values.reshape(flat)),
            None if errors is None else _laid_out(errors.reshape(flat)),
            values.shape[1:],
            dofs,
            evaluations,
            seconds,
        )

    def __len__(self) -> int:
        return len(self.values)

    def __add__(self, more: "Runs") -> "Runs":
        if not len(self) or not len(more):
            return self if len(self) else more

        def join(name: str) -> Array:
            return _extended(getattr(self, name), getattr(more, name))

        errors = None if self.errors is None else join("errors")
        dofs, evaluations, seconds = map(join, ("dofs", "evaluations", "seconds"))
        labels, epsilon = self.labels or more.labels, max(self.epsilon, more.epsilon)
        return Runs(join("values"), errors, self.shape, dofs, evaluations, seconds, labels, epsilon)

    def first(self, count: int) -> "Runs":
        if count >= len(self):
            return self
        errors = None if self.errors is None else self.errors[:count]
        cut = {k: getattr(self, k)[:count] for k in ("values", "dofs", "evaluations", "seconds")}
        return replace(self, errors=errors, **cut)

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


def _extended(old: Array, more: Array) -> Array:
    """Columns stay contiguous, but for wide runs, of which checks read few columns."""
    count, store = len(old) + len(more), old.base
    if old[0].size < _WIDE:
        return np.concatenate([old, more], out=np.empty((count, *old.shape[1:]), order="F"))
    if not (isinstance(store, _Store) and store.used == len(old) and len(store) >= count):
        store = _Store((2 * count, *old.shape[1:]))
        store[: len(old)] = old
    store[len(old) : count], store.used = more, count
    return np.ndarray((count, *old.shape[1:]), buffer=store)


def _stacked(rows: Sequence[float | Array]) -> Array:
    return _laid_out(np.array(rows, dtype=np.float64).reshape(len(rows), -1))


def _laid_out(rows: Array) -> Array:
    return np.asfortranarray(rows) if rows.shape[1] < _WIDE else np.ascontiguousarray(rows)
