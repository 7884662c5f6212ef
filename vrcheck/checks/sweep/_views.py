"""What the runs of a sweep showed: how wrong its sound settings could all be, and its plots."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.checks.sweep._statuses import Panel, Standing
from vrcheck.evidence._normal import student
from vrcheck.evidence._plan import WARNING_RATE, WARNING_Z
from vrcheck.report import Chart, Series
from vrcheck.report._page import CURVE_POINTS, LOG_RANGE, MOST_TICKS, SeriesRole
from vrcheck.report._phrasing import figure
from vrcheck.report._sweep import SettingRow, Status, text_of
from vrcheck.words._means import within


def shown(
    panel: Panel, rows: Sequence[SettingRow], standings: Sequence[Standing]
) -> tuple[str, dict[str, Any]]:
    """Sentences, and the details that hold their figures."""
    found, compared = panel.survey, panel.compared(standings)
    if not compared.any():
        return "" if panel.has_truth else "They could share a fault.", {}
    half = (
        student(1 - WARNING_RATE / 2, np.maximum(found.sd_dof, found.counts[:, None] - 1))
        * found.gap_error
    )
    ends = np.array([found.mean - panel.answer - half, found.mean - panel.answer + half])
    whose = "the truth" if panel.has_truth else "the common answer"

    def bound(row: int, column: int) -> str:
        interval = within(tuple(ends[:, row, column]), panel.answer[column], whose)
        return f"{rows[row].name}{panel.place(column)}, is {interval}."

    row, column = _loosest(panel, ends, compared)
    words = [f"The loosest, {bound(row, column)}"]
    details: dict[str, Any] = {"bias_interval": ends[:, row, column].tolist()}
    if panel.answer[column]:
        details["bias_share"] = np.abs(ends[:, row, column]).max() / abs(panel.answer[column])
    if not panel.has_truth:
        sentence, allowed = _shared_fault(panel, rows)
        return f"{words[0]} They could share a fault, and {sentence}", details | allowed
    if not rows[row].best and (best := compared & [[each.best] for each in rows]).any():
        words.append(f"The best, {bound(*_loosest(panel, ends, best))}")
    return " ".join(words), details


def _nonzero(panel: Panel) -> Mask:
    found = panel.survey
    error = found.stderr[found.source, np.arange(panel.regions.count)]
    return np.asarray(np.abs(panel.answer) > WARNING_Z * error)


def _loosest(panel: Panel, ends: Array, among: Mask) -> tuple[int, int]:
    """The row and column of the widest interval, as a share of an answer that is surely not 0."""
    single = np.arange(panel.regions.count) < panel.runs[0].values.shape[1]
    among = among & single if (among & single).any() else among
    widths, sizes = np.abs(ends).max(axis=0), np.abs(panel.answer)
    if (relative := among & _nonzero(panel)).any():
        among, widths = relative, widths / np.where(relative, sizes, 1)
    row, column = np.unravel_index(np.where(among, widths, -1).argmax(), among.shape)
    return int(row), int(column)


def _shared_fault(panel: Panel, rows: Sequence[SettingRow]) -> tuple[str, dict[str, Any]]:
    """Biasing can hide a part of the answer, so the least biased runs that vary must bound that."""
    first = next(index for index, row in enumerate(rows) if row.status == Status.SOUND)
    ends = np.zeros((2, first, panel.regions.count))
    least = np.zeros((first, panel.regions.count), dtype=bool)
    for row, runs in enumerate(panel.runs[:first]):
        values = panel.regions.sums(runs.values)
        least[row] = (np.ptp(values, axis=0) > 0) & ~least.any(axis=0) & panel.checked()
        own, sd = values[:, least[row]], panel.survey.widest[row, least[row]]
        low, high = -_upper_end(-own, sd), _upper_end(own, sd)
        low = np.where(own.min(axis=0) >= 0, np.maximum(low, 0), low)
        high = np.where(own.max(axis=0) <= 0, np.minimum(high, 0), high)
        ends[:, row, least[row]] = np.array([low, high]) - panel.answer[least[row]]
    if not least.any():
        why = "saw enough to bound it" if first else "was tried"
        return f"no less biased setting {why}. Only a truth would show it.", {}
    row, column = _loosest(panel, ends, least)
    answer = float(panel.answer[column])
    allowed = ends[:, row, column] + answer
    reach = "from {} to {}".format(*map(figure, allowed))
    if _nonzero(panel)[column]:
        reach = within(tuple(ends[:, row, column]), answer, "theirs")
        if np.abs(ends[:, row, column]).max() > abs(answer):
            low, high = sorted(allowed / answer)
            reach = f"from {figure(low, 2)} to {figure(high, 2)} times theirs"
    sentence = (
        f"the less biased {rows[row].name} allows the answer{panel.place(column)} to be "
        f"anywhere {reach}."
    )
    return sentence, {"less_biased": rows[row].labels, "less_biased_interval": allowed.tolist()}


def _upper_end(values: Array, sd: Array) -> Array:
    """Of each column's mean, if a few events carry it: a gamma quantile, with one more large run.

    This is Fay and Feuer's bound for a weighted sum of Poisson counts.
    """
    from scipy.special import gammaincinv

    count, least, width = len(values), values.min(axis=0), np.ptp(values, axis=0)
    mean = (values.mean(axis=0) - least) / width + 1 / count
    variance = (sd / width) ** 2 / count + 1 / count**2
    return np.asarray(
        least + width * gammaincinv(mean**2 / variance, 1 - WARNING_RATE / 2) * variance / mean
    )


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
    step = math.ceil(len(rows) / MOST_TICKS)
    ticks = [", ".join(map(text_of, row.labels.values())) for row in rows]
    ticks = [tick if index % step == 0 else "" for index, tick in enumerate(ticks)]
    xlabel = ", ".join(rows[0].labels)
    found = [_runs(panel, rows, judged, _most_telling(panel, standings), xlabel, ticks)]
    if shares := {index: row.efficiency for index, row in enumerate(rows) if row.efficiency}:
        bars = Series("bars", "sound settings", x=list(shares), y=list(shares.values()))
        title = f"Efficiency: the best is {next(row.name for row in rows if row.best)}"
        ylabel, wide = "1 / (variance × cost), over the best", LOG_RANGE * min(shares.values()) < 1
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
    values = [panel.column(row, column).values[:CURVE_POINTS, 0] for row in range(len(judged))]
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
