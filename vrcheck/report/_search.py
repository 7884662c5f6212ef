"""The report on a search: one verdict, and a row for each point that was tried."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from vrcheck.base._strict_json import decode, encode
from vrcheck.report._finding import Verdict
from vrcheck.report._page import ON_THE_MEAN, Page, Table, absent
from vrcheck.report._phrasing import MOST_NAMED
from vrcheck.report._report import Report
from vrcheck.report._sweep import Label, text_of

_COLUMNS = ("verdict", "stage", "why", "calls")


class Stage(StrEnum):
    """Why a point was tried."""

    REMEMBERED = "remembered"  # it failed in an earlier search
    LANDMARK = "landmark"  # the plainest point, a corner or an end
    SPREAD = "spread"
    SHRINK = "shrink"


@dataclass(frozen=True)
class Tried:
    """One point. ``why`` names what failed, stayed open or warned."""

    labels: Mapping[str, Label]
    verdict: Verdict
    stage: Stage
    why: str
    calls: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Search(Report, stored_with="points"):
    """A :class:`Report` on one check at many points.

    After a fail, the ``details`` of the finding ``search`` have the points ``failing``,
    ``first_failing`` and ``passing``, the nearest that passed. The findings at ``failing`` follow,
    and then those of the points that fail in other ways, which are ``also_failing``.
    After a pass they have ``could_miss``, the share of the space that a fault could fill, and
    ``tested``, the claims that were judged.

    Attributes:
        points: One for each point, in the order tried.
    """

    points: tuple[Tried, ...] = ()

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each point.

        After the parameters come ``verdict``, ``stage``, ``why`` and ``calls``. A parameter with
        one of those names gets ``over_`` before it.
        """
        import pandas as pd

        names = [f"over_{name}" if name in _COLUMNS else name for name in self.settings["over"]]
        rows = [[*point.labels.values(), *_record(point).values()] for point in self.points]
        return pd.DataFrame(rows, columns=[*names, *_COLUMNS])

    def to_dict(self) -> dict[str, Any]:
        data = Report.to_dict(replace(self, points=()))
        data["points"] = encode([{"point": each.labels, **_record(each)} for each in self.points])
        return data

    @staticmethod
    def _own_fields(data: Mapping[str, Any]) -> dict[str, Any]:
        points = (
            Tried(
                dict(decode(item["point"])),
                Verdict(item["verdict"]),
                Stage(item["stage"]),
                item["why"],
                int(item["calls"]),
            )
            for item in data["points"]
        )
        return {"points": tuple(points)}

    def _page(self) -> Page:
        page = super()._page()
        if any(ON_THE_MEAN & set(f.details.get("tested", ())) for f in self.findings):
            asked = [f for f in self.findings if not absent(f)]
            page = replace(page, findings=asked)
        undecided = [each for each in self.points if each.verdict == Verdict.INCONCLUSIVE]
        if not undecided or self.verdict == Verdict.FAIL:
            return page
        rows = [[*map(text_of, each.labels.values()), each.why] for each in undecided[:MOST_NAMED]]
        notes = []
        if len(undecided) > MOST_NAMED:
            notes.append(
                f"And {len(undecided) - MOST_NAMED:,} more. to_frame() and JSON have them all."
            )
        table = Table("Undecided points", [*undecided[0].labels, "why"], rows, notes=notes)
        return replace(page, tables=[table])


def _record(point: Tried) -> dict[str, Any]:
    words = {"verdict": str(point.verdict), "stage": str(point.stage), "why": point.why}
    return {**words, "calls": point.calls}
