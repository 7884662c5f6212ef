"""A claim about runs: how to weigh it, measure it and put it into words."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, Protocol

from vrcheck.base._types import Array, Interval
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._running import RunningMoments
from vrcheck.evidence._sequential import Evidence, Rules, runs_to_decide
from vrcheck.report import Finding
from vrcheck.report._phrasing import component_name
from vrcheck.subjects._runs import Runs

MANY = 64  # components
CHUNK = 500_000  # values that are worked on at once


class Source(Protocol):
    """Runs that may grow between looks."""

    runs: Runs
    n: int | None  # the sample size of one run, if it is known


class Claim(ABC):
    """It is judged for each column, such as each component of an array-valued estimator.

    Its methods read the runs that its ``sources`` have now. Of many columns only the most suspect
    are weighed: see ``rows`` and ``suspicions``.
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
    #: Its part of ``false_fail`` among few runs, where every bit of it counts for the mean.
    weight = 1.0
    #: Whether it only guards the other claims, so that it says nothing by passing alone.
    incidental = False
    #: The values that its quantity can take.
    limits: Interval = (-math.inf, math.inf)
    #: Whether a pass rests on the runs having an SD.
    needs_variance = False
    #: Why the planned runs are too few for a pass to mean anything, if they are.
    too_few = ""
    #: Whether a report can pass without it.
    dispensable = True

    def __init__(self, *sources: Source) -> None:
        self.sources, self.n = sources, sources[0].n
        self.tallies: list[RunningMoments] = []

    def adopt(self, rules: Rules) -> None:
        """Set the regions that depend on the rules, before any evidence is weighed."""
        self.rules = rules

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

    def share(self, column: int) -> float:
        """The column's part of the claim's ``false_fail``."""
        return 1 / len(self.columns())

    def place(self, column: int) -> str:
        """What to call the column in a sentence; nothing for a plain number."""
        component = self.component(column)
        return "" if component is None else component_name(component, self.sources[0].runs.labels)

    def prominence(self, column: int) -> float:
        """Of the columns that fail, a finding names the most prominent."""
        return 0.0

    def judged(self, column: int) -> Array:
        """The values whose shape the verdict on a column assumes something of."""
        values = self.runs().values
        return values[:, min(column, values.shape[1] - 1)]

    def covered(self, column: int) -> bool:
        """Whether other columns stand in for this one, where its runs are too far from normal."""
        return False

    @property
    def screened(self) -> bool:
        """Whether it has so many components that only the most suspect are weighed."""
        return self.sources[0].runs.values.shape[1] > MANY and type(self).rows is not Claim.rows

    def rows(self, runs: slice) -> Sequence[Array]:
        """Of those runs, each array whose columns' moments are to be kept in ``tallies``."""
        return ()

    def suspicions(self) -> Iterable[Sequence[int]]:
        """From the tallies, the columns that are nearest to each way of failing."""
        return ()

    def tally(self) -> None:
        """Bring the tallies up to the present runs, in pieces that stay small."""
        step = max(CHUNK // self.sources[0].runs.values.shape[1], 1)
        for start in range(self.tallies[0].count if self.tallies else 0, self.count, step):
            arrays = self.rows(slice(start, min(start + step, self.count)))
            self.tallies = self.tallies or [RunningMoments() for _ in arrays]
            for tally, rows in zip(self.tallies, arrays, strict=True):
                tally.add(rows)

    def shortlist(self) -> Sequence[int]:
        """The columns to weigh now. Any other is further from failing than one of these."""
        if not self.screened:
            return self.columns()
        self.tally()
        return sorted({column for found in self.suspicions() for column in found}) or [0]

    def weigh_few(self, column: int, rules: Rules) -> Evidence:
        """The evidence where ``rules.runs`` are planned, which are taken to be near normal."""
        return self.weigh(column, rules)

    def needed(self, column: int, measure: Measure, rules: Rules) -> float:
        """About how many runs in all would decide."""
        return runs_to_decide(self.count, measure, self.accepted, self.rejected, rules)

    def sharpens_with_n(self, column: int) -> bool:
        """Whether larger runs can stand in for more of them."""
        return False

    def tightened(self, column: int, measure: Measure) -> Measure:
        """What to show short of a pass, where a rough interval could reach what is accepted."""
        return measure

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
