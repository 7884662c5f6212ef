"""How every command reports: a table or JSON, an optional page, and the exit status."""

import contextlib
import io
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from vrcheck.base._errors import InputError, UsageError
from vrcheck.cli._overwriting import protect_from_page
from vrcheck.cli._status import Verdict, discard, no_other_exit

if TYPE_CHECKING:
    from vrcheck.report._result import Result
    from vrcheck.subjects._runs import Runs

#: Whether the command was given ``--strict``. Readers add warnings after a check has ended.
STRICT = ContextVar("strict", default=False)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
Csv = Annotated[
    bool, typer.Option("--csv", help="Print a table of the components or findings, as CSV.")
]
Html = Annotated[
    Path | None, typer.Option("--html", metavar="FILE", help="Also write a page with plots.")
]


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep what users' code prints, from Python or from C, out of the results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _flush_other_writers()
        os.dup2(saved, 1)
        os.close(saved)


def _flush_other_writers() -> None:
    import ctypes

    if sys.__stdout__ is not None:
        sys.__stdout__.flush()
    with contextlib.suppress(OSError, TypeError, AttributeError):  # no C library by this name
        ctypes.CDLL(None).fflush(None)


def report(
    work: "Callable[[], Result]",
    *,
    as_json: bool,
    html: Path | None,
    as_csv: bool = False,
    text: "Callable[[Result], str] | None" = None,
) -> NoReturn:
    """Do the work, print its result (through ``text``, if given) and exit with its status."""
    from vrcheck.report._report import Report, strictly
    from vrcheck.report._terminal import print_page

    if as_json and as_csv:
        raise UsageError("Give --json or --csv, not both.")
    if as_csv:
        text = methodcaller("to_csv")
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(
                encoding="utf-8", errors="replace"
            )  # a file, whatever the locale
    if html is not None:
        protect_from_page(html)
    with no_other_exit(), _stdout_to_stderr():
        result = work()
    if STRICT.get() and isinstance(result, Report):
        result = strictly(result)
    with no_other_exit():
        page = result._page()
        try:
            with printing():
                if as_json:
                    print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
                elif text is not None:
                    print(text(result), end="")
                else:
                    print_page(page)
        finally:
            if html is not None:
                protect_from_page(html)  # again, for what the work has written
                result.to_html(html)
    raise Verdict(page.verdict)


def print_run(runs: "Runs") -> None:
    parts = [runs.values] if runs.errors is None else [runs.values, runs.errors]
    with printing():
        print(" ± ".join(str(part.reshape(runs.shape).tolist()) for part in parts))


@contextlib.contextmanager
def printing() -> Iterator[None]:
    """A reader that has seen enough, such as ``head``, is no error. A full disk is one."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        discard(1)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"Cannot write the standard output: {error.strerror}.") from error
