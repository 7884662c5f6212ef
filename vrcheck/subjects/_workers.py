"""Making runs in other processes: on this machine through joblib, or on a Dask cluster."""

import math
import sys
from itertools import pairwise
from typing import Any

from vrcheck.base._errors import EstimatorError
from vrcheck.subjects._parcel import Parcel, Stale
from vrcheck.subjects._subject import Outcome, Subject

# The work of one worker in one wave, in seconds. The least hides the cost of handing it out, by
# running ahead of what is asked; the most keeps progress, saving and time limits prompt.
_LEAST, _MOST = 0.25, 2.0


def count_workers(jobs: int | None) -> int:
    """``jobs``, or else what an enclosing ``joblib.parallel_config`` says, or else 1.

    1 means this process, so a cluster counts as at least 2, however small it is.
    """
    if jobs == 1 or (jobs is None and "joblib" not in sys.modules):
        return 1
    import joblib

    count = int(joblib.Parallel(n_jobs=jobs)._effective_n_jobs())
    return count if _cluster() is None else max(count, 2)


def _cluster() -> Any:
    """The Dask client of an enclosing ``joblib.parallel_config``, or None."""
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    return backend.client if type(backend).__name__ == "DaskDistributedBackend" else None


class Workers:
    """They make a subject's runs in waves. Which worker makes a run never changes its result."""

    def __init__(self, subject: Subject, count: int) -> None:
        self._subject = subject
        self._count = count
        self._client = _cluster()
        self._parcel = Parcel.of(subject, remote=self._client is not None)
        self._sent_all = False
        self._seconds_a_run = math.inf

    def wave(self, start: int, wanted: int, limit: int) -> list[Outcome]:
        """Runs from ``start``: toward ``wanted``, perhaps beyond it, and never beyond ``limit``."""
        pace = self._count / self._seconds_a_run
        size = max(int(min(max(wanted - start, _LEAST * pace), _MOST * pace)), self._count)
        size = min(size, limit - start)
        pieces = min(self._count, size)
        spans = list(pairwise(start + size * piece // pieces for piece in range(pieces + 1)))
        outcomes: list[Outcome] = []
        for span, piece in zip(spans, self._hand_out(spans), strict=True):
            outcomes += self._again(span) if isinstance(piece, Stale) else piece
        self._seconds_a_run = sum(seconds for _, seconds in outcomes) / len(outcomes) + 2e-5
        return outcomes

    def _again(self, span: tuple[int, int]) -> list[Outcome]:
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

    def _hand_out(self, spans: list[tuple[int, int]]) -> list[list[Outcome] | Stale]:
        import joblib

        work = self._parcel.work
        try:
            if self._client is not None:  # joblib would keep the work here on a cluster of one
                futures = [self._client.submit(work, *span, pure=False) for span in spans]
                return list(self._client.gather(futures))
            tasks = [joblib.delayed(work)(*span) for span in spans]
            return list(joblib.Parallel(n_jobs=self._count, batch_size=1)(tasks))
        except Exception as error:
            reason = str(error).strip().partition("\n")[0]
            raise EstimatorError(
                f"A worker failed during runs {spans[0][0]} to {spans[-1][1] - 1} of "
                f"{self._subject.name}: {type(error).__name__}: {reason} "
                "Use jobs=1 (--jobs 1, and no --scheduler) to find the run."
            ) from error
