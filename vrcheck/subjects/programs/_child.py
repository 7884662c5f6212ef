"""A command as a child process: limited in time and output, cleaned up, and quoted if it fails."""

import contextlib
import errno
import os
import selectors
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError, UsageError

MAX_OUTPUT = 16 * 2**20  # bytes in one run, on the two streams together
_KEPT_ERRORS = 8192  # bytes
_GLANCE = 0.05  # seconds between looks at whether a silent child has ended
_ASLEEP = 0.5  # a longer gap between looks means that we were suspended, as by Ctrl-Z
#: Seconds to wait, once a child has ended, for a filter such as tee to pass its output on.
PATIENCE = 3.0
_LESS_PATIENCE = 0.25  # once such a wait was in vain: an idle process holds the output open

_GUARD = """\
import os, signal, sys
session = 0
for line in sys.stdin.buffer:
    session = int(line)
others = os.listdir("/proc") if os.path.isdir("/proc") else []
for pid in [session, *map(int, filter(str.isdecimal, others))] if session else []:
    try:
        if pid == session or os.getsid(pid) == session:
            os.killpg(session if pid == session else os.getpgid(pid), signal.SIGKILL)
    except OSError:
        pass
"""


class TimedOut(Exception):
    """The deadline has passed."""


class Flooded(Exception):
    """The child has printed more than MAX_OUTPUT."""


class Guard:
    """A small process that kills the current child if this one dies without a chance to.

    It reads the ids of sessions from a pipe, which the system closes however we end. Launchers such
    as mpirun and timeout make further process groups within a session.
    """

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def watch(self, session: int) -> None:
        """Guard this session from now on; 0 for none."""
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(b"%d\n" % session)

    def close(self) -> None:
        with self._process:
            self._process.kill()


class Child:
    """A running command, in a session of its own so that all it starts can be ended with it."""

    def __init__(
        self,
        words: Sequence[str],
        cwd: str,
        guard: Guard,
        *,
        listens: bool,
        environment: Mapping[str, str] | None = None,
        patience: float = PATIENCE,
    ) -> None:
        self.patience = patience
        self._ended: float | None = None
        self._drained = False
        self._looked, self._asleep = time.monotonic(), 0.0
        self.words = list(words)
        self.output = bytearray()
        self.errors = bytearray()
        self._printed = 0
        self._guard = guard
        self._selector = selectors.PollSelector()
        self._process = subprocess.Popen(
            words,
            bufsize=0,
            cwd=cwd,
            env=environment,
            stdin=subprocess.PIPE if listens else subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        guard.watch(self._process.pid)
        for stream, store in (
            (self._process.stdout, self.output),
            (self._process.stderr, self.errors),
        ):
            assert stream is not None
            self._selector.register(stream, selectors.EVENT_READ, store)
        if self._process.stdin is not None:
            os.set_blocking(self._process.stdin.fileno(), False)

    @property
    def status(self) -> int | None:
        """The exit status, negative for a signal; None while it runs."""
        return self._process.poll()

    def send(self, line: str) -> None:
        """Begin another run. A child that does not listen shows by its silence or its status."""
        assert self._process.stdin is not None
        self._printed = 0
        self._looked, self._asleep = time.monotonic(), 0.0
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(f"{line}\n".encode())

    def collect(self, seconds: float = 0) -> bool:
        """Take in what either stream has within ``seconds``, and say whether one had anything."""
        ready = self._selector.select(seconds)
        for key, _ in ready:
            data = os.read(key.fd, 1 << 16)
            if not data:
                self._selector.unregister(key.fileobj)
            key.data.extend(data)
            self._printed += len(data)
        del self.errors[:-_KEPT_ERRORS]
        if self._printed > MAX_OUTPUT:
            raise Flooded
        return bool(ready)

    def listen(self, deadline: float) -> bool:
        """Wait for more output. False once the child has ended and all of its output is in."""
        pause = 2e-5
        while (now := self._clock()) < deadline:
            if self.status is not None and self._has_drained(now, deadline):
                self._kill_group()  # what it left running may hold the pipes open
                return self.collect()
            if not self._selector.get_map():  # the streams close a moment before the exit
                time.sleep(pause := min(2 * pause, _GLANCE))
            elif self.collect(_GLANCE):
                return True
        raise TimedOut

    def _clock(self) -> float:
        """The time, less that for which this process was suspended."""
        before, self._looked = self._looked, time.monotonic()
        if self._looked - before > _ASLEEP:
            self._asleep += self._looked - before - 2 * _GLANCE
        return self._looked - self._asleep

    def _has_drained(self, now: float, deadline: float) -> bool:
        """Whether the output of a child that has ended is closed, or not worth waiting for."""
        if self._drained or all(
            k.data is not self.output for k in self._selector.get_map().values()
        ):
            return True
        self._ended = self._ended or now
        self._drained = now >= min(self._ended + self.patience, deadline - 2 * _GLANCE)
        if self._drained:
            self.patience = _LESS_PATIENCE
        return self._drained

    def is_suspended(self) -> bool:
        """Whether a signal such as SIGSTOP holds it, or a process that it started."""
        import psutil

        with contextlib.suppress(psutil.Error):
            own = psutil.Process(self._process.pid)
            family = [own, *own.children(recursive=True)]
            return any(process.status() == psutil.STATUS_STOPPED for process in family)
        return False

    def stop(self, grace: float = 0) -> None:
        """End it and all that it started, after ``grace`` seconds in which to end by itself."""
        strays = []
        try:
            if self.status is None:
                import psutil

                # Launchers such as mpirun and timeout put their children in other groups.
                with contextlib.suppress(psutil.Error):
                    strays = psutil.Process(self._process.pid).children(recursive=True)
            if self._process.stdin is not None:
                self._process.stdin.close()
            with contextlib.suppress(TimedOut, Flooded):
                deadline = self._clock() + grace
                while self.listen(deadline):
                    pass
        finally:
            with self._process:
                self._kill_group()
                for stray in strays:
                    with contextlib.suppress(psutil.Error):
                        stray.kill()
            self._guard.watch(0)

    def _kill_group(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)


_GRACE = 1.0  # seconds for a persistent program to tidy up once its input has closed
#: A child that starts while another thread writes an executable holds that file open for a moment,
#: and the system refuses to run a file that is open for writing.
STARTING = threading.Lock()


class Processes:
    """The live part of a Program, which stays with the process that started it."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.lock = threading.Lock()
        self.environment: Mapping[str, str] | None = None  # by default, that of this process
        self._patience = PATIENCE
        self._guard: Guard | None = None
        self._child: Child | None = None

    def start(self, words: list[str], cwd: str, *, listens: bool) -> Child:
        """The child that runs ``words``: the current one if it does, or else a new one."""
        if self._child is None or self._child.words != words:
            self.stop_child()
            with STARTING:
                self._guard = self._guard or Guard()
                self._child = Child(
                    words,
                    cwd,
                    self._guard,
                    listens=listens,
                    environment=self.environment,
                    patience=self._patience,
                )
        return self._child

    def stop_child(self, grace: float = _GRACE) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.stop(grace)
            self._patience = child.patience

    def close(self, grace: float = _GRACE) -> None:
        if self.owner != os.getpid():
            return
        guard, self._guard = self._guard, None
        try:
            self.stop_child(grace)
        finally:
            if guard is not None:
                guard.close()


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
