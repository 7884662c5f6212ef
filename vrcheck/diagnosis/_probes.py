"""Further calls of a failed estimator: at other sizes, or on draws that were arranged for it."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from functools import cached_property
from time import perf_counter

import numpy as np

from vrcheck.base._errors import EstimatorError
from vrcheck.engine import Experiment, Source
from vrcheck.report._phrasing import option
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._seeds import Role
from vrcheck.subjects._stream import Stream
from vrcheck.subjects.functions._row import Row

# The work of each probe, as a share of that of the verdict. A call at k times n counts as k calls,
# and a smaller one as one. Powers of 4 keep n a square, or a power of two.
_RUNGS = {Role.SMALLER: (1 / 4, 0.10), Role.LARGER: (4, 0.12), Role.SIZES: (16, 0.12)}
_FOR_FEWEST = 0.07
_FEWEST_RUNS, _SMALLEST, _LARGEST = 8, 2, 20_000_000
_TINY = (1, 2, 4, 8, 16)
_PATIENCE = 5.0  # seconds that a call may take, beyond those of 100 usual ones


class Probes:
    """Those of one source of runs. Each is made once, and only if a search asks for it.

    Where the code cannot be called, or the budget forbids, they come back empty.
    """

    def __init__(self, experiment: Experiment | None, source: Source) -> None:
        self._experiment, self._source, self._count = experiment, source, len(source.runs)
        called = experiment is not None and type(source) is Stream
        self.subject = source.subject if called and isinstance(source, Stream) else None
        self.allowed = bool(self.subject and experiment and experiment.may_probe)
        self._sized = bool(self.subject and self.subject.takes("n"))

    @cached_property
    def ladder(self) -> dict[int, Runs]:
        """The runs at up to three other sizes, by n."""
        experiment, subject, found = self._experiment, self.subject, {}
        if not (self.allowed and self._sized and experiment and subject):
            return {}
        for role, (factor, share) in _RUNGS.items():
            n, count = int(subject.n * factor), int(share * self._count / max(factor, 1))
            if count < _FEWEST_RUNS or n < _SMALLEST or (factor > 4 and n > _LARGEST):
                continue
            if factor < 1 and not self.rows(n, 1):
                continue
            stream = experiment.stream(subject.estimator, n, role)
            with contextlib.suppress(EstimatorError), _quiet():
                experiment.probe(stream, count)
            runs = stream.runs
            whole = len(runs) >= _FEWEST_RUNS and not runs.unusable().any()
            if whole and self._alike(runs):
                found[n] = runs
        return found

    @cached_property
    def fewest(self) -> tuple[int, Runs] | None:
        """The smallest n that gives estimates, and its runs. Their error bars may be unusable."""
        n = self.subject.n if self.subject and self._sized else 0
        for size in (size for size in _TINY if 4 * size <= n):
            if not any(np.isfinite(row.value).all() for row in self.rows(size, 1)):
                continue
            runs = self.tiny(size)
            return None if runs is None else (size, runs)
        return None

    def tiny(self, n: int) -> Runs | None:
        """Runs of a few scores each, if there are enough of them."""
        rows = self.rows(n, int(_FOR_FEWEST * self._count))
        if len(rows) < 4 * _FEWEST_RUNS:
            return None
        runs = Runs.of(rows, [0.0] * len(rows))
        return runs if np.isfinite(runs.values).all() and self._alike(runs) else None

    def rows(self, n: int, count: int) -> list[Row]:
        """Runs made in this process, up to the first that gives no estimate."""
        if self.subject is None:
            return []
        subject = self.subject.at(n, Role.PILOT)
        rows: list[Row] = []
        outcomes = subject.outcomes(0, count)
        with contextlib.suppress(EstimatorError), _quiet():
            while len(rows) < count and self.spend():
                with contextlib.nullcontext() if rows else self.watchdog():
                    outcome = next(outcomes)[0]
                rows.append(subject.accept(len(rows), outcome, rows[0] if rows else None))
        return rows

    def spend(self) -> bool:
        """Take one call from the budget, if it has one."""
        return self._experiment is not None and self._experiment.spare_call()

    @contextlib.contextmanager
    def watchdog(self) -> Iterator[None]:
        """Ends a call that loops for ever, as code may at an n that it was not written for."""
        seconds = self._source.runs.seconds
        deadline = perf_counter() + _PATIENCE + 100 * float(np.median(seconds))

        def watch(*_: object) -> None:
            if perf_counter() > deadline:
                raise EstimatorError("A probe took too long.")

        if sys.getprofile() is not None:  # a profiler has the hook
            yield
            return
        sys.setprofile(watch)
        try:
            yield
        finally:
            sys.setprofile(None)

    def _alike(self, runs: Runs) -> bool:
        own = self._source.runs
        return runs.shape == own.shape and (runs.errors is None) == (own.errors is None)

    def how_to_scale(self, what: str) -> str:
        """The check to run next, where no other size was tried; else empty."""
        if self.ladder:
            return ""
        if self.subject is None:
            return f"Make runs at 4 times the sample size, and see how {what} changes."
        if not self._sized:
            also = f" and leave out {self._runs}" if self._runs else ""
            return f"Let the estimator take n{also}, so that vrcheck can see how {what} changes."
        larger = option("n", 4 * self.subject.n)
        step = f"this check again with {larger}, and see how {what} changes."
        if self._runs:
            return f"{self.how_to_search()} Or run {step}"
        more = "" if self.allowed else " Without a budget, vrcheck does that itself."
        return f"Run {step}{more}"

    def how_to_search(self) -> str:
        """A sentence, if only ``runs`` keeps the probes from being made."""
        if not (self._runs and self._sized):
            return ""
        return f"Leave out {self._runs}, and vrcheck searches for the cause, with many more calls."

    @property
    def _runs(self) -> str:
        runs = self._experiment.options.runs if self._experiment else 0
        return option("runs", runs) if runs else ""


def _quiet() -> contextlib.AbstractContextManager[None]:
    """Warnings at a size that the user never asked for are not theirs to read."""
    return warnings.catch_warnings(action="ignore")
