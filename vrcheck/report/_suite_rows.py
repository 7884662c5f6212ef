"""What a reviewer reads of each check in a suite, and in which order."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from vrcheck.base._strict_json import encode
from vrcheck.report._finding import PASSED, Finding, Verdict
from vrcheck.report._page import ON_THE_MEAN, Chart, Page, Table, laid_out, showed, why_it_warns
from vrcheck.report._phrasing import counted, figure, listed, outward
from vrcheck.report._report import Report
from vrcheck.report._study import Study

_MOST_APART = 5  # a test with more checks gets one row that opens
# A plot takes about 0.25 s. A small suite has all of its own, and a large one those of its worst.
_SMALL_SUITE, _PLOTS_IF_SMALL, _PLOTS_IF_LARGE = 100, 120, 24
_STANDINGS = {
    "fail": "failed",
    "error": "raised an error",
    "inconclusive": "inconclusive",
    "warn": "passed with a warning",
    "pass": "passed",
}
#: The settings that say what was asked of the code. Each report has the rest.
_ASKED = ["truth", "truth_error", "allow", "side", "atol", "rtol", "at_least", "rate", "level"]
_ASKED += ["runs", "over", "examples"]
#: Claims on an estimator that hold as well if its mean is wrong.
_BLIND_TO_THE_MEAN = {"error_bar", "variance_reduction"}
_FEW_RUNS = 1000  # about what a check makes when the evidence alone decides


def shortened(text: str, most: int = 200) -> str:
    """The middle goes, since names that begin alike often differ at their ends."""
    return text if len(text) <= most else f"{text[: most * 2 // 3]}…{text[-(most // 3) + 1 :]}"


@dataclass(frozen=True)
class Check:
    """One call of a check: its ``report``, or the ``error`` that it raised.

    ``code`` describes each argument that is code. ``charts`` and ``tables`` are those of the
    report's page, which its JSON may lack.
    """

    test: str
    check: str
    code: Mapping[str, str] = field(default_factory=dict)
    report: Report | None = None
    error: str | None = None
    charts: Sequence[Chart] = field(default=(), compare=False)
    tables: Sequence[Table] = field(default=(), compare=False)
    had_charts: bool = field(default=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        report = None if self.report is None else self.report.to_dict()
        head = {"test": self.test, "check": self.check, "code": dict(self.code)}
        return head | {"verdict": str(self.verdict), "error": self.error, "report": report}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Check":
        report = None if data["report"] is None else Report.from_dict(data["report"])
        return cls(data["test"], data["check"], dict(data["code"]), report, data["error"])

    @cached_property
    def verdict(self) -> Verdict:
        return Verdict.INCONCLUSIVE if self.report is None else self.report.verdict

    @property
    def standing(self) -> str:
        """The verdict, with errors and warnings set apart."""
        if self.report is None:
            return "error"
        return "warn" if self.report and self._having(Verdict.WARN) else str(self.verdict)

    @property
    def settings(self) -> Mapping[str, Any]:
        return {} if self.report is None else self.report.settings

    def _having(self, *verdicts: Verdict) -> list[Finding]:
        findings = () if self.report is None else self.report.findings
        return [finding for finding in findings if finding.verdict in verdicts]

    @cached_property
    def page(self) -> Page:
        if self.report is None:
            return Page(self.check, self.verdict, self.error or "")
        page = self.report._page()
        facts = {name: shortened(value, 300) for name, value in page.facts.items()}
        return replace(page, charts=self.charts, tables=self.tables or page.tables, facts=facts)

    def page_in(self, versions: Mapping[str, str], *, plots: bool) -> Page:
        """Inside a document whose head has those versions."""
        own = {k: v for k, v in self.page.versions.items() if versions.get(k) != v}
        return replace(self.page, versions=own, charts=self.charts if plots else ())

    def title(self) -> str:
        subject = "" if self.report is None else shortened(self.report.subject)
        return next(iter(self.code.values()), subject)

    def asked(self) -> str:
        """The check, and what it compared the code with."""
        stated = {name: self.settings.get(name) for name in _ASKED}
        values = [*self.code.items()][1:]
        values += [(k, _plain(v)) for k, v in stated.items() if v or (k, v) == ("truth", 0)]
        name = self.check
        subject = "" if self.report is None else shortened(self.report.subject)
        if subject != "<lambda>" and not self.title().startswith(subject):
            name += f": {subject}"
        return ", ".join([name, *(f"{key}={value}" for key, value in values)])

    def showed(self) -> list[tuple[str, str]]:
        """By claim: what failed or stayed open, or else what a pass ruled out."""
        if self.report is None:
            return [("error", shortened(self.error or "", 400))]
        if self.report:
            passed = [f for f in self._having(*PASSED) if f.name != "seeding"]
            said = [(f.name, text) for f in passed if (text := showed(f, alone=len(passed) == 1))]
            quiet = [f.name for f in self._having(Verdict.PASS) if f.name not in dict(said)]
            return said + ([("also passed" if said else "passed", ", ".join(quiet))] * bool(quiet))
        lines = []
        for finding in self._having(self.verdict):
            headline, rest = laid_out(finding)
            lines += [(finding.name, headline)]
            lines += [(label.lower(), text) for label, text in rest if label == "Cause"]
        return list(dict.fromkeys(lines))

    def warnings(self) -> list[tuple[str, str]]:
        return [(finding.name, why_it_warns(finding)) for finding in self._having(Verdict.WARN)]

    def untested(self) -> list[str]:
        undecided = self._having(Verdict.INCONCLUSIVE) if self.verdict == Verdict.FAIL else []
        names = listed([finding.name for finding in undecided])
        return [*self.page.skips(), *([f"Left undecided: {names}."] if names else [])]

    def _is_snapshot(self) -> bool:
        return self.check in ("check_unchanged", "record")

    def _blind(self) -> str:
        """Why a pass says nothing of whether the mean is right, if it does not."""
        if self._is_snapshot():
            return "compares the code only with its own earlier runs"
        if self.check == "sweep" and self.settings.get("truth") is None:
            return "compares the code's settings only with each other"
        passed = {name for f in self._having(*PASSED) for name in f.details.get("tested", [f.name])}
        if passed & _BLIND_TO_THE_MEAN and not passed & ON_THE_MEAN:
            return "does not test whether the mean is right"
        return ""

    def _figures(self, key: str) -> list[Any]:
        """Of the claims that passed. A study's own findings are those of one group only."""
        groups = self.report.groups if isinstance(self.report, Study) else ()
        findings = [*self._having(*PASSED), *(f for group in groups for f in group.findings)]
        return [f.details[key] for f in findings if f.details.get(key)]

    def _share(self) -> float:
        """How far off the mean could still be, as a share of it; or 0 if that is not known."""
        return float(max(self._figures("bias_share"), default=0.0))

    def _room(self) -> str:
        ends = [end for interval in self._figures("bias_interval") for end in interval]
        share = self._share()
        size, unit = (100 * share, "%") if share else (max(map(abs, ends), default=0.0), "")
        if not 1e-300 < size < 1e300:
            return ""
        return f"leaves room for a bias of {figure(outward(size), 2)}{unit}"

    def weakness(self) -> str:
        """What a pass leaves open."""
        reasons = [self._blind() or self._room()]
        if warned := [*dict.fromkeys(name for name, _ in self.warnings())]:
            reasons.append(f"warns on {listed(warned)}")
        if self._figures("could_miss"):
            reasons.append("tries only some values of the parameters")
        if "false_fail" not in self.settings:
            reasons.append("has no error rate")
        elif 0 < (runs := self.settings.get("runs", 0)) < _FEW_RUNS and not self._is_snapshot():
            reasons.append(f"has only {counted(runs, 'run')}, which could miss a rare event")
        said = listed([*filter(None, reasons)])
        return f"It {said}." if said and self.report else ""

    @cached_property
    def rank(self) -> tuple[int, bool, float]:
        """The worst first. Among passes, those blind to the mean, and then the loosest."""
        order = [*_STANDINGS].index(self.standing)
        return (order, not self._blind(), -self._share()) if self.report else (order, False, 0.0)


def _plain(setting: Any) -> str:
    if isinstance(setting, Mapping):
        return shortened("; ".join(f"{k} {encode(v)}" for k, v in setting.items()), 80)
    return f"{setting:.7g}" if isinstance(setting, float) else shortened(str(encode(setting)), 60)


OUTCOMES = {"xfailed": "failed as expected", "xpassed": "passed unexpectedly"}


class Outcome(NamedTuple):
    """What pytest made of a test, and the reason for a skip or an expected failure."""

    outcome: str
    reason: str = ""

    def remark(self) -> str:
        if self.outcome == "xfailed":
            return f"Known fault: {shortened(self.reason) or 'its test expects to fail.'}"
        return f"Its test {OUTCOMES.get(self.outcome, self.outcome)}."


@dataclass(frozen=True)
class SuiteRow:
    """One ``check``, which is the worst of the ``members`` if it stands for several."""

    check: Check
    remark: str = ""
    members: Sequence["SuiteRow"] = ()

    @property
    def test(self) -> str:
        return shortened(self.check.test)

    @property
    def shade(self) -> Verdict:
        return Verdict.WARN if self.check.standing == "warn" else self.check.verdict

    @property
    def label(self) -> str:
        return "PASS, WARNS" if self.check.standing == "warn" else self.check.standing.upper()

    def _checks(self) -> list[Check]:
        return [row.check for row in self.members] or [self.check]

    def group(self) -> str:
        return f"{tally(self._checks())}. The weakest:" if self.members else ""

    def n(self) -> str:
        sizes = [size for check in self._checks() for size in _sizes(check.settings)]
        return " to ".join(f"{n:,}" for n in sorted({min(sizes), max(sizes)})) if sizes else "–"

    def calls(self) -> str:
        calls = sum(check.report.calls for check in self._checks() if check.report is not None)
        return f"{calls:,}" if calls else "–"

    def cells(self) -> list[str]:
        """As plain text."""
        check = self.check
        said, warned = (
            "; ".join(f"{name}: {text.removesuffix('.')}" for name, text in lines)
            for lines in (check.showed(), check.warnings())
        )
        code = f"{self.group()} {check.title()} ({check.asked()})".strip()
        where = [self.label, self.test, code, self.n(), self.calls()]
        return [*where, f"{self.remark} {said}".strip(), warned, " ".join(check.untested())]


def _sizes(settings: Mapping[str, Any]) -> list[int]:
    sizes = settings.get("sizes") or settings.get("n") or settings.get("scores") or []
    return sizes if isinstance(sizes, list) else [sizes]


def tally(checks: Sequence[Check]) -> str:
    counts = Counter(check.standing for check in checks)
    parts = [f"{counts[key]:,} {words}" for key, words in _STANDINGS.items() if counts[key]]
    return f"{counted(len(checks), 'check')}: {', '.join(parts)}"


def _worst_first(checks: Sequence[Check]) -> list[Check]:
    """Of a test's fails the last comes first, since Hypothesis ends on its simplest example."""
    placed = sorted(
        enumerate(checks),
        key=lambda at: (at[1].rank, at[1].test, at[0] if at[1].report else -at[0]),
    )
    return [check for _, check in placed]


def rows_of(checks: Sequence[Check], tests: Mapping[str, Outcome]) -> list[SuiteRow]:
    """A test's remark is shown where its checks do not lead one to expect it."""
    by_test = defaultdict(list)
    for check in _worst_first(checks):
        by_test[check.test].append(check)
    rows = []
    for test, own in by_test.items():
        usual = test not in tests or tests[test].outcome == (
            "passed" if own[0].report else "failed"
        )
        remark = "" if usual else tests[test].remark()
        if len(own) > _MOST_APART:
            rows.append(SuiteRow(own[0], remark, [SuiteRow(check) for check in own]))
        else:
            rows += [SuiteRow(c, remark if c.verdict == own[0].verdict else "") for c in own]
    return sorted(rows, key=lambda row: (row.check.rank, row.check.test))


def illustrated(checks: Sequence[Check]) -> list[Check]:
    """Those whose plots are drawn. A test with many checks has those of its worst alone."""
    room = _PLOTS_IF_SMALL if len(checks) <= _SMALL_SUITE else _PLOTS_IF_LARGE
    chosen = []
    for row in rows_of(checks, {}):
        if room > 0 and row.check.charts:
            chosen.append(row.check)
            room -= len(row.check.charts)
    return chosen
