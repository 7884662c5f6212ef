"""Where an array is biased: a map of z for an image, and a curve with a band for a vector."""

from collections.abc import Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._components import Blocks
from vrcheck.engine._claim import Claim
from vrcheck.evidence._regions import Regions
from vrcheck.report._finding import Finding, Verdict
from vrcheck.report._page import Chart, Series, ZMap
from vrcheck.subjects.functions._labels import Labels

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
        return maps or [_curve(blocks, finding)]


def _curve(blocks: Blocks, finding: Finding) -> Chart:
    singles, labels = blocks.regions.scales[0].span, blocks.sources[0].runs.labels
    mean, errors = (each[singles] for each in blocks.differences())
    x, few = np.arange(len(mean)), len(mean) <= 24
    low, high, label = mean - 2 * errors, mean + 2 * errors, "mean ± 2 errors"
    curve = [Series("line", label, x, mean), Series("band", "", x, low=low, high=high)]
    series = [Series("points", label, x, mean, low, high)] if few else curve
    series.append(Series("level", "no difference", y=[0], role="reference"))
    flat = len(blocks.regions.shape) == 1
    if flat and finding.verdict == Verdict.FAIL and finding.component:
        ((start, stop),) = finding.details.get(
            "region", [[finding.component[0], finding.component[0] + 1]]
        )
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
