"""Each component's mean, its ratio to what is expected, its z and its gain."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._types import Array, Mask
from vrcheck.report import Chart, Series, Verdict
from vrcheck.report._components import ALONE, ComponentTable
from vrcheck.report._page import SeriesRole

_MOST_COMPONENTS, _NAMED = (
    2000,
    24,
)  # components: of each kind in a plot, and with names on its axis
_DECADES = 100.0  # a range of means beyond which their axis is logarithmic


def charts_of(table: ComponentTable, whose: str) -> list[Chart]:
    """A vector is drawn along its index. A larger mesh is drawn against the size of its means."""
    mean, stderr, expected, z, gain = table.figures.values()
    chosen, failed = ~table.having(Verdict.SKIPPED), table.having(Verdict.FAIL)
    alone = table.judged == ALONE
    kinds: list[tuple[str, SeriesRole, Mask]] = [
        ("judged alone", "data", alone & ~failed),
        ("not judged alone", "warning", chosen & ~alone & ~failed),
        ("fails", "alert", failed),
    ]
    sizes = np.abs(mean[chosen & (mean != 0)])
    wide = len(sizes) > 0 and bool(sizes.max() > _DECADES * sizes.min())
    along = sum(size > 1 for size in table.shape) == 1
    x = np.arange(len(table), dtype=np.float64) if along else np.abs(mean)
    title, texts = table.labels[0] if table.labels and len(table.shape) == 1 else ("", None)
    xlabel = (title or "component") if along else "size of the component's mean"
    names = texts if texts and len(texts) <= _NAMED else ()

    def points(y: Array, half: Array | None = None) -> Iterator[Series]:
        for label, role, mask in kinds:
            if len(at := _thinned(np.flatnonzero(mask & np.isfinite(y)))):
                dots = Series("points", label, x[at], y[at], role=role)
                if half is not None and along:
                    dots = replace(dots, low=(y - half)[at], high=(y + half)[at])
                yield dots

    def chart(name: str, title: str, ylabel: str, *series: Series, ylog: bool = False) -> Chart:
        return Chart(name, title, xlabel, ylabel, series, wide and not along, ylog, names)

    def level(label: str, *heights: float) -> Series:
        return Series("level", label, y=heights, role="reference")

    found = []
    if np.isfinite(expected).any():
        if along and wide and not (mean < 0).any():
            line = Series("line", whose, x, expected, role="reference")
            dots = points(np.where(mean > 0, mean, np.nan), 2 * stderr)
            found.append(chart("means", "The means", "mean ± 2 errors", *dots, line, ylog=True))
        # Against a value that is near 0 by chance, a ratio is only noise.
        if not (expected < 0).any() or not (expected > 0).any():
            ratio = mean / expected
            dots = points(ratio, 2 * np.abs((ratio - 1) / z))
            ylabel = "ratio ± 2 errors" if along else "ratio"
            found.append(chart("ratio", f"The ratio to {whose}", ylabel, *dots, level("equal", 1)))
        if along:
            title = f"The difference from {whose}, in standard errors"
            found.append(chart("z", title, "z", *points(z), level("±2", -2, 2)))
    if np.isfinite(gain).any():
        series = *points(gain), level("no gain", 1)
        found.append(chart("gain", "The gain over the baseline", "gain", *series, ylog=True))
    return [each for each in found if any(series.kind == "points" for series in each.series)]


def _thinned(columns: NDArray[np.intp]) -> NDArray[np.intp]:
    """An even step could keep to one plane of a mesh, so a golden one is taken."""
    if len(columns) <= _MOST_COMPONENTS:
        return columns
    shares = np.arange(_MOST_COMPONENTS) * (np.sqrt(5) - 1) / 2 % 1
    return np.asarray(columns[(shares * len(columns)).astype(np.intp)])
