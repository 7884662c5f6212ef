"""The plots of a report on runs, and of each component of an array."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._types import Array, Mask
from vrcheck.claims._components import Blocks
from vrcheck.claims._truth import Target
from vrcheck.engine._claim import Claim
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._regions import Regions
from vrcheck.report._components import ALONE, ComponentTable
from vrcheck.report._finding import Finding, Verdict
from vrcheck.report._page import (
    CURVE_POINTS,
    LOG_RANGE,
    MOST_DOTS,
    MOST_TICKS,
    Chart,
    Series,
    SeriesRole,
    ZMap,
)
from vrcheck.report._phrasing import component_name
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.functions._labels import Labels

_WITH_BARS = 100


def of_runs(runs: Runs, targets: Sequence[Target], findings: Sequence[Finding]) -> list[Chart]:
    if len(runs) < 2:
        return []
    column, suffix = _worst(runs, findings)
    values, truth = runs.values[:, column], targets[column].value
    errors = None if runs.errors is None else runs.errors[:, column]
    level = [] if truth is None else [Series("level", "truth", y=[truth], role="reference")]
    dots = Series("points", "runs", *_dots(values))
    if errors is not None and len(values) <= _WITH_BARS:
        low, high = values - 2 * errors, values + 2 * errors
        dots = Series("points", "runs ± 2 errors", np.arange(len(values)), values, low, high)
    title = "The runs" if truth is None else "The runs against the truth"
    with np.errstate(all="ignore"):
        return [
            Chart("runs", title + suffix, "run", "estimate", [dots, *level]),
            *([] if errors is None else [_standardised(values, errors, truth, suffix)]),
            *_running(values, errors, level, suffix),
        ]


def side_by_side(named: Mapping[str, Runs], findings: Sequence[Finding]) -> Chart:
    """The runs of two estimators, the wider one behind."""
    column, suffix = _worst(next(iter(named.values())), findings)
    columns = [(name, runs.values[:, column]) for name, runs in named.items() if len(runs)]
    with np.errstate(all="ignore"):
        columns.sort(key=lambda item: -np.ptp(item[1]))
    series = [Series("points", name, *_dots(values)) for name, values in columns]
    return Chart("both", "The runs of both" + suffix, "run", "estimate", series)


def _worst(runs: Runs, findings: Sequence[Finding]) -> tuple[int, str]:
    named = [finding for finding in findings if finding.component]
    if not named:
        return 0, ""
    component = min(named, key=lambda finding: finding.verdict != Verdict.FAIL).component or ()
    return int(
        np.ravel_multi_index(component, runs.shape)
    ), f", {component_name(component, runs.labels)}"


def _dots(values: Array) -> tuple[Array, Array]:
    """Evenly spaced runs, and the two extremes."""
    shown = np.arange(0, len(values), math.ceil(len(values) / MOST_DOTS))
    shown = np.append(shown, [values.argmin(), values.argmax()])
    return shown.astype(np.float64), values[shown]


def _standardised(values: Array, errors: Array, truth: float | None, suffix: str) -> Chart:
    centre, name = (standardise(values)[1], "mean") if truth is None else (truth, "truth")
    grid = np.linspace(-4, 4, 81)
    normal = np.exp(-grid * grid / 2) / math.sqrt(math.tau)
    series = [
        Series("histogram", "runs", (values - centre) / errors),
        Series("line", "standard normal", grid, normal, role="reference"),
    ]
    xlabel = f"(estimate − {name}) / reported error"
    return Chart("standardised", "Standardised errors" + suffix, xlabel, "density", series)


def _running(values: Array, errors: Array | None, level: list[Series], suffix: str) -> list[Chart]:
    z, mean, sd = standardise(values)
    count = np.unique(np.geomspace(min(10, len(z)), len(z), CURVE_POINTS).round().astype(int))
    means = np.cumsum(z)[count - 1] / count
    variances = np.maximum(np.cumsum(z * z)[count - 1] - count * means**2, 0) / (count - 1)
    centre, half = mean + sd * means, 2 * sd * np.sqrt(variances / count)
    mean_series = [
        Series("line", "mean", count, centre),
        Series("band", "", count, low=centre - half, high=centre + half),
        *level,
    ]
    # A variance can leave the range of floats where its SD does not.
    unit, label = (
        (sd * sd, "variance") if 1e-150 < sd < 1e150 else (1.0, "variance / final variance")
    )
    variance_series = [Series("line", "of the runs", count, variances * unit)]
    if errors is not None and sd:
        reported = np.cumsum((errors / sd) ** 2)[count - 1] / count
        variance_series.append(Series("line", "reported", count, reported * unit, role="reference"))
    runs = "number of runs, N"
    return [
        Chart(
            "mean", "The mean against N" + suffix, runs, "mean ± 2 errors", mean_series, xlog=True
        ),
        Chart(
            "variance", "The variance against N" + suffix, runs, label, variance_series, xlog=True
        ),
    ]


_COARSE = 16  # blocks along a side of the map that shows a thin fault


def of_array(claims: Sequence[Claim], findings: Sequence[Finding]) -> list[Chart]:
    """For the first claim on a mean that fails, or else for the first."""
    by_name = {finding.name: finding for finding in findings}
    means = [
        claim for claim in claims if isinstance(claim.columns, Blocks) and claim.name in by_name
    ]
    if not means:
        return []
    claim = min(means, key=lambda claim: by_name[claim.name].verdict != Verdict.FAIL)
    finding, blocks = by_name[claim.name], claim.columns
    if not isinstance(blocks, Blocks) or blocks.size < 2 or "bias" not in finding.details:
        return []
    at = finding.component or ()
    region = finding.details.get("region") or [[index, index + 1] for index in at]
    labels, marked = blocks.sources[0].runs.labels, finding.verdict == Verdict.FAIL
    with np.errstate(all="ignore"):
        maps = z_maps(blocks.regions, blocks.shown_z(), labels, region, at, marked=marked)
        return maps or [_curve(blocks, finding, region)]


def _curve(blocks: Blocks, finding: Finding, region: Sequence[Sequence[int]]) -> Chart:
    singles, labels = blocks.regions.scales[0].span, blocks.sources[0].runs.labels
    mean, errors = (each[singles] for each in blocks.differences())
    x, few = np.arange(len(mean)), len(mean) <= MOST_TICKS
    low, high, label = mean - 2 * errors, mean + 2 * errors, "mean ± 2 errors"
    curve = [Series("line", label, x, mean), Series("band", "", x, low=low, high=high)]
    series = [Series("points", label, x, mean, low, high)] if few else curve
    series.append(Series("level", "no difference", y=[0], role="reference"))
    flat = len(blocks.regions.shape) == 1
    if flat and finding.verdict == Verdict.FAIL and finding.component:
        ((start, stop),) = region
        series.append(Series("span", "fails", low=[start - 0.5], high=[stop - 0.5], role="alert"))
    name, texts = labels[0] if labels and flat else ("", None)
    names = (texts or [str(index) for index in x]) if few else ()
    ylabel = "mean − truth" if len(blocks.sources) == 1 else "mean − second"
    return Chart(
        "components", "Each component", name or "component", ylabel, series, categories=names
    )


def z_maps(
    regions: Regions,
    z: Array,
    labels: Labels | None,
    region: Sequence[Sequence[int]],
    at: Sequence[int],
    *,
    marked: bool,
) -> list[Chart]:
    """Of blocks and of single components; none for a vector. Further axes are cut ``at`` an index.

    Channels are summed if the ``region`` sums them.
    """
    axes = [a for a, size in enumerate(regions.shape) if size > 1 and not regions.channels[a]][:2]
    if len(axes) < 2:
        return []
    (top, bottom), (left, right) = (region[axis] for axis in axes)
    outline = (left, right, bottom, top) if marked else None
    channels = [axis for axis, short in enumerate(regions.channels) if short]
    summed = [region[axis][1] - region[axis][0] > 1 for axis in channels]
    alike = [s for s in regions.scales if [s.widths[axis] > 1 for axis in channels] == summed]
    coarse = next(s for s in alike if max(s.grid[axis] for axis in axes) <= _COARSE)
    names = [name for name, _ in labels] if labels else [""] * len(region)
    found = []
    for name, scale in {"map": coarse, "fine_map": alike[0]}.items():
        cut = tuple(slice(None) if a in axes else at[a] // w for a, w in enumerate(scale.widths))
        rows, columns = (scale.widths[axis] for axis in axes)
        grid = z[scale.span].reshape(scale.grid)[cut]
        zmap = ZMap(grid, (0, grid.shape[1] * columns, grid.shape[0] * rows, 0), outline)
        title = "Signed z of " + (
            f"blocks of {rows} × {columns}" if rows * columns > 1 else "each cell"
        )
        for axis, size in enumerate(scale.grid):
            if axis not in axes and size > 1:
                title += (
                    f", {names[axis] or ('channel' if axis in channels else 'slice')} {at[axis]}"
                )
        found.append(
            Chart(name, title, names[axes[1]] or "column", names[axes[0]] or "row", [], zmap=zmap)
        )
    return found[: 1 + (coarse is not alike[0])]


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
    wide = len(sizes) > 0 and bool(sizes.max() > LOG_RANGE * sizes.min())
    along = sum(size > 1 for size in table.shape) == 1
    x = np.arange(len(table), dtype=np.float64) if along else np.abs(mean)
    title, texts = table.labels[0] if table.labels and len(table.shape) == 1 else ("", None)
    xlabel = (title or "component") if along else "size of the component's mean"
    names = texts if texts and len(texts) <= MOST_TICKS else ()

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
    if len(columns) <= MOST_DOTS:
        return columns
    shares = np.arange(MOST_DOTS) * (np.sqrt(5) - 1) / 2 % 1
    return np.asarray(columns[(shares * len(columns)).astype(np.intp)])
