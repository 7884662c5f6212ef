"""From a search to a fail that keeps its error rate.

Plain runs bound what a sound estimator's mean square could be. Repeats of the search's route are
independent scores that are never negative, and whose mean is at most the true mean square. So the
exact betting test can weigh them against that bound, whatever their tails.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from vrcheck.base._types import Array
from vrcheck.evidence import _e_values as e_values
from vrcheck.steering._calls import Caller, OutOfBudget, Spent, guarded
from vrcheck.steering._splitting import Route
from vrcheck.steering._unseen import SEEN, root_mean_square
from vrcheck.subjects._subject import Subject
from vrcheck.subjects._workers import Workers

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
