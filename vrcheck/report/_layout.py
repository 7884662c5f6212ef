"""A finding as a reader wants it: what was seen, the cause, the evidence and the next step."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from vrcheck.report._finding import Finding
from vrcheck.report._message import (
    RIVALS,
    Advice,
    Caveat,
    LeftOpen,
    Limit,
    Message,
    NotAsked,
    Shown,
    Step,
    stored_advice,
)
from vrcheck.report._phrasing import capitalised

_WORD = re.compile(r"the |[a-z-]+[ ,](?!\d)")  # and not a name or a place: shift=4, line 2


class Laid(NamedTuple):
    """``lines`` are (label, text). An empty label goes on from the line before."""

    headline: str
    lines: Sequence[tuple[str, str]]


def _opening(sentence: str) -> str:
    return capitalised(sentence) if _WORD.match(sentence) else sentence


def laid_out(finding: Finding) -> Laid:
    message = Message(finding.message)
    evidence = {"Evidence": [message.of_kind(str, Shown, Caveat, LeftOpen)]}
    lines = _lines(finding, evidence, {"Limit": [message.of_kind(Limit)]})
    return Laid(_opening(message.headline), lines)


def briefly(finding: Finding) -> Laid:
    """Of a pass that warns: what the runs showed and why it warns, without the planned bounds."""
    warning = Message(finding.message).of_kind(Caveat)
    if not (warning and "showed" in finding.details):
        return laid_out(finding)
    return Laid(finding.details["showed"], [("Warning", warning), *_lines(finding, {}, {})])


def _lines(
    finding: Finding, evidence: dict[str, list[str]], limits: dict[str, list[str]]
) -> list[tuple[str, str]]:
    causes, steps = _causes_and_steps(finding)
    if (own := Message(finding.message).of_kind(Step)) not in steps:
        steps.append(own)
    groups = {"Causes" if len(causes) > 1 else "Cause": causes, **evidence, "Next": steps, **limits}
    return [
        ("" if index else label, text)
        for label, texts in groups.items()
        for index, text in enumerate(filter(None, texts))
    ]


def _causes_and_steps(finding: Finding) -> tuple[list[str], list[str]]:
    advice = finding.advice if isinstance(finding.advice, Advice) else stored_advice(finding.advice)
    several = len(advice.reasons) > 1
    codes = list(finding.causes) if several else [", ".join(finding.causes)]
    if not advice.reasons:
        return [f"[{codes[0]}]"] if finding.causes else [], []
    causes, steps = [RIVALS] if advice.rivals else [], []
    for index, (statement, fix) in enumerate(advice.reasons):
        number = f"{index + 1}. " if several else ""
        code = f" [{codes[index]}]" if index < len(codes) and codes[index] else ""
        causes.append(f"{number}{_opening(statement)}{code}")
        steps += [f"{number}{fix}"] if fix else []
    return causes, steps


def left_open(finding: Finding) -> bool:
    """Whether it is undecided only because another finding ended the check."""
    return Message(finding.message).has(LeftOpen)


def absent(finding: Finding) -> str:
    """The argument for lack of which it was skipped, if there is one."""
    headline = Message(finding.message).headline
    return headline.absent if isinstance(headline, NotAsked) else ""


def showed(finding: Finding, *, alone: bool = False) -> str:
    """What a pass is worth. One with no quantity says nothing, unless it stands ``alone``."""
    if "showed" in finding.details:
        return str(finding.details["showed"])
    message = Message(finding.message)
    if finding.interval or message.has(Shown):
        return _opening(f"{message.headline} {message.of_kind(Shown)}".strip())
    return _opening(message) if alone else ""


def why_it_warns(finding: Finding) -> str:
    """On one line."""
    said = finding.message
    if "warning" in finding.details:
        seen = finding.details.get("showed") or Message(said).headline
        said = f"{_opening(seen)} {finding.details['warning']}"
    return _opening(" ".join(said.split()))
