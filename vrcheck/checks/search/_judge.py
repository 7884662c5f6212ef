"""The verdict at each point, under one ``false_fail`` and one budget.

A point first gets a cheap look, which can clear it and cannot fail it. A suspect is judged in full,
at its share of ``false_fail``: on fresh seeds, and then on those of its look, where a rare NaN or
crash shows again. The shares add up to ``false_fail`` (Bonferroni), so the rate holds however the
looks choose, and even if the check is of fixed data. Shrinking begins only after a fail.
"""

import hashlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import InputError, UsageError
from vrcheck.checks.search._points import Point
from vrcheck.checks.search._visit import Outcome, Terms, rounded_down, visit
from vrcheck.engine import Options
from vrcheck.report import Verdict
from vrcheck.subjects._subject import Subject
from vrcheck.subjects._workers import Workers, count_workers

#: A look's chance of each error. About one sound point in a search of 100 is then a suspect.
LOOK = 0.01
_IN_FULL = ("fresh", "look")  # the seeds of a suspect's full judgements


class OutOfBudgetError(Exception):
    """The search has spent ``max_seconds`` or ``max_calls``. The message names which."""


@dataclass(frozen=True)
class Judged:
    """``suspect`` says that its look failed."""

    point: Point
    outcome: Outcome
    suspect: bool = False

    @property
    def verdict(self) -> Verdict:
        return self.outcome.verdict


@dataclass(frozen=True)
class _Looks:
    """The looks at some points. Workers take it for a subject, whose runs these are."""

    estimator: Callable[..., Any]
    points: Sequence[Point]
    terms: Terms
    name: str
    program: None = None

    def outcomes(self, start: int, stop: int) -> Iterator[tuple[Outcome, float]]:
        for point in self.points[start:stop]:
            began = time.perf_counter()
            try:
                outcome = visit(self.estimator, point, _seeded(self.terms, point, "look"))
            except (UsageError, InputError):  # as a suspect, it is raised again by the caller
                outcome = Outcome(Verdict.FAIL)
            yield outcome.light(), time.perf_counter() - began

    def close(self) -> None:
        """A check ends its own programs."""


class Judge:
    """``count`` points share ``false_fail``. If they are ``all_there_are``, no look is lenient."""

    def __init__(
        self,
        check: Callable[..., Any],
        options: Options,
        *,
        count: int,
        all_there_are: bool,
        max_calls: int | None,
        is_test: bool,
    ) -> None:
        self.calls = 0
        self.judged: dict[str, Judged] = {}
        #: The share of one point.
        self.false_fail = rounded_down(options.false_fail / count)
        self._check, self._options, self._max_calls = check, options, max_calls
        self._full = Terms(
            options.seed,
            self.false_fail / len(_IN_FULL),
            options.false_pass,
            _session.current().thorough,
            is_test,
            options.jobs,
            None if options.max_seconds is None else time.time() + options.max_seconds,
            max_calls,
        )
        lenient = options.false_pass if all_there_are else max(LOOK, options.false_pass)
        self._look = replace(self._full, false_fail=2 * LOOK, false_pass=lenient, jobs=1)

    @property
    def power(self) -> float:
        """The least chance that a fault as large as the tolerance does not pass at its point."""
        return 1 - self._look.false_pass - self._full.false_pass

    def each(self, points: Sequence[Point], count: int) -> Iterator[Judged]:
        """The first ``count`` that are not rejected, in order, for any number of workers."""
        looks = _Looks(self._check, points, self._look, arguments.name_of(self._check))
        workers = count_workers(self._options.jobs)
        pool = Workers(cast(Subject, looks), workers) if workers > 1 else None
        ahead: list[Any] = []
        for index, point in enumerate(points):
            if not count:
                return
            if pool and not ahead:
                self._stop_if_spent()
                end = min(index + max(count, workers), len(points))
                ahead = [outcome for outcome, _ in pool.wave(index, end, end)]
            judged = self.at(point, ahead.pop(0) if pool else None)
            if judged.verdict != Verdict.SKIPPED:
                count -= 1
                yield judged

    def at(self, point: Point, look: Outcome | None = None) -> Judged:
        if known := self.judged.get(point.name):
            return known
        before = self.calls
        if look is None:
            look = self._visit(point, self._look, "look")
        else:
            self._count(look)
        outcome = self._in_full(point) if look.verdict == Verdict.FAIL else look.light()
        outcome = replace(outcome, calls=self.calls - before)
        self.judged[point.name] = Judged(point, outcome, look.verdict == Verdict.FAIL)
        return self.judged[point.name]

    def _in_full(self, point: Point) -> Outcome:
        outcomes = []
        for seeds in _IN_FULL:
            outcome = self._visit(point, self._full, seeds)
            if outcome.verdict == Verdict.FAIL:
                return outcome
            outcomes.append(outcome.light())
        return outcomes[0]  # the seeds of the look were chosen for looking bad

    def _visit(self, point: Point, terms: Terms, seeds: str) -> Outcome:
        self._stop_if_spent()
        left = None if self._max_calls is None else self._max_calls - self.calls
        outcome = visit(self._check, point, replace(_seeded(terms, point, seeds), calls=left))
        self._count(outcome)
        return outcome

    def _count(self, outcome: Outcome) -> None:
        """A check that the search's own budget cut short says nothing of its point."""
        self.calls += outcome.calls
        if outcome.verdict == Verdict.INCONCLUSIVE:
            self._stop_if_spent()

    def _stop_if_spent(self) -> None:
        if time.time() >= (self._full.deadline or math.inf):
            raise OutOfBudgetError("The time limit (max_seconds) ran out")
        if self.calls >= (self._max_calls or math.inf):
            raise OutOfBudgetError("The budget of calls (max_calls) ran out")


def _seeded(terms: Terms, point: Point, seeds: str) -> Terms:
    """The seed depends on the point and not on its turn, so a point can be judged again alone."""
    text = f"{terms.seed} {point.name} {seeds}".encode(errors="replace")
    return replace(terms, seed=int.from_bytes(hashlib.sha256(text).digest()[:4]))
