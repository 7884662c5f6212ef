"""A program's command line and pattern: checking them, and quoting them in a message."""

import errno
import os
import shlex
from collections.abc import Sequence
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.subjects.programs._child import Child


def split_command(command: Any) -> list[str]:
    """The words of a command, given as a string, a path or a list."""
    shown = f"command={arguments.show(command)}"
    if isinstance(command, str):
        try:
            command = shlex.split(command)
        except ValueError as error:
            raise UsageError(f"{shown} cannot be split into words: {error}.") from None
    elif isinstance(command, os.PathLike):
        command = [command]
    kinds = (str, os.PathLike, int, float)
    if not isinstance(command, Sequence) or not all(isinstance(word, kinds) for word in command):
        raise UsageError(f"{shown} must be a string or a list of words.")
    words = [os.fsdecode(word) if isinstance(word, os.PathLike) else str(word) for word in command]
    if not words or not words[0] or "\0" in "".join(words):
        raise UsageError(f"{shown} must name a program, as in './mc {{seed}} {{n}}'.")
    return words


def command_line(words: Sequence[str]) -> str:
    """As one would type it. The placeholders need no quotes."""
    bare = (word.replace("{seed}", "0").replace("{n}", "0") for word in words)
    return " ".join(
        word if shlex.quote(plain) == plain else shlex.quote(word)
        for word, plain in zip(words, bare, strict=True)
    )


def why_not_started(error: OSError, program: str, cwd: str) -> str:
    """The cause of ``error`` and its fix, without the last full stop."""
    exists = os.path.isfile(os.path.join(cwd, program))
    if error.errno == errno.ENOENT and exists and os.sep in program:
        return "the interpreter that its first line names was not found"
    if error.errno == errno.ENOENT:
        hint = f" Write ./{program} for the file in this folder" if exists else ""
        if " " in program and not exists:
            hint = " Give the program and each argument as separate words"
        return f"the program {program!r} was not found{'.' if hint else ''}{hint}"
    if error.errno in (errno.EACCES, errno.ENOEXEC) and exists:
        return f"{program} is not executable. Use chmod +x, or put its interpreter before it"
    return error.strerror or str(error)


class ProgramFailed(EstimatorError):
    """``printed`` is the program's own text, as far as the message quotes it."""

    def __init__(self, message: str, printed: str = "") -> None:
        super().__init__(message)
        self.printed = printed


def failure(
    words: Sequence[str], seed: int, problem: str, advice: str = "", child: Child | None = None
) -> ProgramFailed:
    """The error of a failed run, with the end of what the child printed."""
    lines, printed = [f"`{command_line(words)}` (seed {seed}) {problem}."], []
    for name, data in (("output", child.output), ("error", child.errors)) if child else ():
        if tail := data[-2000:].decode(errors="replace").strip("\r\n").splitlines()[-10:]:
            lines += [f"The end of its standard {name}:", *(f"    {line}" for line in tail)]
            printed += tail
    return ProgramFailed("\n".join([*lines, advice]).rstrip(), "\n".join(printed))
