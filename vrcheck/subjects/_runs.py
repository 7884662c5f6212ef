"""The results of consecutive runs, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.subjects.functions._labels import Labels
from vrcheck.subjects.functions._row import EPSILON, Row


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
        """From arrays of shape (runs, *shape). Columns are contiguous, since checks read those."""
        flat = (len(values), int(np.prod(values.shape[1:])))
        dofs, evaluations, seconds = extras or [np.full(len(values), np.nan)] * 3
        return cls(
            np.asfortranarray(values.reshape(flat)),
            None if errors is None else np.asfortranarray(errors.reshape(flat)),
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
            parts = getattr(self, name), getattr(more, name)
            whole = np.empty((len(self) + len(more), *parts[0].shape[1:]), order="F")
            return np.concatenate(parts, out=whole)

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


def _stacked(rows: Sequence[float | Array]) -> Array:
    """A row for each run, with contiguous columns. Large runs are copied only once."""
    if np.size(rows[0]) < 256:
        return np.asfortranarray(np.array(rows, dtype=np.float64).reshape(len(rows), -1))
    whole = np.empty((len(rows), np.size(rows[0])), order="F")
    for index, row in enumerate(rows):
        whole[index] = np.ravel(row)
    return whole
