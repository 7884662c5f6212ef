"""The search for one finding's cause: what it may try, and what it has seen so far."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vrcheck.base._types import Array
from vrcheck.diagnosis._probes import Probes
from vrcheck.diagnosis._replays import Replays
from vrcheck.diagnosis._scaling import Rung
from vrcheck.engine import abreast
from vrcheck.evidence._moments import standardise
from vrcheck.report import Cause, Finding, amend, blame
from vrcheck.report._finding import Advice, Reason
from vrcheck.subjects._runs import Runs
from vrcheck.words._finding import Worded

UNEXPLAINED = Cause("unexplained", "none that an experiment supports", "")

Causes = tuple[Cause, ...]


class Inquiry:
    """On the quantity that failed: one component, or with ``pick`` a sum of them."""

    def __init__(
        self,
        judged: Worded,
        probes: Probes,
        pick: Callable[[Array], Array] | None = None,
    ) -> None:
        self.finding: Finding = judged.finding
        self.probes = probes
        self.n: int | None = judged.claim.sources[0].n
        self._summed = pick is not None
        self._pick = pick or (lambda values: values[:, judged.column])
        if pick and (where := judged.claim.sources[0].runs.where) is not None:
            self._pick = lambda values: pick(np.where(where, values, 0.0))  # a replay has them all
        self.main = self.rung(self.n or 1, abreast(judged.claim.sources)[0])
        _, self.mean, self.sd = standardise(self.main.values)
        self.replays = Replays(probes, self._pick, self.sd)

    def rung(self, n: int, runs: Runs) -> Rung:
        errors = None if runs.errors is None or self._summed else self._pick(runs.errors)
        return Rung(n, self._pick(runs.values), errors)

    @cached_property
    def others(self) -> list[Rung]:
        """The runs at other sizes, which are made when first asked for."""
        return [self.rung(n, runs) for n, runs in self.probes.ladder.items()]

    @cached_property
    def rungs(self) -> list[Rung]:
        """Those and the main runs, by rising n."""
        return sorted([self.main, *self.others], key=lambda rung: rung.n)

    @cached_property
    def few(self) -> Rung | None:
        """The runs at the smallest n that gives estimates."""
        found = self.probes.fewest
        return found and self.rung(*found)

    def note(self, *sentences: str, **details: Any) -> None:
        """Add what an experiment showed to the finding."""
        self.finding = amend(self.finding, *sentences, **details)

    def settle(self, *searches: Callable[[], Causes], otherwise: str) -> Finding:
        """The causes of the first search that has any; or none, and the check to run next."""
        for search in searches:
            if causes := search():
                return blame(self.finding, *causes)
        advice = Advice.of([Reason("No experiment supports a cause.", otherwise)])
        return replace(blame(self.finding, UNEXPLAINED), advice=advice)
