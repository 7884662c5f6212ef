"""A program in any language, as an estimator."""

import math
import os
import re
import signal
import time
import weakref
from collections.abc import Sequence
from textwrap import shorten
from typing import Any, Self

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.subjects.programs._child import MAX_OUTPUT, Child, Flooded, TimedOut
from vrcheck.subjects.programs._command import (
    command_line,
    compile_pattern,
    failure,
    split_command,
    why_not_started,
)
from vrcheck.subjects.programs._printed_result import SeveralResults, Unreadable, read_estimate
from vrcheck.subjects.programs._processes import Processes
from vrcheck.subjects.programs._result_lines import result_lines

_LONGEST_REPLY = 1 << 16  # bytes of earlier lines that are kept while a reply is awaited
_QUOTED = 3  # lines of a result, in a report


class Program:
    """An estimator that runs a command and reads the estimate from its output.

    Args:
        command: The program and its arguments, as a list or as one string that is split like a
            shell's. No shell runs. ``{seed}`` and ``{n}`` are replaced in every word.
        pattern: A regular expression, whose match holds the estimate and its standard error:
            in the groups named ``value`` and ``stderr``, or else in the first and second. Where
            it matches several results, name the estimate's group ``all`` or ``last``.
            Without one, they are read from JSON or from the last line of numbers.
        timeout: The seconds that one run may take, or None for no limit.
        persistent: Start the program once, write one seed a line to its standard input, and read
            one answer for each.
        cwd: The folder to run in. The default is the current folder.
    """

    _ask_for_pattern = (
        "Print the estimate and its standard error alone on the last line, or give a pattern with "
        r"a group for each, such as --pattern 'result = (\S+) sigma = (\S+)' (pattern= in Python)."
    )
    _ask_which = (
        "Say which are meant with --pattern (pattern= in Python). Name the estimate's group `all` "
        r"to judge each as a component, as in --pattern '(?P<all>\S+) \+/- (\S+)', or `last` "
        "to judge the last alone."
    )

    def __init__(
        self,
        command: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        *,
        pattern: str | re.Pattern[str] | None = None,
        timeout: float | None = 60.0,
        persistent: bool = False,
        cwd: str | os.PathLike[str] | None = None,
    ) -> None:
        if os.name != "posix":
            raise UsageError(
                "Running a program needs Linux, macOS or WSL. Write its runs to a file, and give "
                "that to `vrcheck runs`."
            )
        self._words = split_command(command)
        self._pattern = None if pattern is None else compile_pattern(pattern)
        self._timeout = math.inf if timeout is None else arguments.positive("timeout", timeout)
        self._persistent = bool(persistent)
        self._cwd = os.path.abspath(os.curdir if cwd is None else cwd)
        if not os.path.isdir(self._cwd):
            raise UsageError(f"cwd={self._cwd!r} is not a folder.")
        if persistent and any("{seed}" in word for word in self._words):
            raise UsageError(
                f"A persistent program reads one seed a line from its standard input, so take "
                f"{{seed}} out of `{self}`."
            )
        if persistent and self._pattern and {"all", "last"} & set(self._pattern.groupindex):
            raise UsageError(
                f"pattern={self._pattern.pattern!r} has a group named all or last, but the answer "
                "of a persistent program ends at the first match. Let one match span the answer."
            )
        self._forget_processes()

    def __call__(self, seed: int, n: int) -> Estimate:
        """Make one run."""
        seed, n = arguments.integer("seed", seed, minimum=0), arguments.integer("n", n)
        words = [word.replace("{seed}", str(seed)).replace("{n}", str(n)) for word in self._words]
        if self._live.owner != os.getpid():
            self._forget_processes()
        with self._live.lock:
            try:
                return self._run(words, seed)
            except BaseException:
                self._live.close(grace=0)
                raise

    def close(self) -> None:
        """End the program, if it is running. A later call starts it again."""
        self._live.close()
        self._note_is_stale = True

    def settings(self) -> dict[str, Any]:
        """What determines the runs, as JSON data."""
        pattern = None if self._pattern is None else self._pattern.pattern
        return {"command": list(self._words), "pattern": pattern, "persistent": self._persistent}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __str__(self) -> str:
        return command_line(self._words)

    def __repr__(self) -> str:
        given = {key: value for key, value in self.settings().items() if value and key != "command"}
        return f"Program({str(self)!r}{''.join(f', {k}={v!r}' for k, v in given.items())})"

    def __getstate__(self) -> dict[str, Any]:
        local = ("_live", "_note", "_note_is_stale")
        return {key: value for key, value in vars(self).items() if key not in local}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget_processes()

    def _forget_processes(self) -> None:
        self._live = Processes()
        weakref.finalize(self, self._live.close)
        self._note, self._note_is_stale = "", True

    def _read_note(self) -> str:
        """The lines that gave the result of a check's first run in this process, if it made one."""
        return self._note

    def _accept(self, output: bytearray, estimate: Estimate | None, seed: int) -> Estimate | None:
        """The estimate, unless the output has other results that could be meant."""
        if estimate is None:
            return None
        lines = result_lines(_decode(output), self._pattern, *self._printed(estimate))
        if lines and self._note_is_stale:
            quoted = [repr(shorten(line, 160, placeholder=" …")) for line in lines[:_QUOTED]]
            if len(lines) > _QUOTED:
                quoted.append(f"and {len(lines) - _QUOTED:,} more")
            self._note = f"The result for seed {seed} was read from {', '.join(quoted)}."
            self._note_is_stale = False
        return estimate

    def _printed(self, estimate: Estimate) -> tuple[Any, Any]:
        """The two things that the program printed for it."""
        return estimate.value, estimate.stderr

    def _run(self, words: list[str], seed: int) -> Estimate:
        deadline = time.monotonic() + self._timeout
        try:
            child = self._live.start(words, self._cwd, listens=self._persistent)
        except OSError as error:
            reason = why_not_started(error, words[0], self._cwd)
            raise EstimatorError(failure(words, seed, f"could not start: {reason}")) from None
        advice = ""
        try:
            if self._persistent:
                estimate = self._ask(child, seed, deadline)
            else:
                estimate = self._finish(child, seed, deadline)
            if estimate is not None:
                return estimate
            problem, advice = self._why_no_estimate(child.status)
        except TimedOut:
            problem = f"gave no answer within {self._timeout:g} s, and was stopped"
            advice = "If it needs longer, raise --timeout (timeout= in Python)."
            if child.is_suspended():
                problem = f"was suspended by a signal, and still was after {self._timeout:g} s"
                advice = "More time will not help. Find what sends it SIGSTOP, such as a debugger."
            elif self._persistent:
                advice = f"It must print and flush one answer for each line that it reads. {advice}"
        except Flooded:
            problem = f"printed more than {MAX_OUTPUT >> 20} MiB in one run, and was stopped"
        except SeveralResults as error:
            problem, advice = str(error), self._ask_which
        except Unreadable as error:
            problem, advice = str(error), "" if self._pattern else self._ask_for_pattern
        raise EstimatorError(failure(words, seed, problem, advice, child))

    def _finish(self, child: Child, seed: int, deadline: float) -> Estimate | None:
        while child.listen(deadline):
            pass
        self._live.stop_child()
        return None if child.status else self._accept(child.output, self._read(child.output), seed)

    def _ask(self, child: Child, seed: int, deadline: float) -> Estimate | None:
        """Send a seed, and read up to the first line that completes an answer."""
        while child.collect():
            pass
        self._refuse_spare_answer(child.output)
        child.output.clear()
        child.send(str(seed))
        seen = 0
        while child.listen(deadline):
            end = child.output.rfind(b"\n", seen) + 1
            if end and (estimate := self._take_answer(child, seed, seen, end)) is not None:
                return estimate
            seen = end or seen
        return None if child.status else self._take_last(child, seed)

    def _take_answer(self, child: Child, seed: int, seen: int, end: int) -> Estimate | None:
        """The first answer in the new lines, so that how the pipe cut the text does not matter."""
        start = max(0, seen - _LONGEST_REPLY)
        if (latest := self._read(child.output[start:end])) is None:
            return None
        estimate = None
        while estimate is None:
            seen = child.output.index(b"\n", seen) + 1
            estimate = latest if seen == end else self._read(child.output[start:seen])
        self._refuse_spare_answer(child.output[seen:])
        self._accept(child.output[start:seen], estimate, seed)
        del child.output[:seen]
        return estimate

    def _take_last(self, child: Child, seed: int) -> Estimate | None:
        """An answer that the program's exit ended, in place of a line end."""
        estimate = self._accept(child.output, self._read(child.output), seed)
        if estimate is not None:
            child.output.clear()
        return estimate

    def _refuse_spare_answer(self, output: bytearray) -> None:
        if output.strip() and self._read(output[: output.rfind(b"\n") + 1]) is not None:
            raise Unreadable("printed more than one answer for one seed")

    def _read(self, output: bytearray) -> Estimate | None:
        return self._parse(_decode(output), self._pattern)

    def _parse(self, text: str, pattern: re.Pattern[str] | None) -> Estimate | None:
        return read_estimate(text, pattern)

    def _why_no_estimate(self, status: int | None) -> tuple[str, str]:
        if status is not None and status < 0:
            return f"was killed by signal {-status} ({signal.strsignal(-status)})", ""
        if status:
            return f"ended with exit status {status}", ""
        if self._persistent:
            return "ended without an answer", "It must go on reading seeds until its input closes."
        if self._pattern is not None:
            return f"printed nothing that matches the pattern '{self._pattern.pattern}'", ""
        return "printed no estimate on its standard output", self._ask_for_pattern


def _decode(output: bytearray) -> str:
    try:
        return output.decode("utf-8-sig")
    except UnicodeDecodeError:
        return output.decode("cp1252", errors="replace")
