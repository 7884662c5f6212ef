"""What is recorded of one problem, and the kinds of change between two records of it."""

import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

import vrcheck

RECORD = Path(__file__).with_name("record.jsonl")


@dataclass(frozen=True)
class Outcome:
    """The verdict is ``"error"`` if the check raised, and the cause is then the error's class."""

    verdict: str
    calls: int = 0
    causes: list[str] = field(default_factory=list)
    findings: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        notable = [f"{name}={v}" for name, v in self.findings.items() if v not in _UNREMARKABLE]
        return ", ".join([self.verdict, *notable, *self.causes, f"{self.calls:,} calls"])


_UNREMARKABLE = ("pass", "skipped")


def outcome_of(problem: Callable[[], vrcheck.Report]) -> Outcome:
    np.random.seed(0)  # for the faults that draw from NumPy's global state
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the faulty estimators overflow and divide by 0
            report = problem()
    except Exception as error:
        return Outcome("error", causes=[type(error).__name__])
    findings = {finding.name: str(finding.verdict) for finding in report.findings}
    return Outcome(str(report.verdict), report.calls, list(report.causes), findings)


def read(path: Path = RECORD) -> dict[str, Outcome]:
    rows = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    return {row.pop("name"): Outcome(**row) for row in rows}


def write(outcomes: Mapping[str, Outcome], path: Path = RECORD) -> None:
    rows = ({"name": name, **asdict(outcome)} for name, outcome in outcomes.items())
    lines = (json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
    path.write_text("".join(lines), encoding="utf-8")


def changes(old: Outcome | None, new: Outcome) -> Iterator[tuple[str, str]]:
    """The kind and the detail of each change. One of the verdict stands for all the others."""
    if old is None:
        yield "not in the record", str(new)
    elif old.verdict != new.verdict:
        yield f"verdict: {old.verdict} → {new.verdict}", f"was [{old}], is [{new}]"
    else:
        for name in old.findings | new.findings:
            was, now = old.findings.get(name, "absent"), new.findings.get(name, "absent")
            if was != now:
                yield f"finding {name}: {was} → {now}", ""
        if old.causes != new.causes:
            kind = "later causes" if old.causes[:1] == new.causes[:1] else "first cause"
            yield kind, f"{old.causes} → {new.causes}"
        if old.calls != new.calls:
            direction = "more" if new.calls > old.calls else "fewer"
            yield f"{direction} calls to the verdict {new.verdict}", f"{old.calls} → {new.calls}"
