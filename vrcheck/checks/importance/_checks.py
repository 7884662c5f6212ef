"""``check_importance`` and ``check_sampler``, and whether several proposals agree."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._libraries import law_of
from vrcheck.base._proposal import Distribution, Proposal, as_distribution
from vrcheck.base._types import Array, Integrand
from vrcheck.checks.importance import _words as words
from vrcheck.checks.importance._by_cdf import against_cdf
from vrcheck.checks.importance._objects import examine_law
from vrcheck.checks.importance._one_proposal import (
    ALL,
    SAMPLER,
    Examination,
    Unrolled,
    limits_of,
    on_simplex,
    one_turn,
    pose,
    without_last_axis,
)
from vrcheck.checks.importance._problem import Problem, Work, quietly
from vrcheck.checks.importance._words import MISSING_SUPPORT, SAMPLER_MISMATCH
from vrcheck.densities._field import defined, log_sum
from vrcheck.densities._fit import bernstein
from vrcheck.densities._nodes import Nodes, quantiles
from vrcheck.engine import Keywords, Options
from vrcheck.engine._options import OutOfBudgetError
from vrcheck.report import Basis, Chart, Finding, Report, Verdict, blame, resting_on, skipped
from vrcheck.report._finding import placed, worst_first

# _CLIPPED: test_proposals_agree_though_the_scores_of_one_have_no_bound
_CLIPPED = 1e-4  # the chance of a score beyond each limit
# _SEEN: test_a_starved_proposal_cannot_agree
_SEEN = 0.8  # the least share of the answer that the draws must show


class _Answer(NamedTuple):
    """One proposal's answer over a common unit, with a margin for a fail and one for a pass."""

    name: str
    value: float
    spread: float
    to_fail: float
    to_pass: float
    computed: float  # the share of it that comes from the nodes and not from the draws
    lost: float  # the share that the proposal cannot reach


def agreement(surveyed: Sequence[tuple[Problem, Nodes]], false_fail: float) -> Finding:
    options = surveyed[0][0].work.options
    log_unit = max(nodes.log_size for _, nodes in surveyed)
    rates = false_fail / len(surveyed), options.false_pass / 2
    answers = [_answer(problem, nodes, log_unit, rates) for problem, nodes in surveyed]
    pairs = list(itertools.combinations(answers, 2))
    a, b = max(pairs, key=lambda ab: abs(ab[0].value - ab[1].value) - ab[0].to_fail - ab[1].to_fail)
    unit = words.exp(log_unit)
    details = {"answers": [answer.value * unit for answer in answers]}

    def finding(verdict: Verdict, message: str) -> Finding:
        gap = (a.value - b.value) * unit
        return Finding("agreement", verdict, message, value=gap, unit="difference", details=details)

    if abs(a.value - b.value) > a.to_fail + b.to_fail:
        first, second = (
            f"{x.name} gives {x.value * unit:.5g} ± {x.to_fail * unit:.2g}" for x in (a, b)
        )
        unreached = abs(a.lost - b.lost) > abs(a.value - b.value) / 2
        found = finding(Verdict.FAIL, f"the answers differ: {first}, and {second}.")
        return blame(found, MISSING_SUPPORT if unreached else SAMPLER_MISMATCH)
    if (starved := max(answers, key=lambda answer: answer.computed)).computed > 1 - _SEEN:
        message = (
            f"the draws of {starved.name} show too little of the answer to compare: "
            f"{words.percent(min(1, starved.computed))} of it lies in its rarest scores."
        )
        return finding(Verdict.INCONCLUSIVE, message)
    bounds = [abs(x.value - y.value) + x.to_pass + y.to_pass for x, y in pairs]
    allowed = [options.tolerance * max(x.spread, y.spread, 0.1) for x, y in pairs]
    within = f"{max(bounds) * unit:.2g} ({words.percent(max(bounds))})"
    if all(bound <= most for bound, most in zip(bounds, allowed, strict=True)):
        return finding(Verdict.PASS, f"the {len(answers)} answers agree to within {within}.")
    return finding(Verdict.INCONCLUSIVE, f"the answers may differ by as much as {within}.")


def _answer(problem: Problem, nodes: Nodes, log_unit: float, rates: tuple[float, float]) -> _Answer:
    """Average real scores, clipped so that the bound holds whatever their tails.

    What the clipping removes is added back from the nodes.
    """

    def scores(x: Array) -> Array:
        logs = problem.field(x)
        return np.nan_to_num(logs.sign) * np.exp(defined(logs.g - logs.q) - log_unit)

    signed = np.nan_to_num(nodes.logs.sign) * np.exp(np.minimum(nodes.score - log_unit, 600))
    low, high = quantiles(signed, nodes.q, [_CLIPPED, 1 - _CLIPPED])
    if problem.proposal.distribution.lossy:
        low, high = min(low, 0), max(high, 0)
    parts = nodes.parts * math.exp(nodes.log_size - log_unit)
    excess = np.where(nodes.drawn, parts - np.clip(signed, low, high) * np.exp(nodes.q), 0)
    error = 1e-6 + (
        7 * math.sqrt(excess @ excess)
        if nodes.random
        else 3 * nodes.error(1) + problem.proposal.slack
    )
    work, distribution = problem.work, problem.proposal.distribution
    draws = (
        2**12
        if problem.proposal.derived
        else min(int(2**18 * (0.1 / work.options.tolerance) ** 2), 2**24)
    )
    batches = work.batches(distribution, max(draws, 2**12))
    clipped = np.concatenate([np.clip(scores(x), low, high) for x in batches])
    mean, variance = float(np.mean(clipped)), float(np.var(clipped, ddof=1))
    to_fail, to_pass = (
        float(bernstein(variance, high - low, len(clipped), rate / 2)) + error for rate in rates
    )
    lost = words.exp(log_sum(nodes.g[~nodes.drawn]) - log_unit)
    value, computed = mean + float(excess.sum()), float(np.abs(excess).sum())
    return _Answer(distribution.name, value, math.sqrt(variance), to_fail, to_pass, computed, lost)


NOTE = "The findings on f are numerical evidence, not proof."
_ON_SPHERE = "Their points are given as (z, azimuth in radians)."


def check_importance(
    f: Integrand,
    proposal: Any,
    *,
    n: int,
    target: Any = None,
    domain: Any = None,
    log: bool = False,
    self_normalised: bool = False,
    log_target: Integrand | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Examine an importance sampler through its functions, for faults that its draws hide.

    Args:
        f: The integrand. It may change sign.
        proposal: A SciPy distribution or a :class:`~vrcheck.Proposal`, or a list of them.
        n: The number of draws in one run.
        target: A distribution, if the answer is E_target[f]. Otherwise it is the integral of f,
            or its sum for a discrete proposal.
        domain: ``(low, high)``, or one such pair for each axis. By default, all of space.
        log: Whether ``f`` returns the logarithm of the integrand.
        self_normalised: Whether the estimate is Σwf / Σw, with w the target's density over the
            proposal's. Then neither density need integrate to 1, and the proposal must cover the
            whole target, also where f is 0.
        log_target: With ``self_normalised``, and in place of ``target``: the logarithm of its
            density, give or take a constant.
        **options: The shared keywords.

    Returns:
        A report with the findings ``integrand``, ``support``, ``finite_variance``,
        ``fourth_moment``, ``biasing``, ``sampler`` and ``normalisation``. For several proposals,
        each is there once for each, the worst first, and ``agreement`` follows.
    """
    resolved = Options.resolve(options)
    subject = arguments.name_of(arguments.function("f", f))
    asked, proposals = pose(f, proposal, n, target, log_target, domain, log, self_normalised)
    goal = asked.target.name if asked.target else log_target and arguments.name_of(log_target)
    settings = {"n": asked.n, "target": goal, "domain": domain, "log": asked.log}
    settings |= {"self_normalised": True} if asked.self_normalised else {}
    work = Work(resolved)
    # Each proposal's sampler is tested, and so is their agreement. Nothing else is a test.
    false_fail = resolved.false_fail / (len(proposals) + (len(proposals) > 1))
    studies = [Examination(ALL) for _ in proposals]
    with quietly():
        for study, q in zip(studies, proposals, strict=True):
            study.run(study.importance(asked, q, work, false_fail))
        findings = _merged(studies, proposals)
        if len(proposals) > 1:
            agreed = _agreement(studies, false_fail, asked.self_normalised)
            findings += resting_on(Basis.NUMERICAL, [agreed])
    return resolved.report(
        "check_importance",
        f"{subject} from {', '.join(q.name for q in proposals)}",
        findings,
        calls=work.calls,
        settings=settings,
        notes=[NOTE, *([_ON_SPHERE] if isinstance(proposals[0], Unrolled) else [])],
        charts=_merged_charts(studies, proposals),
    )


def check_sampler(proposal: Any, **options: Unpack[Keywords]) -> Report:
    """Test that a sampler draws from its density, and that the density integrates to 1.

    A pass rules out an error of ``tolerance / 10`` in the distribution function, or in several
    dimensions one of ``tolerance / 5`` in the probability of any tested region. On the sphere
    it is ``tolerance / 10`` in that of any tested patch. For a ``lossy`` proposal, the share of
    draws that are lost must be what the density lacks.

    Args:
        proposal: A :class:`~vrcheck.Proposal` or a distribution of SciPy, PyTorch or NumPyro. Each
            member of a batch is judged alone. If the draws are dependent, as a Markov chain's are,
            the report says so and does not blame the density.
        **options: The shared keywords.

    Returns:
        A report with the findings ``sampler`` and ``normalisation``.
    """
    resolved = Options.resolve(options)
    work, study = Work(resolved), Examination(SAMPLER)
    if law := law_of(proposal):
        with quietly():
            findings, charts = examine_law(law, work)
        return resolved.report(
            "check_sampler", law.name, findings, calls=work.calls, settings={}, charts=charts
        )
    if isinstance(proposal, Proposal) and proposal.cdf is not None:
        q = proposal._distribution
        steps = against_cdf(q, work, study.charts)
    else:
        q = as_distribution(proposal)
        q = without_last_axis(q) if on_simplex(q) else one_turn(q)
        steps = study.sampler(q, limits_of(None, q, None), work, resolved.false_fail)
    with quietly():
        study.run(steps)
    findings = [study.findings[name] for name in SAMPLER]
    return resolved.report(
        "check_sampler", q.name, findings, calls=work.calls, settings={}, charts=study.charts
    )


def _agreement(studies: list[Examination], false_fail: float, self_normalised: bool) -> Finding:
    if self_normalised:
        return skipped("agreement", "self-normalised estimates are biased, each in its own way.")
    if any("inflation" in study.findings["sampler"].details for study in studies):
        return skipped("agreement", "it needs independent draws.")
    surveyed = [study.surveyed for study in studies if study.surveyed]
    if len(surveyed) < len(studies):
        return skipped("agreement", "it needs the integral from each proposal.")
    try:
        return agreement(surveyed, false_fail)
    except OutOfBudgetError as limit:
        return Finding("agreement", Verdict.INCONCLUSIVE, f"the work stopped at {limit}.")


def _merged(studies: list[Examination], proposals: list[Distribution]) -> list[Finding]:
    """The findings by name. Those of several proposals say which they describe."""
    if len(studies) == 1:
        return [studies[0].findings[name] for name in ALL]
    merged = []
    for name in ALL:
        alike = [study.findings[name] for study in studies]
        labelled = (
            placed(replace(found, component=(i,)), f"[{i}] {q.name}: ")
            for i, (found, q) in enumerate(zip(alike, proposals, strict=True))
        )
        merged += sorted(labelled, key=worst_first)
    return merged


def _merged_charts(studies: list[Examination], proposals: list[Distribution]) -> list[Chart]:
    if len(studies) == 1:
        return studies[0].charts
    return [
        replace(chart, name=f"{chart.name}_{i}", title=f"{chart.title}: {q.name}")
        for i, (study, q) in enumerate(zip(studies, proposals, strict=True))
        for chart in study.charts
    ]
