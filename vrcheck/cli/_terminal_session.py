"""A check run from the command line: progress on a terminal, and hints in the command's terms."""

import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Self

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from vrcheck.base._session import MAX_SEED, Session
from vrcheck.report._terminal import printable
from vrcheck.subjects._seeds import FIRST_SETTING, Role


class CommandSession(Session):
    reports_interrupts = True

    def __init__(self, as_validate: Sequence[str] = ()) -> None:
        self._as_validate = as_validate
        self._display = Progress(
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}"),
            console=Console(stderr=True),
            transient=True,
        )
        self._task = self._display.add_task("starting")
        self._shown = sys.stderr.isatty()

    def __enter__(self) -> Self:
        if self._shown:
            self._display.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._shown:
            self._display.stop()

    def bar(self, total: int) -> AbstractContextManager[Callable[[int, str], None]]:  # type: ignore[override]
        self.__exit__()  # a terminal has room for one live display
        self._shown = False
        return super().bar(total)

    def progress(self, calls: int, budget: int, undecided: list[str]) -> None:
        still = f"; open: {', '.join(undecided)}" if undecided else ""
        self._display.update(self._task, description=f"{calls:,} of {budget:,} calls{still}")

    def tell(self, message: str) -> None:
        self._display.console.print(
            printable(message), markup=False, highlight=False, soft_wrap=True
        )

    def keyword(self, name: str, value: object) -> str:
        return f"--{name.replace('_', '-')}" + f" {value}" * (value is not True)

    def how_to_record(self, name: str, path: str) -> str:
        return f"vrcheck record, with the same code, -n N and --snapshot {shlex.quote(path)}"

    def repeat(self, seed: int) -> str:
        return f"--seed {seed}"

    def revisit(self, point: Mapping[str, object], *, seed: int, false_fail: float) -> str:
        over = [f"--over {shlex.quote(f'{name}={value}')}" for name, value in point.items()]
        return f"{' '.join(over)} --seed {seed} --false-fail {false_fail}"

    def replay(self, name: str, *, n: int, seed: int, run: int, stream: int) -> str:
        if stream >= FIRST_SETTING:
            return f"--seed {seed} --replay {stream - FIRST_SETTING}:{run}"
        role = f"{Role(stream).name.lower()}:" if stream else ""
        flags = f"--seed {seed} --replay {role}{run}"
        if not self._as_validate:
            return flags
        flags += f" --max-seed {limit}" if (limit := MAX_SEED.get()) else ""
        return f"vrcheck validate -n {n} {flags} {shlex.join(self._as_validate)}"
