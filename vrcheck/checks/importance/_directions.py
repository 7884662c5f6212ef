"""The test of a sampler of unit vectors against its density by solid angle."""

import math

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.checks.importance import _number_format as words
from vrcheck.checks.importance._drawn import SAY_LOSSY, Drawn, Examined
from vrcheck.densities._field import Indices, defined, finite
from vrcheck.densities._fit import Fit, runs_of_cells, worst_set
from vrcheck.densities._sphere import Cells, directions, patch_sums
from vrcheck.diagnosis._importance import SAMPLER_MISMATCH
from vrcheck.report import Chart, Finding, Verdict, ZMap, amend, blame, skipped

_PILOT = 2**16
_UNIT = 1e-4  # how far a length may be from 1
_MAPPED = 10  # degrees, the side of a cell of the map


def on_sphere(drawn: Drawn) -> Examined:
    sampler, work = drawn.sampler, drawn.work
    pilot = np.concatenate(list(work.batches(sampler.distribution, _PILOT)))
    pilot = pilot[finite(pilot)]
    lengths = np.linalg.norm(pilot, axis=1)
    if np.any(wrong := np.abs(lengths - 1) > _UNIT):
        return _not_unit(pilot, wrong)

    def pdf(x: Array) -> Array:
        work.spend()
        return np.exp(defined(sampler.logpdf(x)))

    cells = Cells.of(pdf, pilot)
    gap, count = drawn.plan()
    counts = np.sum([cells.count(x) for x in drawn.batches(count)], axis=0)
    total = float(cells.chances.sum())
    error = float(cells.errors.sum()) / max(total, 1e-300) + cells.unseen
    whole = drawn.normalisation(float(np.log(total)), error / 2)
    # Where draws are lost, those that are left show the shape, and their share the total.
    unit = total if sampler.distribution.lossy and total > 0 else 1.0
    chances, errors = (
        cells.chances / unit,
        cells.errors / unit + (unit != 1) * error * cells.chances / unit,
    )

    rows, columns = (runs_of_cells(size) for size in counts.shape)
    seen, expected, slack = (
        patch_sums(a, rows, columns).ravel() for a in (counts, chances, errors)
    )
    m, slack = int(counts.sum()), slack + cells.unseen
    refuted, i = worst_set(seen, expected, slack + 1e-4 * expected, m, drawn.false_fail)
    largest = float(np.abs(seen / m - expected).max())
    bound = largest + slack.max() + math.sqrt(-math.log(work.options.false_pass) / (2 * m))
    row, column = divmod(i, len(columns))
    fit = Fit(refuted, largest, bound, (row, column), seen[i] / m, expected[i])
    polar, azimuth = np.degrees(cells.polar[rows[row]]), np.degrees(cells.azimuth[columns[column]])
    found = drawn.finding(fit, gap, _patch(polar, azimuth), "the probability of any tested patch")
    outline = None
    if refuted and not drawn.strays:
        found = amend(found, polar=polar, azimuth=azimuth)
        outline = (azimuth[0], azimuth[1], polar[1], polar[0])
    return Examined(found, whole, (_map(cells, counts, m * chances, outline),))


def _not_unit(pilot: Array, wrong: Mask) -> Examined:
    example = pilot[np.argmax(wrong)]
    message = (
        f"{int(wrong.sum()):,} of {len(pilot):,} draws are not unit vectors: "
        f"{words.point(example)} has length {np.linalg.norm(example):.6g}."
    )
    found = blame(Finding("sampler", Verdict.FAIL, message), SAMPLER_MISMATCH)
    found = amend(found, "" if example.any() else SAY_LOSSY)
    return Examined(found, skipped("normalisation", "it needs unit vectors."))


def _patch(polar: Array, azimuth: Array) -> str:
    def span(ends: Array) -> str:
        low, high = (words.point(end, 10 * float(np.ptp(ends))) for end in ends)
        return f"{low}° to {high}°"

    if np.ptp(azimuth) > 359.999:
        return f"{span(polar)} from +z" if np.ptp(polar) < 179.999 else "on the sphere"
    middle = directions(np.radians(polar.mean()), np.radians(azimuth.mean()))
    return (
        f"{span(polar)} from +z, at an azimuth of {span(azimuth)}, so around "
        f"{words.point(np.round(middle, 2))}"
    )


def _map(
    cells: Cells, counts: Array, expected: Array, outline: tuple[float, float, float, float] | None
) -> Chart:
    """Deviance residuals, which stay near normal where few draws are expected."""
    from scipy.special import kl_div

    def runs(edges: Array) -> Indices:
        cuts = np.searchsorted(
            edges, np.radians(np.arange(np.degrees(edges[0]), 181, _MAPPED)) - 1e-12
        )
        return np.column_stack([cuts[:-1], cuts[1:]])

    rows, columns = runs(cells.polar), runs(cells.azimuth)
    seen, due = (np.maximum(patch_sums(a, rows, columns), 0) for a in (counts, expected))
    z = np.sign(seen - due) * np.sqrt(2 * kl_div(seen, np.maximum(due, 1e-9)))
    return Chart(
        "sphere",
        "Draws in excess of the density, over the sphere",
        "azimuth from +x toward +y, in degrees",
        "angle from +z, in degrees",
        [],
        zmap=ZMap(np.where(seen + due > 1e-3, z, np.nan), (-180, 180, 180, 0), outline),
    )
