"""Making runs in other processes: on this machine through joblib, or on a Dask cluster."""

import contextlib
import math
import os
import sys
import threading
from collections.abc import Callable, Sequence
from itertools import pairwise
from time import perf_counter
from typing import Any, Generic

import numpy as np

from vrcheck.base import _session
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._lifeline import end_with
from vrcheck.base._types import Array
from vrcheck.subjects._parcel import IN_WORKER, Parcel, Result, Stale, Work
from vrcheck.subjects._resuming import MOST_CALLS, most_telling, same, shown
from vrcheck.subjects._subject import Failure, Outcome, Subject
from vrcheck.subjects.functions._row import Row

#: Of the range of four runs. Sums that more threads make in another order differ by far less.
NEGLIGIBLE = 1e-3


class SameRuns:
    """It makes the most unusual run of a wave again here.

    One is enough where runs have no ties. A count can match by chance, so later waves follow.
    """

    def __init__(self, subject: Subject, *, remote: bool) -> None:
        self._subject, self._remote = subject, remote
        self._calls_left = MOST_CALLS

    def check(self, start: int, wave: Sequence[Outcome]) -> None:
        if not self._calls_left:
            return
        outcomes = [outcome for outcome, _ in wave]
        rows = [outcome for outcome in outcomes if isinstance(outcome, Row)]
        if len(rows) < len(outcomes):
            index = next(i for i, each in enumerate(outcomes) if isinstance(each, Failure))
            untied = True
        else:
            (index, *_), untied = most_telling(rows)
        self._calls_left = 0 if untied else self._calls_left - 1
        run, there = start + index, outcomes[index]
        here = self._make(run)
        if _alike(here, there):
            return
        # A cluster may have what the code needs and this machine lacks, such as a GPU.
        cannot_tell = self._remote and isinstance(here, Failure)
        if cannot_tell or not _alike(here, self._make(run)):  # that is the seeding finding's
            self._calls_left = 0
        elif not self._negligible(run, here, there):
            raise UsageError(
                f"{self._subject.label(run)} {_said(here)} in this process, and in a worker it "
                f"{_said(there).rstrip('.')}.\nSo it depends on something that workers do not "
                "share, such as a library's global setting that was made in a script, a notebook "
                "or a fixture. Make that setting inside the estimator, or use "
                f"{_session.current().keyword('jobs', 1)}{' and no cluster' * self._remote}."
            )

    def _make(self, run: int) -> Row | Failure:
        return next(self._subject.outcomes(run, run + 1))[0]

    def _negligible(self, run: int, here: Row | Failure, there: Row | Failure) -> bool:
        if isinstance(here, Failure) or isinstance(there, Failure):
            return False
        if here.epsilon != there.epsilon or _numbers(here).shape != _numbers(there).shape:
            return False
        self._calls_left = 0
        ours, others = _numbers(here), (self._make(run + step) for step in (1, 2, 3))
        near = [ours, *(_numbers(row) for row in others if isinstance(row, Row))]
        with np.errstate(all="ignore"):
            margin = NEGLIGIBLE * np.ptp([row for row in near if row.shape == ours.shape], axis=0)
            # A component may be round-off alone, of numbers as large as the others.
            margin += 4 * here.epsilon * np.abs(ours[np.isfinite(ours)]).max(initial=0)
            close = np.isclose(ours, _numbers(there), rtol=1e-9, atol=0, equal_nan=True)
            return bool(np.all(close | (np.abs(ours - _numbers(there)) <= margin)))


def _alike(one: Row | Failure, other: Row | Failure) -> bool:
    if isinstance(one, Failure) or isinstance(other, Failure):
        return type(one) is type(other)
    try:  # keys that come from a set have another order in each process
        return one.epsilon == other.epsilon and same(one.in_order(other.labels), other)
    except ValueError:
        return False


def _numbers(row: Row) -> Array:
    return np.array([part for part in row[:2] if part is not None], dtype=np.float64)


def _said(outcome: Row | Failure) -> str:
    return outcome.what if isinstance(outcome, Failure) else f"gave {shown(outcome)}"


# The work of one worker in one wave, in seconds. The least hides the cost of handing it out, by
# running ahead of what is asked; the most keeps progress, saving and time limits prompt.
_LEAST, _MOST = 0.25, 2.0
_GLANCE = 0.5  # seconds between looks at whether a cluster still has a worker


class Deserted(EstimatorError):
    """The time ran out while the cluster had no worker."""


def count_workers(jobs: int | None) -> int:
    """``jobs``, or else what an enclosing ``joblib.parallel_config`` says, or else 1.

    1 means this process, so a cluster counts as at least 2, however small it is.
    """
    if jobs == 1 or IN_WORKER.get() or (jobs is None and "joblib" not in sys.modules):
        return 1
    import joblib

    try:
        count = int(joblib.Parallel(n_jobs=jobs)._effective_n_jobs())
    except TimeoutError:
        raise UsageError("The Dask cluster has no worker. Start one, and try again.") from None
    return count if _cluster() is None else max(count, 2)


def _cluster() -> Any:
    """The Dask client of an enclosing ``joblib.parallel_config``, or None."""
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    return backend.client if type(backend).__name__ == "DaskDistributedBackend" else None


class Workers(Generic[Result]):
    """They make a subject's runs in waves. Which worker makes a run never changes its result."""

    def __init__(self, subject: Work[Result], count: int, *, deadline: float = math.inf) -> None:
        """``deadline`` is by ``perf_counter``."""
        self._subject = subject
        self._count = count
        self._deadline = deadline
        self._client = _cluster()
        self.remote = self._client is not None
        self._parcel = Parcel.of(subject, remote=self.remote)
        self._sent_all = False
        self._seconds_a_run = math.inf

    def wave(self, start: int, wanted: int, limit: int) -> list[tuple[Result, float]]:
        """Runs from ``start``: toward ``wanted``, perhaps beyond it, and never beyond ``limit``."""
        pace = self._count / self._seconds_a_run
        size = max(int(min(max(wanted - start, _LEAST * pace), _MOST * pace)), self._count)
        size = min(size, limit - start)
        pieces = min(self._count, size)
        spans = list(pairwise(start + size * piece // pieces for piece in range(pieces + 1)))
        outcomes: list[tuple[Result, float]] = []
        for span, piece in zip(spans, self._hand_out(spans), strict=True):
            outcomes += self._again(span) if isinstance(piece, Stale) else piece
        self._seconds_a_run = sum(seconds for _, seconds in outcomes) / len(outcomes) + 2e-5
        return outcomes

    def _again(self, span: tuple[int, int]) -> list[tuple[Result, float]]:
        """Runs that a worker declined, since its modules are not the caller's."""
        if not self._sent_all:
            self._parcel, self._sent_all = self._parcel.with_all_modules(self._subject), True
        [piece] = self._hand_out([span])
        if isinstance(piece, Stale):
            raise EstimatorError(
                f"A worker does not have the code of {self._subject.name} as it is here: "
                f"{piece.what}. Save and reload the modules that were edited, and give the workers "
                "the same files, or use jobs=1."
            )
        return piece

    def _hand_out(self, spans: list[tuple[int, int]]) -> list[list[tuple[Result, float]] | Stale]:
        import joblib

        work = self._parcel.work
        try:
            if self._client is not None:  # joblib would keep the work here on a cluster of one
                return self._gather([self._client.submit(work, *s, pure=False) for s in spans])
            tasks = [joblib.delayed(work)(*span) for span in spans]
            return list(joblib.Parallel(n_jobs=self._count, batch_size=1, **_tied())(tasks))
        except Deserted:
            raise
        except Exception as error:
            reason = str(error).strip().partition("\n")[0]
            raise EstimatorError(
                f"A worker failed during runs {spans[0][0]} to {spans[-1][1] - 1} of "
                f"{self._subject.name}: {type(error).__name__}: {reason} "
                "Use jobs=1 (--jobs 1, and no --scheduler) to find the run."
            ) from error

    def _gather(self, futures: list[Any]) -> list[list[tuple[Result, float]] | Stale]:
        """Runs that have a worker are finished. Dask would wait for ever for a new worker."""
        from distributed import wait

        told = False
        while True:
            with contextlib.suppress(TimeoutError):
                wait(futures, timeout=_GLANCE)
            if all(future.done() for future in futures):
                return list(self._client.gather(futures))
            if self._client.nthreads():
                continue
            if perf_counter() >= self._deadline:
                self._client.cancel(futures)
                raise Deserted(
                    "The time limit (max_seconds) ran out with no worker on the cluster."
                )
            if not told:
                _session.current().tell("vrcheck: the cluster has no worker. Waiting for one.")
                told = True


def _tied() -> dict[str, Any]:
    """What makes joblib's processes end with this one. They would otherwise outlive a kill."""
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    if type(backend).__name__ not in ("LokyBackend", "MultiprocessingBackend"):
        return {}
    theirs = backend.backend_kwargs.get("initializer"), backend.backend_kwargs.get("initargs", ())
    is_main = threading.current_thread() is threading.main_thread()
    return {"initializer": _begin, "initargs": (os.getpid(), is_main, *theirs)}


def _begin(parent: int, is_main: bool, theirs: Callable[..., Any] | None, given: Any) -> None:
    end_with(parent, from_main_thread=is_main)
    if theirs is not None:
        theirs(*given)
