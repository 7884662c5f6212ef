"""A claim about runs: how to weigh it, measure it and put it into words."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Protocol

from vrcheck.base._types import Interval
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._sequential import Evidence, Rules
from vrcheck.report import Finding
from vrcheck.subjects._runs import Runs


class Source(Protocol):
    """Runs that may grow between looks."""

    runs: Runs
    n: int | None  # the sample size of one run, if it is known


class Claim(ABC):
    """It is judged for each column, that is, for each component of an array-valued estimator.

    Its methods read the runs that its ``sources`` have now, and keep nothing.
    """

    name: str
    unit: ClassVar[str]
    accepted: Interval
    rejected: Interval
    #: Between the two regions either verdict is right. A strict claim prefers the fail.
    strict = False
    #: Whether its bets assume nothing, so that it need not wait for rare runs.
    exact = False
    #: How many runs it may ask for while nothing speaks against it.
    patience: float = math.inf

    def __init__(self, *sources: Source) -> None:
        self.sources, self.n = sources, sources[0].n

    def adopt(self, rules: Rules) -> None:  # noqa: B027
        """Set the regions that depend on the rules, before any evidence is weighed."""

    @property
    def count(self) -> int:
        """How many runs it has of every source."""
        return min(len(source.runs) for source in self.sources)

    def runs(self, source: int = 0) -> Runs:
        return self.sources[source].runs.first(self.count)

    def columns(self) -> Sequence[int]:
        return range(self.sources[0].runs.values.shape[1])

    def component(self, column: int) -> tuple[int, ...] | None:
        return self.sources[0].runs.component(column)

    @abstractmethod
    def weigh(self, column: int, rules: Rules) -> Evidence:
        """The evidence for a pass and for a fail."""

    @abstractmethod
    def measure(self, column: int) -> Measure:
        """The quantity that the regions are about."""

    @abstractmethod
    def describe(self, column: int, measure: Measure) -> str:
        """What was seen, without a full stop."""

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        """The finding with its details, and whatever its verdict calls for. Not its causes."""
        return finding
