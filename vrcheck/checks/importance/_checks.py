"""The two checks: their arguments, and the report on one proposal or several."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._proposal import Distribution, as_distribution, box
from vrcheck.base._types import Array, Integrand
from vrcheck.checks.importance._one_proposal import ALL, SAMPLER, Study
from vrcheck.checks.importance._safe_functions import OutOfBudgetError, Work, quietly
from vrcheck.checks.importance._several_proposals import agreement
from vrcheck.checks.importance._simplex import on_simplex, with_last_axis, without_last_axis
from vrcheck.densities._field import overlap
from vrcheck.engine import Keywords, Options
from vrcheck.report import Chart, Finding, Report, Verdict, skipped

_WORST_FIRST = (Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.WARN, Verdict.PASS, Verdict.SKIPPED)
_NOTE = "The findings on f are numerical evidence, not proof."


def check_importance(
    f: Integrand,
    proposal: Any,
    *,
    n: int,
    target: Any = None,
    domain: Any = None,
    log: bool = False,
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
        **options: The shared keywords.

    Returns:
        A report with the findings ``integrand``, ``support``, ``finite_variance``,
        ``fourth_moment``, ``biasing``, ``sampler`` and ``normalisation``. For several proposals,
        each is there once for each, the worst first, and ``agreement`` follows.
    """
    resolved = Options.resolve(options)
    subject = arguments.name_of(arguments.function("f", f))
    n = arguments.integer("n", n)
    if not isinstance(log, bool | np.bool_):
        raise UsageError(f"log={arguments.show(log)} must be True or False.")
    proposals, goal = _distributions(proposal, target)
    settings = {"n": n, "target": goal and goal.name, "domain": domain, "log": bool(log)}
    if on_simplex(proposals[0]):
        f = with_last_axis(f, -np.inf if log else 0.0)
        proposals = [without_last_axis(q) for q in proposals]
        goal = goal and without_last_axis(goal)
        if domain is not None:
            raise UsageError(
                f"domain={arguments.show(domain)} cannot restrict a Dirichlet proposal."
            )
        domain = (0, 1)
    limits = _domain(domain, proposals[0], goal)
    work = Work(resolved)
    # Each proposal's sampler is tested, and so is their agreement. Nothing else is a test.
    false_fail = resolved.false_fail / (len(proposals) + (len(proposals) > 1))
    studies = [Study(ALL) for _ in proposals]
    with quietly():
        for study, q in zip(studies, proposals, strict=True):
            study.run(study.importance(f, q, goal, limits, bool(log), n, work, false_fail))
        findings = _merged(studies, proposals)
        if len(proposals) > 1:
            findings.append(_agreement(studies, false_fail))
    return resolved.report(
        "check_importance",
        f"{subject} from {', '.join(q.name for q in proposals)}",
        findings,
        calls=work.calls,
        settings=settings,
        notes=[_NOTE],
        charts=_merged_charts(studies, proposals),
    )


def check_sampler(proposal: Any, **options: Unpack[Keywords]) -> Report:
    """Test that a sampler draws from its density, and that the density integrates to 1.

    A pass rules out an error of ``tolerance / 10`` in the distribution function, or in several
    dimensions one of ``tolerance / 5`` in the probability of any tested region.

    Args:
        proposal: A :class:`~vrcheck.Proposal` or a SciPy distribution. Draws must be independent.
        **options: The shared keywords.

    Returns:
        A report with the findings ``sampler`` and ``normalisation``.
    """
    resolved = Options.resolve(options)
    q = as_distribution(proposal)
    q = without_last_axis(q) if on_simplex(q) else q
    work, study = Work(resolved), Study(SAMPLER)
    with quietly():
        study.run(study.sampler(q, _domain(None, q, None), work, resolved.false_fail))
    findings = [study.findings[name] for name in SAMPLER]
    return resolved.report(
        "check_sampler", q.name, findings, calls=work.calls, settings={}, charts=study.charts
    )


def _distributions(proposal: Any, target: Any) -> tuple[list[Distribution], Distribution | None]:
    given = proposal if isinstance(proposal, list | tuple) else [proposal]
    if not given:
        raise UsageError("proposal=[] must hold at least one proposal.")
    proposals = [as_distribution(item) for item in given]
    goal = None if target is None else as_distribution(target, "target")

    def kind(d: Distribution) -> str:
        where = " on a simplex" * on_simplex(d)
        return f"{'discrete' if d.discrete else 'continuous'}{where} with dim {d.dim}"

    for other in [*proposals[1:], *([goal] if goal else [])]:
        if kind(other) != kind(proposals[0]):
            raise UsageError(
                f"proposal={proposals[0].name} is {kind(proposals[0])}, and "
                f"{'target' if other is goal else 'proposal'}={other.name} is {kind(other)}. "
                "They must be alike."
            )
    return proposals, goal


def _domain(domain: Any, q: Distribution, target: Distribution | None) -> Array:
    limits = box("domain", (-np.inf, np.inf) if domain is None else domain, q.dim)
    low, high = (overlap(limits, target.support) if target else limits).T
    if np.any(low > high) or (np.any(low == high) and not q.discrete):
        within = f" within the support of target={target.name}" if target else ""
        raise UsageError(f"domain={arguments.show(domain)} is empty{within}.")
    return limits


def _agreement(studies: list[Study], false_fail: float) -> Finding:
    surveyed = [study.surveyed for study in studies if study.surveyed]
    if len(surveyed) < len(studies):
        return skipped("agreement", "it needs the integral from each proposal.")
    try:
        return agreement(surveyed, false_fail)
    except OutOfBudgetError as limit:
        return Finding("agreement", Verdict.INCONCLUSIVE, f"the work stopped at {limit}.")


def _merged(studies: list[Study], proposals: list[Distribution]) -> list[Finding]:
    """The findings by name. Those of several proposals say which they describe."""
    if len(studies) == 1:
        return [studies[0].findings[name] for name in ALL]
    merged = []
    for name in ALL:
        alike = [study.findings[name] for study in studies]
        labelled = (
            replace(found, message=f"[{i}] {q.name}: {found.message}", component=(i,))
            for i, (found, q) in enumerate(zip(alike, proposals, strict=True))
        )
        merged += sorted(labelled, key=lambda found: _WORST_FIRST.index(found.verdict))
    return merged


def _merged_charts(studies: list[Study], proposals: list[Distribution]) -> list[Chart]:
    if len(studies) == 1:
        return studies[0].charts
    return [
        replace(chart, name=f"{chart.name}_{i}", title=f"{chart.title}: {q.name}")
        for i, (study, q) in enumerate(zip(studies, proposals, strict=True))
        for chart in study.charts
    ]
