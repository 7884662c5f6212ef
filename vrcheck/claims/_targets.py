"""What the mean of each component should be, and how far from that it may lie."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._sample import Sample
from vrcheck.subjects._runs import Runs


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

    def vouches_for(self, values: Array, size: float, epsilon: float, *, few: bool) -> bool:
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
