"""Whether a sampler draws from its density, and whether that density integrates to 1."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.importance import _number_format as words
from vrcheck.checks.importance._safe_functions import Problem, Sampler, Work, where
from vrcheck.densities._field import centre_and_scale, finite, log_sum, within
from vrcheck.densities._fit import Bridge, Fit, choose_cells, compare_cells, draws_needed
from vrcheck.densities._mixture import fit_mixture
from vrcheck.densities._nodes import Nodes, Survey
from vrcheck.diagnosis._importance import SAMPLER_MISMATCH
from vrcheck.report import Chart, Finding, Series, Verdict, blame, skipped

_MOST_DRAWS = 2**24


class Examined(NamedTuple):
    sampler: Finding
    normalisation: Finding
    charts: tuple[Chart, ...] = ()


class _Strays:
    """Counts the draws at which the density is 0, negative or NaN."""

    def __init__(self, sampler: Sampler):
        self.sampler, self.count, self.total = sampler, 0, 0
        self.example: Array | None = None

    def without(self, x: Array) -> Array:
        """The finite draws. One that rounding has put just over an edge is no stray."""
        known = finite(x)
        stray = ~(where(known, self.sampler.logpdf, x, np.nan) > -np.inf)
        if np.any(stray & known) and not self.sampler.distribution.discrete:
            centre, scale = centre_and_scale(self.sampler.pilot)
            doubtful = np.flatnonzero(stray & known)
            step = np.sign(centre - x[doubtful]) * (1e-6 * scale + 4 * np.spacing(abs(x[doubtful])))
            beside = np.fmax(*(self.sampler.logpdf(x[doubtful] + way) for way in (step, -step)))
            stray[doubtful] = ~(beside > -np.inf)
        if self.sampler.inferred:
            stray &= ~known | within(self.sampler.distribution.support, x)
        self.count, self.total = self.count + int(stray.sum()), self.total + len(x)
        self.example = x[np.argmax(stray)] if stray.any() else self.example
        return x[known]

    def finding(self) -> Finding | None:
        if self.example is None:
            return None
        message = (
            f"{self.count:,} of {self.total:,} draws, such as x = {words.point(self.example)}, lie "
            "where the density is 0, negative or undefined."
        )
        found = Finding("sampler", Verdict.FAIL, message, details={"impossible_draws": self.count})
        return blame(found, SAMPLER_MISMATCH)


def examine_sampler(sampler: Sampler, work: Work, false_fail: float) -> Examined:
    distribution = sampler.distribution
    if distribution.dim > 1 and not distribution.discrete:
        return _in_space(sampler, work, false_fail)
    survey = Problem(sampler, work).survey()
    total = _normalisation(sampler, survey)
    if sampler.derived:
        return Examined(skipped("sampler", "SciPy computes these draws from the density."), total)
    if distribution.dim > 1:
        return Examined(_on_lattice(sampler, survey.nodes, work, false_fail), total)
    found, chart = _on_line(sampler, survey, work, false_fail)
    return Examined(found, total, (chart,))


def _normalisation(sampler: Sampler, survey: Survey) -> Finding:
    log_total = log_sum(survey.nodes.q)
    total, error = words.exp(log_total), survey.nodes.error(0) + sampler.slack
    if not survey.complete and len(survey.cuts) and -0.01 < log_total < 0:
        error += 1 - total  # atoms too rare to have been drawn
    verb = "sums" if sampler.distribution.discrete else "integrates"
    message = f"the density {verb} to {words.from_log(log_total, 6)}{_range(sampler)}."
    verdict = Verdict.PASS
    if abs(log_total) > 1e-4 + 3 * error:
        verdict = Verdict.FAIL
    elif error > 5e-3:
        verdict = Verdict.INCONCLUSIVE
        message += f" That figure may be off by {words.percent(min(error, 1))}."
    found = Finding("normalisation", verdict, message, value=total, unit="total probability")
    return blame(found, SAMPLER_MISMATCH) if verdict == Verdict.FAIL else found


def _range(sampler: Sampler) -> str:
    if not sampler.inferred:
        return ""
    axes = " × ".join(words.point(ends) for ends in sampler.distribution.support[:8])
    return f" over {axes}, the range of the draws (pass Proposal(support=) to state it)"


def _count(sampler: Sampler, work: Work, false_fail: float) -> tuple[float, int]:
    """The gap in probability that a pass rules out, and the draws that this takes."""
    gap = work.options.tolerance / 10
    room = max(gap - sampler.slack, gap / 2)
    return gap, min(draws_needed(room, false_fail, work.options.false_pass), _MOST_DRAWS)


def _on_line(
    sampler: Sampler, survey: Survey, work: Work, false_fail: float
) -> tuple[Finding, Chart]:
    nodes = survey.nodes
    cumulative = np.append(0, np.cumsum(np.exp(np.minimum(nodes.q, 600))))
    below = cumulative[np.searchsorted(nodes.x, survey.cuts)]
    chosen = choose_cells(below)
    cuts, chances = survey.cuts[chosen], np.diff(below[chosen], prepend=0, append=cumulative[-1])
    (gap, draws), strays = _count(sampler, work, false_fail), _Strays(sampler)
    counts = np.zeros(len(chances))
    for x in work.batches(sampler.distribution, draws):
        counts += np.bincount(np.searchsorted(cuts, strays.without(x)), minlength=len(counts))
    slack = (
        sampler.slack + nodes.error(0) + (not survey.complete) * min(0.01, abs(1 - sum(chances)))
    )
    fit = compare_cells(counts, chances, slack, false_fail, work.options.false_pass)
    ends = np.concatenate([[-np.inf], cuts, [np.inf]])
    low, high = (words.point(ends[i], float(np.ptp(sampler.pilot))) for i in fit.worst)
    place = f"below {high}" if low == "-inf" else f"between {low} and {high}"
    if high == "inf":
        place = "within their own range" if low == "-inf" else f"above {low}"
    found = _judge(fit, gap, strays, place, "its distribution function")
    return found, _chart(counts, chances)


def _on_lattice(sampler: Sampler, nodes: Nodes, work: Work, false_fail: float) -> Finding:
    order = np.lexsort(nodes.x.T[::-1])
    cumulative = np.cumsum(np.exp(np.minimum(nodes.q[order], 600)))
    chosen = np.union1d(choose_cells(cumulative), [len(order) - 1])
    cell = dict(
        zip(map(tuple, nodes.x[order]), np.searchsorted(chosen, np.arange(len(order))), strict=True)
    )
    # The last cell holds every point that the survey did not reach.
    chances = np.append(np.diff(cumulative[chosen], prepend=0), max(0, 1 - cumulative[-1]))
    (gap, draws), strays = _count(sampler, work, false_fail), _Strays(sampler)
    counts = np.zeros(len(chances))
    for x in work.batches(sampler.distribution, draws):
        cells = [cell.get(tuple(row), len(chosen)) for row in strays.without(x).tolist()]
        counts += np.bincount(cells, minlength=len(counts))
    fit = compare_cells(counts, chances, 0, false_fail, work.options.false_pass)
    fit = fit._replace(bound=fit.bound + chances[-1])
    last = nodes.x[order[chosen[min(fit.worst[1], len(chosen)) - 1]]]
    place = f"in a set of points that ends at {words.point(last)}"
    return _judge(fit, gap, strays, place, "its distribution function, in lexical order,")


def _in_space(sampler: Sampler, work: Work, false_fail: float) -> Examined:
    distribution, options = sampler.distribution, work.options
    pilot, gap = sampler.pilot, options.tolerance / 5
    dof = 4.0 + 2 * distribution.dim
    bridges = []
    for size, tails in (1, dof), (8, dof), (8, 2.0):
        reference = fit_mixture(pilot, distribution.support, work.rng, size=size, dof=tails)
        bridges += [] if reference is None else [Bridge(sampler.logpdf, reference, pilot, work.rng)]
    if not bridges:
        reason = "the draws do not vary, or lie on the rim of the support."
        undecided = Finding("sampler", Verdict.INCONCLUSIVE, reason)
        return Examined(undecided, replace(undecided, name="normalisation"))
    bridge = max(
        bridges, key=lambda bridge: bridge.overlap(pilot) - len(bridge.reference.means) / 200
    )
    strays, looks = _Strays(sampler), 3
    rates = sampler.slack, false_fail / (2 * looks), options.false_pass / looks
    for _ in range(looks):
        for x in work.batches(
            distribution, bridge.count or min(int(50 / gap**2), _MOST_DRAWS // 4)
        ):
            bridge.add(strays.without(x))
        fit, whole = bridge.shape(*rates), bridge.total(*rates)
        if fit.refuted or fit.bound <= gap or strays.count:
            break
    place = "in one of the tested regions (weighted by overlap with a fitted reference)"
    found = _judge(fit, gap, strays, place, "the weighted probability of any tested region")
    return Examined(found, _integral(sampler, bridge, whole, gap))


def _integral(sampler: Sampler, bridge: Bridge, whole: Fit, gap: float) -> Finding:
    """Only the exact test can fail it. The plain estimate says whether the density is at fault."""
    total, error = bridge.integral()
    verdict = Verdict.INCONCLUSIVE
    message = f"the density integrates to {total:.4g} ± {error:.2g}{_range(sampler)}."
    if whole.refuted and abs(total - 1) > 4 * error:
        verdict = Verdict.FAIL
    elif (whole.bound <= gap and not whole.refuted) or abs(total - 1) + 4 * error <= gap:
        verdict = Verdict.PASS
        message = f"the density integrates to 1, within {words.percent(2 * gap)}{_range(sampler)}."
    found = Finding("normalisation", verdict, message, value=total, unit="total probability")
    return blame(found, SAMPLER_MISMATCH) if verdict == Verdict.FAIL else found


def _judge(fit: Fit, gap: float, strays: _Strays, place: str, measure: str) -> Finding:
    if impossible := strays.finding():
        return impossible
    drawn = f"{strays.total:,} draws"
    if fit.refuted:
        verdict = Verdict.FAIL
        message = (
            f"{words.percent(fit.seen)} of {drawn} lie {place}, where the density puts "
            f"{words.percent(fit.expected)}."
        )
    elif fit.bound <= gap:
        verdict = Verdict.PASS
        message = f"{drawn} follow the density: an error of {gap:.2g} in {measure} is ruled out."
    else:
        verdict = Verdict.INCONCLUSIVE
        message = (
            f"{drawn} show no mismatch, but leave room for an error of {min(fit.bound, 1):.2g} in "
            f"{measure}. A pass needs {gap:.2g}; a larger tolerance allows more."
        )
    found = Finding(
        "sampler",
        verdict,
        message,
        value=fit.gap,
        interval=(max(0.0, 2 * fit.gap - fit.bound), fit.bound)
        if math.isfinite(fit.bound)
        else None,
        accepted=(0.0, 0.0),
        rejected=(-math.inf, gap),
        unit="probability",
        details={"draws": strays.total},
    )
    return blame(found, SAMPLER_MISMATCH) if fit.refuted else found


def _chart(counts: Array, chances: Array) -> Chart:
    claimed, drawn = (
        np.append(0, np.cumsum(chances)),
        np.append(0, np.cumsum(counts / counts.sum())),
    )
    noise = np.full(2, 1.36 / math.sqrt(counts.sum()))  # Kolmogorov's 95% limit
    return Chart(
        "sampler",
        "The draws against the density",
        "probability below x, by the density",
        "excess of draws below x",
        [
            Series("line", "draws", claimed, drawn - claimed),
            Series("band", "chance (95%)", [0, 1], low=-noise, high=noise, role="reference"),
        ],
    )
