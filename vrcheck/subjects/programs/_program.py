"""A program in any language, as an estimator."""

import copy
import math
import os
import re
import shutil
import signal
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from textwrap import shorten
from typing import Any, Self

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.subjects.functions._row import Unreadable, UnreadableResult
from vrcheck.subjects.programs._child import (
    MAX_OUTPUT,
    STARTING,
    Child,
    Flooded,
    Processes,
    ProgramFailed,
    TimedOut,
    command_line,
    failure,
    split_command,
    why_not_started,
)
from vrcheck.subjects.programs._folder import PLACEHOLDER, Inputs, checked_output, filled
from vrcheck.subjects.programs._printed_result import (
    SeveralResults,
    chooses_matches,
    compile_pattern,
    read_estimate,
    result_lines,
)

_LONGEST_REPLY = 1 << 16  # bytes of earlier lines that are kept while a reply is awaited
_QUOTED = 3  # lines of a result, in a report
_READING = threading.RLock()  # a worker's threads take turns at the user's Python code


class Program:
    """An estimator that runs a command and reads the estimate from its output.

    Args:
        command: The program and its arguments, as a list or as one string that is split like a
            shell's. No shell runs. ``{seed}`` and ``{n}`` are replaced in every word, and ``${n}``
            is left alone.
        pattern: A regular expression, whose match holds the estimate and its standard error:
            in the groups named ``value`` and ``stderr``, or else in the first and second. Where
            it matches several results, name the estimate's group ``all`` or ``last``.
            Without one, they are read from JSON or from the last line of numbers.
        timeout: The seconds that one run may take, or None for no limit.
        persistent: Start the program once, write one seed a line to its standard input, and read
            one answer for each.
        cwd: The folder to run in, or with ``inputs``, ``output`` or ``read``, the one that paths
            start from. The default is the current folder.
        inputs: Files or folders to copy into a fresh folder for each run. ``{seed}``, ``{n}`` and
            a sweep's names are replaced in those that are text. A failed run's folder is kept.
        output: The file in that folder to read the estimate from, in place of standard output.
        read: A function that is given that folder as a ``Path``, after the program has ended, and
            returns whatever an estimator may.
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
        inputs: Sequence[str | os.PathLike[str]] = (),
        output: str | os.PathLike[str] | None = None,
        read: Callable[[Path], Any] | None = None,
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
        self._inputs = Inputs(inputs, self._cwd)
        self._output = None if output is None else checked_output(output, self._inputs)
        self._reader = None if read is None else arguments.function("read", read)
        self._swept: dict[str, str] = {}
        if read is not None and (output is not None or pattern is not None):
            raise UsageError("read gives the result, so output and pattern have no use beside it.")
        if persistent and self._has_folder:
            raise UsageError(
                "A persistent program starts once, so its runs cannot each have a folder. Leave "
                "out persistent, or inputs, output and read."
            )
        if persistent and any("{seed}" in word for word in self._words):
            raise UsageError(
                f"A persistent program reads one seed a line from its standard input, so take "
                f"{{seed}} out of `{self}`."
            )
        if persistent and self._pattern and chooses_matches(self._pattern):
            raise UsageError(
                f"pattern={self._pattern.pattern!r} has a group named all or last, but the answer "
                "of a persistent program ends at the first match. Let one match span the answer."
            )
        self._forget_processes()

    def __call__(self, seed: int, n: int) -> Any:
        """Make one run. It returns an :class:`Estimate`, or what ``read`` does."""
        seed, n = arguments.integer("seed", seed, minimum=0), arguments.integer("n", n)
        values = {**self._swept, "seed": seed, "n": n}
        words = [filled(word, values) for word in self._words]
        if self._live.owner != os.getpid():
            self._forget_processes()
        with self._live.lock:
            try:
                if self._has_folder:
                    return self._run_in_folder(words, seed, values)
                return self._run(words, seed, self._cwd)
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
        found = {"command": list(self._words), "pattern": pattern, "persistent": self._persistent}
        reader = self._reader and arguments.name_of(self._reader)
        files = {"inputs": list(self._inputs.paths), "output": self._output, "read": reader}
        return found | {key: value for key, value in files.items() if value}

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

    @property
    def _has_folder(self) -> bool:
        return bool(self._inputs.paths or self._output or self._reader)

    def _placeholders(self) -> set[str]:
        """The names that reach the program."""
        in_command = {name for word in self._words for name in PLACEHOLDER.findall(word)}
        return in_command | self._inputs.placeholders | ({"seed"} if self._persistent else set())

    def _at(self, values: Mapping[str, Any]) -> Self:
        """A copy for one setting of a sweep."""
        other = copy.copy(self)
        other._swept = {name: str(value) for name, value in values.items()}
        other._words = [filled(word, values) for word in self._words]
        return other

    def _forget_processes(self) -> None:
        self._live = Processes()
        weakref.finalize(self, self._live.close)
        # The lines that gave the result of a check's first run in this process, if it made one.
        self._note, self._note_is_stale = "", True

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

    def _run_in_folder(self, words: list[str], seed: int, values: Mapping[str, object]) -> Any:
        folder, keep = Path(tempfile.mkdtemp(prefix=f"vrcheck-seed{seed}-")), False
        output = None if self._output is None else filled(self._output, values)
        try:
            try:
                with STARTING:
                    self._inputs.copy_to(folder, values)
                if output is not None:  # a folder among the inputs may hold an old one
                    (folder / output).unlink(missing_ok=True)
            except OSError as error:
                problem = f"could not be given its inputs: {error.filename}: {error.strerror}"
                raise failure(words, seed, problem) from None
            try:
                return self._run(self._inputs.redirected(words, self._cwd), seed, folder, output)
            except ProgramFailed as error:
                keep = True
                left = (word for word in words[1:] if os.path.isfile(os.path.join(self._cwd, word)))
                absent = [w for w in left if not (folder / os.path.basename(w)).exists()]
                hint = "".join(f" {w} is not among the inputs." for w in absent if w[0] != os.sep)
                message = f"{error}\nIts folder is kept: {folder}{'.' if hint else ''}{hint}"
                raise ProgramFailed(message, error.printed) from error.__cause__
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)

    def _run(self, words: list[str], seed: int, cwd: str | Path, output: str | None = None) -> Any:
        deadline = time.monotonic() + self._timeout
        try:
            child = self._live.start(words, str(cwd), listens=self._persistent)
        except OSError as error:
            reason = why_not_started(error, words[0], self._cwd)
            raise failure(words, seed, f"could not start: {reason}") from None
        advice = ""
        try:
            if self._persistent:
                estimate = self._ask(child, seed, deadline)
            elif not self._ends_well(child, deadline):
                estimate = None
            elif self._reader is not None:
                return self._call_reader(Path(cwd), words, seed, child)
            else:
                text = child.output if output is None else _written(Path(cwd), output)
                estimate = self._accept(text, self._read(text), seed)
            if estimate is not None:
                return estimate
            problem, advice = self._why_no_estimate(child.status, output)
        except TimedOut:
            problem, advice = self._why_timed_out(child)
        except Flooded:
            problem = f"printed more than {MAX_OUTPUT >> 20} MiB in one run, and was stopped"
        except SeveralResults as error:
            problem, advice = str(error), self._ask_which
        except Unreadable as error:
            clear = self._pattern or isinstance(error, _NotWritten)
            problem, advice = str(error), "" if clear else self._ask_for_pattern
        raise failure(words, seed, problem, advice, child)

    def _ends_well(self, child: Child, deadline: float) -> bool:
        while child.listen(deadline):
            pass
        self._live.stop_child()
        return not child.status

    def _call_reader(self, folder: Path, words: list[str], seed: int, child: Child) -> Any:
        assert self._reader is not None
        name = arguments.name_of(self._reader)
        try:
            with _READING:
                if (result := self._reader(folder)) is not None:
                    return result
            problem, cause = f"ended, but {name} returned None", None
        except UnreadableResult as error:  # from a reader that is asked for an interval
            problem, cause = f"ended, but {name} {error}", None
        except (Exception, SystemExit) as error:
            problem = f"ended, but {name} raised {type(error).__name__}: {error}"
            cause = error
        raise failure(words, seed, problem, "", child) from cause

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

    def _why_timed_out(self, child: Child) -> tuple[str, str]:
        if child.is_suspended():
            advice = "More time will not help. Find what sends it SIGSTOP, such as a debugger."
            return f"was suspended by a signal, and still was after {self._timeout:g} s", advice
        advice = "If it needs longer, raise --timeout (timeout= in Python)."
        if self._persistent:
            advice = f"It must print and flush one answer for each line that it reads. {advice}"
        return f"gave no answer within {self._timeout:g} s, and was stopped", advice

    def _why_no_estimate(self, status: int | None, output: str | None) -> tuple[str, str]:
        if status is not None and status < 0:
            return f"was killed by signal {-status} ({signal.strsignal(-status)})", ""
        if status:
            return f"ended with exit status {status}", ""
        if self._persistent:
            return "ended without an answer", "It must go on reading seeds until its input closes."
        if self._pattern is not None:
            verb = "printed nothing" if output is None else f"wrote nothing in {output}"
            return f"{verb} that matches the pattern '{self._pattern.pattern}'", ""
        if output is not None:
            return f"wrote no estimate in {output}", self._ask_for_pattern
        return "printed no estimate on its standard output", self._ask_for_pattern


class _NotWritten(Unreadable):
    """No pattern would help."""


def _written(folder: Path, name: str) -> bytearray:
    if not (folder / name).is_file():
        there = arguments.show(sorted(os.listdir(folder)))
        raise _NotWritten(f"did not write {name}. Its folder holds {there}")
    return bytearray((folder / name).read_bytes())


def _decode(output: bytearray) -> str:
    try:
        return output.decode("utf-8-sig")
    except UnicodeDecodeError:
        return output.decode("cp1252", errors="replace")
