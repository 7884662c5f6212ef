"""The two checks: their arguments, and the report on one proposal or several."""

from dataclasses import replace
from typing import Any, Unpack

from vrcheck.base import _arguments as arguments
from vrcheck.base._proposal import Distribution, as_distribution
from vrcheck.base._types import Integrand
from vrcheck.checks.importance._one_proposal import ALL, SAMPLER, Examination
from vrcheck.checks.importance._question import limits_of, pose
from vrcheck.checks.importance._safe_functions import Work, quietly
from vrcheck.checks.importance._several_proposals import agreement
from vrcheck.checks.importance._surfaces import Unrolled, on_simplex, one_turn, without_last_axis
from vrcheck.engine import Keywords, Options
from vrcheck.engine._budget import OutOfBudgetError
from vrcheck.report import Basis, Chart, Finding, Report, Verdict, resting_on, skipped
from vrcheck.report._finding import placed, worst_first

_NOTE = "The findings on f are numerical evidence, not proof."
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
        notes=[_NOTE, *([_ON_SPHERE] if isinstance(proposals[0], Unrolled) else [])],
        charts=_merged_charts(studies, proposals),
    )


def check_sampler(proposal: Any, **options: Unpack[Keywords]) -> Report:
    """Test that a sampler draws from its density, and that the density integrates to 1.

    A pass rules out an error of ``tolerance / 10`` in the distribution function, or in several
    dimensions one of ``tolerance / 5`` in the probability of any tested region. On the sphere
    it is ``tolerance / 10`` in that of any tested patch. For a ``lossy`` proposal, the share of
    draws that are lost must be what the density lacks.

    Args:
        proposal: A :class:`~vrcheck.Proposal` or a SciPy distribution. If its draws are
            dependent, as a Markov chain's are, the report says so and does not blame the density.
        **options: The shared keywords.

    Returns:
        A report with the findings ``sampler`` and ``normalisation``.
    """
    resolved = Options.resolve(options)
    q = as_distribution(proposal)
    q = without_last_axis(q) if on_simplex(q) else one_turn(q)
    work, study = Work(resolved), Examination(SAMPLER)
    with quietly():
        study.run(study.sampler(q, limits_of(None, q, None), work, resolved.false_fail))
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
