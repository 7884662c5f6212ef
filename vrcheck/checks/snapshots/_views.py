"""Recorded and new runs side by side: their plots, and the table of components."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks._charts import z_maps
from vrcheck.checks._component_table import FAIL, OPEN, PASS, WARN, bounded, table_of
from vrcheck.checks.snapshots._digest import digest_of
from vrcheck.claims._recorded import Digest
from vrcheck.claims._same_mean import Standing, pooled_z
from vrcheck.evidence._moments import standardise
from vrcheck.report import Chart, Finding, Report, Series, Verdict
from vrcheck.report._components import ALONE, IN_BLOCKS, NOT_JUDGED
from vrcheck.report._finding import PASSED
from vrcheck.report._page import MOST_TICKS
from vrcheck.subjects._snapshot import Snapshot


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
    few = len(singles) <= MOST_TICKS
    names = old.labels[0][1] if old.labels and len(old.labels) == 1 and few else None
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


def with_table(
    report: Report, snapshot: Snapshot, new: Digest | None, standing: Standing | None
) -> Report:
    """Without ``new`` runs, the code repeats the recorded ones. The verdicts are on the mean."""
    size, finding = math.prod(snapshot.shape), report.findings[0]
    if size < 2 or (new is not None and len(new) < 2):
        return report
    old = digest_of(snapshot)
    now = old if new is None else new
    (expected, _), (mean, sd) = _moments(old, size), _moments(now, size)
    figures = {"mean": mean, "stderr": sd / math.sqrt(len(now)), "expected": expected}
    figures |= {"z": pooled_z(old, now)[:size], "gain": np.full(size, np.nan)}
    passed = finding.verdict in PASSED
    unjudged = (expected == 0) & (mean == 0) & (sd == 0) if standing is None else ~standing.alone
    how = np.where(unjudged, NOT_JUDGED, ALONE).astype(np.int8)
    verdicts = np.where(unjudged, OPEN, PASS if passed else OPEN).astype(np.int8)
    if standing is not None and passed:
        verdicts[standing.suspect & ~unjudged] = WARN
    for component in finding.details.get("failed_components", ()):
        column = np.ravel_multi_index(component, snapshot.shape)
        verdicts[column], how[column] = FAIL, ALONE
    if finding.verdict == Verdict.FAIL and not (verdicts == FAIL).any():
        box = old.regions.box(finding.details.get("column", old.regions.count - 1))
        verdicts.reshape(snapshot.shape)[box], how.reshape(snapshot.shape)[box] = FAIL, IN_BLOCKS
    table = table_of(snapshot.shape, snapshot.labels, figures, how, verdicts, snapshot.where)
    with np.errstate(all="ignore"):
        return replace(report, _components=bounded(table, standing.ends) if standing else table)


def _moments(digest: Digest, size: int) -> tuple[Array, Array]:
    if digest.summary is not None:
        return digest.summary.mean[:size], digest.summary.sd[:size]
    mean, sd = np.array([standardise(column)[1:] for column in digest.sums.T[:size]]).T
    return mean, sd
