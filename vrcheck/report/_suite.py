"""The checks of a whole suite with where they came from, and the format ``vrcheck-suite``."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, damage
from vrcheck.report import _terminal
from vrcheck.report._finding import Verdict
from vrcheck.report._page import Page, Table
from vrcheck.report._phrasing import counted
from vrcheck.report._report import Report
from vrcheck.report._result import Result, written
from vrcheck.report._suite_rows import (
    OUTCOMES,
    Check,
    Outcome,
    SuiteRow,
    illustrated,
    rows_of,
    shortened,
    tally,
)

FORMAT = "vrcheck-suite"
FORMAT_VERSION = 1
TITLE = "Monte Carlo validation"
_HEAD: dict[str, Any] = {"partial": bool, "date": str, "commit": str | None}
_HEAD |= {"clean": bool | None, "seed": int | None}
_WEAKEST = 3  # passes that the head names


@dataclass(frozen=True, kw_only=True)
class SuiteReport(Result):
    """docs/reference/formats.md explains the fields."""

    date: str
    commit: str | None
    clean: bool | None
    seed: int | None
    versions: Mapping[str, str]
    checks: Sequence[Check]
    tests: Mapping[str, Outcome] = field(default_factory=dict)
    partial: bool = False
    notes: Sequence[str] = ()

    @property
    def verdict(self) -> Verdict:
        """A suite passes only if it is whole, its checks all pass, and no test fails."""
        verdicts = {check.verdict for check in self.checks}
        if Verdict.FAIL in verdicts:
            return Verdict.FAIL
        failed = any(test.outcome == "failed" for test in self.tests.values())
        whole = verdicts == {Verdict.PASS} and not (self.partial or failed)
        return Verdict.PASS if whole else Verdict.INCONCLUSIVE

    def _rates(self, name: str) -> list[float]:
        settings = (check.report.settings for check in self.checks if check.report is not None)
        return [each[name] for each in settings if name in each]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "verdict": str(self.verdict),
            **{key: getattr(self, key) for key in _HEAD},
            "false_fail": min(sum(self._rates("false_fail")), 1.0),
            "false_pass": max(self._rates("false_pass"), default=None),
            "versions": dict(self.versions),
            "notes": list(self.notes),
            "tests": {name: test._asdict() for name, test in self.tests.items()},
            "checks": [check.to_dict() for check in self.checks],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "SuiteReport":
        if type(version := data.get("format_version")) is not int:
            raise InputError(f"This suite is damaged: format_version={show(version)}.")
        if version != FORMAT_VERSION:
            raise InputError(
                f"This suite has format_version={show(version)}, and this vrcheck reads "
                f"{FORMAT_VERSION}. Upgrade vrcheck."
            )
        for key, kind in _HEAD.items():
            if not isinstance(data[key], kind):
                raise InputError(f"This suite is damaged: {key}={show(data[key])}.")
        return cls(
            **{key: data[key] for key in _HEAD},
            versions=dict(data["versions"]),
            notes=list(data["notes"]),
            tests={k: Outcome(v["outcome"], v["reason"]) for k, v in data["tests"].items()},
            checks=[Check.from_dict(item) for item in data["checks"]],
        )

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    def to_markdown(self) -> str:
        rows = self._rows()
        page = self._page(rows)
        head = Table("", ["of", "this run"], [*page.facts.items(), *self.versions.items()])
        columns = ["verdict", "test", "code", "n", "calls", "what the runs showed", "warnings"]
        checks = Table("Checks", [*columns, "not tested"], [row.cells() for row in rows])
        tables = [head, *page.tables[1:], checks] if rows else [head, *page.tables]
        return _terminal.markdown(replace(page, tables=tables, facts={}, versions={}))

    def to_html(self, path: str | PathLike[str] | None = None, *, plots: bool = True) -> str:
        from vrcheck.report._html import render_suite

        rows = self._rows()
        page = self._page(rows)
        drawn = {id(check) for check in illustrated(self.checks)} if plots else set()
        html = render_suite(
            page=replace(page, tables=page.tables[bool(rows) :]),
            rows=rows,
            versions=self.versions,
            total=len(self.checks),
            partial=self.partial,
            has_plots=lambda check: id(check) in drawn,
        )
        return written(html, path)

    def _rows(self) -> list[SuiteRow]:
        return rows_of(self.checks, self.tests)

    def _page(self, rows: Sequence[SuiteRow] | None = None) -> Page:
        """For a terminal. The other views have their own form of its first table."""
        rows = self._rows() if rows is None else rows
        cells = [[*row.cells()[:3], row.cells()[5]] for row in rows]
        columns, shades = ["verdict", "test", "code", "showed"], [row.shade for row in rows]
        tables = [Table("", columns, cells, shades), _weakest(rows), self._unjudged()]
        return Page(
            title=TITLE,
            verdict=self.verdict,
            summary="\n".join([self._headline(), *self.notes]),
            tables=[table for table in tables if table.rows],
            facts=self._facts(),
            versions=self.versions,
        )

    def _headline(self) -> str:
        words = ["PARTIAL: some tests are missing."] if self.partial else []
        words.append(f"{tally(self.checks)}." if self.checks else "No check was made.")
        expected = {name for name, test in self.tests.items() if test.outcome == "xfailed"}
        failed = [check.test in expected for check in self.checks if check.verdict == Verdict.FAIL]
        if any(failed):
            words.append(
                f"{sum(failed):,} of the {len(failed):,} that failed had a test that expected it."
            )
        if others := self._unjudged().rows:
            words.append(f"{counted(len(others), 'other test')} did not pass.")
        return " ".join(words)

    def _unjudged(self) -> Table:
        """The tests that did not pass, though none of their checks says why."""
        explained = {check.test for check in self.checks if check.verdict != Verdict.PASS}
        rows = [
            [OUTCOMES.get(outcome, outcome), shortened(name), shortened(reason)]
            for name, (outcome, reason) in self.tests.items()
            if outcome not in ("passed", "xpassed") and name not in explained
        ]
        rows.sort(key=lambda row: row[0] != "failed")
        shades = [Verdict.FAIL if row[0] == "failed" else None for row in rows]
        return Table("Other tests that did not pass", ["outcome", "test", "reason"], rows, shades)

    def _facts(self) -> dict[str, str]:
        tree = "with no uncommitted change" if self.clean else "WITH UNCOMMITTED CHANGES"
        facts = {
            "date": self.date.replace("T", " ").replace("Z", " UTC"),
            "commit": f"{self.commit}, {tree}" if self.commit else "not known",
            "seed": "in each report" if self.seed is None else str(self.seed),
        }
        if fails := self._rates("false_fail"):
            chance = min(sum(fails), 1.0)
            facts["false fail"] = (
                f"a chance of at most {chance:.2g} that any check fails correct code"
            )
        if passes := self._rates("false_pass"):
            facts["false pass"] = (
                f"at most {max(passes):.2g} for each check, at a fault of the size that it seeks"
            )
        if counts := Counter(test.outcome for test in self.tests.values()):
            facts["tests"] = ", ".join(f"{n:,} {OUTCOMES.get(k, k)}" for k, n in counts.items())
        return facts


def _weakest(rows: Sequence[SuiteRow]) -> Table:
    weak = [row for row in rows if row.check.weakness()]
    cells = [[row.test, row.check.weakness()] for row in weak[:_WEAKEST]]
    return Table("The weakest passes", ["test", "why"], cells)


def stored(name: str, data: Any, here: SuiteReport) -> SuiteReport:
    """What a file holds, as a suite. A single report takes its date and commit from ``here``."""
    try:
        kind = data.get("format") if isinstance(data, Mapping) else None
        if kind == FORMAT:
            suite = SuiteReport.from_dict(data)
        elif kind not in (None, "vrcheck-report"):
            raise InputError(f"It has the format {show(kind)}. Give a check's report, or a suite.")
        else:
            report = Report.from_dict(data)
            checks = [Check(name, report.check, report=report)]
            suite = replace(here, checks=checks, seed=report.seed, versions=report.versions)
        joined([suite]).to_html()  # damage shows now, while the file is known
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{name} is damaged: {damage(error)}.") from error
    return suite


def joined(suites: Sequence[SuiteReport]) -> SuiteReport:
    """Several as one. It is as old as its oldest part, and names whatever they do not share."""

    def distinct(values: Iterable[Any]) -> list[Any]:
        return list(dict.fromkeys(values))

    commits = distinct(suite.commit for suite in suites)
    seeds = distinct(suite.seed for suite in suites if suite.seed is not None)
    notes = distinct(note for suite in suites for note in suite.notes)
    if len(commits) > 1:
        named = ", ".join(commit or "one that is not known" for commit in commits)
        notes.append(f"These results are of different commits: {named}.")
    tests: dict[str, Outcome] = {}
    for name, test in (item for suite in suites for item in suite.tests.items()):
        if name not in tests or tests[name].outcome == "passed" or test.outcome == "failed":
            tests[name] = test
    return SuiteReport(
        date=min(suite.date for suite in suites),
        commit=commits[0] if len(commits) == 1 else None,
        clean=all(suite.clean for suite in suites) if len(commits) == 1 and commits[0] else None,
        seed=seeds[0] if len(seeds) == 1 else None,
        versions={
            name: " and ".join(distinct(s.versions[name] for s in suites if name in s.versions))
            for name in distinct(name for suite in suites for name in suite.versions)
        },
        checks=[check for suite in suites for check in suite.checks],
        tests=tests,
        partial=any(suite.partial for suite in suites),
        notes=notes,
    )
