"""``check_multiple_importance``: do several proposals make one sound estimator?"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.base._proposal import as_distribution, box
from vrcheck.base._types import Array, Integrand
from vrcheck.checks._runner import Pooled, Runner, pilot_rng
from vrcheck.checks.importance._checks import NOTE, check_importance, check_sampler
from vrcheck.checks.importance._one_proposal import SAMPLER
from vrcheck.checks.importance._problem import AT_ONCE, Sampler, Work, quietly
from vrcheck.checks.importance._techniques import HEURISTICS, MIXED_MEASURES, Techniques, Weighted
from vrcheck.claims._within_blocks import heuristic_variance
from vrcheck.engine import Keywords, Options
from vrcheck.engine._options import OutOfBudgetError
from vrcheck.estimators._multiple_importance import techniques
from vrcheck.report import Finding, Report, Verdict, amend, skipped
from vrcheck.report._finding import placed, worst_first

_NEEDED = ("integrand", "sampler", "normalisation")


def check_multiple_importance(
    f: Integrand,
    proposals: Sequence[Any],
    *,
    n: int,
    weights: Callable[[Array], Any] | None = None,
    target: Any = None,
    domain: Any = None,
    **options: Unpack[Keywords],
) -> Report:
    """Examine the estimator Σₖ mean(wₖ f / qₖ), which takes n draws from each proposal qₖ.

    Args:
        f: The integrand.
        proposals: Two or more SciPy distributions or :class:`~vrcheck.Proposal` objects.
        n: The draws from each proposal in one run.
        weights: ``weights(x)`` returns the wₖ, with a row for each point and a column for each
            proposal. By default they are the balance heuristic, qₖ / Σqⱼ.
        target: A distribution, if the answer is E_target[f]. Otherwise it is the integral of f.
        domain: ``(low, high)``, or one such pair for each axis. By default, all of space.
        **options: The shared keywords.

    Returns:
        A report with the finding ``weights``; ``variance``, which fails weights that give over 1.5
        times the variance of the usual heuristics; those of :func:`check_importance` on the mixture
        of the proposals; and ``sampler`` and ``normalisation`` for the worst proposal.
    """
    resolved, n = Options.resolve(options), arguments.integer("n", n)
    arguments.function("f", f)
    goal = None if target is None else as_distribution(target, "target")
    stated = techniques(proposals, goal)
    if len(stated) < 2:
        raise UsageError("proposals must hold two or more. For one, use check_importance.")
    own = None if weights is None else arguments.function("weights", weights)
    limits = box("domain", (-np.inf, np.inf) if domain is None else domain, stated[0].dim)
    names = [q.name for q in stated]
    share = replace(resolved, false_fail=resolved.false_fail / (len(stated) + 1))
    work, charts = Work(resolved), []
    try:
        with quietly():
            samplers = [Sampler.of(q, limits, work) for q in stated]
    except OutOfBudgetError as limit:
        findings = [Finding("weights", Verdict.INCONCLUSIVE, f"the work stopped at {limit}.")]
        calls = work.calls
    else:
        parts = Techniques(f, stated, [s.distribution for s in samplers], own, goal, domain)
        reports = _as_importance(parts, n, share)
        findings, calls = _merged(reports, names), work.calls + sum(r.calls for r in reports)
        charts = list(reports[0]._charts)
        if any(found.verdict == Verdict.FAIL for found in findings if found.name in _NEEDED):
            unjudged = "it needs a sound integrand and sound samplers."
            findings = [skipped("weights", unjudged), skipped("variance", unjudged), *findings]
        else:
            # Enough that a region which a proposal draws in once in 10,000 is seen.
            drawn = max(math.ceil(-1e4 * math.log(resolved.false_pass)), 2)
            rng = pilot_rng(resolved)
            seen = Weighted.of([parts.draw(k, rng, drawn) for k in range(len(stated))])
            sound = seen.finding(names, drawn, 10 * sum(s.slack for s in samplers))
            variance, spent = _variance(parts, seen, sound, share)
            findings, calls = [sound, variance, *findings], calls + len(stated) + spent
            charts.insert(0, seen.chart())
    return resolved.report(
        "check_multiple_importance",
        f"{arguments.name_of(f)} from {', '.join(names)}",
        findings,
        calls=calls,
        settings={"n": n, "target": goal and goal.name, "domain": domain},
        notes=[NOTE],
        charts=charts,
    )


def _as_importance(parts: Techniques, n: int, share: Options) -> list[Report]:
    """The report on the mixture, and one on each sampler. The session hears only of the whole."""
    keywords: Any = {
        key: getattr(share, key)
        for key in ("seed", "false_fail", "false_pass", "tolerance", "max_calls", "max_seconds")
    }
    problem = {"target": parts.target, "domain": parts.domain, **keywords}
    with _session.using(_session.Session()):
        mixed = check_importance(parts.f, parts.mixture(), n=n * len(parts.stated), **problem)
        return [mixed, *(check_sampler(q, **keywords) for q in parts.stated)]


def _merged(reports: Sequence[Report], names: Sequence[str]) -> list[Finding]:
    findings = [_of_mixture(f) for f in reports[0].findings if f.name not in SAMPLER]
    for name in SAMPLER:
        each = [report[name] for report in reports[1:]]
        k = min(range(len(each)), key=lambda k: worst_first(each[k]))
        worst = placed(replace(each[k], component=(k,)), f"proposal {k}, {names[k]}: ")
        others = "So do the others." if name == "normalisation" else "The others pass too."
        findings.append(
            amend(worst, others if all(f.verdict == Verdict.PASS for f in each) else "")
        )
    return findings


def _of_mixture(finding: Finding) -> Finding:
    if finding.name != "finite_variance" or finding.verdict != Verdict.PASS:
        return finding
    return amend(
        placed(finding, "for draws from the mixture, "),
        "Equal draws from each proposal, with the balance heuristic, give at most that error.",
    )


def _variance(
    parts: Techniques, seen: Weighted, sound: Finding, share: Options
) -> tuple[Finding, int]:
    """The finding, and the calls that it took."""
    if parts.own_weights is None:
        return skipped("variance", "the weights are the balance heuristic."), 0
    if sound.verdict != Verdict.PASS:
        return skipped("variance", "it needs sound weights."), 0
    # The maximum heuristic is often much the worst, and excuses only weights of its own kind.
    rivals = [name for name in HEURISTICS if name != "maximum" or seen.follow_densities()]
    with Runner("check_multiple_importance", share) as runner:
        stream = runner.composed(parts.f, lambda rng, m: parts.scores(rng, m, rivals), AT_ONCE)
        scores = Pooled(runner, [stream], AT_ONCE)
        (found,) = scores.judge(share, heuristic_variance(scores, rivals), variance=MIXED_MEASURES)
        return found, runner.calls
