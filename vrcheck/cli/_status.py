"""The exit status: 0, 1 and 3 are verdicts, and whatever else ends a command gives 2.

A Fortran STOP, a C ``exit(0)`` or a crash ends a process with no say for Python. So the child
leaves its status in a place apart, and an end without one is an error.
"""

import contextlib
import mmap
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NoReturn

from vrcheck.base._errors import VrcheckError
from vrcheck.base._lifeline import end_with

ERROR = 2
_STATUS = {None: 0, "pass": 0, "fail": 1, "inconclusive": 3}


class Verdict(SystemExit):
    """The one way for a command to end with 1 or 3."""

    def __init__(self, verdict: str | None) -> None:
        self.status = _STATUS[verdict]
        super().__init__(self.status)


@contextlib.contextmanager
def no_other_exit() -> Iterator[None]:
    """Around users' code. Typer would turn some of its exceptions into a status of 0 or 1."""
    try:
        yield
    except VrcheckError:
        raise
    except BaseException as error:
        raise VrcheckError(_described(error)) from error


def status_of(command: Callable[[], object]) -> int:
    """Run it, and say why if it gives no verdict."""
    try:
        command()
    except Verdict as verdict:
        return verdict.status
    except SystemExit as stop:  # Typer's own: after the help, or a usage error that it has shown
        if stop.code in (None, 0, ERROR):
            return ERROR if stop.code else 0
        complain(_described(stop.__context__ or stop))
    except BaseException as error:
        if os.environ.get("VRCHECK_TRACEBACK"):
            traceback.print_exception(error)
        complain(str(error) if isinstance(error, VrcheckError) else _described(error))
    return ERROR


def _described(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt) or isinstance(error.__context__, KeyboardInterrupt):
        return "Interrupted before there was a verdict."
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return f"Memory ran out before there was a verdict{': ' if text else ''}{text}."
    frames = traceback.extract_tb(error.__traceback__)
    where = f" at {Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""
    said = f": {text.rstrip('.')}" if text else ""
    return (
        f"{type(error).__name__}{where} ended the command{said}. "
        "Set VRCHECK_TRACEBACK=1 to see the calls that led there."
    )


def complain(message: str, *, before: str = "") -> None:
    """Print an error, with no control character of the user's. It needs no heavy import."""
    shown = "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in message)
    try:
        print(f"{before}Error: {shown}", file=sys.stderr, flush=True)
    except (OSError, ValueError):
        discard(2)


def discard(descriptor: int) -> None:
    """Send what is still to be written there to nowhere, so that the last flush cannot fail."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


_STATUS_FILE = "_VRCHECK_STATUS_FILE"
_UNSET = 255
_PASSED_ON = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2")
_ECHO = 0.25  # seconds within which a second SIGINT is the first one again


def supervise(command: Callable[[], int]) -> NoReturn:
    """Exit with the status that ``command`` returns, or with 2 if it never does."""
    if path := os.environ.pop(_STATUS_FILE, None):
        status = command()
        Path(path).write_bytes(bytes([status]))
        sys.exit(status)
    try:
        status, ending = _forked(command) if hasattr(os, "fork") else _spawned()
    except OSError as error:
        complain(f"The command could not start its process: {error}.")
        sys.exit(ERROR)
    if status == _UNSET:
        show_cursor = "\n\x1b[?25h" if os.isatty(2) else ""  # the progress line hides it
        complain(_explained(ending), before=show_cursor)
    sys.exit(ERROR if status == _UNSET else status)


def _forked(command: Callable[[], int]) -> tuple[int, int]:
    shared = mmap.mmap(-1, 1)
    shared[0] = _UNSET
    signals = [getattr(signal, name) for name in _PASSED_ON]
    signals = [number for number in signals if signal.getsignal(number) != signal.SIG_IGN]
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if ignored, there is no child to wait for
    parent, mask = os.getpid(), signal.pthread_sigmask(signal.SIG_BLOCK, signals)
    child = os.fork()
    if not child:
        own = os.getpid()
        end_with(parent)
        if signal.SIGINT in signals:
            _interrupt_once()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        status = command()
        if os.getpid() == own:  # the code under test may have forked too
            shared[0] = status
        os.dup2(2, 1)  # Fortran flushes what it printed only now
        sys.exit(status)

    def pass_on(number: int, _: object) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(child, number)

    for number in signals:
        signal.signal(number, pass_on)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    ending = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return shared[0], ending


def _spawned() -> tuple[int, int]:
    """Where there is no fork, the command starts again and leaves its status in a file."""
    import subprocess
    import tempfile

    signal.signal(signal.SIGINT, lambda *_: None)  # the console tells the child too
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "status")
        words = [sys.executable, "-P", "-m", "vrcheck", *sys.argv[1:]]
        ending = subprocess.call(words, env={**os.environ, _STATUS_FILE: str(path)})
        return path.read_bytes()[0] if path.exists() else _UNSET, ending


def _interrupt_once() -> None:
    """Ctrl-C arrives twice: from the terminal, and from the parent."""
    last = -_ECHO

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last >= _ECHO:
            last = time.monotonic()
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)


def _explained(ending: int) -> str:
    if ending >= 0:
        return (
            f"The process was ended with exit status {ending} before there was a verdict. Look "
            "for exit(), os._exit() or a Fortran STOP in the code under test, or in a library."
        )
    hint = ""
    if -ending == signal.SIGKILL:
        hint = " The system does that when memory runs out."
    elif -ending in (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL):
        hint = " Compiled code crashed: set PYTHONFAULTHANDLER=1 to see where."
    name = signal.strsignal(-ending)
    return f"The process was killed by signal {-ending} ({name}) before there was a verdict.{hint}"
