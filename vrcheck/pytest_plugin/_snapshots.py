"""The ``vrcheck_snapshot`` fixture: where each test's files lie, and which are left over."""

from __future__ import annotations

import hashlib
import os
import re
import shlex
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from vrcheck.base._errors import UsageError

if TYPE_CHECKING:
    from vrcheck.base._types import Estimator
    from vrcheck.report import Report

FOLDER = "__vrcheck__"
_LONGEST = 100


def safe_name(text: str) -> str:
    """One file's name on any system. If that loses anything, a digest keeps it distinct."""
    plain = re.sub(r"[^A-Za-z0-9_.,=+\[\]-]|^\.|\.(?=\.)", "_", text)[:_LONGEST]
    # Some file systems take no notice of case, in which only parameters are likely to differ.
    if plain == text and text.partition("[")[2] == text.partition("[")[2].lower():
        return plain
    return f"{plain}-{hashlib.sha256(text.encode(errors='backslashreplace')).hexdigest()[:8]}"


def _place(item: pytest.Item) -> tuple[Path, str]:
    """The folder of a test's snapshots, and how their names begin."""
    classes = [node.name for node in item.listchain() if isinstance(node, pytest.Class)]
    return item.path.parent / FOLDER / item.path.stem, safe_name(".".join([*classes, item.name]))


def _owner(file: Path) -> str:
    return file.stem.partition("@")[0]


class Snapshotter:
    """It records an estimator under ``--vrcheck-update``, and else checks it."""

    def __init__(self, item: pytest.Item) -> None:
        self._item = item
        self._unnamed = 0
        self.used: set[str] = set()  # in lower case, as some file systems have them
        self.news: list[tuple[str, bool]] = []  # each line, and whether it tells of a move

    def __call__(
        self,
        estimator: Estimator,
        *,
        n: int,
        name: str | None = None,
        recorded_runs: int = 100,
        **keywords: Any,
    ) -> Report:
        """``name`` tells several apart. Other keywords are those of ``check_unchanged``."""
        __tracebackhide__ = True
        from vrcheck import check_unchanged, record
        from vrcheck.checks.snapshots._checks import RECORD_AGAIN

        file = self._file(name)
        here, within = self._item.config.invocation_params.dir, self._item.nodeid.partition("::")[2]
        shown = f"{os.path.relpath(self._item.path, here)}::{within}"
        command = f"pytest --vrcheck-update {shlex.quote(shown)}"
        if self._item.config.getoption("vrcheck_update"):
            shared = {k: v for k, v in keywords.items() if k not in ("runs", "atol", "rtol")}
            seed: dict[str, Any] = (
                {} if file.exists() else {"seed": 0}
            )  # so that no file depends on --vrcheck-seed
            report = record(estimator, file, n=n, runs=recorded_runs, **(seed | shared))
            self.news += [*((note, False) for note in report.notes), *_changes(report)]
            return report
        if not file.exists():
            pytest.fail(f"There is no snapshot at {file}. Record it with: {command}", pytrace=False)
        report = check_unchanged(estimator, file, n=n, **keywords)
        if not report:
            raise AssertionError(f"{report}\nIf the change was meant, record it with: {command}")
        if RECORD_AGAIN in report.notes:
            passed = f"{file} passed on other runs: {report['mean'].message}"
            self.news.append((f"{passed} To make that cheap again: {command}", False))
        return report

    def _file(self, name: str | None) -> Path:
        folder, stem = _place(self._item)
        self._unnamed += name is None
        suffix = (
            safe_name(str(name)) if name is not None else str(self._unnamed) * (self._unnamed > 1)
        )
        file = folder / f"{stem}{'@' if suffix else ''}{suffix}.json"
        if file.name.lower() in self.used:
            raise UsageError(f"name={name!r} is used twice in this test. Give each its own.")
        self.used.add(file.name.lower())
        return file


def _changes(report: Report) -> list[tuple[str, bool]]:
    if "mean" not in report or report["mean"].details.get("comparison") == "repeat":
        return []
    lines = []
    for finding in report["mean"], report["spread"]:
        still = "fell" if finding.details.get("fell") else "not seen to move"
        still = "IN DOUBT" if finding.verdict == "warn" else still
        moved = bool(finding.details.get("moved"))
        lines.append((f"  {finding.name} {'MOVED' if moved else still}: {finding.message}", moved))
    return lines


class Snapshots:
    """What the tests said of their snapshots travels on their reports, so xdist needs no more."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._owners: dict[Path, set[str]] = {}
        self._files: dict[Path, dict[str, list[Path]]] = {}
        self._told_of_orphans = False
        self._news: list[tuple[str, bool]] = []
        self._unused: set[str] = set()
        # Of the test that is running. Each of its subtests has a report of its own.
        self._fixture: Snapshotter | None = None
        self._passes: list[bool] = []

    def begin(self, item: pytest.Item) -> Snapshotter:
        self._fixture = Snapshotter(item)
        return self._fixture

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        """Any test may ask for the fixture as it runs."""
        if isinstance(item, pytest.Function):
            folder, stem = _place(item)
            self._owners.setdefault(folder, set()).add(stem)

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, Any, None]:
        outcome = yield
        if outcome.excinfo is not None:
            return
        report = outcome.get_result()
        if call.when == "call" or not report.passed:
            self._passes.append(report.passed and call.excinfo is None)
        if call.when != "teardown":
            return
        fixture, passes, self._fixture, self._passes = self._fixture, self._passes, None, []
        news, used = (fixture.news, fixture.used) if fixture else ([], set())
        unused = self._orphans()
        if passes and all(passes) and isinstance(item, pytest.Function):  # it reached every call
            folder, stem = _place(item)
            unused += [f for f in self._listed(folder).get(stem, ()) if f.name.lower() not in used]
        if news or unused:
            report.vrcheck_snapshots = [news, list(map(str, unused))]

    def _listed(self, folder: Path) -> dict[str, list[Path]]:
        """Its files by their owners, read once. Any that is written later is in use."""
        if folder not in self._files:
            self._files[folder] = {}
            for file in folder.glob("*.json"):
                self._files[folder].setdefault(_owner(file), []).append(file)
        return self._files[folder]

    def _orphans(self) -> list[Path]:
        """Files of tests or modules that are gone, once. Only whole modules can show that."""
        partial = self._config.getoption("lf", False) or any(
            "::" in word for word in self._config.args
        )
        if self._told_of_orphans or partial:
            return []
        self._told_of_orphans = True
        found = [
            f
            for folder, stems in self._owners.items()
            for f in folder.glob("*.json")
            if _owner(f) not in stems
        ]
        for root in {folder.parent for folder in self._owners}:
            found += [
                f
                for f in root.glob("*/*.json")
                if not (root.parent / f"{f.parent.name}.py").exists()
            ]
        return found

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        news, unused = getattr(report, "vrcheck_snapshots", ((), ()))
        self._news += news
        self._unused.update(unused)

    @pytest.hookimpl(optionalhook=True)
    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if not self._news and not self._unused:
            return
        terminalreporter.section("vrcheck snapshots")
        here = f"{self._config.invocation_params.dir}/"
        unused = [(f"{file}: unused, and can be deleted.", False) for file in sorted(self._unused)]
        for line, moved in *self._news, *unused:
            terminalreporter.line(line.removeprefix(here), yellow=moved)


@pytest.fixture
def vrcheck_snapshot(request: pytest.FixtureRequest) -> Snapshotter:
    """Check an estimator against its recorded runs: ``vrcheck_snapshot(estimator, n=1000)``."""
    snapshots: Snapshots = request.config.pluginmanager.getplugin("vrcheck-snapshots")
    return snapshots.begin(request.node)
