"""One run's scores, scaled so that no sum of powers overflows, and what can be wrong with them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._series import Tally, last_half
from vrcheck.evidence._shape import tail_index
from vrcheck.report import Cause
from vrcheck.report._phrasing import digits_for

FEW_SCORES = Cause(
    "few-scores",
    "a few scores carry the answer",
    "Draw more, or move the proposal toward those draws; check_importance says which way.",
)
CORRELATED_SCORES = Cause(
    "correlated-scores",
    "the scores are not independent, or not in the order drawn",
    "For a Markov chain, quote the corrected error bar. For pairs or strata, pass the means of "
    "independent batches.",
)
DRIFTING_MEAN = Cause(
    "drifting-mean",
    "the scores' distribution changes during the run",
    "Drop the burn-in, or stop adapting before scoring. Give the scores in the order drawn.",
)


_LOG_LARGEST = 100  # of a scaled score that has no weight, so that its cube is still a float


@dataclass(frozen=True)
class Scores:
    """The scores are ``values`` times exp(``log_unit``), and the largest value is ±1.

    With ``weights``, each value is the weighted mean plus that score's share of its error, so that
    their plain mean and error bar are those of the weighted mean, by the delta method. ``given``
    are the scores as they came, less the first ``dropped``.
    """

    values: Array
    log_unit: float
    from_logs: bool
    given: Array
    weights: Array | None
    dropped: int

    @classmethod
    def of(
        cls, given: Array, *, log: bool, weights: Array | None = None, dropped: int = 0
    ) -> "Scores":
        values, log_unit = _scaled(given, log=log)
        if weights is not None and weights.any():
            weights = weights / weights.max()
            mean = np.average(values, weights=weights)
            values, shift = _scaled(mean + weights / weights.mean() * (values - mean), log=False)
            log_unit += shift
        elif weights is not None:
            values = np.zeros(len(values))
        return cls(values, log_unit, log, given, weights, dropped)

    def after(self, count: int) -> "Scores":
        weights = None if self.weights is None else self.weights[count:]
        dropped = self.dropped + count
        return Scores.of(self.given[count:], log=self.from_logs, weights=weights, dropped=dropped)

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
        return tail_index(self.values).k

    @property
    def mean(self) -> float:
        return float(self.tally.mean[-1])

    @cached_property
    def unweighted(self) -> Array:
        """The scores themselves, in the unit of ``values``."""
        if self.weights is None:
            return self.values
        values, log_unit = _scaled(self.given, log=self.from_logs)
        return values * math.exp(min(log_unit - self.log_unit, _LOG_LARGEST))

    @cached_property
    def hits(self) -> int:
        """How many differ from the median, as the hits of a rare event do from 0."""
        return int(np.count_nonzero(self.given != _middle(self.given)))

    @cached_property
    def median(self) -> float:
        return _middle(self.values)

    @cached_property
    def distances(self) -> Array:
        """From the median, as shares of the largest. No offset or sign changes them."""
        distances = np.abs(self.values - self.median)
        return np.asarray(distances / distances.max())

    def unscaled(self, value: float) -> float:
        with np.errstate(all="ignore"):
            size = np.exp(np.log(abs(value)) + self.log_unit)
        return math.copysign(float(size), value)

    def show(self, value: float, digits: int = 6) -> str:
        """A scaled value in the user's units, as a logarithm if a float cannot hold it."""
        if value > 0 and abs(self.log_unit) > 700 and self.from_logs:
            return f"exp({math.log(value) + self.log_unit:.8g})"
        return f"{self.unscaled(value):.{digits}g}"

    def show_mean(self, error: float) -> str:
        """With that error bar, and the digits that it calls for."""
        return f"{self.show(self.mean, digits_for(self.mean, error))} ± {self.show(error, 2)}"


def _middle(x: Array) -> float:
    return float(np.partition(x, len(x) // 2)[len(x) // 2])


def _scaled(given: Array, *, log: bool) -> tuple[Array, float]:
    """Values whose largest is ±1, and the logarithm of their unit."""
    if log:
        top = float(given.max()) if given.max() > -math.inf else 0.0
        return np.exp(given - top), top
    top = float(max(given.max(), -given.min())) or 1.0
    return given / top, math.log(top)
