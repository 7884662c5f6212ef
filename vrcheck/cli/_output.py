"""What a command writes: a table or JSON, a page, saved runs, and the exit status.

No output may land on one of the command's inputs, or on another output.
"""

import contextlib
import io
import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

from typer import Option

from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._paths import check_writable, first_bytes, paths_in, same_file
from vrcheck.cli._shared_options import Group
from vrcheck.cli._status import Verdict, discard, no_other_exit

if TYPE_CHECKING:
    from vrcheck.report import Report
    from vrcheck.report._result import Result
    from vrcheck.subjects._runs import Runs


@dataclass(frozen=True)
class Output(Group):
    """How a command gives its result."""

    as_json: Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")] = (
        False
    )
    html: Annotated[Path | None, Option(metavar="FILE", help="Also write a page with plots.")] = (
        None
    )

    def report(
        self, work: "Callable[[], Result]", *, export: str = "", verbose: bool = False
    ) -> NoReturn:
        """Do the work, print its result and exit with its status. ``export`` is such as "csv"."""
        from vrcheck.report._terminal import print_page

        if export and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")  # a file, in any locale
        if self.html is not None:
            _protect_from_page(self.html)
        with no_other_exit(), _stdout_to_stderr():
            result = work()
        with no_other_exit():
            page = result._page()
            try:
                with printing():
                    if self.as_json:
                        print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
                    elif export:
                        print(getattr(result, f"to_{export}")(), end="")
                    else:
                        print_page(page, verbose=verbose)
            finally:
                if self.html is not None:
                    _protect_from_page(self.html)  # again, for what the work has written
                    result.to_html(self.html)
        raise Verdict(page.verdict)


@dataclass(frozen=True)
class Findings(Output):
    """How a command gives the report of a check."""

    as_csv: Annotated[
        bool, Option("--csv", help="Print the table of components, groups or findings, as CSV.")
    ] = False
    verbose: Annotated[
        bool, Option("-v", "--verbose", help="Show each claim that passed, in full.")
    ] = False
    strict: Annotated[
        bool, Option("--strict", help="Make a report with a warning inconclusive.")
    ] = False

    def check(self, work: "Callable[[], Report]") -> NoReturn:
        """``strict`` comes last, since readers add warnings after a check has ended."""
        from vrcheck.report._report import strictly

        if self.as_json and self.as_csv:
            raise UsageError("Give --json or --csv, not both.")
        judged = (lambda: strictly(work())) if self.strict else work
        self.report(judged, export="csv" if self.as_csv else "", verbose=self.verbose)


@dataclass(frozen=True)
class Saving(Group):
    save_runs: Annotated[
        Path | None, Option(metavar="FILE", help="Write each run to this file as it finishes.")
    ] = None
    resume: Annotated[bool, Option("--resume", help="Go on from the --save-runs file.")] = False

    def protect(self) -> None:
        if self.save_runs is not None:
            protect("--save-runs", self.save_runs)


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


_OUTPUTS = ("--html", "--save-runs", "--snapshot")
_words: ContextVar[Sequence[str]] = ContextVar("words", default=())


@contextlib.contextmanager
def command_line(words: Sequence[str]) -> Iterator[None]:
    """Any of these words may name an input, whichever command or program it is meant for."""
    token = _words.set(words)
    try:
        yield
    finally:
        _words.reset(token)


def protect(option: str, path: Path) -> None:
    """Refuse to write the file of ``option`` if the command has another use for it."""
    for other, word in _named():
        if other == option:
            continue
        if other in _OUTPUTS:
            if same_file(path, word):
                raise UsageError(f"{option} {path} would overwrite the file of {other}.")
        elif path.is_file() and not _is_our_page(path):
            for name in paths_in(word):
                if same_file(path, name):
                    raise UsageError(f"{option} {path} would overwrite the input {name}.")
    for descriptor, stream in enumerate(("input", "output", "error")):
        with contextlib.suppress(OSError):
            by_name = path.is_file() and not str(path).startswith(("/dev/std", "/dev/fd/"))
            if by_name and os.path.samestat(path.stat(), os.fstat(descriptor)):
                raise UsageError(f"{option} {path} would overwrite the standard {stream}.")
    check_writable(path)


def _protect_from_page(path: Path) -> None:
    """What a program or an estimator reads cannot be known, so a page replaces only a page."""
    protect("--html", path)
    start = first_bytes(path).lstrip().lower()
    if not start or start.startswith((b"<!doctype html", b"<html")):
        return
    if path.resolve().suffix.lower() not in (".html", ".htm") or path.stat().st_nlink > 1:
        raise UsageError(
            f"--html {path} would overwrite a file that is not a page, and may be an input. "
            "Name another file."
        )


def _is_our_page(path: Path) -> bool:
    start = first_bytes(path).lower()
    return start.startswith(b"<!doctype html") and b"vrcheck" in start


def _named() -> Iterator[tuple[str, str]]:
    """Each word, with the output option that it belongs to, if any."""
    words = iter(_words.get())
    for word in words:
        option, equals, value = word.partition("=")
        if word == "--":
            yield from (("", rest) for rest in words)
        elif option in _OUTPUTS:
            yield option, value if equals else next(words, "")
        else:
            yield "", word
