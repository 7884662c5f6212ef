"""Code that takes seeds only up to a limit, and gives one and the same run for all larger ones.

Seeds are scattered at random. So if each seed gives a run of its own, then however often runs tie,
those that do are no likelier to have the largest seeds than any others.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Mask
from vrcheck.engine import Experiment
from vrcheck.subjects._stream import Stream
from vrcheck.subjects.functions._row import Row

# _SMALL_SEEDS: corpus "fault/float16 sum"
_SMALL_SEEDS = 8  # enough to refute hundreds of ties, at the default false_fail


class SeedLimit(NamedTuple):
    """The ``ties`` runs with a seed of ``above`` or more equal ``run``. Seed ``below`` differs."""

    evidence: float  # the log of a likelihood ratio
    below: int
    above: int
    ties: int
    run: int
    only: bool  # no run with a smaller seed is the same


def evidence_of_limit(tied: Mask, most: float = 1.0) -> float:
    """Against runs that each tie with one chance, of at ``most`` that much, whatever their seed.

    ``tied`` says which runs are the same as the first, from the largest seed down.
    """
    runs, ties, top = len(tied), int(tied.sum()), int(np.argmin(tied))
    chance = min(ties / runs, most)
    values = math.floor(1 / chance)  # so many could be that common
    by_chance = math.log(values) + ties * math.log(chance) + (runs - ties) * math.log1p(-chance)
    # Starker patterns than this one add to its chance, about as much again.
    evidence = -by_chance - math.log(2)
    if ties > top:  # counts tie below the limit too, in any number and any order
        rest = runs - top
        orders = math.lgamma(rest + 2) - math.lgamma(ties - top + 1) - math.lgamma(runs - ties + 1)
        evidence -= orders + math.log(runs)
    return evidence


def repeats_run(stream: Stream, run: int, seed: int) -> bool | None:
    """Whether a call with that seed gives that run. None if it gives no estimate."""
    row, runs = stream.subject.with_seed(seed), stream.runs
    if not isinstance(row, Row) or np.shape(row.value) != runs.shape:
        return None
    row = row.in_order(runs.labels) if row.labels and runs.labels else row
    same = np.ravel(row.value).astype(runs.values.dtype) == runs.values[run]
    return bool(np.all(same if runs.where is None else same[runs.where.ravel()]))


class LimitSearch:
    """``most_chance`` bounds the chance that a given run comes again, where others never tie."""

    def __init__(
        self, experiment: Experiment, main: Stream, most_chance: Callable[[int, Mask], float]
    ) -> None:
        self._experiment, self._main, self._most_chance = experiment, main, most_chance
        self._small: list[bool] | None = None
        self._last: tuple[int, SeedLimit | None] = 0, None

    def found(self) -> SeedLimit | None:
        """From the runs so far. All components ask, and get one answer."""
        count = len(self._main.runs)
        if count != self._last[0] and self._main.subject.takes("seed"):
            self._last = count, self._search()
        return self._last[1]

    def _search(self) -> SeedLimit | None:
        values = self._main.runs.values
        seeds = np.array(self._main.subject.seeds(0, len(values)))
        order = np.argsort(-seeds)
        run, seeds = int(order[0]), seeds[order]
        if len(values) < 2 or np.any(values[order[1]] != values[run]):
            return None
        same = np.all(values == values[run], axis=1)
        tied, most = same[order], self._most_chance(run, same)
        if np.count_nonzero(~tied) < _SMALL_SEEDS and tied[: tied.sum()].all():
            small = self._small_seeds(run)  # few seeds, or none, fall below a low limit
            if small and seeds[-1] > len(small):
                tied, seeds = (
                    np.append(tied, small[::-1]),
                    np.append(seeds, range(len(small), 0, -1)),
                )
        if tied.all():
            return None
        top = int(np.argmin(tied))
        ends = int(seeds[top]), int(seeds[top - 1])
        return SeedLimit(evidence_of_limit(tied, most), *ends, top, run, not tied[top:].any())

    def _small_seeds(self, run: int) -> list[bool]:
        """Whether seeds 1, 2, ... tie with that run, up to the first that does."""
        if self._small is None:
            self._small = []
            while len(self._small) < _SMALL_SEEDS and self._experiment.spare_call():
                same = repeats_run(self._main, run, len(self._small) + 1)
                self._small.append(same is not False)
                if self._small[-1]:
                    break
        return self._small
