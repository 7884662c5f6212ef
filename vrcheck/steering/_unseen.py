"""What the unseen scores hold, from a weighted sample of one score."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Interval, Mask

SEEN = 1 / 20  # the share of runs that must meet a score as far out, for it to be seen
#: Variance ratios: the first cannot fail, and the second cannot pass. The mean needs no limits of
#: its own. Unseen scores move it by at most √((ratio − 1) / 20) SDs, by Cauchy and Schwarz.
ACCEPTED, REJECTED = 2.0, 100.0
# check_importance's meaning of enough: no region with this share of the answer is missed by more
# than this share of runs, unless the error bars of a run would span what it lacks.
_HARDLY, _ERROR_BARS = 0.01, 3
_END_OF_A_DRAW = 1e-15  # ten times the chance of the last uniform draw


class Figures(NamedTuple):
    """SDs are those of a run. ``sides`` are the parts of the mean below and above the seen one."""

    variance_ratio: float
    seen_mean: float
    seen_sd: float
    whole_sd: float
    sides: Interval
    varied: bool  # whether the unseen scores differ among themselves

    @property
    def unseen_mean(self) -> float:
        return self.sides[0] + self.sides[1]


def in_a_run(chance: Array | float, count: float) -> Array:
    """The chance that some of ``count`` scores has what each has with that ``chance``."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(count * np.log1p(-np.minimum(chance, 1.0))))


def root_mean_square(chances: Array, deviations: Array) -> float:
    """Without squaring them, which could overflow."""
    return math.hypot(*np.sqrt(chances) * deviations)


@dataclass(frozen=True)
class Sample:
    """Distinct scores, the farthest from ``centre`` first. A run is the mean of ``count``.

    ``beyond`` is the chance of a score at least as far out. A run's spread is ``rounding`` or more.
    """

    chances: Array
    values: Array
    beyond: Array
    centre: float
    count: float
    rounding: float

    @classmethod
    def of(
        cls, chances: Array, values: Array, centre: float, count: float, rounding: float
    ) -> "Sample":
        values, which = np.unique(values, return_inverse=True)
        chances = np.asarray(np.bincount(which, chances), np.float64)
        nearness = -np.abs(values - centre)
        order = np.argsort(nearness)
        chances, nearness = chances[order] / chances.sum(), nearness[order]
        beyond = np.cumsum(chances)[np.searchsorted(nearness, nearness, "right") - 1]
        return cls(chances, values[order], beyond, centre, count, rounding)

    def unseen(self, doubt: float = 1.0, seen_up_to: float = 0.0) -> Mask:
        """If chances are ``doubt`` times too high, and scores up to that distance are seen."""
        rare = in_a_run(self.beyond / doubt, self.count) < SEEN
        return np.asarray(rare & (np.abs(self.values - self.centre) > seen_up_to))

    def figures(self, doubt: float = 1.0, seen_up_to: float = 0.0) -> Figures:
        unseen, chances = self.unseen(doubt, seen_up_to), self.chances
        seen = chances[~unseen] / chances[~unseen].sum()
        mean = self.centre + float(seen @ (self.values[~unseen] - self.centre))
        deviations, root = self.values - mean, math.sqrt(self.count)
        parts = (chances * deviations)[unseen]
        sides = float(parts[parts < 0].sum()), float(parts[parts > 0].sum())
        seen_sd = root_mean_square(seen, deviations[~unseen]) / root
        whole_sd = root_mean_square(chances, deviations - sum(sides)) / root
        least = max(seen_sd, self.rounding)
        times = max(whole_sd / least, 1.0) if least else math.inf if whole_sd else 1.0
        ratio = math.inf if seen_sd <= self.rounding and times**2 > REJECTED else times * times
        return Figures(ratio, mean, seen_sd, whole_sd, sides, bool(unseen.sum() > 1))

    def diverges(self) -> bool:
        """Whether a ninth of the variance lies in the last two decades before the search ends.

        That orders the rival causes, and has no say in a verdict.
        """
        deviations, last = self.values - self.centre, self.beyond <= 100 * self.beyond[0]
        whole = root_mean_square(self.chances, deviations)
        grows = root_mean_square(self.chances[last], deviations[last]) > whole / 3
        return bool(grows and self.beyond[0] < _END_OF_A_DRAW)

    def scores_needed(self) -> float:
        """About the count at which a typical run holds the answer. It is 0 if any count does."""
        scale = float(self.chances @ np.abs(self.values))
        if not scale:
            return 0.0
        chances, values = self.chances[::-1], self.values[::-1] / scale
        rest, mean = np.cumsum(chances), np.cumsum(chances * values)
        shortfall = np.abs(mean[-1] - mean / rest)[:-1]
        variance = (np.cumsum(chances * values * values) / rest - (mean / rest) ** 2)[:-1]
        enough = -math.log(_HARDLY) / self.beyond[::-1][1:]
        misleads = (shortfall >= _HARDLY) & (enough * shortfall**2 >= _ERROR_BARS**2 * variance)
        return float(enough[misleads].max(initial=0.0))
