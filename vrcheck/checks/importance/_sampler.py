"""Whether a sampler draws from its density, and whether that density integrates to 1."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.checks.importance import _number_format as words
from vrcheck.checks.importance._directions import on_sphere
from vrcheck.checks.importance._drawn import MOST_DRAWS, Drawn, Examined
from vrcheck.checks.importance._on_line import on_line
from vrcheck.checks.importance._problem import Problem
from vrcheck.checks.importance._safe_functions import Sampler, Work
from vrcheck.checks.importance._sampler_doubts import (
    with_dependence,
    with_other_measure,
    with_round_off,
)
from vrcheck.densities._copula import Copula
from vrcheck.densities._field import log_sum
from vrcheck.densities._fit import Bridge, Fit, choose_cells, compare_cells
from vrcheck.densities._mixture import Source, fit_mixture
from vrcheck.densities._nodes import Nodes
from vrcheck.densities._search import FEW_DIMENSIONS
from vrcheck.diagnosis._importance import LOST_DRAWS, SAMPLER_MISMATCH
from vrcheck.report import Basis, Chart, Finding, Verdict, amend, blame, skipped
from vrcheck.report._message import Message, Step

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
    place = "in one of the tested regions (weighted by overlap with a fitted reference)"
    found = drawn.finding(fit, gap, place, "the weighted probability of any tested region")
    return Examined(found, _integral(drawn, bridge, whole, gap))


def _best_bridge(sampler: Sampler, rng: np.random.Generator) -> Bridge | None:
    """Through the reference that overlaps the draws most, for its size."""
    pilot, box, dim = sampler.pilot, sampler.distribution.support, sampler.distribution.dim
    references: list[tuple[Source | None, int]] = []
    for size, dof in (1, 4.0 + 2 * dim), (8, 4.0 + 2 * dim), (8, 2.0):
        mixture = fit_mixture(pilot, box, rng, size=size, dof=dof)
        references.append((mixture, len(mixture.means) if mixture else 0))
    if dim > FEW_DIMENSIONS:
        references.append((Copula.fit(pilot, box, rng), 8))
    bridges = [
        (Bridge(sampler.logpdf, r, pilot, rng, sampler.precision), size)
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
