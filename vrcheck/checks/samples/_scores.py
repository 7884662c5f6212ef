"""One run's scores, scaled so that no sum of powers overflows, and the figures that rules share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._pareto import pareto_k
from vrcheck.evidence._tally import Tally, last_half, trend_ratio


@dataclass(frozen=True)
class Scores:
    """The scores are ``values`` times exp(``log_unit``), and the largest value is ±1.

    ``hits`` is how many were not 0 before that scaling.
    """

    values: Array
    log_unit: float
    hits: int
    from_logs: bool

    @classmethod
    def of(cls, given: Array, *, log: bool) -> "Scores":
        if log:
            top = float(given.max()) if given.max() > -math.inf else 0.0
            return cls(np.exp(given - top), top, int(np.sum(given > -np.inf)), from_logs=True)
        top = float(max(given.max(), -given.min())) or 1.0
        return cls(given / top, math.log(top), int(np.count_nonzero(given)), from_logs=False)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def constant(self) -> bool:
        """Whether the scores differ by round-off at most."""
        blur = 8 * max(1, abs(self.log_unit) * self.from_logs) * np.finfo(float).eps
        return bool(np.ptp(self.values) <= blur)

    @cached_property
    def tally(self) -> Tally:
        """Over the last half of the run."""
        return Tally.of(self.values, last_half(len(self)))

    @cached_property
    def k(self) -> float:
        return pareto_k(self.values)

    @cached_property
    def trend_ratio(self) -> float:
        return trend_ratio(self.values)

    @cached_property
    def largest_share(self) -> float:
        """The largest score's share of Σ|score|."""
        return 1 / float(np.abs(self.values).sum())

    def unscaled(self, value: float, power: int = 1) -> float:
        with np.errstate(all="ignore"):
            size = np.exp(np.log(abs(value)) + power * self.log_unit)
        return math.copysign(float(size), value)

    def show(self, value: float, digits: int = 6) -> str:
        """A scaled value in the user's units, as a logarithm if a float cannot hold it."""
        if value > 0 and abs(self.log_unit) > 700 and self.from_logs:
            return f"exp({math.log(value) + self.log_unit:.8g})"
        return f"{self.unscaled(value):.{digits}g}"
