"""What the checks of single methods share.

One of their runs is a block of n points, which returns a few statistics as an array. The first
two are the SD of a baseline score and of a score of the method. A variance from within a block is
far steadier than one from between runs, and a rare event shows n times as often.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vrcheck import _arguments as arguments
from vrcheck._types import Array
from vrcheck.checks._claim import Source, between, figure
from vrcheck.checks._experiment import Experiment
from vrcheck.checks._gain import Gain, checked_pair
from vrcheck.checks._truth import Target
from vrcheck.checks._unbiased import Bias
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._bias import Deviations
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES, Evidence, Rules
from vrcheck.report._finding import Cause, Finding, blame
from vrcheck.subjects._seeds import Role
from vrcheck.subjects._stream import Stream
from vrcheck.subjects._subject import Composed

Block = Callable[[np.random.Generator, int], Any]

_PILOT_BLOCKS = 20


def shared_settings(n: int, dim: int, at_least: float, cost: tuple[float, float]) -> dict[str, Any]:
    return {
        "n": arguments.integer("n", n, minimum=4),
        "dim": arguments.integer("dim", dim),
        "at_least": arguments.positive("at_least", at_least),
        "cost": checked_pair(cost),
    }


def spread(scores: Array, size: float | None = None) -> float:
    """Their SD; 0 if it is only the round-off of numbers of that size (by default, their own)."""
    _, mean, sd = moments.standardise(scores)
    return sd if sd > moments.noise(abs(mean) if size is None else size) else 0.0


def largest(scores: Array) -> float:
    return float(np.abs(scores).max())


def start(experiment: Experiment, f: Callable[..., Any], block: Block, n: int) -> Stream:
    stream = experiment.stream(Composed(f, block), n)
    experiment.begin(stream)
    return stream


def pilot(experiment: Experiment, f: Callable[..., Any], block: Block, n: int) -> Array:
    """One large block, on draws of its own."""
    stream = experiment.stream(Composed(f, block), _PILOT_BLOCKS * n, Role.PILOT)
    experiment.begin(stream)
    return np.asarray(stream.runs.values[0])


def _never_seen(statistics: Array) -> bool:
    return bool(not statistics[:, 0].any() and statistics[:, 1].any())


class BlockGain(Gain):
    """The gain from the first two statistics."""

    def __init__(self, source: Source, settings: dict[str, Any]) -> None:
        super().__init__(source, at_least=settings["at_least"])
        self._cost: tuple[float, float] = settings["cost"]

    def columns(self) -> Sequence[int]:
        return [1]

    def component(self, column: int) -> None:
        return None

    def variances(self, column: int) -> tuple[Array, Array]:
        sds = self.runs().values[:, [0, column]]
        sds /= sds.max() or 1.0
        return sds[:, 0] ** 2, sds[:, 1] ** 2

    def cost_ratio(self) -> float:
        return self._cost[0] / self._cost[1]

    def blind(self, column: int) -> bool:
        return _never_seen(self.runs().values)


class BlockMean(Bias):
    """Some of the statistics have a mean of 0. The third statistic is the size of the scores."""

    unit = "mean, in SDs of one block's"

    def __init__(
        self,
        name: str,
        source: Source,
        slacks: dict[int, float],
        *,
        what: str,
        cause: Cause,
        tolerance: float,
    ) -> None:
        """``slacks`` has the columns to judge; ``what`` names their quantity, for a sentence."""
        targets = [Target(0.0, slacks.get(column, 0.0)) for column in range(max(slacks) + 1)]
        super().__init__(source, targets=targets, n=None, tolerance=tolerance)
        self.name = name
        self._columns = list(slacks)
        self._what = what
        self._cause = cause

    def columns(self) -> Sequence[int]:
        return self._columns

    def component(self, column: int) -> tuple[int, ...] | None:
        return (self._columns.index(column),) if len(self._columns) > 1 else None

    def size(self, column: int) -> float:
        return float(np.median(self.runs().values[:, 2]))

    def rare(self, column: int) -> float:
        return RARE_AMONG_TIES if moments.mostly_tied(self.runs().values[:, 0]) else RARE

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if _never_seen(self.runs().values):
            return Evidence(self.count, 0.0, 0.0)
        return super().weigh(column, rules)

    def describe(self, column: int, measure: Measure) -> str:
        runs = self.deviations(column)
        words = f"{self._what} is {figure(runs.mean)}"
        if measure.interval == (0, 0):
            return f"{words}, which is too small to matter"
        if not math.isfinite(measure.value):
            return words
        return f"{words}, or {figure(measure.value, 2)} SD of one block {between(measure)}"

    def diagnose(self, column: int, finding: Finding, runs: Deviations) -> Finding:
        return blame(finding, self._cause)
