"""The results of consecutive runs, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.subjects.functions._returned import Row


@dataclass(frozen=True)
class Runs:
    """``values`` and ``errors`` have a row for each run, and a column for each component.

    ``shape`` is that of one estimate. ``dofs``, ``evaluations`` and ``seconds`` have one number
    for each run, which is NaN where it is not known.
    """

    values: Array
    errors: Array | None
    shape: tuple[int, ...]
    dofs: Array
    evaluations: Array
    seconds: Array

    @classmethod
    def of(cls, rows: Sequence[Row], seconds: Sequence[float]) -> "Runs":
        """From rows that all have one shape, and all have an error bar or none."""
        if not rows:
            return cls.from_arrays(np.empty(0), None)
        values, errors, dofs, evaluations = zip(*rows, strict=True)
        return cls.from_arrays(
            np.array(values),
            None if errors[0] is None else np.array(errors),
            *(np.array(extra, dtype=np.float64) for extra in (dofs, evaluations, seconds)),
        )

    @classmethod
    def from_arrays(cls, values: Array, errors: Array | None, *extras: Array) -> "Runs":
        """From arrays of shape (runs, *shape). Columns are contiguous, since checks read those."""
        flat = (len(values), int(np.prod(values.shape[1:])))
        return cls(
            np.asfortranarray(values.reshape(flat)),
            None if errors is None else np.asfortranarray(errors.reshape(flat)),
            values.shape[1:],
            *(extras or [np.full(len(values), np.nan)] * 3),
        )

    def __len__(self) -> int:
        return len(self.values)

    def __add__(self, more: "Runs") -> "Runs":
        if not len(self) or not len(more):
            return self if len(self) else more

        def join(name: str) -> Array:
            return np.asfortranarray(np.concatenate([getattr(self, name), getattr(more, name)]))

        errors = None if self.errors is None else join("errors")
        extras = map(join, ("dofs", "evaluations", "seconds"))
        return Runs(join("values"), errors, self.shape, *extras)

    def first(self, count: int) -> "Runs":
        if count >= len(self):
            return self
        errors = None if self.errors is None else self.errors[:count]
        extras = (extra[:count] for extra in (self.dofs, self.evaluations, self.seconds))
        return Runs(self.values[:count], errors, self.shape, *extras)

    def unusable(self) -> Mask:
        """Where a value or an error bar is NaN or infinite, or an error bar is negative."""
        bad = ~np.isfinite(self.values)
        if self.errors is not None:
            bad |= ~(np.isfinite(self.errors) & (self.errors >= 0))
        return bad

    def component(self, column: int) -> tuple[int, ...] | None:
        """The index within an estimate that a column stands for; None for a plain number."""
        return tuple(map(int, np.unravel_index(column, self.shape))) if self.shape else None
