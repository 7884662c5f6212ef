"""The report on a sweep: one verdict, the best setting, and a table with a row for each."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from vrcheck.base._strict_json import decode, encode
from vrcheck.report._finding import Verdict
from vrcheck.report._page import Page, Table
from vrcheck.report._phrasing import to_its_error
from vrcheck.report._report import Report

#: A parameter's value as a file holds it: itself if it is this plain, or else its name.
Label = bool | int | float | str | None

_FIGURES = ("mean", "stderr", "coverage", "efficiency")
_COLUMNS = (*_FIGURES, "status", "why", "runs")


class Status(StrEnum):
    """What a setting's runs show. docs/tasks/sweep.md explains each."""

    SOUND = "sound"
    UNDER_BIASED = "under-biased"
    OVER_BIASED = "over-biased"
    STARVED = "starved"
    DOUBTFUL = "doubtful"
    DISAGREES = "disagrees"
    CRASHED = "crashed"


STARVING = (Status.UNDER_BIASED, Status.OVER_BIASED, Status.STARVED)
_SHADES = {Status.SOUND: Verdict.PASS, Status.DISAGREES: Verdict.FAIL, Status.CRASHED: Verdict.FAIL}
_SHADES |= dict.fromkeys(STARVING, Verdict.WARN)


@dataclass(frozen=True)
class SettingRow:
    """One setting. A figure that its runs cannot give is None."""

    labels: Mapping[str, Label]
    runs: int
    status: Status
    why: str = ""
    mean: float | None = None
    stderr: float | None = None
    coverage: float | None = None
    efficiency: float | None = None
    best: bool = False
    values: Mapping[str, Any] | None = field(default=None, compare=False)

    @property
    def name(self) -> str:
        return name_of_setting(self.labels)


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(Report, stored_with="rows"):
    """A :class:`Report` on one estimator at several settings.

    Attributes:
        rows: One for each setting, in order.
        summed: Whether a run is an array, so that a row's ``mean`` is that of its sum.
    """

    rows: tuple[SettingRow, ...] = ()
    summed: bool = False

    @property
    def best(self) -> dict[str, Any] | None:
        """The most efficient of the sound settings, as keywords for the estimator; or None."""
        return next((dict(row.values or row.labels) for row in self.rows if row.best), None)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each setting.

        After the parameters come ``mean``, ``stderr``, ``coverage``, ``efficiency``, ``status``,
        ``why`` and ``runs``. A parameter with one of those names gets ``over_`` before it.
        """
        import pandas as pd

        names = [f"over_{name}" if name in _COLUMNS else name for name in self.rows[0].labels]
        rows = [[*row.labels.values(), *_record(row).values()] for row in self.rows]
        frame = pd.DataFrame(rows, columns=[*names, *_COLUMNS])
        return frame.astype(dict.fromkeys(_FIGURES, float))

    def to_dict(self) -> dict[str, Any]:
        data = Report.to_dict(replace(self, rows=()))
        data["best"] = encode(next((row.labels for row in self.rows if row.best), None))
        data["rows"] = encode([{"setting": row.labels, **_record(row)} for row in self.rows])
        return data

    @staticmethod
    def _own_fields(data: Mapping[str, Any]) -> dict[str, Any]:
        rows = tuple(
            SettingRow(
                dict(decode(item["setting"])),
                int(item["runs"]),
                Status(item["status"]),
                item["why"],
                best=item["setting"] == data["best"],
                **{key: None if item[key] is None else float(item[key]) for key in _FIGURES},  # type: ignore[arg-type]
            )
            for item in data["rows"]
        )
        if not rows:
            raise ValueError("it has no rows")
        return {"rows": rows, "summed": bool(data["summed"])}

    def _page(self) -> Page:
        names = list(self.rows[0].labels)
        columns = [*names, "status", "mean", "stderr", "coverage %", "efficiency %", "why"]
        rows = [[*map(text_of, row.labels.values()), *_cells(row)] for row in self.rows]
        kept = [i for i in range(len(columns)) if any(row[i] not in ("", "–") for row in rows)]
        notes = []
        if any(row.best for row in self.rows):
            notes.append("Efficiency is 1 / (variance × cost), as a share of the best.")
        if self.summed:
            notes.append("The mean is of the sum of all components. The rest judge each of them.")
        table = Table(
            "",
            [columns[i] for i in kept],
            [[row[i] for i in kept] for row in rows],
            [_SHADES.get(row.status) for row in self.rows],
            notes,
            wide=True,
            keys=len(names),
        )
        return replace(super()._page(), tables=[table])


def text_of(label: Label) -> str:
    """Without the last digits of a value such as 0.30000000000000004."""
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def name_of_setting(labels: Mapping[str, Label]) -> str:
    return ", ".join(f"{name}={text_of(label)}" for name, label in labels.items())


def _record(row: SettingRow) -> dict[str, Any]:
    return {key: getattr(row, key) for key in _COLUMNS} | {"status": str(row.status)}


def _cells(row: SettingRow) -> list[str]:
    measured = ["–", "–"]
    if row.mean is not None and row.stderr is not None:
        measured = [to_its_error(row.mean, row.stderr), f"{row.stderr:.2g}"]
    return [
        str(row.status),
        *measured,
        "–" if row.coverage is None else f"{100 * row.coverage:.0f}",
        "–" if row.efficiency is None else f"{100 * row.efficiency:.3g}",
        "the best" if row.best else row.why,
    ]
