"""What a result shows, as plain data, down to the lines of each finding. Every view draws this."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from vrcheck.report._finding import (
    RIVALS,
    Advice,
    Caveat,
    Finding,
    LeftOpen,
    Limit,
    Message,
    NotAsked,
    Shown,
    Step,
    Verdict,
    stored_advice,
    worst_first,
)
from vrcheck.report._phrasing import capitalised, listed

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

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


ON_THE_MEAN = {"unbiased", "agreement"}

#: What a plot has room for: marks in a series, points along a curve, and names on an axis.
MOST_DOTS, CURVE_POINTS, MOST_TICKS = 1000, 400, 24
MOST_PLOTS = 12  # of one kind on a page
LOG_RANGE = 100.0  # the ratio of the ends of an axis from which it is logarithmic

SeriesRole = Literal["data", "reference", "warning", "alert"]


@dataclass(frozen=True)
class Series:
    """One layer of a chart.

    ``points`` and ``bars`` take x and y, with error bars from low and high. ``line`` takes x
    and y. ``band`` fills from low to high along x. ``histogram`` draws the density of x.
    ``level`` is a horizontal line at each y. ``span`` shades x from each low to its high.
    ``ranges`` is a horizontal line from low to high at each y.
    """

    kind: Literal["points", "bars", "line", "band", "histogram", "level", "span", "ranges"]
    label: str = ""
    x: "ArrayLike" = ()
    y: "ArrayLike" = ()
    low: "ArrayLike | None" = None
    high: "ArrayLike | None" = None
    role: SeriesRole = "data"


@dataclass(frozen=True)
class ZMap:
    """A grid of signed z-scores, whose first row is drawn on top. NaN leaves a cell blank.

    ``extent`` and ``outline``, a region to mark, are (left, right, bottom, top) on the axes.
    """

    z: "ArrayLike"
    extent: tuple[float, float, float, float]
    outline: tuple[float, float, float, float] | None = None


@dataclass(frozen=True)
class Chart:
    """One plot. ``name`` is its key in ``figures()``; ``categories`` label x = 0, 1, 2 and on."""

    name: str
    title: str
    xlabel: str
    ylabel: str
    series: Sequence[Series]
    xlog: bool = False
    ylog: bool = False
    categories: Sequence[str] = ()
    zmap: ZMap | None = None  # drawn in place of any series


@dataclass(frozen=True)
class Table:
    """Rows of formatted text. ``verdicts``, if given, holds one for each row, to colour it.

    A ``wide`` table comes before the findings in HTML, and a figure's bracket may wrap in it.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    verdicts: Sequence[Verdict | None] = ()
    notes: Sequence[str] = ()
    wide: bool = False
    keys: int = 0  # the first columns, which are repeated where a terminal must cut it in parts
    in_terminal: bool = True


@dataclass(frozen=True)
class Page:
    """A result from top to bottom. ``facts`` are the settings needed to repeat it."""

    title: str
    verdict: Verdict | None
    summary: str
    findings: Sequence[Finding] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)

    def judged(self) -> list[Finding]:
        """The findings that were not skipped, the worst first."""
        return sorted((f for f in self.findings if f.verdict != Verdict.SKIPPED), key=worst_first)

    def skips(self, *, verbose: bool = True) -> list[str]:
        """A line for each reason. All that nobody asked for share the last.

        Unless ``verbose``, those are shown only where they leave the mean untested.
        """
        by_reason: dict[str, list[str]] = {}
        unasked, lacking = [], []
        for finding in (f for f in self.findings if f.verdict == Verdict.SKIPPED):
            if argument := absent(finding):
                unasked.append(finding.name)
                lacking.append(argument)
            elif verbose or not finding.details.get("expected"):
                by_reason.setdefault(finding.message, []).append(finding.name)
        if unasked and (verbose or ON_THE_MEAN.isdisjoint(f.name for f in self.judged())):
            by_reason[f"no {listed([*dict.fromkeys(lacking)], 'or')} was given."] = unasked
        return [f"Skipped {listed(names)}: {reason}" for reason, names in by_reason.items()]
