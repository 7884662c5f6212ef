"""The plots of a sweep: each run against its setting, and the efficiency."""

import math
from collections.abc import Sequence

import numpy as np

from vrcheck.checks.sweep._statuses import Panel, Standing
from vrcheck.report import Chart, Series
from vrcheck.report._page import SeriesRole
from vrcheck.report._sweep import SettingRow, Status, text_of

_MOST_RUNS = 200  # drawn at a setting
_MOST_TICKS = 20
_LINEAR_DOWN_TO = 0.03  # a smaller bar would not show
_WIDTH = 0.6  # over which a setting's runs are spread
_ROLES: dict[Status, SeriesRole] = {
    Status.SOUND: "data",
    Status.DOUBTFUL: "reference",
    Status.DISAGREES: "alert",
}


def charts(
    panel: Panel, rows: Sequence[SettingRow], judged: Sequence[int], standings: Sequence[Standing]
) -> list[Chart]:
    """``judged`` says which of the rows the panel's settings are."""
    step = math.ceil(len(rows) / _MOST_TICKS)
    ticks = [", ".join(map(text_of, row.labels.values())) for row in rows]
    ticks = [tick if index % step == 0 else "" for index, tick in enumerate(ticks)]
    xlabel = ", ".join(rows[0].labels)
    found = [_runs(panel, rows, judged, _most_telling(panel, standings), xlabel, ticks)]
    if shares := {index: row.efficiency for index, row in enumerate(rows) if row.efficiency}:
        bars = Series("bars", "sound settings", x=list(shares), y=list(shares.values()))
        title = f"Efficiency: the best is {next(row.name for row in rows if row.best)}"
        ylabel, wide = (
            "1 / (variance × cost), over the best",
            min(shares.values()) < _LINEAR_DOWN_TO,
        )
        found.append(
            Chart("efficiency", title, xlabel, ylabel, [bars], ylog=wide, categories=ticks)
        )
    return found


def _most_telling(panel: Panel, standings: Sequence[Standing]) -> int:
    """The column of a disagreement; or else the one in which most settings starve."""
    for each in standings:
        if each.status == Status.DISAGREES:
            return each.column
    starved = np.where(panel.survey.source >= 0, panel.survey.starved.sum(axis=0), -1)
    return int(starved.argmax()) if starved.max() > 0 else panel.regions.count - 1


def _runs(
    panel: Panel,
    rows: Sequence[SettingRow],
    judged: Sequence[int],
    column: int,
    xlabel: str,
    ticks: Sequence[str],
) -> Chart:
    """One huge run would flatten the rest, so the axis ends beyond the bulk of every setting."""
    values = [panel.column(row, column).values[:_MOST_RUNS, 0] for row in range(len(judged))]
    answer, steady = panel.answer[column], panel.survey.steady[:, column]
    low, high = -np.inf, np.inf
    if steady.any():
        kept = [run if whole else np.median(run) for run, whole in zip(values, steady, strict=True)]
        reach = 1.25 * max(float(np.abs(part - answer).max()) for part in kept)
        low, high = answer - reach, answer + reach
    series = []
    for status in Status:
        members = [index for index, row in enumerate(judged) if rows[row].status == status]
        for index in members:  # a series without a label takes the colour of the one before
            x = judged[index] + _WIDTH * np.linspace(-0.5, 0.5, len(values[index]))
            label = str(status) if index == members[0] else ""
            y = np.clip(values[index], low, high)
            series.append(Series("points", label, x=x, y=y, role=_ROLES.get(status, "warning")))
    if panel.has_truth or any(row.status == Status.SOUND for row in rows):
        label = "the truth" if panel.has_truth else "the common answer"
        series.append(Series("level", label, y=[answer], role="reference"))
    if far := sum(int(np.sum((part < low) | (part > high))) for part in values):
        xlabel += f" (runs beyond the axis, drawn at its edge: {far:,})"
    title = f"Each run at each setting{panel.place(column)}"
    return Chart("runs", title, xlabel, "estimate", series, categories=ticks)
