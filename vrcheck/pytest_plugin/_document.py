"""``--vrcheck-report`` and JUnit's properties.

A recorder hears the checks in each process that runs tests, and sends them on pytest's own reports.
So one document gathers them in the same way with xdist and without.
"""

from __future__ import annotations  # older releases of pytest lack some of the types

import base64
import contextlib
import json
import os
import pickle
import re
import signal
import sys
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from vrcheck.base._errors import InputError
from vrcheck.base._paths import check_writable, first_bytes, replace_text

if TYPE_CHECKING:
    from vrcheck.report import Report
    from vrcheck.report._suite import SuiteReport
    from vrcheck.report._suite_rows import Check, Outcome

#: How a file that may be replaced begins, by its ending.
_OURS = {
    ".html": rb"(?is)\s*<(!doctype )?html",
    ".htm": rb"(?is)\s*<(!doctype )?html",
    ".md": rb"# Monte Carlo validation\r?\n\r?\nVerdict",
    ".json": rb'\s*{\s*"format": ?"vrcheck-suite"',
}
# A crash gives no chance to write, so drafts are written on the way, in this share of the time.
_DRAFTING = 0.02
_MOST_HELD = 200  # checks with their plots' data, before those that will not be drawn are dropped


def _is_page(name: str | Path) -> bool:
    return Path(name).suffix.lower() in (".html", ".htm")


class Recorder:
    """The checks that this process has made and not yet sent."""

    def __init__(self, config: pytest.Config) -> None:
        self._files = config.getoption("vrcheck_report")
        self._checks: list[Check] = []
        self._place = "while collecting"
        self._modules = 0

    def run(self, check: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        __tracebackhide__ = True
        from vrcheck.pytest_plugin._code import code_in, without_environment
        from vrcheck.report._suite_rows import Check

        code = code_in(check, args, kwargs) if self._files else {}
        made = Check(self._place, check.__name__, code)
        try:
            report = check(*args, **kwargs)
        except Exception as error:
            said = without_environment(f"{type(error).__name__}: {error}")
            self._checks.append(replace(made, error=said))
            raise
        self._checks.append(replace(made, report=report))
        return report

    def asserted(self, report: Report) -> None:
        """``for_all`` makes a report with no call of a public check."""
        from vrcheck.report._suite_rows import Check

        if not any(check.report is report for check in reversed(self._checks)):
            self._checks.append(Check(self._place, report.check, report=report))

    def pytest_collectstart(self, collector: pytest.Collector) -> None:
        self._place = f"{collector.nodeid}, while collecting"

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._place = nodeid

    @pytest.hookimpl(hookwrapper=True)
    def pytest_fixture_setup(self, fixturedef: Any) -> Generator[None, Any, None]:
        """Which test is the first to ask for a shared fixture depends on the workers."""
        before = self._place
        if fixturedef.scope != "function":
            self._place = f"{fixturedef.baseid}, fixture {fixturedef.argname}".removeprefix(", ")
        yield
        self._place = before

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, Any, None]:
        outcome = yield
        if outcome.excinfo is not None or not self._checks:
            return
        report = outcome.get_result()
        # JUnit reads the properties of the last report, or of a failed call before an error.
        if call.when == "teardown" or report.failed:
            report.user_properties += _properties(
                [c for c in self._checks if c.test == item.nodeid]
            )
        if call.when == "teardown":
            report.vrcheck_checks = self.take()

    def take(self) -> dict[str, Any]:
        """As JSON data, which xdist and other plugins can carry."""
        checks, self._checks = self._checks, []
        if not (checks and self._files):
            return {}
        from vrcheck.base._provenance import imported_versions
        from vrcheck.report._suite_rows import illustrated

        views = []
        if any(map(_is_page, self._files)):
            checks = [
                c if c.report is None else replace(c, charts=c.report._charts) for c in checks
            ]
            drawn = {id(check) for check in illustrated(checks)}
            views = [
                (c.charts if id(c) in drawn else (), c.page.tables, bool(c.charts)) for c in checks
            ]
        versions = imported_versions() if len(sys.modules) != self._modules else {}
        self._modules = len(sys.modules)
        return {
            "checks": json.dumps([check.to_dict() for check in checks]),
            "views": base64.b64encode(pickle.dumps(views)).decode(),
            "versions": versions,
        }


def _properties(checks: Sequence[Check]) -> list[tuple[str, str]]:
    if not checks:
        return []
    verdict = min(checks, key=lambda check: check.rank).verdict
    lines = dict.fromkeys(f"{name}: {text}" for c in checks for name, text in c.warnings())
    return [("vrcheck_verdict", str(verdict)), ("vrcheck_warnings", "\n".join(lines))]


class Document:
    """It gathers what the recorders send, and writes the files."""

    def __init__(self, config: pytest.Config, recorder: Recorder, seed: int) -> None:
        from vrcheck.base._provenance import origin

        self._config, self._recorder, self._seed = config, recorder, seed
        here = config.invocation_params.dir
        self._files = {x: _writable(x, here) for x in config.getoption("vrcheck_report")}
        outputs = [*self._files.values(), here / (config.getoption("xmlpath", None) or "")]
        self._origin = origin(config.rootpath, ignoring=outputs)
        self._checks: list[Check] = []
        self._shared: set[str] = set()  # checks outside tests, which every worker may make
        self._tests: dict[str, Outcome] = {}
        self._ended: set[str] = set()
        self._versions: dict[str, str] = {}
        self._gaps: list[str] = []
        self._said: list[str] = []
        self._next_draft, self._held = 0.0, 0

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self) -> None:
        """From here on, the document of an earlier run cannot be taken for this one's."""
        if self._config.getoption("collectonly"):
            return
        if errors := self._draft():
            raise pytest.UsageError(f"--vrcheck-report: {errors[0]}")
        self._interrupt_on_termination()

    def _interrupt_on_termination(self) -> None:
        """CI ends a job that is cancelled, or out of time, with SIGTERM."""
        owner = os.getpid()

        def interrupt(number: int, frame: object) -> None:
            restore()
            if os.getpid() == owner:
                raise KeyboardInterrupt
            signal.raise_signal(number)

        def restore() -> None:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            with contextlib.suppress(ValueError):  # only the main thread may
                signal.signal(signal.SIGTERM, interrupt)
                self._config.add_cleanup(restore)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            self._note(report)
        if report.failed:
            self._gaps.append(f"{report.nodeid} could not be collected.")

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._note(report)
        if report.when == "teardown":
            self._ended.add(report.nodeid)
        if sent := vars(report).pop("vrcheck_checks", None):
            self._receive(sent, report.nodeid)
            if time.monotonic() > self._next_draft:
                self._draft()

    @pytest.hookimpl(optionalhook=True)
    def pytest_handlecrashitem(self, crashitem: str) -> None:
        self._gaps.append(f"The checks of {crashitem} are missing.")

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, error: object) -> None:
        if error:
            self._gaps.append("A worker was lost.")

    def _note(self, report: Any) -> None:
        """A test has several reports, and the first that did not pass speaks for it."""
        from vrcheck.pytest_plugin._code import without_environment
        from vrcheck.report._suite_rows import Outcome

        outcome, reason = report.outcome, ""
        if hasattr(report, "wasxfail"):
            outcome, reason = "xfailed" if report.skipped else "xpassed", report.wasxfail
        elif report.skipped and isinstance(report.longrepr, tuple):
            reason = report.longrepr[2].removeprefix("Skipped").removeprefix(": ")
        known = self._tests.get(report.nodeid, Outcome("passed"))
        if outcome == "passed" and report.when != "call":
            return
        if report.failed or known.outcome == "passed":
            self._tests[report.nodeid] = Outcome(outcome, reason and without_environment(reason))

    def _receive(self, sent: Mapping[str, Any], test: str) -> None:
        from vrcheck.report._suite_rows import Check, illustrated

        views = pickle.loads(base64.b64decode(sent["views"]))
        self._versions |= sent["versions"]
        shared = set()
        for index, data in enumerate(json.loads(sent["checks"])):
            check = Check.from_dict(data)
            if check.test != test:
                shared.add(key := json.dumps(data))
                if key in self._shared:
                    continue
            if views:
                charts, tables, had = views[index]
                check = replace(check, charts=charts, tables=tables, had_charts=had)
            self._checks.append(check)
            self._held += bool(check.charts)
        self._shared |= shared
        if self._held > _MOST_HELD:
            drawn, self._held = {id(check) for check in illustrated(self._checks)}, 0
            self._checks = [
                replace(c, charts=()) if c.charts and id(c) not in drawn else c
                for c in self._checks
            ]

    def _suite(self, gaps: Sequence[str]) -> SuiteReport:
        from vrcheck.report._result import versions
        from vrcheck.report._suite import SuiteReport

        options = {"-k": "keyword", "-m": "markexpr", "--deselect": "deselect", "--lf": "lf"}
        chosen = {flag: self._config.getoption(name, None) for flag, name in options.items()}
        words = [flag if x is True else f"{flag} {x!r}" for flag, x in chosen.items() if x]
        return SuiteReport(
            **self._origin,
            seed=self._seed,
            versions=versions() | dict(sorted(self._versions.items())),
            checks=sorted(self._checks, key=lambda check: check.test),
            tests=dict(sorted(self._tests.items())),
            partial=bool(gaps),
            notes=[*gaps, *([f"Tests were chosen by {' '.join(words)}."] if words else [])],
        )

    def _write(self, suite: SuiteReport, *, plots: bool) -> list[str]:
        """A file that cannot be written costs none of the others."""
        errors = []
        views = {".md": suite.to_markdown, ".json": suite.to_json}
        for file in self._files.values():
            text = views.get(file.suffix.lower(), lambda: suite.to_html(plots=plots))()
            try:
                replace_text(file, text.encode(errors="backslashreplace").decode())
            except InputError as error:
                errors.append(str(error))
        return errors

    def _draft(self) -> list[str]:
        began = time.monotonic()
        gap = "pytest was still running when this was written. It may have crashed or been killed."
        errors = self._write(self._suite([*self._gaps, gap]), plots=False)
        self._next_draft = began + (time.monotonic() - began) / _DRAFTING
        return errors

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if self._config.getoption("collectonly") or exitstatus == pytest.ExitCode.USAGE_ERROR:
            return
        if sent := self._recorder.take():  # from a test that was interrupted
            self._receive(sent, "")
        gaps = sorted(set(self._gaps))
        if exitstatus in (pytest.ExitCode.INTERRUPTED, pytest.ExitCode.INTERNAL_ERROR):
            gaps.append("pytest was interrupted.")
        if (ended := len(self._ended)) < session.testscollected:
            gaps.append(f"Only {ended:,} of {session.testscollected:,} tests ran to their end.")
        suite = self._suite(gaps)
        state = f"{suite.verdict}{', partial' if suite.partial else ''}"
        errors = self._write(suite, plots=True)
        self._said = errors or [f"vrcheck wrote {', '.join(self._files)}. Verdict: {state}."]
        if errors and exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.USAGE_ERROR

    @pytest.hookimpl(optionalhook=True, trylast=True)
    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        for line in self._said:
            terminalreporter.line(line)


def _writable(name: str, here: Path) -> Path:
    file = here / os.path.expanduser(name)
    try:
        if (ours := _OURS.get(file.suffix.lower())) is None:
            raise InputError("The name must end in .html, .md or .json.")
        check_writable(file)
        if (start := first_bytes(file)).strip() and not re.match(ours, start):
            raise InputError("That would overwrite a file that is no such document. Name another.")
    except (InputError, OSError) as error:
        raise pytest.UsageError(f"--vrcheck-report={name}: {error}") from None
    return file
