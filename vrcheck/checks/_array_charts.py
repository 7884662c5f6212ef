"""Where an array is biased: a map of z for an image, and a curve with a band for a vector."""

from collections.abc import Sequence

import numpy as np

from vrcheck.claims._array_bias import ArrayBias
from vrcheck.engine._claim import Claim
from vrcheck.report._finding import Finding, Verdict
from vrcheck.report._page import Chart, Series, ZMap

_COARSE = 16  # blocks along a side of the map that shows a thin fault


def of_array(claims: Sequence[Claim], findings: Sequence[Finding]) -> list[Chart]:
    """For the first claim on a mean that fails, or else for the first."""
    by_name = {finding.name: finding for finding in findings}
    means = [claim for claim in claims if isinstance(claim, ArrayBias) and claim.name in by_name]
    if not means:
        return []
    claim = min(means, key=lambda claim: by_name[claim.name].verdict != Verdict.FAIL)
    finding = by_name[claim.name]
    if len(claim.targets) < 2 or "bias" not in finding.details:
        return []
    shape, channels = claim.regions.shape, claim.regions.channels
    long = [axis for axis, size in enumerate(shape) if size > 1 and not channels[axis]]
    with np.errstate(all="ignore"):
        return _maps(claim, finding, long[:2]) if len(long) > 1 else [_curve(claim, finding)]


def _curve(claim: ArrayBias, finding: Finding) -> Chart:
    singles, labels = claim.regions.scales[0].span, claim.runs().labels
    errors, mean = claim.standard_errors()[singles], claim.tallies[0].mean[singles]
    x, few = np.arange(len(mean)), len(mean) <= 24
    low, high, label = mean - 2 * errors, mean + 2 * errors, "mean ± 2 errors"
    curve = [Series("line", label, x, mean), Series("band", "", x, low=low, high=high)]
    series = [Series("points", label, x, mean, low, high)] if few else curve
    series.append(Series("level", "no difference", y=[0], role="reference"))
    flat = len(claim.regions.shape) == 1
    if flat and finding.verdict == Verdict.FAIL and finding.component:
        ((start, stop),) = finding.details.get(
            "region", [[finding.component[0], finding.component[0] + 1]]
        )
        series.append(Series("span", "fails", low=[start - 0.5], high=[stop - 0.5], role="alert"))
    name, texts = labels[0] if labels and flat else ("", None)
    names = (texts or [str(index) for index in x]) if few else ()
    ylabel = f"mean − {claim.whose.removeprefix('the ')}"
    return Chart(
        "components", "Each component", name or "component", ylabel, series, categories=names
    )


def _maps(claim: ArrayBias, finding: Finding, axes: list[int]) -> list[Chart]:
    """Of single components and of blocks. Other axes are cut where the finding points."""
    regions, z = claim.regions, claim.z_scores()
    region = finding.details.get("region") or [
        [index, index + 1] for index in finding.component or ()
    ]
    (top, bottom), (left, right) = (region[axis] for axis in axes)
    outline = (left, right, bottom, top) if finding.verdict == Verdict.FAIL else None
    merged = [
        stop - start > 1
        for (start, stop), short in zip(region, regions.channels, strict=True)
        if short
    ]
    alike = [
        s
        for s in regions.scales
        if merged == [w > 1 for w, short in zip(s.widths, regions.channels, strict=True) if short]
    ]
    coarse = next(s for s in alike if max(s.grid[axis] for axis in axes) <= _COARSE)
    labels = claim.runs().labels or [("", None)] * len(region)
    found = []
    for name, scale in {"map": coarse, "fine_map": alike[0]}.items():
        at = finding.component or (0,) * len(region)
        cut = tuple(slice(None) if a in axes else at[a] // w for a, w in enumerate(scale.widths))
        rows, columns = (scale.widths[axis] for axis in axes)
        grid = z[scale.span].reshape(scale.grid)[cut]
        zmap = ZMap(grid, (0, grid.shape[1] * columns, grid.shape[0] * rows, 0), outline)
        title = (
            f"Signed z of blocks of {rows} × {columns}"
            if rows * columns > 1
            else "Signed z of each component"
        )
        title += "".join(
            f", {labels[a][0] or f'axis {a}'} = {at[a]}"
            for a, w in enumerate(scale.widths)
            if a not in axes and w == 1 < regions.shape[a]
        )
        xlabel, ylabel = labels[axes[1]][0] or "column", labels[axes[0]][0] or "row"
        found.append(Chart(name, title, xlabel, ylabel, [], zmap=zmap))
    return found[: 1 + (coarse is not alike[0])]
