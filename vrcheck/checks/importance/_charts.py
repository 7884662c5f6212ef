"""Plots of where the answer, the variance and the draws lie."""

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.densities._field import log_sum
from vrcheck.densities._nodes import Nodes, quantiles
from vrcheck.report import Chart, Series

_POINTS = 400
_DECADES = 12  # shown on each side of the height of |f|


def densities(nodes: Nodes, starved: Mask | None, *, discrete: bool) -> Chart:
    """|f|, q and f²/q along a line, each scaled as if |f| integrated to 1."""
    ends = [quantiles(nodes.x, logs, [1e-3, 1 - 1e-3]) for logs in (nodes.q, nodes.g)]
    usual = quantiles(nodes.x, nodes.q, [0.05, 0.95])
    middle = quantiles(nodes.x, nodes.g, [0.25, 0.75])
    core = np.concatenate(
        [usual, middle if np.ptp(middle) < 1e6 * np.ptp(usual) + discrete else []]
    )
    room = 3 * np.ptp(core) + discrete
    low, high = max(np.min(ends), core.min() - room), min(np.max(ends), core.max() + room)
    margin = 0.3 * (high - low)
    grid = np.linspace(low - margin, high + margin, _POINTS)
    real = nodes.volume > np.median(nodes.volume[nodes.q > nodes.q.max() - 20]) - 100
    near = np.flatnonzero((nodes.x >= grid[0]) & (nodes.x <= grid[-1]) & real)
    shown = near[np.unique(np.minimum(np.searchsorted(nodes.x[near], grid), len(near) - 1))]
    logs, x = nodes.logs, nodes.x[shown]
    curves = {
        "|f|, the answer": logs.g[shown] - nodes.log_size,
        "q, the draws": logs.q[shown],
        "f²/q, the variance": logs.moment(2)[shown] - 2 * nodes.log_size,
    }
    level = -np.log(max(high - low, 1e-300))
    series = [
        Series("points" if discrete else "line", label, x, _heights(y, level))
        for label, y in curves.items()
    ]
    missing = ~nodes.drawn & (nodes.g > nodes.log_size - 30)
    for label, members in ("starved", starved), ("never drawn", missing):
        if members is not None and members.any():
            spans = np.clip(nodes.extent(members, nodes.g), grid[0], grid[-1])
            pad = 0.2 if discrete else (high - low) / 500
            series.append(
                Series("span", label, low=spans[:, 0] - pad, high=spans[:, 1] + pad, role="alert")
            )
    title = "Where the answer, the draws and the variance lie"
    return Chart("densities", title, "x", "density, with ∫|f| as 1", series, ylog=True)


def concentration(nodes: Nodes, n: int) -> Chart:
    """The share of the answer held by the largest scores, against their probability."""
    order = np.flatnonzero(nodes.drawn)
    order = order[np.argsort(-nodes.score[order], kind="stable")]
    chance = np.cumsum(np.exp(nodes.q[order] - log_sum(nodes.q)))
    share = np.cumsum(np.exp(nodes.g[order] - nodes.log_size))
    least = max(
        min(0.01 / n, chance[min(int(np.searchsorted(share, 0.01)), len(share) - 1)]), 1e-30
    )
    x = np.geomspace(least, 1, _POINTS)
    y = np.interp(x, np.append(0, chance), np.append(0, share))
    missed = Series(
        "span", f"missed by half of runs of {n:,}", low=[least], high=[0.693 / n], role="alert"
    )
    return Chart(
        "starvation",
        "How much of the answer lies in rare draws",
        "chance of a draw with one of the largest scores",
        "share of the answer that they hold",
        [Series("line", "share", x, y), missed],
        xlog=True,
    )


def _heights(logs: Array, level: float) -> Array:
    visible = np.abs(logs - level) < _DECADES * np.log(10)
    return np.where(visible, np.exp(logs), np.nan)
