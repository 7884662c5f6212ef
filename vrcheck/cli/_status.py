"""The exit status: 0, 1 and 3 are verdicts, and whatever else ends a command gives 2."""

import contextlib
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from vrcheck.base._errors import VrcheckError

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
