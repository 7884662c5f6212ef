"""A chart as a Matplotlib figure. Nothing here uses pyplot, or changes Matplotlib's settings."""

import itertools
import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, NullFormatter

from vrcheck.base._types import Array
from vrcheck.report._page import Chart, Series, ZMap
from vrcheck.report._phrasing import counted
from vrcheck.report._terminal import printable

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Matplotlib multiplies coordinates together, and so overflows long before a float does.
_SAFE_EXPONENT = 30
_SAFE_DECADES = 100


def floats(values: "ArrayLike | None") -> Array:
    """A flat array, with NaN for whatever is not finite."""
    flat = np.asarray(() if values is None else values, dtype=np.float64).ravel()
    return np.where(np.isfinite(flat), flat, np.nan)


@dataclass(frozen=True)
class Axis:
    """How values become coordinates.

    Attributes:
        log: Whether the scale is logarithmic.
        exponent: Values are drawn in units of ten to this power.
        decades: Whether the logarithms themselves are drawn, as the range is too wide.
    """

    log: bool = False
    exponent: int = 0
    decades: bool = False

    @classmethod
    def fit(cls, columns: "Iterable[ArrayLike | None]", *, log: bool) -> "Axis":
        """The axis for these values. It is linear where a logarithm would show none of them."""
        values = np.concatenate([np.empty(0), *(floats(column) for column in columns)])
        log = log and bool((values > 0).any())
        sizes = np.log10(np.abs(values[values > 0 if log else np.abs(values) > 0]))
        if not sizes.size or np.abs(sizes if log else sizes.max()).max() <= _SAFE_EXPONENT:
            return cls(log)
        if not log:
            return cls(exponent=math.floor(sizes.max()))
        if np.ptp(sizes) > _SAFE_DECADES:
            return cls(decades=True)
        far = abs(sizes.mean()) > _SAFE_EXPONENT
        return cls(log, exponent=round(sizes.mean()) if far else 0)

    def place(self, values: "ArrayLike | None") -> Array:
        """The coordinates of ``values``, with NaN for those that this axis cannot show."""
        flat = floats(values)
        if self.log or self.decades:
            flat = np.where(flat > 0, flat, np.nan)
        if self.decades:
            return np.log10(flat)
        half = self.exponent // 2  # in two steps, since 1e-320 has no reciprocal
        return flat * 10.0**-half * 10.0 ** (half - self.exponent)

    def label(self, text: str) -> str:
        """The label, saying how the values were changed."""
        if self.decades:
            return f"log10 of {text}"
        return f"{text} (in units of 1e{self.exponent})" if self.exponent else text


# The colours span at least the first, so that noise stays pale, and at most the second.
_LEAST, _MOST = 5.0, 12.0


def draw_map(axes: Axes, zmap: ZMap) -> None:
    z = np.clip(np.asarray(zmap.z, dtype=np.float64), -_MOST, _MOST)
    reach = float(np.nanmax(np.abs(z), initial=_LEAST))
    left, right, bottom, top = zmap.extent
    image = axes.imshow(
        z,
        cmap=colormaps["RdBu_r"].with_extremes(bad="#d9dde1"),
        vmin=-reach,
        vmax=reach,
        extent=zmap.extent,
        interpolation="nearest",
        aspect="equal" if 1 / 4 <= abs((right - left) / (top - bottom)) <= 4 else "auto",
    )
    axes.figure.colorbar(image, label="z", extend="both" if reach == _MOST else "neither")
    axes.grid(visible=False)
    if zmap.outline is not None:
        left, right, bottom, top = zmap.outline
        size = right - left, top - bottom
        axes.add_patch(Rectangle((left, bottom), *size, fill=False, lw=1.5, clip_on=False))


_COLOURS = {
    "data": ("#1f6fb2", "#d98200", "#1b8a6b", "#8a5bb8", "#3aa7c9", "#8c6d31", "#c75f9b"),
    "reference": ("#3d4650",),
    "warning": ("#d98200", "#8a5bb8"),
    "alert": ("#c62828",),
}
_SIDEWAYS = ("span", "ranges")  # their ends lie along x
_DASHES = ("--", ":", "-.")
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


@dataclass(frozen=True)
class _Layer:
    """A series in the coordinates of the plot. An end that cannot be shown is infinite."""

    x: Array
    y: Array
    low: Array
    high: Array
    colour: str
    dashes: str


def draw(chart: Chart) -> Figure:
    """The chart as a new figure. Values that cannot be drawn are left out, and counted."""
    figure = Figure(figsize=(6.0, 4.0), layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    axes = figure.add_subplot(facecolor="white")
    x = Axis.fit((c for s in chart.series for c in _columns(s, "x")), log=chart.xlog)
    series = [_binned(s, x) if s.kind == "histogram" else s for s in chart.series]
    y = Axis.fit((c for s in series for c in _columns(s, "y")), log=chart.ylog)
    axes.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")

    if chart.zmap is not None:
        _label(axes, chart, x, y)
        draw_map(axes, chart.zmap)
        return figure
    layers = _layers(series, x, y)
    _set_limits(axes, series, layers, chart.categories)
    handles = [_DRAW[s.kind](axes, layer) for s, layer in zip(series, layers, strict=True)]
    _legend(figure, [(h, s.label) for h, s in zip(handles, series, strict=True) if s.label])
    _label(axes, chart, x, y)
    if hidden := sum(_hidden(s, x, y) for s in chart.series):
        note = f"{counted(hidden, 'value')} cannot be shown on these axes"
        axes.text(0.99, 0.01, note, transform=axes.transAxes, ha="right", va="bottom", size=8)
    return figure


def _columns(series: Series, along: str) -> list[Any]:
    ends = [series.low, series.high]
    if along == "x":
        return ends if series.kind in _SIDEWAYS else [series.x]
    return [series.y] if series.kind in _SIDEWAYS else [series.y, *ends]


def _hidden(series: Series, x: Axis, y: Axis) -> int:
    if series.kind == "histogram":
        return int(np.isnan(x.place(series.x)).sum())
    if series.kind in ("points", "bars"):
        return int(np.isnan(x.place(series.x) + y.place(series.y)).sum())
    return 0


def _binned(series: Series, axis: Axis) -> Series:
    """The histogram with its bin edges as x, and its densities as y."""
    values = floats(series.x)[~np.isnan(axis.place(series.x))]
    if not values.size:
        return replace(series, x=(), y=())
    bins = int(np.clip(np.sqrt(values.size), 5, 60))
    low, high = values.min(), values.max()
    if high / 2 - low / 2 <= 1e-12 * abs(high):
        half = abs(high) / 100 or 0.5
        low, high, bins = low - half, high + half, 1
    with np.errstate(all="ignore"):
        log = axis.log or axis.decades
        even = 2 * np.linspace(low / 2, high / 2, bins + 1)  # halved, as high - low may overflow
        edges = np.geomspace(low, high, bins + 1) if log else even
        counts = np.histogram(values, edges)[0]
        return replace(series, x=edges, y=counts / values.size / np.diff(edges))


def _layers(series: Sequence[Series], x: Axis, y: Axis) -> list[_Layer]:
    colours = {role: itertools.cycle(choices) for role, choices in _COLOURS.items()}
    dashes = itertools.cycle(_DASHES)
    layers: list[_Layer] = []
    for one in series:
        # An unlabelled layer after another of its role is part of it, such as a line's band.
        continues = bool(layers) and not one.label and one.role == series[len(layers) - 1].role
        ruled = one.role == "reference" and one.kind in ("line", "level")
        along = x if one.kind in _SIDEWAYS else y
        layer = _Layer(
            x.place(one.x),
            y.place(one.y),
            _ends(one.low, along),
            _ends(one.high, along),
            layers[-1].colour if continues else next(colours[one.role]),
            next(dashes) if ruled else "-",
        )
        layers.append(layer)
    return layers


def _ends(values: Any, axis: Axis) -> Array:
    given = np.asarray(() if values is None else values, dtype=np.float64).ravel()
    placed = axis.place(given)
    beyond = np.where(given > 0, np.inf, -np.inf)
    return np.where(np.isnan(placed) & ~np.isnan(given), beyond, placed)


def _set_limits(
    axes: Axes, series: Sequence[Series], layers: Sequence[_Layer], categories: Sequence[str]
) -> None:
    """Fix the limits first, so that an infinite end can be drawn to the edge."""
    xs, ys = [np.empty(0)], [np.empty(0)]
    for one, layer in zip(series, layers, strict=True):
        (xs if one.kind in _SIDEWAYS else ys).extend([layer.low, layer.high])
        xs.extend([layer.x - 0.5, layer.x + 0.5] if one.kind == "bars" else [layer.x])
        ys.append(layer.y)
    grounded = any(one.kind in ("bars", "histogram") for one in series)
    ylog = axes.get_yscale() == "log"
    heights = np.concatenate([*ys, [0.0] if grounded and not ylog else []])
    bottom, top = _limits(heights, log=ylog)
    if grounded and not (heights < 0).any():
        bottom = bottom / 2 if ylog else 0.0
    axes.set_ylim(bottom, top)
    if categories:
        axes.set_xlim(-0.6, len(categories) - 0.4)
    else:
        axes.set_xlim(*_limits(np.concatenate(xs), log=axes.get_xscale() == "log"))


def _limits(values: Array, *, log: bool) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    if log:
        low, high = _limits(np.log10(values[values > 0]), log=False)
        margin = 0.3 if high - low < 1e-6 else 0.0
        return 10 ** (low - margin), 10 ** (high + margin)
    if not values.size:
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    margin = (high - low) / 20 if high - low > 1e-12 * abs(high) else abs(high) / 20 or 1.0
    return low - margin, high + margin


def _error_bars(axes: Axes, layer: _Layer, colour: str) -> None:
    if layer.low.size and layer.high.size:
        low, high = (np.clip(end, *axes.get_ylim()) for end in (layer.low, layer.high))
        thin = layer.x.size > 60
        axes.vlines(layer.x, low, high, colour, lw=0.6 if thin else 1.2, alpha=0.5 if thin else 1)


def _points(axes: Axes, layer: _Layer) -> Artist:
    _error_bars(axes, layer, layer.colour)
    size, alpha = (5.0, 1.0) if layer.x.size <= 60 else (3.0, 0.7)
    if layer.x.size > 1000:
        size, alpha = 2.0, 0.35
    axes.plot(layer.x, layer.y, "o", color=layer.colour, ms=size, mew=0, alpha=alpha)
    return Line2D([], [], marker="o", ls="", color=layer.colour, ms=5)


def _bars(axes: Axes, layer: _Layer) -> Artist:
    shown = ~np.isnan(layer.x + layer.y)
    floor = axes.get_ylim()[0] if axes.get_yscale() == "log" else 0.0
    axes.bar(layer.x[shown], layer.y[shown] - floor, 0.7, bottom=floor, color=layer.colour)
    _error_bars(axes, layer, "#14181c")
    return Patch(color=layer.colour)


def _line(axes: Axes, layer: _Layer) -> Artist:
    marker = "o" if np.count_nonzero(~np.isnan(layer.y)) == 1 else ""
    style: dict[str, Any] = {"color": layer.colour, "ls": layer.dashes, "marker": marker}
    return axes.plot(layer.x, layer.y, lw=1.5, **style)[0]


def _band(axes: Axes, layer: _Layer) -> Artist:
    if layer.low.size and layer.high.size:
        low, high = (np.clip(end, *axes.get_ylim()) for end in (layer.low, layer.high))
        axes.fill_between(layer.x, low, high, color=layer.colour, alpha=0.18, lw=0)
    return Patch(color=layer.colour, alpha=0.18, lw=0)


def _histogram(axes: Axes, layer: _Layer) -> Artist:
    if layer.y.size:
        floor = axes.get_ylim()[0]
        heights = np.nan_to_num(layer.y, nan=floor)
        axes.stairs(heights, layer.x, baseline=floor, fill=True, color=layer.colour, alpha=0.55)
    return Patch(color=layer.colour, alpha=0.55, lw=0)


def _level(axes: Axes, layer: _Layer) -> Artist:
    for height in layer.y[~np.isnan(layer.y)]:
        axes.axhline(height, color=layer.colour, ls=layer.dashes, lw=1.2, zorder=3)
    return Line2D([], [], color=layer.colour, ls=layer.dashes, lw=1.2)


def _span(axes: Axes, layer: _Layer) -> Artist:
    for ends in zip(layer.low, layer.high, strict=True):
        if not np.isnan(ends).any():
            axes.axvspan(*np.clip(ends, *axes.get_xlim()), color=layer.colour, alpha=0.15, lw=0)
    return Patch(color=layer.colour, alpha=0.15, lw=0)


def _ranges(axes: Axes, layer: _Layer) -> Artist:
    low, high = (np.clip(end, *axes.get_xlim()) for end in (layer.low, layer.high))
    axes.hlines(layer.y, low, high, layer.colour, lw=0.7, alpha=0.7)
    return Line2D([], [], color=layer.colour)


_DRAW: dict[str, Callable[[Axes, _Layer], Artist]] = {
    "points": _points,
    "bars": _bars,
    "line": _line,
    "band": _band,
    "histogram": _histogram,
    "level": _level,
    "span": _span,
    "ranges": _ranges,
}


def _fitted(text: str, width: int, lines: int = 2) -> str:
    clean = printable(text).encode("utf-8", errors="replace").decode()
    wrapped = textwrap.wrap(clean, width) if lines > 1 else [" ".join(clean.split())]
    kept = "\n".join(line[:width] for line in wrapped[:lines])
    return kept + ("…" if len(wrapped) > lines or len(kept) > lines * (width + 1) - 1 else "")


def _legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    if not entries:
        return
    longest = min(max(len(label) for _, label in entries), 70)
    columns = min(len(entries), max(1, 84 // (longest + 8)))
    figure.set_figheight(figure.get_figheight() + 0.2 * max(len(entries) / columns - 2, 0))
    legend = figure.legend(
        [handle for handle, _ in entries],
        ["label"] * len(entries),  # Matplotlib drops a label that starts with an underscore
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=_fitted(label, 70, lines=1), **_LITERAL)


def _label(axes: Axes, chart: Chart, x: Axis, y: Axis) -> None:
    axes.set_title(_fitted(chart.title, 58), size=11, weight="bold", **_LITERAL)
    axes.set_xlabel(_fitted(x.label(chart.xlabel), 70), size=10, **_LITERAL)
    axes.set_ylabel(_fitted(y.label(chart.ylabel), 40), size=10, **_LITERAL)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(which="both", labelsize=9)
    axes.grid(color="#e6e9ec", lw=0.6)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        _plain_log_ticks(axis)
    if chart.categories:
        names = [_fitted(name, 30, lines=1) for name in chart.categories]
        crowded = len(names) * (max(map(len, names)) + 2) > 70
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(names)), names, **_LITERAL, **(slant if crowded else {}))
        axes.grid(visible=False, axis="x")


def _plain_log_ticks(axis: PlotAxis) -> None:
    """Label a short logarithmic axis 1, 2, 5, 10, where Matplotlib would write 2 × 10⁰."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and 1e-4 < low < high < 1e5 and high / low < 300:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low > 6 else "all"))
        axis.set_major_formatter("{x:,g}")
        axis.set_minor_formatter(NullFormatter())
