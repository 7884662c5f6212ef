"""What the unseen scores hold, from a weighted sample of one score, and the proof of it.

A fail must keep its error rate. Plain runs bound what a sound estimator's mean square could be.
Repeats of the search's route are independent scores that are never negative, and whose mean is at
most the true mean square. So the exact betting test can weigh them against that bound, whatever
their tails.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from vrcheck.base._types import Array, Interval, Mask
from vrcheck.evidence import _e_values as e_values
from vrcheck.steering._calls import Caller, OutOfBudget, Spent, guarded
from vrcheck.steering._splitting import Route
from vrcheck.subjects._subject import Subject
from vrcheck.subjects._workers import Workers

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


# Plain runs come in batches, and are looked at as their count doubles. The first look can bound a
# quantile at the default error rate. The last tells an event in 1 run of 30 from one in 20.
_BATCH, _LOOKS = 175, (2, 4, 8, 16, 32, 64)
# Two events of opposite sign can cancel, so slightly fewer runs may show them than meet them.
_SHOWN = SEEN * (1 - SEEN / 2)
_MOST_REPEATS, _TOGETHER = 40, 2  # the second is fixed, so that the workers change no report

Task = Callable[[Caller, "np.random.Generator"], Any]


class _Tasks(Subject):
    """Its "runs" are tasks, so that the subject's workers can do them."""

    def __init__(self, caller: Caller, task: Task, seed: int) -> None:
        vars(self).update(vars(caller.subject))
        self._caller, self._task, self._seed = caller, task, seed

    def outcomes(self, start: int, stop: int) -> Iterator[Any]:
        for index in range(start, stop):
            caller = replace(self._caller, spent=Spent(deadline=self._caller.spent.deadline))
            found = None
            with guarded(), contextlib.suppress(OutOfBudget):
                found = self._task(caller, np.random.default_rng([self._seed, index]))
            yield (found, caller.spent), 0.0


@dataclass
class _Batches:
    """Numbered results of a task, which are the same wherever they are made."""

    caller: Caller
    task: Task
    most_calls: int  # of one
    seed: int
    workers: int

    def __post_init__(self) -> None:
        self.results: list[Any] = []
        self._tasks = _Tasks(self.caller, self.task, self.seed)
        self._pool = Workers(self._tasks, self.workers) if self.workers > 1 else None

    def up_to(self, count: int) -> list[Any]:
        spent = self.caller.spent
        spent.reserve((count - len(self.results)) * self.most_calls)
        while (start := len(self.results)) < count:
            stop = min(count, start + self.workers)
            made: Any = (
                self._pool.wave(start, stop, stop)
                if self._pool
                else self._tasks.outcomes(start, stop)
            )
            for (found, cost), _ in made:
                self.results.append(found)
                spent.calls += cost.calls
                spent.dropped += cost.dropped
                spent.fault = spent.fault or cost.fault
                if found is None:
                    raise OutOfBudget("max_seconds")
        return self.results


def _plain_runs(column: int, caller: Caller, fresh: "np.random.Generator") -> Array:
    values = np.full(_BATCH, math.nan)
    for i in range(_BATCH):
        row, fault = caller.on(np.random.default_rng(fresh.integers(2**63)))
        if row is not None and math.isnan(row[column]):
            caller.spent.fault = caller.spent.fault or fault
        elif row is not None:
            values[i] = row[column]
    return values


class Reach(NamedTuple):
    """Bounds on the distance from the centre that 1 run in 20 reaches, from so many runs."""

    low: float
    high: float
    runs: int


def reaches(
    whole: Caller, column: int, centre: float, rate: float, seed: int, workers: int
) -> Iterator[Reach]:
    """Ever closer bounds, by order statistics. Some ``high`` is too low with chance ``rate``."""
    batches = _Batches(whole, partial(_plain_runs, column), _BATCH, seed, workers)
    for look in _LOOKS:
        distances = np.abs(np.concatenate(batches.up_to(look)) - centre)
        distances = np.sort(np.where(np.isnan(distances), math.inf, distances))[::-1]
        runs, ranks = len(distances), np.arange(len(distances))
        high = np.flatnonzero(special.bdtr(ranks, runs, _SHOWN) <= rate / len(_LOOKS))
        # A low bound only ends the effort, and counts an event as seen at worst a little early.
        low = np.flatnonzero(special.bdtrc(ranks, runs, SEEN) <= SEEN**2)[0]
        yield Reach(distances[low], distances[high[-1]] if len(high) else math.inf, runs)


def _repeat(route: Route, centre: float, caller: Caller, fresh: "np.random.Generator") -> float:
    """The root of the mean square about that centre, or of the chance of a fault."""
    chances, values = route._replace(target=replace(route.target, caller=caller)).repeat(fresh)
    if route.target.faults:
        return math.sqrt(chances[np.isnan(values)].sum())
    return root_mean_square(chances, values - centre)


def exceeds(
    route: Route, centre: float, root: float, rate: float, seed: int, workers: int
) -> tuple[bool, int]:
    """Whether repeats show a mean square above ``root`` squared, and how many were made.

    If it is not above, they do so with a chance of at most ``rate``.
    """
    task = partial(_repeat, route, centre)
    batches = _Batches(route.target.caller, task, route.most_calls, seed, workers)
    for count in range(_TOGETHER, _MOST_REPEATS + 1, _TOGETHER):
        found = np.array(batches.up_to(count))
        with np.errstate(all="ignore"):
            scores = np.where(found > 0, np.minimum(found / root, 1e100) ** 2, 0.0) - 1
        if e_values.bounded(scores, -1.0) >= -math.log(rate):
            return True, count
        if count >= _MOST_REPEATS / 4 and scores.sum() <= 0:
            break
    return False, count
