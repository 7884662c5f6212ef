"""No output of a command may land on one of its inputs, or on another output."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path

from vrcheck.base._errors import UsageError
from vrcheck.base._paths import check_writable, first_bytes, paths_in, same_file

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


def protect_from_page(path: Path) -> None:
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
