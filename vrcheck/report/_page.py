"""What a result shows, as plain data. The terminal, HTML and Matplotlib views all draw this."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from vrcheck.report._finding import Finding, Verdict
from vrcheck.report._phrasing import listed

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_WORST_FIRST = (Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.WARN, Verdict.PASS)
_ON_THE_MEAN = {"unbiased", "agreement"}
_NOT_ASKED = re.compile(r"no (\w+) was given\.")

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
        return [f for verdict in _WORST_FIRST for f in self.findings if f.verdict == verdict]

    def skips(self, *, verbose: bool = True) -> list[str]:
        """A line for each reason. All that nobody asked for share the last.

        Unless ``verbose``, those are shown only where they leave the mean untested.
        """
        by_reason: dict[str, list[str]] = {}
        unasked, absent = [], []
        for finding in (f for f in self.findings if f.verdict == Verdict.SKIPPED):
            if match := _NOT_ASKED.fullmatch(finding.message):
                unasked.append(finding.name)
                absent.append(match[1])
            elif verbose or not finding.details.get("expected"):
                by_reason.setdefault(finding.message, []).append(finding.name)
        if unasked and (verbose or _ON_THE_MEAN.isdisjoint(f.name for f in self.judged())):
            by_reason[f"no {listed([*dict.fromkeys(absent)], 'or')} was given."] = unasked
        return [f"Skipped {listed(names)}: {reason}" for reason, names in by_reason.items()]
