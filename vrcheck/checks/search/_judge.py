"""The verdict at each point, under one ``false_fail`` and one budget.

A point first gets a cheap look, which can clear it and cannot fail it. A suspect is judged in full,
at its share of ``false_fail``: on fresh seeds, and then on those of its look, where a rare NaN or
crash shows again. The shares add up to ``false_fail`` (Bonferroni), so the rate holds however the
looks choose, and even if the check is of fixed data. Shrinking begins only after a fail.

A look is cheap because its rates are loose. Where that saves no calls, as under ``runs``, it would
only pass on less evidence than the check asks for. So there a look has the check's own rates.
"""

import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import InputError, UsageError
from vrcheck.checks.search._points import Point
from vrcheck.checks.search._visit import Outcome, Terms, rounded_down, visit
from vrcheck.engine import Options
from vrcheck.engine._options import Budget
from vrcheck.report import Verdict
from vrcheck.subjects._workers import Workers, count_workers

#: A look's chance of each error. About one sound point in a search of 100 is then a suspect.
# LOOK: test_the_rates_of_all_full_judgements_add_up_to_false_fail
LOOK = 0.01
# _IN_FULL: test_the_rates_of_all_full_judgements_add_up_to_false_fail
_IN_FULL = 2  # judgements of a suspect


@dataclass(frozen=True)
class Judged:
    """``suspect`` says that a look failed, and ``cheap`` that its only look had loose rates."""

    point: Point
    outcome: Outcome
    suspect: bool = False
    cheap: bool = False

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
            # Without what is large, or may not survive the way back from a worker.
            yield replace(outcome, report=None, error=None), time.perf_counter() - began

    def close(self) -> None:
        """A check ends its own programs."""


class Judge(Budget):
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
        super().__init__(max_calls, options.max_seconds)
        self.judged: dict[str, Judged] = {}
        #: The warnings that came again on other seeds. Among many points, one will warn by chance.
        self.recurring: set[str] = set()
        #: The share of one point.
        self.false_fail = rounded_down(options.false_fail / count)
        self._check, self._options = check, options
        self._full = Terms(
            options.seed,
            self.false_fail / _IN_FULL,
            options.false_pass,
            _session.current().thorough,
            is_test,
            options.jobs,
            None if options.max_seconds is None else time.time() + options.max_seconds,
            max_calls,
        )
        # A visit's first check gets half of its rate.
        self._own = replace(self._full, false_fail=2 * min(LOOK, options.false_fail))
        lenient = options.false_pass if all_there_are else max(LOOK, options.false_pass)
        self._look = replace(self._full, false_fail=2 * LOOK, false_pass=lenient)
        self._begun = False

    @property
    def power(self) -> float:
        """The least chance that a fault as large as the tolerance does not pass at its point."""
        return 1 - self._look.false_pass - self._full.false_pass

    @property
    def tried(self) -> list[Judged]:
        return [each for each in self.judged.values() if not each.outcome.rejected]

    def each(self, points: Sequence[Point], count: int) -> Iterator[Judged]:
        """The first ``count`` that are not rejected, in order, for any number of workers."""
        workers, pool = count_workers(self._options.jobs), None
        ahead: list[Any] = []
        for index, point in enumerate(points):
            if not count:
                return
            if workers > 1 and self._begun and not pool:
                name, terms = arguments.name_of(self._check), replace(self._look, jobs=1)
                pool = Workers(_Looks(self._check, points, terms, name), workers)
            if pool and not ahead:
                self.stop_if_spent()
                end = min(index + max(count, workers), len(points))
                ahead = [outcome for outcome, _ in pool.wave(index, end, end)]
            judged = self.at(point, ahead.pop(0) if pool else None)
            if not judged.outcome.rejected:
                count -= 1
                yield judged

    def at(self, point: Point, look: Outcome | None = None) -> Judged:
        """The first point that is judged shows whether loose rates save calls."""
        if known := self.judged.get(point.name):
            return known
        before, cheap = self.calls, self._look is not self._own
        if look is None:
            look = self._visit(point, replace(self._look, jobs=1), "look")
        else:
            self._count(look)
        if look.fixed_cost and not self._begun:
            self._look = self._own
        self._begun |= look.verdict != Verdict.SKIPPED
        if cheap and look.fixed_cost and look.verdict != Verdict.SKIPPED:
            look, cheap = self._visit(point, self._own, "look"), False
        judged = self._settle(point, look, "look", before, cheap=cheap)
        if not judged.suspect and look.warnings.keys() - self.recurring:
            return self.again(judged)
        return judged

    def again(self, cleared: Judged) -> Judged:
        """A second look, on other seeds and at the check's own rates."""
        before, warned = self.calls - cleared.outcome.calls, cleared.outcome.warnings
        look = self._visit(cleared.point, self._own, "again")
        self.recurring |= look.warnings.keys() & warned.keys()
        look = replace(look, warnings={**warned, **look.warnings})
        return self._settle(cleared.point, look, "again", before)

    def _settle(
        self, point: Point, look: Outcome, seeds: str, before: int, *, cheap: bool = False
    ) -> Judged:
        """``before`` is the count of calls without those at this point."""
        suspect = look.verdict == Verdict.FAIL
        outcome = self._in_full(point, seeds) if suspect else replace(look, report=None)
        outcome = replace(outcome, calls=self.calls - before)
        self.judged[point.name] = Judged(point, outcome, suspect, cheap and not suspect)
        return self.judged[point.name]

    def _in_full(self, point: Point, seeds_of_look: str) -> Outcome:
        fresh = self._visit(point, self._full, "fresh")
        if fresh.verdict == Verdict.FAIL:
            return fresh
        same = self._visit(point, self._full, seeds_of_look)
        if same.verdict == Verdict.FAIL:
            return same
        self.recurring |= fresh.warnings.keys() & same.warnings.keys()
        return replace(fresh, report=None)  # the seeds of the look were chosen for looking bad

    def _visit(self, point: Point, terms: Terms, seeds: str) -> Outcome:
        self.stop_if_spent()
        terms = replace(_seeded(terms, point, seeds), calls=self.calls_left)
        outcome = visit(self._check, point, terms)
        self._count(outcome)
        return outcome

    def _count(self, outcome: Outcome) -> None:
        """A check that the search's own budget cut short says nothing of its point."""
        self.calls += outcome.calls
        if outcome.verdict == Verdict.INCONCLUSIVE:
            self.stop_if_spent()


def _seeded(terms: Terms, point: Point, seeds: str) -> Terms:
    """The seed depends on the point and not on its turn, so a point can be judged again alone."""
    text = f"{terms.seed} {point.name} {seeds}".encode(errors="replace")
    return replace(terms, seed=int.from_bytes(hashlib.sha256(text).digest()[:4]))
