"""Whether a method could have given a published number: a sequential Monte Carlo test.

The published number's own run is lost, so the method is run again and again, and the runs that
are at least as extreme are counted. If the number came from the method, the chance p of such a
run is uniform on (0, 1), or larger, whatever the distribution of the runs: skewed, discrete or
heavy-tailed. Wald's test then decides whether p is under ``level``. It stops after a few runs for
an ordinary number, and after about 3 / ``level`` for one that no run reaches.
"""

import math
from dataclasses import dataclass

import numpy as np

from vrcheck.base._types import Array, Interval, Mask
from vrcheck.evidence._plan import WARNING_RATE

# Wald's two hypotheses, in units of the level. They put the boundary at 0.91 of it, which leaves
# room for the test's own noise at any two-sided rate up to MAX_RATE.
_RARE, _COMMON = 0.2, 2.5
MAX_RATE = 0.1


@dataclass(frozen=True)
class Tail:
    """The runs that reach a number, on the side where fewer do.

    Attributes:
        extreme: Whether the number is too far out; None while more runs are needed.
        high: Whether that side is the upper one.
        reached: How many runs were at least as far out.
        runs: How many runs were looked at.
    """

    extreme: bool | None
    high: bool
    reached: int
    runs: int


def tail(runs: Array, number: Interval, *, rate: float) -> Tail:
    """Test a number that is known to lie in an interval, on both sides, at ``rate`` in all.

    A run that is NaN could not have been published, and is left out.
    """
    runs = runs[~np.isnan(runs)]
    sides = [
        _one_side(runs >= number[0], rate / 2, high=True),
        _one_side(runs <= number[1], rate / 2, high=False),
    ]
    return max(sides, key=lambda side: ([False, None, True].index(side.extreme), side.runs))


def steps(level: float) -> tuple[float, float, float]:
    """The log likelihood ratio's step up at a run that reaches, its step down, and its limit."""
    down = math.log1p(-_RARE * level) - math.log1p(-_COMMON * level)
    return math.log(_COMMON / _RARE), down, -math.log(WARNING_RATE)


def runs_needed(rate: float, *, reached: int = 0) -> int:
    """The fewest runs that can show a number to be extreme, when ``reached`` of them reach it."""
    up, down, limit = steps(rate / 2)
    return reached + math.ceil((limit + reached * up) / down)


def _one_side(reaches: Mask, level: float, *, high: bool) -> Tail:
    up, down, limit = steps(level)
    path = np.cumsum(np.where(reaches, up, -down))
    stops = np.flatnonzero(np.abs(path) >= limit)
    if not stops.size:
        return Tail(None, high, int(reaches.sum()), len(reaches))
    end = int(stops[0]) + 1
    return Tail(bool(path[end - 1] < 0), high, int(reaches[:end].sum()), end)
