"""What ``vrcheck cases`` shows."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from vrcheck.base._strict_json import encode
from vrcheck.cases import Case, Method
from vrcheck.report import Page, Table
from vrcheck.report._phrasing import capitalised
from vrcheck.report._result import Result, versions


@dataclass(frozen=True)
class Listing(Result):
    """Several cases in brief, or one in full."""

    cases: Sequence[Case]

    def to_dict(self) -> dict[str, Any]:
        cases = [
            _data(case)
            | {"variance": case.variance, "methods": list(map(_data, case.methods.values()))}
            for case in self.cases
        ]
        return dict(encode({"format": "vrcheck-cases", "format_version": 1, "cases": cases}))

    def _page(self) -> Page:
        if len(self.cases) == 1:
            return _in_full(self.cases[0])
        rows = [
            [
                case.name,
                str(case.dim),
                f"{case.mean:.10g}",
                f"{case.variance:.5g}",
                case.description,
            ]
            for case in self.cases
        ]
        return Page(
            title="Reference cases",
            verdict=None,
            summary="For the exact variance under each method, run: vrcheck cases NAME",
            tables=[Table("", ["name", "dim", "mean", "variance", "problem"], rows)],
            versions=versions(),
        )


def _data(record: Case | Method) -> dict[str, Any]:
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {
        key: value for key, value in values.items() if key not in ("f", "scores", "_run", "_shape")
    }


def _in_full(case: Case) -> Page:
    about = [
        ["dim", str(case.dim)],
        ["mean", f"{case.mean:.15g}"],
        ["derivation", case.derivation],
        ["source", case.source],
        *([name, f"{value:.10g}"] for name, value in case.figures.items()),
    ]
    methods = [
        [m.name, f"{m.variance:.10g}", str(m.cost), _words(m, case)] for m in case.methods.values()
    ]
    note = "The variance is that of one score, which takes so many evaluations."
    return Page(
        title=f"case: {case.name}",
        verdict=None,
        summary=f"To measure these, run: vrcheck compare {case.name}",
        tables=[
            Table("", ["problem", case.description], about),
            Table("", ["method", "variance", "evaluations", "derivation"], methods, notes=[note]),
        ],
        versions=versions(),
    )


def _words(method: Method, case: Case) -> str:
    what = f"A mistake: {method.description}" if method.mistake else method.description
    wrong = "" if method.mean == case.mean else f" It converges to {method.mean:.7g}."
    return f"{capitalised(what)}.{wrong} {method.derivation}"
