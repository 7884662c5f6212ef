"""A cell, and the exact binomial test of its count of wrong verdicts."""

import functools
import itertools
import zlib
from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import stats

from benchmarks.calibration.trials import CHECKS, Trial, rejected

#: The chance that a cell goes red although its true rate is the stated one.
FALSE_ALARM = 1e-6
#: A cell goes red with this chance if its true rate is so many times the stated one.
POWER, EXCESS = 0.99, 3
#: The stated rate and the tolerance at which CI runs the cells.
LOOSE, TOLERANCE = 0.1, 0.3


@dataclass(frozen=True)
class Cell:
    """A check, a family of runs and a budget, on which one outcome is ``wrong``.

    ``at`` places the truth; "low" and "high" are the ends of the region that the check rejects.
    A pass is "silent" or a "warn". ``runs`` is the keyword, and ``calls`` is ``max_calls``.
    A ``rate`` replaces the one that the harness is given. With ``defaults`` the check has its own
    rates and tolerance, for a rule that needs as many runs as those take.
    """

    check: str
    family: str
    wrong: Literal["fail", "pass", "silent", "warn", "inconclusive"]
    at: float | Literal["low", "high"] = 0.0
    runs: int | None = None
    bars: bool = False
    calls: int | None = None
    rate: float | None = None
    defaults: bool = False

    @property
    def name(self) -> str:
        parts = [self.check, self.family]
        if self.bars:
            parts.append("bars")
        if self.runs or self.calls:
            parts.append(f"runs={self.runs}" if self.runs else f"{self.calls} calls")
        if self.defaults:
            parts.append("default rates")
        if self.at:
            parts.append(f"at {self.at}")
        return f"{', '.join(parts)}: {self.wrong}"


class Count(NamedTuple):
    outcomes: Counter[str]
    wrong: int
    trials: int
    most: int  # wrong outcomes that the stated rate allows

    @property
    def holds(self) -> bool:
        return self.wrong <= self.most


def allowed(trials: int, rate: float) -> int:
    return int(stats.binom.isf(FALSE_ALARM, trials, rate))


@functools.cache
def design(rate: float) -> int:
    """The fewest trials that give the test its power."""
    for trials in (int(1.02**step) for step in itertools.count(100)):
        if stats.binom.sf(allowed(trials, rate), trials, EXCESS * rate) >= POWER:
            return trials
    raise AssertionError


def measure(
    cell: Cell, rate: float, seed: int, *, given: float | None = None, trials: int | None = None
) -> Count:
    """Run the cell at a stated ``rate``. The check is ``given`` another to show a red cell.

    Fewer ``trials`` than the design's show only a larger excess.
    """
    rate = cell.rate or rate
    keywords: dict[str, Any] = {"false_fail": given or rate, "false_pass": given or rate}
    keywords |= {"runs": cell.runs} if cell.runs else {"tolerance": TOLERANCE}
    if cell.defaults:
        keywords = {"runs": cell.runs} if cell.runs else {}
    if cell.calls:
        keywords["max_calls"] = cell.calls
    at = cell.at
    if isinstance(at, str):
        at = rejected(cell.check, cell.bars, tuple(keywords.items()))[at == "high"]
    rng = np.random.default_rng([seed, zlib.crc32(cell.name.encode())])
    trial, trials = Trial(cell.family, cell.bars, at, keywords, rng), trials or design(rate)
    outcomes = Counter(_outcome(CHECKS[cell.check](trial)) for _ in range(trials))
    wrong = outcomes[cell.wrong]
    if cell.wrong == "pass":
        wrong = outcomes["silent"] + outcomes["warn"]
    return Count(outcomes, wrong, trials, allowed(trials, rate))


def _outcome(result: Any) -> str:
    if result.verdict != "pass":
        return str(result.verdict)
    warns = any(finding.verdict == "warn" for finding in getattr(result, "findings", ()))
    return "warn" if warns else "silent"
