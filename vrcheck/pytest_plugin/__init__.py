"""Private: the pytest plugin. Its options set the seed and the error rates of a whole suite.

pytest loads it in every project, so it imports nothing heavy.
"""

from __future__ import annotations  # older releases of pytest lack some of the types

import argparse
import contextlib
import itertools
import math
import secrets
from collections.abc import Callable, Generator
from pathlib import Path
from types import TracebackType
from typing import Any

import pytest

from vrcheck.base import _session
from vrcheck.base._errors import VrcheckError
from vrcheck.pytest_plugin._document import Document, Recorder
from vrcheck.pytest_plugin._snapshots import Snapshots
from vrcheck.pytest_plugin._snapshots import vrcheck_snapshot as vrcheck_snapshot


def _seed(text: str) -> int:
    if text == "random":
        return secrets.randbelow(2**32)
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} must be a whole number, or 'random'")
    return int(text)


def _chance(text: str) -> float:
    try:
        chance = float(text)
    except ValueError:
        chance = math.nan
    if not 0 < chance < 1:
        raise argparse.ArgumentTypeError(f"{text!r} must be a chance between 0 and 1")
    return chance


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("vrcheck", "Monte Carlo checks")
    group.addoption(
        "--vrcheck-seed",
        type=_seed,
        default=0,
        metavar="N|random",
        help="the seed of every check that does not set its own (default: 0)",
    )
    group.addoption(
        "--vrcheck-thorough",
        action="store_true",
        help="for a nightly run: default to tolerance=0.05, false_pass=1e-6 and max_calls=500000",
    )
    group.addoption(
        "--vrcheck-strict",
        action="store_true",
        help="make a report with a warning inconclusive, unless its check sets strict=False",
    )
    group.addoption(
        "--vrcheck-update",
        action="store_true",
        help="record the snapshots that are missing or no longer repeat, and say what moved",
    )
    group.addoption(
        "--vrcheck-false-fail",
        type=_chance,
        metavar="CHANCE",
        help="the most that the chance of any false fail in the whole suite may be",
    )
    group.addoption(
        "--vrcheck-report",
        action="append",
        default=[],
        metavar="FILE",
        help="write one document of all checks, as .html, .md or .json; may be repeated",
    )


def pytest_configure(config: pytest.Config) -> None:
    documented, recorder = config.getoption("vrcheck_report"), None
    if documented or config.getoption("xmlpath", None):
        recorder = Recorder(config)
        config.pluginmanager.register(recorder, "vrcheck-recorder")
    suite = Suite(config, recorder)
    if recorder and documented and not hasattr(config, "workerinput"):
        config.pluginmanager.register(Document(config, recorder, suite.seed), "vrcheck-document")
    config.pluginmanager.register(suite, "vrcheck-suite")
    config.pluginmanager.register(Snapshots(config), "vrcheck-snapshots")
    stack = contextlib.ExitStack()
    stack.enter_context(_session.using(suite))
    config.add_cleanup(stack.close)


_PACKAGE = Path(__file__).parents[1]
# The first so many checks of one test get equal shares of the suite's false-fail chance. So an
# example under @given gets the same verdict whenever Hypothesis tries it again.
_EQUAL_SHARES = 1000


class Suite(_session.Session):
    """A check's seed and rates depend only on the options and on its place in its own test."""

    def __init__(self, config: pytest.Config, recorder: Recorder | None) -> None:
        self._config, self._recorder = config, recorder
        from_controller = getattr(config, "workerinput", {})
        self.seed = from_controller.get("vrcheck_seed", config.getoption("vrcheck_seed"))
        self.thorough = config.getoption("vrcheck_thorough")
        self.strict = config.getoption("vrcheck_strict")
        self._limit: float | None = config.getoption("vrcheck_false_fail")
        self._collected = 0
        self._tests = 1  # that share the limit; while collecting, there is only the collection
        self._begun = 0  # checks, in the present test
        self._unreported = [0.0, 0.0, 0.0]  # checks, calls and false-fail chance
        self._total = [0.0, 0.0, 0.0]
        self._warned: dict[str, list[str]] = {}  # in the present test: each kind, and its lines
        self._warnings: list[tuple[str, str]] = []  # each with its test

    def false_fail(self, asked: float) -> float:
        """The tests share half of the limit, and checks made while collecting get the rest."""
        if self._limit is None:
            return asked
        self._begun = k = self._begun + 1
        share = 1 / _EQUAL_SHARES if k <= _EQUAL_SHARES else _EQUAL_SHARES / (k * (k - 1))
        return min(asked, self._limit / (2 * self._tests) * share / 2)

    def record(self, calls: int, false_fail: float) -> None:
        self._unreported = _added(self._unreported, [1, calls, false_fail])

    def run(self, check: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        __tracebackhide__ = True
        if self._recorder is None:
            return check(*args, **kwargs)
        return self._recorder.run(check, args, kwargs)

    def asserted(self, report: Any) -> None:
        if self._recorder is not None:
            self._recorder.asserted(report)

    def reported(self, report: Any) -> None:
        """A report that does not pass is shown by its own failure."""
        from vrcheck.report._page import why_it_warns

        for finding in report.findings if report else ():
            if finding.verdict == "warn":
                kind = f"{finding.name}, in {report.check}: {report.subject}"
                self._warned.setdefault(kind, []).append(why_it_warns(finding))

    def _take_warnings(self) -> list[str]:
        """A line for each kind, since a test under @given may warn a hundred times."""
        warned, self._warned = self._warned, {}
        return [
            f"{kind}. {lines[0]}" + (f" ({len(lines) - 1:,} more like it.)" if lines[1:] else "")
            for kind, lines in warned.items()
        ]

    @pytest.hookimpl(trylast=True)
    def pytest_collection_finish(self) -> None:
        if not hasattr(self._config, "workerinput"):  # a worker's go with its first test
            self._warnings += [("while collecting", line) for line in self._take_warnings()]

    def tell(self, message: str) -> None:
        """Past the capture, which would hold it back until the test has ended."""
        capture = self._config.pluginmanager.getplugin("capturemanager")
        with capture.global_and_fixture_disabled() if capture else contextlib.nullcontext():
            super().tell(f"\n{message}")

    def repeat(self, seed: int) -> str:
        if seed != self.seed:
            return super().repeat(seed)
        options = f"--vrcheck-seed={seed}" + (" --vrcheck-thorough" if self.thorough else "")
        options += " --vrcheck-strict" if self.strict else ""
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
        if self._warned and outcome.excinfo is None:
            outcome.get_result().vrcheck_warnings = self._take_warnings()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._warnings += [(report.nodeid, x) for x in getattr(report, "vrcheck_warnings", ())]
        self._total = _added(self._total, getattr(report, "vrcheck_spent", [0, 0, 0]))

    @pytest.hookimpl(optionalhook=True)  # there is no such hook under -p no:terminal
    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        checks, calls, chance = _added(self._total, self._unreported)
        if not checks and not self._warnings:
            return
        terminalreporter.section("vrcheck", yellow=bool(self._warnings))
        self._list_warnings(terminalreporter)
        noun = "check" if checks == 1 else "checks"
        words = f"{checks:,.0f} {noun}, {calls:,.0f} calls, seed {self.seed}."
        if chance < 1:  # a sum of rates that reaches 1 bounds nothing
            words += f" Chance of a false fail in the whole suite: at most {chance:.3g}."
        terminalreporter.line(words)

    def _list_warnings(self, terminalreporter: Any) -> None:
        if not self._warnings:
            return
        from vrcheck.report._phrasing import counted
        from vrcheck.report._terminal import printable

        if not self._config.getoption("disable_warnings", False):
            for test, lines in itertools.groupby(sorted(self._warnings), key=lambda each: each[0]):
                terminalreporter.line(printable(test), bold=True)
                for _, line in lines:
                    terminalreporter.line(f"  WARN {printable(line)}")
        count = counted(len(self._warnings), "warning")
        advice = "" if self.strict else " --vrcheck-strict makes such a report inconclusive."
        terminalreporter.line(f"{count} in reports that passed.{advice}", yellow=True)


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
