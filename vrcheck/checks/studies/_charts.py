"""The plots of intervals and of a study's groups."""

from collections.abc import Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.evidence._normal import half_width
from vrcheck.report import Chart, Series
from vrcheck.report._finding import WORST_FIRST
from vrcheck.report._page import CURVE_POINTS
from vrcheck.report._study import Group

_MOST_GROUPS = 40


def zip_plot(low: Array, high: Array, truth: float, level: float, group: str = "") -> Chart:
    """Intervals in the order of how badly they miss. The misses should begin at the level."""
    with np.errstate(all="ignore"):
        beyond, width = np.maximum(low - truth, truth - high), high - low
        scaled = np.where(np.isfinite(width), beyond / width, beyond / np.abs(beyond).max())
    order = np.argsort(np.nan_to_num(scaled, nan=-0.5), kind="stable")
    ranks = np.unique(np.linspace(0, len(order) - 1, CURVE_POINTS).round().astype(int))
    rows, centiles = order[ranks], 100 * (ranks + 0.5) / len(order)
    hit = beyond[rows] <= 0
    series = [
        Series("ranges", "covers", (), centiles[hit], low[rows][hit], high[rows][hit]),
        Series("ranges", "misses", (), centiles[~hit], low[rows][~hit], high[rows][~hit], "alert"),
        Series("line", "truth", [truth, truth], [0, 100], role="reference"),
        Series("level", f"{100 * level:.6g}%", y=[100 * level], role="reference"),
    ]
    title = f"Intervals of {group}" if group else "Intervals, from the best centred up"
    return Chart(f"zip {group}".strip(), title, "interval", "centile", series)


def side_by_side(groups: Sequence[Group], level: float) -> list[Chart]:
    """Of many groups, those that do not pass come first."""
    kept = sorted(range(len(groups)), key=lambda i: WORST_FIRST.index(groups[i].verdict))[
        :_MOST_GROUPS
    ]
    shown = [groups[i] for i in sorted(kept)]
    names = [", ".join(group.labels.values()) or "all" for group in shown]
    among = f" ({len(shown)} of {len(groups):,} groups)" if len(shown) < len(groups) else ""

    def points(key: str, label: str = "", shift: float = 0.0, scale: float = 1.0) -> list[Series]:
        y, error = (
            scale * np.array([group.measures.get(name, np.nan) for group in shown])
            for name in (key, f"{key}_mcse")
        )
        x = np.flatnonzero(np.isfinite(y))
        y, reach = y[x], half_width() * error[x]
        return [Series("points", label, x + shift, y, y - reach, y + reach)] if len(x) else []

    spreads = points("sd", "empirical SD", -0.1) + points("rms_error", "RMS reported error", 0.1)
    plots = [
        ("bias", "Bias", "estimate − truth", points("bias"), [0.0]),
        ("spread", "Spread", "in the estimate's units", spreads, []),
        ("coverage", "Coverage", "%", points("coverage", scale=100), [100 * level]),
        ("gain", "Gain over the baseline", "ratio of variances", points("gain"), [1.0]),
    ]
    return [
        Chart(
            name,
            f"{title} ± {half_width():.3g} Monte Carlo errors{among}",
            ", ".join(shown[0].labels),
            unit,
            series + ([Series("level", y=aim, role="reference")] if aim else []),
            categories=names,
        )
        for name, title, unit, series, aim in plots
        if series
    ]
