"""Ending a process when the one that it works for ends, even of SIGKILL."""

import contextlib
import os
import signal
import threading
import time

_PR_SET_PDEATHSIG = 1
_GLANCE = 0.1  # seconds


def end_with(parent: int, *, from_main_thread: bool = True) -> None:
    """Linux can do it while compiled code holds the interpreter. Elsewhere a thread watches.

    Linux acts when the *thread* that started this process ends, so that must be the main one.
    """
    if from_main_thread and os.getppid() == parent:
        with contextlib.suppress(ImportError, OSError, AttributeError, TypeError):  # no prctl
            import ctypes

            asked = ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)) == 0
            if asked and os.getppid() == parent:
                return
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    """A launcher or a fork server may stand between the two, so ``getppid`` would not do."""
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_GLANCE)
    psutil.Process().kill()
