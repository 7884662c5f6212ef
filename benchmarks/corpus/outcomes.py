"""What is recorded of one problem, and the kinds of change between two records of it."""

import difflib
import json
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

FOLDER = Path(__file__).parent
_VERDICTS, _TEXTS, _DATA = "record.jsonl", "reports.txt", "reports.jsonl"
_UNREMARKABLE = ("pass", "skipped")
_LONGEST = 32  # items of a list in the JSON, beyond which only its ends and its length are kept


@dataclass(frozen=True)
class Outcome:
    """The verdict is ``"error"`` if the check raised, and the cause is then the error's class.

    ``text`` is what the result prints, and ``data`` is its JSON.
    """

    verdict: str
    calls: int = 0
    causes: list[str] = field(default_factory=list)
    findings: dict[str, str] = field(default_factory=dict)
    text: str = ""
    data: Any = None

    def __str__(self) -> str:
        notable = [f"{name}={v}" for name, v in self.findings.items() if v not in _UNREMARKABLE]
        return ", ".join([self.verdict, *notable, *self.causes, f"{self.calls:,} calls"])


def outcome_of(problem: Callable[[], Any]) -> Outcome:
    """Of a report, a comparison or a reproduction."""
    np.random.seed(0)  # for the faults that draw from NumPy's global state
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the faulty estimators overflow and divide by 0
            result = problem()
    except Exception as error:
        return Outcome("error", causes=[type(error).__name__], text=str(error))
    data = result.to_dict()
    data.pop("versions", None)
    findings = {finding["name"]: finding["verdict"] for finding in data.get("findings", ())}
    figures = data.get("verdict", "none"), data.get("calls", 0), data.get("causes", []), findings
    return Outcome(*figures, str(result), _shortened(data))


def _shortened(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _shortened(value) for key, value in data.items()}
    if isinstance(data, list):
        kept = data if len(data) <= _LONGEST else [*data[:4], f"{len(data)} in all", *data[-4:]]
        return [_shortened(item) for item in kept]
    return float(f"{data:.7g}") if isinstance(data, float) else data


def read(folder: Path = FOLDER) -> dict[str, Outcome]:
    def rows(name: str) -> list[Any]:
        return [json.loads(line) for line in (folder / name).read_text("utf-8").splitlines()]

    _, *parts = re.split(r"^=== (.*)\n", (folder / _TEXTS).read_text("utf-8"), flags=re.MULTILINE)
    texts, data = dict(zip(parts[::2], parts[1::2], strict=True)), dict(rows(_DATA))
    named = {row.pop("name"): row for row in rows(_VERDICTS)}
    return {
        name: Outcome(**row, text=texts[name].removesuffix("\n\n"), data=data[name])
        for name, row in named.items()
    }


def write(outcomes: Mapping[str, Outcome], folder: Path = FOLDER) -> None:
    def line(row: Any) -> str:
        return json.dumps(row, ensure_ascii=False) + "\n"

    files: dict[str, list[str]] = {_VERDICTS: [], _TEXTS: [], _DATA: []}
    for name, outcome in outcomes.items():
        row = {key: getattr(outcome, key) for key in ("verdict", "calls", "causes", "findings")}
        files[_VERDICTS].append(line({"name": name, **row}))
        files[_TEXTS].append(f"=== {name}\n{outcome.text}\n\n")
        files[_DATA].append(line([name, outcome.data]))
    for name, lines in files.items():
        (folder / name).write_text("".join(lines), encoding="utf-8")


def changes(old: Outcome | None, new: Outcome, *, figures: bool) -> Iterator[tuple[str, str]]:
    """The kind and the detail of each change. One of the verdict stands for all the others.

    Without ``figures``, only verdicts and causes count.
    """
    if old is None:
        yield "not in the record", str(new)
        return
    if old.verdict != new.verdict:
        yield f"verdict: {old.verdict} → {new.verdict}", f"was [{old}], is [{new}]"
        return
    for name in old.findings | new.findings:
        was, now = old.findings.get(name, "absent"), new.findings.get(name, "absent")
        if was != now:
            yield f"finding {name}: {was} → {now}", ""
    if old.causes != new.causes:
        kind = "later causes" if old.causes[:1] == new.causes[:1] else "first cause"
        yield kind, f"{old.causes} → {new.causes}"
    if figures:
        yield from _in_figures(old, new)


def _in_figures(old: Outcome, new: Outcome) -> Iterator[tuple[str, str]]:
    if old.calls != new.calls:
        direction = "more" if new.calls > old.calls else "fewer"
        yield f"{direction} calls to the verdict {new.verdict}", f"{old.calls} → {new.calls}"
    elif old.text != new.text:
        lines = difflib.ndiff(old.text.splitlines(), new.text.splitlines())
        yield "text", " ".join(next(line for line in lines if line[0] in "+-").split())
    elif (place := next(_differences(old.data, new.data, ""), None)) is not None:
        yield "JSON", place


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    """Numbers may differ by the round-off of another processor."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(old.get(key, "absent"), new.get(key, "absent"), f"{path}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, f"{path}/{index}")
    elif old != new and not (
        type(old) is type(new) is float and math.isclose(old, new, rel_tol=1e-5)
    ):
        yield f"{path}: {old!r:.80} → {new!r:.80}"
