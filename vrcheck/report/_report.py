"""The report that every check returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, damage
from vrcheck.base._strict_json import decode, encode
from vrcheck.report._components import MOST_IN_JSON, ComponentTable
from vrcheck.report._finding import (
    Basis,
    Finding,
    Message,
    Step,
    Verdict,
    stored_advice,
    stored_message,
)
from vrcheck.report._page import Chart, Page
from vrcheck.report._phrasing import counted, listed
from vrcheck.report._result import Result, versions

FORMAT = "vrcheck-report"
FORMAT_VERSION = 1
#: Each subclass, by the key that only its stored form has. The package imports them all.
_KINDS: "dict[str, type[Report]]" = {}


@dataclass(frozen=True, kw_only=True, repr=False)
class Report(Result):
    """The findings of one check. It is true only when it passes.

    Attributes:
        check: The function that made it, such as ``"validate"``.
        subject: What was checked.
        findings: One for each claim; ``report["unbiased"]`` looks one up.
        calls: How many times the code under test was called.
        seed: The seed of the runs, or None where vrcheck drew nothing.
        settings: The options that the verdict depends on.
        notes: Remarks on the report as a whole.
        repeat: How to get this report again.
        versions: Of vrcheck, Python, NumPy and SciPy.
    """

    check: str
    subject: str
    findings: tuple[Finding, ...]
    calls: int = 0
    seed: int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    repeat: str = ""
    versions: Mapping[str, str] = field(default_factory=versions)
    _charts: Sequence[Chart] = field(default=(), compare=False)
    _components: ComponentTable | None = field(default=None, compare=False)

    def __init_subclass__(cls, stored_with: str = "") -> None:
        if stored_with:
            _KINDS[stored_with] = cls

    @staticmethod
    def _own_fields(data: Mapping[str, Any]) -> dict[str, Any]:
        """The fields that a subclass adds, from its stored form."""
        return {}

    @property
    def verdict(self) -> Verdict:
        """Fail if a finding fails; pass if none is undecided and at least one passes."""
        return verdict_of(self.findings)

    @property
    def causes(self) -> tuple[str, ...]:
        """The codes of all likely causes: of failed findings first, and the best supported."""
        return causes_of(self.findings)

    def __bool__(self) -> bool:
        return self.verdict == Verdict.PASS

    def __getitem__(self, name: str) -> Finding:
        for finding in self.findings:
            if finding.name == name:
                return finding
        names = ", ".join(finding.name for finding in self.findings)
        raise KeyError(f"No finding is named {name!r}. This report has: {names}.")

    def __contains__(self, name: object) -> bool:
        return any(finding.name == name for finding in self.findings)

    def __repr__(self) -> str:
        listed = ", ".join(f"{finding.name}={finding.verdict}" for finding in self.findings)
        return f"<Report {self.verdict}: {listed}>"

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each component of an array, or else for each finding.

        A component has its labels, ``mean``, ``stderr``, ``expected``, ``z``, ``gain``, ``judged``
        (``"alone"``, ``"in blocks"`` or ``"no"``) and ``verdict``; then ``low`` and ``high``, its
        interval as a ratio to what was expected. A finding has ``finding``, ``verdict``,
        ``value``, ``low``, ``high``, ``unit``, ``causes`` and ``message``.
        """
        import pandas as pd

        if self._components is not None:
            return self._components.to_frame()
        rows = []
        for f in self.findings:
            figures = f.value, *(f.interval or (None, None))
            words = f.unit, " ".join(f.causes), str(f.message)
            rows.append([f.name, str(f.verdict), *figures, *words])
        columns = ["finding", "verdict", "value", "low", "high", "unit", "causes", "message"]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:5], float))

    def to_csv(self) -> str:
        """The same table as CSV, in which text is never read as a formula."""
        from vrcheck.report._terminal import csv_text

        frame = self.to_frame()
        cells = frame.astype(object).where(frame.notna(), None)
        return csv_text(list(frame.columns), cells.itertuples(index=False, name=None))

    def to_dict(self) -> dict[str, Any]:
        data = {"format": FORMAT, "format_version": FORMAT_VERSION, "verdict": self.verdict}
        data |= {"causes": self.causes} | public_fields(self)
        data["findings"] = [public_fields(finding) for finding in self.findings]
        if self._components is not None and len(self._components) <= MOST_IN_JSON:
            data["components"] = self._components.to_dict()
        return dict(encode(data))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Report":
        """Open what :meth:`to_dict` or ``--json`` wrote. Plots need the runs, and are not in it."""
        if not isinstance(data, Mapping) or data.get("format") != FORMAT:
            raise InputError(f'{show(data)} is not a report: it lacks "format": "{FORMAT}".')
        if type(version := data.get("format_version")) is not int or version < 1:
            raise InputError(
                f"This report is damaged: format_version={show(version)} must be a whole number "
                f"without quotes, such as {FORMAT_VERSION}."
            )
        if version != FORMAT_VERSION:
            raise InputError(
                f"This report has format_version={show(data.get('format_version'))}, and this "
                f"vrcheck reads {FORMAT_VERSION}. Upgrade vrcheck."
            )
        try:
            table = data.get("components")
            kind = next((kind for key, kind in _KINDS.items() if key in data), cls)
            return kind(
                **kind._own_fields(data),
                **{key: data[key] for key in ("check", "subject", "calls", "seed", "repeat")},
                findings=tuple(finding_from(item) for item in data["findings"]),
                settings=decode(data["settings"]),
                notes=tuple(data["notes"]),
                versions=dict(data["versions"]),
                _components=ComponentTable.from_dict(table) if table else None,
            )
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"This report is damaged: {damage(error)}.") from error

    def _page(self) -> Page:
        spent = [counted(self.calls, "call")] if self.calls else []
        spent += [] if self.seed is None else [f"seed {self.seed}"]
        sentences = [*([f"{', '.join(spent)}."] if spent else []), *self.notes]
        if self.repeat and not self:
            sentences.append(f"Repeat with: {self.repeat}")
        facts = {"seed": self.seed, **self.settings, "repeat with": self.repeat or None}
        return Page(
            title=f"{self.check}: {self.subject}",
            verdict=self.verdict,
            summary="\n".join(sentences),
            findings=self.findings,
            tables=[] if self._components is None else [self._components.on_page()],
            charts=self._charts,
            facts={key: str(encode(value)) for key, value in facts.items() if value is not None},
            versions=self.versions,
        )


_R = TypeVar("_R", bound=Report)


def strictly(report: _R) -> _R:
    """With one more finding if it would pass with a warning, which makes it inconclusive."""
    report = replace(report, settings={**report.settings, "strict": True})
    warned = [*dict.fromkeys(f.name for f in report.findings if f.verdict == Verdict.WARN)]
    if not (report and warned):
        return report
    message = f"a strict check allows no warning, and there is one on {listed(warned)}."
    step = Step("Follow the warning. If you accept what it leaves open, leave out strict.")
    strict = Finding("strict", Verdict.INCONCLUSIVE, Message(message, step), basis=Basis.EXACT)
    return replace(report, findings=(*report.findings, strict))


def verdict_of(findings: Sequence[Finding]) -> Verdict:
    verdicts = {finding.verdict for finding in findings}
    if Verdict.FAIL in verdicts:
        return Verdict.FAIL
    tolerated = any(finding.details.get("tolerated") for finding in findings)
    if Verdict.INCONCLUSIVE in verdicts or not (Verdict.PASS in verdicts or tolerated):
        return Verdict.INCONCLUSIVE
    return Verdict.PASS


def causes_of(findings: Sequence[Finding]) -> tuple[str, ...]:
    ordered = sorted(findings, key=lambda f: (f.verdict != Verdict.FAIL, "unexplained" in f.causes))
    return tuple(dict.fromkeys(code for finding in ordered for code in finding.causes))


def public_fields(record: Report | Finding) -> dict[str, Any]:
    """A finding with no basis has no such key, as in the reports that were stored without one."""
    found = {f.name: getattr(record, f.name) for f in fields(record) if not f.name.startswith("_")}
    return {key: value for key, value in found.items() if key != "basis" or value}


def finding_from(data: Mapping[str, Any]) -> Finding:
    def pair(key: str) -> Any:
        return None if data[key] is None else tuple(decode(data[key]))

    return Finding(
        data["name"],
        Verdict(data["verdict"]),
        stored_message(data["message"], data["details"].get("warning", "")),
        **{key: pair(key) for key in ("interval", "accepted", "rejected", "component", "causes")},
        **{key: decode(data[key]) for key in ("value", "details")},
        unit=data["unit"],
        advice=stored_advice(data["advice"]),
        basis=data.get("basis", ""),
    )
