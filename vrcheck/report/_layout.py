"""A finding as a reader wants it: what was seen, the cause, the evidence and the next step."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from vrcheck.report._finding import LEFT_OPEN, LIKELY, RIVALS, Finding
from vrcheck.report._phrasing import capitalised

# A sentence ends before a capital, a digit or a quote. A keyword such as runs= starts none.
_BREAK = re.compile(r"(?<=[.?])(?<!e\.g\.)[ \n](?=[A-Z0-9'\"(])")
_VERBS = "Add|Check|Drop|Give|Lower|Make|Merge|Pass|Raise|Record|Repeat|Return|Run|Set|Take|Use"
_VERBS += "|Leave out|Or give|Or choose"
_STEP = re.compile(
    rf"(?:{_VERBS}) (?!\d)|About .* would (decide|do|give)|More runs would|.* needs a larger n\."
)
_LIMIT = re.compile(
    r"A contribution|Given the bounds|So few runs|That rests|The runs ended|They look"
)
_WORD = re.compile(r"the |[a-z-]+[ ,](?!\d)")  # and not a name or a place: shift=4, line 2
#: Which sentences of a pass to show, where it has no ``showed``, as in a stored report.
_TELLING = {
    "unbiased": "rules out",
    "agreement": "rules out|agree on",
    "mean": "rules out|were made again",
    "variance_reduction": "gain",
    "convergence": "rate",
    "serial_correlation": "",
    "search": "",
}


class Laid(NamedTuple):
    """``lines`` are (label, text). An empty label goes on from the line before."""

    headline: str
    lines: Sequence[tuple[str, str]]


def _sentences(text: str) -> list[str]:
    return [sentence for sentence in _BREAK.split(text.strip()) if sentence]


def _opening(sentence: str) -> str:
    return capitalised(sentence) if _WORD.match(sentence) else sentence


def laid_out(finding: Finding) -> Laid:
    headline, *rest = _sentences(finding.message) or [""]
    causes, steps = _causes_and_steps(finding)
    limits = " ".join(filter(_LIMIT.match, rest))
    evidence = " ".join(s for s in rest if not (_STEP.match(s) or _LIMIT.match(s)))
    own = [sentence for sentence in rest if _STEP.match(sentence)]
    if own and not any(step.startswith(own[0]) for step in steps):
        steps.append(" ".join(own))
    groups = {
        "Causes" if len(causes) > 1 else "Cause": causes,
        "Evidence": [evidence],
        "Next": steps,
        "Limit": [limits],
    }
    lines = [
        ("" if index else label, text)
        for label, texts in groups.items()
        for index, text in enumerate(filter(None, texts))
    ]
    return Laid(_opening(headline), lines)


def _causes_and_steps(finding: Finding) -> tuple[list[str], list[str]]:
    """Each line of the advice is a cause, in one sentence, and then its fix."""
    lines = [line for line in finding.advice.splitlines() if line != RIVALS]
    parts = [_sentences(line.removeprefix(LIKELY).removeprefix("- ")) for line in lines if line]
    codes = list(finding.causes) if len(parts) > 1 else [", ".join(finding.causes)]
    if not parts:
        return [f"[{codes[0]}]"] if finding.causes else [], []
    causes, steps = [], []
    for index, (cause, *fix) in enumerate(parts):
        number = f"{index + 1}. " if len(parts) > 1 else ""
        code = f" [{codes[index]}]" if index < len(codes) and codes[index] else ""
        causes.append(f"{number}{_opening(cause)}{code}")
        steps += [f"{number}{' '.join(fix)}"] if fix else []
    if RIVALS in finding.advice:
        causes.insert(0, RIVALS)
    return causes, steps


def left_open(finding: Finding) -> bool:
    """Whether it is undecided only because another finding ended the check."""
    return finding.message.startswith("not judged: ") or finding.message.endswith(LEFT_OPEN)


def briefly(finding: Finding) -> Laid:
    """Of a pass that warns: what the runs showed and why it warns, without the planned bounds."""
    if not {"showed", "warning"} <= finding.details.keys():
        return laid_out(finding)
    _, lines = laid_out(replace(finding, message=f"It warns. {finding.details['warning']}"))
    warning = [("Warning", text) for label, text in lines if label == "Evidence"]
    return Laid(finding.details["showed"], warning + [x for x in lines if x[0] != "Evidence"])


def showed(finding: Finding, *, alone: bool = False) -> str:
    """What a pass is worth. One with no quantity says nothing, unless it stands ``alone``."""
    if "showed" in finding.details:
        return str(finding.details["showed"])
    sentences = _sentences(finding.message)
    if (
        wanted := _TELLING.get(finding.name, "" if alone and not finding.interval else None)
    ) is not None:
        return _opening(" ".join(each for each in sentences if re.search(wanted, each)))
    return _opening(sentences[0]) if finding.interval and sentences else ""


def why_it_warns(finding: Finding) -> str:
    """On one line."""
    said = finding.message
    if "warning" in finding.details:
        seen = finding.details.get("showed") or _sentences(said)[0]
        said = f"{_opening(seen)} {finding.details['warning']}"
    return _opening(" ".join(said.split()))
