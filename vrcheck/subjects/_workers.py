"""Making runs in other processes, through joblib: on this machine, or on a Dask cluster."""

import contextlib
import math
import pickle
import sys
import sysconfig
import threading
from itertools import pairwise
from typing import Any

from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.subjects._subject import Failure, Outcome, Subject

# The work of one worker in one wave, in seconds. The least hides the cost of handing it out, by
# running ahead of what is asked; the most keeps progress, saving and time limits prompt.
_LEAST, _MOST = 0.25, 2.0

# Estimators may seed a global generator, so the threads of one process take turns.
_turn = threading.Lock()


def count_workers(jobs: int | None) -> int:
    """``jobs``, or else what an enclosing ``joblib.parallel_config`` says, or else 1."""
    if jobs == 1 or (jobs is None and "joblib" not in sys.modules):
        return 1
    import joblib

    return int(joblib.Parallel(n_jobs=jobs)._effective_n_jobs())


class Workers:
    """They make a subject's runs in waves. Which worker makes a run never changes its result."""

    def __init__(self, subject: Subject, count: int) -> None:
        self._subject = subject
        self._count = count
        self._parcel = _pack(subject)
        self._seconds_a_run = math.inf

    def wave(self, start: int, wanted: int, limit: int) -> list[Outcome]:
        """Runs from ``start``: toward ``wanted``, perhaps beyond it, and never beyond ``limit``."""
        import joblib

        pace = self._count / self._seconds_a_run
        size = max(int(min(max(wanted - start, _LEAST * pace), _MOST * pace)), self._count)
        size = min(size, limit - start)
        pieces = min(self._count, size)
        edges = [start + size * piece // pieces for piece in range(pieces + 1)]
        work = joblib.delayed(_work)
        tasks = [work(self._parcel, sys.path, *span) for span in pairwise(edges)]
        try:
            done = joblib.Parallel(n_jobs=self._count, batch_size=1)(tasks)
        except Exception as error:
            reason = str(error).strip().partition("\n")[0]
            raise EstimatorError(
                f"A worker failed during runs {start} to {start + size - 1} of "
                f"{self._subject.name}: {type(error).__name__}: {reason} "
                "Use jobs=1 (--jobs 1) to find the run."
            ) from error
        outcomes = [outcome for piece in done for outcome in piece]
        self._seconds_a_run = sum(seconds for _, seconds in outcomes) / len(outcomes) + 2e-5
        return outcomes


def _pack(subject: Subject) -> bytes:
    """The user's own module travels by value, since a worker may not be able to import it.

    Where it holds something that does not pickle, its name travels instead.
    """
    import cloudpickle

    function = getattr(subject.estimator, "func", subject.estimator)
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    if module is not None and _is_users(module):
        cloudpickle.register_pickle_by_value(module)
        try:
            with contextlib.suppress(Exception):
                return bytes(cloudpickle.dumps(subject))
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(subject))
    except Exception as error:
        raise UsageError(
            f"{subject.name} cannot be sent to workers: {type(error).__name__}: {error}. Create "
            "that object inside the estimator, or use jobs=1."
        ) from error


def _is_users(module: Any) -> bool:
    installed = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    path = getattr(module, "__file__", None)
    ours = module.__name__.partition(".")[0] == "vrcheck"
    return path is not None and not path.startswith(installed) and not ours


def _work(parcel: bytes, path: list[str], start: int, stop: int) -> list[Outcome]:
    with _turn:
        sys.path.extend(folder for folder in path if folder not in sys.path)
        subject: Subject = pickle.loads(parcel)
        try:
            outcomes = list(subject.outcomes(start, stop))
        finally:
            subject.close()
    if isinstance(last := outcomes[-1][0], Failure):
        outcomes[-1] = Failure(last.what), 0.0  # an exception may not survive the way back
    return outcomes
