"""The report on a simulation study: one verdict, and a table with a row for each group."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from vrcheck.base._strict_json import decode, encode
from vrcheck.report._finding import WORST_FIRST, Finding, Verdict
from vrcheck.report._page import Page, Table
from vrcheck.report._phrasing import rounded_up
from vrcheck.report._report import Report, causes_of, finding_from, public_fields, verdict_of

_HEADINGS = {"mean": "mean", "bias": "bias", "sd": "empirical SD", "rms_error": "RMS error bar"}
_HEADINGS |= {"rmse": "RMSE", "coverage": "coverage %", "gain": "gain"}
_ORDER = ("mean", "bias", "sd", "rms_error", "rmse", "coverage", "below", "above", "width", "gain")
_SHOWN = 200  # groups in the table


@dataclass(frozen=True)
class Group:
    """The rows with these ``labels``: ``runs`` were judged, and ``failed`` ones left out."""

    labels: Mapping[str, str]
    runs: int
    failed: int
    measures: Mapping[str, float]
    findings: tuple[Finding, ...]

    @property
    def name(self) -> str:
        return ", ".join(f"{column}={label}" for column, label in self.labels.items())

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.findings)

    @property
    def causes(self) -> tuple[str, ...]:
        return causes_of(self.findings)

    @property
    def why(self) -> str:
        """What failed, or what is open and how many runs would decide it."""
        found = [finding for finding in self.findings if finding.verdict == self.verdict]
        if self.verdict == Verdict.PASS:
            warned = [f.name for f in self.findings if f.verdict == Verdict.WARN]
            return f"warns: {', '.join(warned)}" if warned else ""
        names = ", ".join(finding.name for finding in found)
        needs = [(finding.details.get("calls_needed") or 0, finding.name) for finding in found]
        if self.verdict == Verdict.FAIL:
            return names
        if doubt := next((f.details["doubt"] for f in found if "doubt" in f.details), ""):
            return f"{names}: {doubt}"
        most, name = max(needs, default=(0, ""))
        if most:
            return f"{name} needs about {rounded_up(most)} runs"
        return f"{names}: {found[0].message.rstrip('.')}" if found else ""


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(Report, stored_with="groups"):
    """A :class:`Report` on a table of runs. Each of its findings is that of the worst group.

    Attributes:
        groups: Each has its ``labels``, ``runs``, ``failed``, ``measures``, ``findings``,
            ``causes`` and ``verdict``.
    """

    groups: tuple[Group, ...] = ()

    @property
    def causes(self) -> tuple[str, ...]:
        """The codes of the likely causes in any group."""
        others = (code for group in self.groups for code in group.causes)
        return tuple(dict.fromkeys([*super().causes, *others]))

    def to_frame(self) -> Any:
        """The table as a pandas DataFrame. ``bias_mcse`` is the Monte Carlo error of ``bias``."""
        import pandas as pd

        columns, rows = self._records()
        return pd.DataFrame(rows, columns=columns)

    def to_csv(self) -> str:
        """The same table as CSV."""
        from vrcheck.report._terminal import csv_text

        return csv_text(*self._records())

    def to_dict(self) -> dict[str, Any]:
        data = Report.to_dict(replace(self, groups=()))
        data["causes"] = list(self.causes)
        data["groups"] = [
            {
                **encode({"verdict": g.verdict, "causes": g.causes, "runs": g.runs}),
                **{"failed": g.failed, "labels": dict(g.labels), "measures": encode(g.measures)},
                "findings": encode([public_fields(finding) for finding in g.findings]),
            }
            for g in self.groups
        ]
        return data

    @staticmethod
    def _own_fields(data: Mapping[str, Any]) -> dict[str, Any]:
        if not data["groups"]:
            raise ValueError("it has no groups")
        groups = []
        for item in data["groups"]:
            findings = tuple(map(finding_from, item["findings"]))
            counts = item["runs"], item["failed"]
            groups.append(Group(dict(item["labels"]), *counts, decode(item["measures"]), findings))
        return {"groups": tuple(groups)}

    def _measured(self) -> list[str]:
        return [key for key in _ORDER if any(key in group.measures for group in self.groups)]

    def _records(self) -> tuple[list[str], list[list[Any]]]:
        keys = [name for key in self._measured() for name in (key, f"{key}_mcse")]
        own = ["runs", "failed", *keys, "verdict", "why", "causes"]
        by = [f"by_{name}" if name in own else name for name in self.groups[0].labels]
        rows = [
            [
                *(*group.labels.values(), group.runs, group.failed),
                *map(group.measures.get, keys),
                *(str(group.verdict), group.why, " ".join(group.causes)),
            ]
            for group in self.groups
        ]
        return [*by, *own], rows

    def _page(self) -> Page:
        page, groups = super()._page(), list(self.groups)
        keys = [key for key in self._measured() if key in _HEADINGS]
        keys = [key for key in keys if key != "mean" or "bias" not in keys]
        notes = ["In brackets: the Monte Carlo error."]
        if "gain" in keys:
            notes.append("A gain is a ratio of variances: it leaves out bias and cost.")
        if len(groups) > _SHOWN:
            groups = sorted(groups, key=lambda group: WORST_FIRST.index(group.verdict))[:_SHOWN]
            notes.append(f"These are the {_SHOWN} worst of the groups. CSV and JSON have them all.")
        dropped = any(group.failed for group in self.groups)
        columns = [*groups[0].labels, "verdict", "runs", *(["failed"] if dropped else [])]
        rows = [
            [
                *(label or "(empty)" for label in group.labels.values()),
                *(
                    str(group.verdict),
                    f"{group.runs:,}",
                    *([f"{group.failed:,}"] if dropped else []),
                ),
                *(_cell(group.measures, key) for key in keys),
                group.why,
            ]
            for group in groups
        ]
        columns += [*(_HEADINGS[key] for key in keys), "why"]
        if not any(row[-1] for row in rows):
            columns, rows = columns[:-1], [row[:-1] for row in rows]
        verdicts = [group.verdict for group in groups]
        table = Table("", columns, rows, verdicts, notes, wide=True, keys=len(groups[0].labels))
        shown = [finding for finding in page.findings if finding.verdict != Verdict.SKIPPED]
        return replace(page, tables=[table], findings=shown)


def _cell(measures: Mapping[str, float], key: str) -> str:
    """To the second digit of its Monte Carlo error."""
    if key not in measures:
        return "–"
    value, error = measures[key], measures[f"{key}_mcse"]
    if key == "coverage":
        return f"{100 * value:.1f} ({100 * error:.1f})"
    if not math.isfinite(value + error) or error <= 1e-9 * abs(value):
        return f"{value:.4g}"
    places = 1 - math.floor(math.log10(error))
    if -4 <= places <= 7:
        return f"{value:z.{max(places, 0)}f} ({error:.{max(places, 0)}f})"
    digits = max(math.floor(math.log10(abs(value) or error)) + places, 1)
    return f"{value:.{digits}e} ({error:.1e})"
