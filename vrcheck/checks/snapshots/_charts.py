"""Recorded and new runs in one plot, and where an array has moved."""

import numpy as np

from vrcheck.checks._array_charts import z_maps
from vrcheck.claims._recorded import Digest
from vrcheck.claims._same_mean import pooled_z
from vrcheck.evidence._moments import standardise
from vrcheck.report import Chart, Finding, Series, Verdict


def of_both(old: Digest, new: Digest | None, mean: Finding) -> list[Chart]:
    """Without ``new`` runs, the recorded ones alone."""
    pointed = mean.details.get("column", old.kept[-1])
    column = pointed if pointed in old.kept else old.kept[-1]
    was, place = old.values(column), old.place(column)
    series = [Series("points", "recorded", np.arange(len(was)), was)]
    if new is not None:
        series.append(Series("points", "new", np.arange(len(new)), new.values(column)))
    series.append(Series("level", "recorded mean", y=[standardise(was)[1]], role="reference"))
    title = ("Recorded and new runs" if new else "The recorded runs") + (
        f", {place}" if place else ""
    )
    found = [Chart("runs", title, "run", "estimate", series)]
    if new is None:
        return found
    if mean.details.get("comparison") == "paired":
        count = min(len(old), len(new))
        steps = Series("points", "", np.arange(count), new.values(column)[:count] - was[:count])
        zero = Series("level", "no change", y=[0], role="reference")
        found.append(Chart("pairs", "On the same draws", "run", "new − recorded", [steps, zero]))
    if old.regions.scales[0].size == 1:
        return found
    z, box = pooled_z(old, new), old.regions.box(pointed)
    region = [[part.start, part.stop] for part in box]
    if maps := z_maps(
        old.regions,
        z,
        old.labels,
        region,
        [part.start for part in box],
        marked=mean.verdict == Verdict.FAIL,
    ):
        return [*maps, *found]
    singles = z[old.regions.scales[0].span]
    names = old.labels[0][1] if old.labels and len(old.labels) == 1 and len(singles) <= 24 else None
    dots = [
        Series("points", "", np.arange(len(singles)), singles),
        Series("level", "no change", y=[0], role="reference"),
    ]
    return [
        Chart(
            "components",
            "The shift of each component",
            "component",
            "z",
            dots,
            categories=names or (),
        ),
        *found,
    ]
