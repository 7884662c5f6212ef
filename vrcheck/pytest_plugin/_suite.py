"""The seed and the error rates of a whole suite, and what it spent."""

from __future__ import annotations  # older releases of pytest lack some of the types

import contextlib
from collections.abc import Generator
from pathlib import Path
from types import TracebackType
from typing import Any

import pytest

from vrcheck.base import _session
from vrcheck.base._errors import VrcheckError

_PACKAGE = Path(__file__).parents[1]
# The first so many checks of one test get equal shares of the suite's false-fail chance. So an
# example under @given gets the same verdict whenever Hypothesis tries it again.
_EQUAL_SHARES = 1000


class Suite(_session.Session):
    """A check's seed and rates depend only on the options and on its place in its own test."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        from_controller = getattr(config, "workerinput", {})
        self.seed = from_controller.get("vrcheck_seed", config.getoption("vrcheck_seed"))
        self.thorough = config.getoption("vrcheck_thorough")
        self._limit: float | None = config.getoption("vrcheck_false_fail")
        self._collected = 0
        self._tests = 1  # that share the limit; while collecting, there is only the collection
        self._begun = 0  # checks, in the present test
        self._unreported = [0.0, 0.0, 0.0]  # checks, calls and false-fail chance
        self._total = [0.0, 0.0, 0.0]

    def false_fail(self, asked: float) -> float:
        """The tests share half of the limit, and checks made while collecting get the rest."""
        if self._limit is None:
            return asked
        self._begun = k = self._begun + 1
        share = 1 / _EQUAL_SHARES if k <= _EQUAL_SHARES else _EQUAL_SHARES / (k * (k - 1))
        return min(asked, self._limit / (2 * self._tests) * share / 2)

    def record(self, calls: int, false_fail: float) -> None:
        self._unreported = _added(self._unreported, [1, calls, false_fail])

    def tell(self, message: str) -> None:
        """Past the capture, which would hold it back until the test has ended."""
        capture = self._config.pluginmanager.getplugin("capturemanager")
        with capture.global_and_fixture_disabled() if capture else contextlib.nullcontext():
            super().tell(f"\n{message}")

    def repeat(self, seed: int) -> str:
        if seed != self.seed:
            return super().repeat(seed)
        options = f"--vrcheck-seed={seed}" + (" --vrcheck-thorough" if self.thorough else "")
        return f"pytest {options}" + (f" --vrcheck-false-fail={self._limit}" if self._limit else "")

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["vrcheck_seed"] = self.seed

    def pytest_itemcollected(self) -> None:
        # Counted before any are deselected, so that -k leaves each test's rate as it was.
        self._collected += 1

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self) -> None:
        self._tests, self._begun = max(self._collected, 1), 0

    @pytest.hookimpl(hookwrapper=True)  # the newer kind of wrapper needs pluggy 1.2
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> Generator[None, Any, None]:
        # An error in the user's arguments or code is theirs to read; a bug of ours stays whole.
        error = call.excinfo and call.excinfo.value
        if isinstance(error, VrcheckError) and not self._config.getoption("fulltrace", False):
            call.excinfo = _without_own_frames(error) or call.excinfo
        outcome = yield
        if self._unreported[0] and outcome.excinfo is None:
            # An attribute of the report travels from an xdist worker to the controller.
            outcome.get_result().vrcheck_spent = self._unreported
            self._unreported = [0.0, 0.0, 0.0]

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._total = _added(self._total, getattr(report, "vrcheck_spent", [0, 0, 0]))

    @pytest.hookimpl(optionalhook=True)  # there is no such hook under -p no:terminal
    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        checks, calls, chance = _added(self._total, self._unreported)
        if not checks:
            return
        terminalreporter.section("vrcheck")
        noun = "check" if checks == 1 else "checks"
        terminalreporter.line(
            f"{checks:,.0f} {noun}, {calls:,.0f} calls, seed {self.seed}. "
            f"Chance of a false fail in the whole suite: at most {min(chance, 1):.3g}."
        )


def _added(one: list[float], other: list[float]) -> list[float]:
    return [a + b for a, b in zip(one, other, strict=True)]


def _without_own_frames(error: BaseException) -> pytest.ExceptionInfo[BaseException] | None:
    kept: TracebackType | None = None
    entries, entry = [], error.__traceback__
    while entry is not None:
        entries.append(entry)
        entry = entry.tb_next
    for entry in reversed(entries):
        if _PACKAGE not in Path(entry.tb_frame.f_code.co_filename).parents:
            kept = TracebackType(kept, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    if kept is None or not hasattr(pytest, "ExceptionInfo"):
        return None
    return pytest.ExceptionInfo.from_exc_info((type(error), error.with_traceback(kept), kept))
