"""Whether a sampler draws from its density, and whether that density integrates to 1."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.base._libraries import entry_names
from vrcheck.base._types import Array, Mask
from vrcheck.checks.importance import _words as words
from vrcheck.checks.importance._drawn import (
    MOST_DRAWS,
    SAY_LOSSY,
    Drawn,
    Examined,
    with_dependence,
    with_other_measure,
    with_round_off,
)
from vrcheck.checks.importance._problem import AT_ONCE, Problem, Sampler, Work
from vrcheck.checks.importance._words import LOST_DRAWS, SAMPLER_MISMATCH, SAMPLER_UNDERFLOW
from vrcheck.densities._copula import Copula
from vrcheck.densities._cumulative import Cumulative
from vrcheck.densities._field import Indices, defined, finite, log_sum
from vrcheck.densities._fit import (
    Bridge,
    Fit,
    choose_cells,
    compare_cells,
    runs_of_cells,
    worst_set,
)
from vrcheck.densities._mixture import Source, fit_mixture
from vrcheck.densities._nodes import Nodes, Survey
from vrcheck.densities._rounding import DOUBLE, SINGLE
from vrcheck.densities._search import FEW_DIMENSIONS
from vrcheck.densities._sphere import Cells, directions, patch_sums
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.report import Basis, Chart, Finding, Series, Verdict, ZMap, amend, blame, skipped
from vrcheck.report._finding import Message, Step

# _PILES: test_too_many_zeros_fail_at_a_wide_tolerance
_PILES = 4  # of the commonest values, whose counts are kept
# _CHANCE: test_a_tail_that_reaches_beyond_single_precision_may_overflow
_CHANCE = 1e-9  # under which an overflow, or so many draws of one value, cannot happen


def on_line(drawn: Drawn, survey: Survey, log_unit: float) -> tuple[Finding, Chart]:
    sampler, precision = drawn.sampler, drawn.sampler.precision
    table = Cumulative.of(survey, sampler.logpdf, log_unit)
    if sampler.distribution.discrete:
        chosen = choose_cells(table.below)
        cuts, below, limits, unseen = table.x[chosen], table.below[chosen], None, 0.0
    else:
        cuts, below = table.cells(precision)
        limits = table.at(cuts - precision.play(cuts)), table.at(cuts + precision.play(cuts))
        unseen = table.unresolved(precision)
        lowest, highest = table.at(np.array([-precision.largest, precision.largest]))
        drawn.overflows = bool(lowest > _CHANCE), bool(table.total - highest > _CHANCE)
    chances = np.diff(below, prepend=0, append=table.total)
    gap, count = drawn.plan(survey.nodes.error(0))
    counts, piles, piled = np.zeros(len(chances)), None, np.zeros(1)
    for x in drawn.batches(count):
        counts += np.bincount(np.searchsorted(cuts, x), minlength=len(counts))
        piles = _commonest(x) if piles is None else piles
        piled = piled + np.sum(x == piles[:, None], axis=1)
    slack = sampler.slack + survey.nodes.error(0)
    if not survey.complete:
        slack += min(0.01, abs(1 - table.total))
    rates = drawn.false_fail, drawn.work.options.false_pass
    fit = compare_cells(counts, chances, slack, *rates, limits=limits)
    fit = fit._replace(bound=fit.bound + unseen)
    found = drawn.finding(fit, gap, _place(drawn, cuts, fit), "its distribution function")
    if fit.refuted and limits is not None and piles is not None and not drawn.strays:
        found = _with_pile(found, drawn, table, fit, piles, piled)
    return found, cdf_chart(counts, chances)


def _commonest(x: Array) -> Array:
    values, counts = np.unique(x, return_counts=True)
    return np.asarray(values[np.argsort(-counts)[:_PILES]])


def _place(drawn: Drawn, cuts: Array, fit: Fit) -> str:
    ends = np.concatenate([[-np.inf], cuts, [np.inf]])
    edges, width = drawn.sampler.distribution.support[0], float(np.ptp(drawn.sampler.pilot))
    low, high = (words.beside(ends[i], edges, width) for i in fit.worst)
    if high == "inf":
        return "within their own range" if low == "-inf" else f"above {low}"
    return f"at or below {high}" if low == "-inf" else f"between {low} and {high}"


def _with_pile(
    found: Finding, drawn: Drawn, table: Cumulative, fit: Fit, piles: Array, piled: Array
) -> Finding:
    """The finding, told anew if too many draws have one value and that explains the mismatch."""
    from scipy.special import gammainc

    precision, kept = drawn.sampler.precision, drawn.total - drawn.lost
    finite = np.clip(piles, -precision.largest, precision.largest)
    low, high = (table.at(finite + side * precision.play(finite)) for side in (-1, 1))
    allowed = np.where(piles == np.inf, table.total, high) - np.where(piles == -np.inf, 0, low)
    i = int(np.argmax(piled / kept - allowed))
    value, share, excess = float(piles[i]), piled[i] / kept, piled[i] / kept - allowed[i]
    # Some value had to come first, so only its repeats count.
    chance = gammainc(piled[i] - 1, kept * allowed[i]) * kept if piled[i] >= _PILES else 1
    if chance > _CHANCE or excess < abs(fit.seen - fit.expected) / 3:
        return found
    message = (
        f"{words.percent(share)} of {kept:,} draws are exactly {value + 0.0:.9g}, where the "
        f"density and rounding to {precision.name} put at most {words.percent(allowed[i])}."
    )
    found = amend(replace(found, message=message), exactly=value, share=float(share))
    first = drawn.first[np.isfinite(drawn.first)]
    if precision == DOUBLE and np.array_equal(SINGLE.rounded(first), first):
        hint = "Every draw is a float32 number. If that precision is meant, return them as float32."
        found = amend(found, hint)
    near = SINGLE_ROUND_OFF * float(np.ptp(np.quantile(first, [0.01, 0.99])))
    others = first[first != value]
    if np.ptp(table.at(np.array([value - near, value + near]))) < share / 2 or not len(others):
        return found
    # Underflow empties the stretch beside the pile. Without that, a parameter may be wrong.
    ends = (
        np.max(others[others < value], initial=-np.inf),
        np.min(others[others > value], initial=np.inf),
    )
    if np.ptp(table.at(np.array(ends))) > allowed[i] + excess / 2:
        return blame(found, SAMPLER_UNDERFLOW)
    return blame(found, SAMPLER_UNDERFLOW, SAMPLER_MISMATCH)


def cdf_chart(counts: Array, chances: Array, law: str = "density") -> Chart:
    claimed, drawn = (
        np.append(0, np.cumsum(chances)),
        np.append(0, np.cumsum(counts / counts.sum())),
    )
    noise = np.full(2, 1.36 / math.sqrt(counts.sum()))  # Kolmogorov's 95% limit
    return Chart(
        "sampler",
        f"The draws against the {law}",
        f"probability below x, by the {law}",
        "excess of draws below x",
        [
            Series("line", "draws", claimed, drawn - claimed),
            Series("band", "chance (95%)", [0, 1], low=-noise, high=noise, role="reference"),
        ],
    )


# _UNIT: test_a_sound_sampler_of_directions_passes
_UNIT = 1e-4  # how far a length may be from 1
_MAPPED = 10  # degrees, the side of a cell of the map


def on_sphere(drawn: Drawn) -> Examined:
    sampler, work = drawn.sampler, drawn.work
    pilot = np.concatenate(list(work.batches(sampler.distribution, AT_ONCE)))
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


# _UNRESOLVED: test_a_law_that_floating_point_cannot_hold_is_inconclusive
_UNRESOLVED = 0.5  # the relative error of the quadrature, from which it can refute nothing


def examine_sampler(sampler: Sampler, work: Work, false_fail: float) -> Examined:
    distribution = sampler.distribution
    drawn = Drawn(sampler, work, false_fail / (1 + distribution.lossy))
    if distribution.on_sphere:
        examined = on_sphere(drawn)
    elif distribution.dim > 1 and not distribution.discrete:
        examined = _in_space(drawn)
    else:
        examined = _by_quadrature(drawn)
    return with_round_off(with_dependence(with_other_measure(examined, drawn), drawn), drawn)


def _by_quadrature(drawn: Drawn) -> Examined:
    sampler = drawn.sampler
    survey = Problem(sampler, drawn.work).survey()
    log_total, error = log_sum(survey.nodes.q), survey.nodes.error(0) + sampler.slack
    if not survey.complete and len(survey.cuts) and -0.01 < log_total < 0:
        error -= math.expm1(log_total)  # atoms too rare to have been drawn
    # Where draws are lost, those that are left show the shape, and their share the total.
    log_unit = log_total if sampler.distribution.lossy else 0.0
    charts: list[Chart] = []
    if sampler.derived:
        found = skipped("sampler", "SciPy computes these draws from the density.")
    elif sampler.distribution.dim > 1:
        found = _on_lattice(drawn, survey.nodes, log_unit)
    else:
        found, *charts = on_line(drawn, survey, log_unit)
    findings = [found, drawn.normalisation(log_total, error)]
    if error > _UNRESOLVED:
        findings = [_unresolved(f) if f.verdict == Verdict.FAIL else f for f in findings]
    return Examined(findings[0], findings[1], tuple(charts))


def _unresolved(finding: Finding) -> Finding:
    message = Message(
        "the density cannot be integrated, as when much of the law lies beyond what floating point "
        "can hold.",
        Step("Check the sampler on another scale, such as the logarithm."),
    )
    return Finding(finding.name, Verdict.INCONCLUSIVE, message)


def _on_lattice(drawn: Drawn, nodes: Nodes, log_unit: float) -> Finding:
    order = np.lexsort(nodes.x.T[::-1])
    cumulative = np.cumsum(np.exp(np.minimum(nodes.q[order] - log_unit, 600)))
    chosen = np.union1d(choose_cells(cumulative), [len(order) - 1])
    cell = dict(
        zip(map(tuple, nodes.x[order]), np.searchsorted(chosen, np.arange(len(order))), strict=True)
    )
    # The last cell holds every point that the survey did not reach.
    chances = np.append(np.diff(cumulative[chosen], prepend=0), max(0, 1 - cumulative[-1]))
    (gap, count), counts = drawn.plan(), np.zeros(len(chances))
    for x in drawn.batches(count):
        cells = [cell.get(tuple(row), len(chosen)) for row in x.tolist()]
        counts += np.bincount(cells, minlength=len(counts))
    fit = compare_cells(counts, chances, 0, drawn.false_fail, drawn.work.options.false_pass)
    fit = fit._replace(bound=fit.bound + chances[-1])
    last = nodes.x[order[chosen[min(fit.worst[1], len(chosen)) - 1]]]
    place = f"in a set of points that ends at {words.point(last)}"
    return drawn.finding(fit, gap, place, "its distribution function, in lexical order,")


def _in_space(drawn: Drawn) -> Examined:
    sampler, options = drawn.sampler, drawn.work.options
    if (bridge := _best_bridge(sampler, drawn.work.rng)) is None:
        reason = "the draws do not vary, or lie on the rim of the support."
        undecided = Finding("sampler", Verdict.INCONCLUSIVE, reason)
        return Examined(undecided, replace(undecided, name="normalisation"))
    gap, looks = options.tolerance / 5, 4
    first = (50 if sampler.distribution.dim <= FEW_DIMENSIONS else 25) / gap**2
    rates = sampler.slack, drawn.false_fail / (2 * looks), options.false_pass / looks
    for _ in range(looks):
        for x in drawn.batches(bridge.count or min(int(first), MOST_DRAWS // 8)):
            bridge.add(x, drawn.total - bridge.count - len(x) if sampler.distribution.lossy else 0)
        fit, whole = bridge.shape(*rates), bridge.total(*rates)
        if fit.refuted or fit.bound <= gap or drawn.strays:
            break
    entries = sampler.distribution.entries
    names = entries[0] if entries else entry_names("x", (sampler.distribution.dim,))
    place, charts = "in one of the tested regions", []
    if fit.refuted and (told := bridge.shape(*rates, axes=True)).refuted:
        (axis, cut), cuts = told.worst, bridge.edges(told.worst[0])
        side = "above" if cut >= len(cuts) else "at or below"
        place = f"{side} {cuts[cut % len(cuts)]:.4g} in {names[axis]}"
        fit = fit._replace(seen=told.seen, expected=told.expected)
        charts.append(_axis_chart(bridge, axis, names[axis]))
    place += " (weighted by overlap with a fitted reference)"
    found = drawn.finding(fit, gap, place, "the weighted probability of any tested region")
    return Examined(found, _integral(drawn, bridge, whole, gap), tuple(charts))


def _axis_chart(bridge: Bridge, axis: int, name: str) -> Chart:
    drawn, claimed = np.cumsum(bridge.sums[:, 0, axis], axis=1)[:, :-1] / bridge.sums[0, 0, 0].sum()
    series = [
        Series("points", "draws less density", bridge.edges(axis), drawn - claimed),
        Series("level", "no difference", y=[0], role="reference"),
    ]
    return Chart("sampler", "The draws against the density", name, "excess of draws below", series)


def _best_bridge(sampler: Sampler, rng: np.random.Generator) -> Bridge | None:
    """Through the reference that overlaps the draws most, for its size."""
    pilot, box, dim = sampler.pilot, sampler.distribution.support, sampler.distribution.dim
    references: list[tuple[Source | None, int]] = []
    for size, dof in (1, 4.0 + 2 * dim), (8, 4.0 + 2 * dim), (8, 2.0):
        mixture = fit_mixture(pilot, box, rng, size=size, dof=dof)
        references.append((mixture, len(mixture.means) if mixture else 0))
    if dim > FEW_DIMENSIONS:
        references.append((Copula.fit(pilot, box, rng), 8))
    entries = sampler.distribution.entries
    bridges = [
        (Bridge(sampler.logpdf, r, pilot, rng, sampler.precision, entries and entries[1]), size)
        for r, size in references
        if r
    ]
    return max(bridges, key=lambda b: b[0].overlap(pilot) - b[1] / 200)[0] if bridges else None


def _integral(drawn: Drawn, bridge: Bridge, whole: Fit, gap: float) -> Finding:
    """Only the exact test can fail it. The plain estimate says whether the density is at fault."""
    total, error = bridge.integral()
    kept, lossy = 1 - drawn.lost / drawn.total, drawn.sampler.distribution.lossy
    noise = math.hypot(error, math.sqrt(kept * (1 - kept) / drawn.total))
    verdict, size = Verdict.INCONCLUSIVE, f"{total:.4g} ± {error:.2g}"
    if whole.refuted and abs(total - kept) > 4 * noise:
        verdict = Verdict.FAIL
    elif (whole.bound <= gap and not whole.refuted) or abs(total - kept) + 4 * noise <= gap:
        verdict, size = Verdict.PASS, f"{kept:.3g}, within {words.percent(2 * gap)}"
    losses = f", and {drawn.losses()}" if lossy else ""
    message = f"the density integrates to {size}{drawn.range()}{losses}."
    found = Finding("normalisation", verdict, message, value=total, unit="total probability")
    found = amend(replace(found, basis=Basis.EXACT), error=error / total if total else math.inf)
    found = amend(found, lost=1 - kept) if lossy else found
    cause = LOST_DRAWS if lossy else SAMPLER_MISMATCH
    return blame(found, cause) if verdict == Verdict.FAIL else found
