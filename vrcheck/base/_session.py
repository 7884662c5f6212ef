"""What a door (pytest, the command line) tells every check, and hears back from it.

This module imports nothing heavy: the pytest plugin loads it in every project.
"""

import functools
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

#: The largest integer seed that code may be given, if a command or an enclosing check has set one.
MAX_SEED: ContextVar[int | None] = ContextVar("max_seed", default=None)


class Session:
    """The defaults of a plain Python program. Doors override what they need."""

    seed = 0
    thorough = False
    strict = False
    #: Whether Ctrl-C ends a check with a report of what is known, and not with an exception.
    reports_interrupts = False

    def false_fail(self, asked: float) -> float:
        """The false-fail rate that the next check may spend, at most the one ``asked`` for."""
        return asked

    def impose(self, stated: Mapping[str, Any], max_calls: Any) -> dict[str, Any]:
        """The options that the next check must use, given those ``stated`` and its own budget."""
        return {}

    def run(self, check: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        """Make a user's call of a public check. Only here are its arguments and errors known."""
        __tracebackhide__ = True
        return check(*args, **kwargs)

    def reported(self, report: Any) -> None:
        """Hear the report of any check."""

    def asserted(self, report: Any) -> None:
        """Hear the report of an ``assert_`` twin, before it raises or returns."""

    @contextmanager
    def bar(self, total: int) -> Iterator[Callable[[int, str], None]]:
        """A progress bar, on a terminal. What it yields takes the count done and what goes on."""
        if sys.stderr is None or not sys.stderr.isatty():
            yield lambda done, doing: None
            return
        from rich import console, progress

        columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
        with progress.Progress(
            *columns,
            progress.TextColumn("{task.description}", markup=False),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        ) as shown:
            task = shown.add_task("", total=total)
            yield lambda done, doing: shown.update(task, completed=done, description=doing)

    def progress(self, calls: int, budget: int, undecided: list[str]) -> None:
        """Hear how far the current check has come."""

    def warn_slow(self, name: str, calls: int, seconds: float) -> None:
        """Hear that a check has begun which will take long, and that ``runs`` would shorten."""
        time = f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"
        self.tell(
            f"vrcheck: {name} needs about {calls:,} calls, which will take about {time}. "
            f"For a verdict from fewer, such as 20, give {self.keyword('runs', 20)}."
        )

    def tell(self, message: str) -> None:
        """Show a message now, while the check goes on."""
        print(message, file=sys.stderr, flush=True)

    def keyword(self, name: str, value: object) -> str:
        """How a user of this door sets an option."""
        return f"{name}={value}"

    def record(self, calls: int, false_fail: float) -> None:
        """Hear that a check has ended, and what it spent."""

    def how_to_record(self, name: str, path: str) -> str:
        return f"vrcheck.record({name if name.isidentifier() else 'estimator'}, {path!r}, n=...)"

    def repeat(self, seed: int) -> str:
        """How to get the same report again."""
        return f"seed={seed}"

    def revisit(self, point: Mapping[str, object], *, seed: int, false_fail: float) -> str | None:
        """How to search one point alone; or None, where a user can call its check directly."""
        return None

    def replay(self, name: str, *, n: int, seed: int, run: int, stream: int) -> str:
        """How to repeat one run of the estimator called ``name``."""
        other = f", stream={stream}" if stream else ""
        other += f", max_seed={limit}" if (limit := MAX_SEED.get()) else ""
        return f"vrcheck.replay({name}, n={n}, run={run}, seed={seed}{other})"


_stack = [Session()]


def current() -> Session:
    return _stack[-1]


def public(check: Callable[..., Any]) -> Callable[..., Any]:
    """The check as users get it, which the current session runs."""

    @functools.wraps(check)
    def call(*args: Any, **kwargs: Any) -> Any:
        __tracebackhide__ = True
        return current().run(check, *args, **kwargs)

    call.__module__ = "vrcheck"  # where pickle looks for it
    return call


@contextmanager
def using(session: Session) -> Iterator[None]:
    _stack.append(session)
    try:
        yield
    finally:
        _stack.remove(session)


@contextmanager
def seeds_up_to(max_seed: int | None) -> Iterator[None]:
    token = MAX_SEED.set(max_seed)
    try:
        yield
    finally:
        MAX_SEED.reset(token)
