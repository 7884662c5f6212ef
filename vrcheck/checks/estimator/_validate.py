"""``validate``: every claim that applies, on shared runs."""

import os
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.checks import _steering as steering
from vrcheck.checks._runner import Runner
from vrcheck.checks.snapshots._digest import StoredReference
from vrcheck.claims._coverage import coverage
from vrcheck.claims._error_bar import error_bar
from vrcheck.claims._gain import LEAST_GAIN, Cost, checked_cost, variance_reduction
from vrcheck.claims._means import agreement, unbiased
from vrcheck.claims._seeding import seeding
from vrcheck.claims._truth import Side, Target, Truth, checked_dof
from vrcheck.diagnosis._diagnose import link
from vrcheck.diagnosis._tails import tails
from vrcheck.engine import Claim, Ending, Keywords, Options, Source
from vrcheck.engine._options import USUAL_RUNS
from vrcheck.report import Finding, Report, Verdict, skipped
from vrcheck.report._finding import NotAsked, not_asked
from vrcheck.steering._scores import refuse_unsteerable
from vrcheck.steering._steer import Steering
from vrcheck.subjects._per_component import PerComponent
from vrcheck.subjects._saved_runs import Journal, journal_at
from vrcheck.subjects._seeds import Role
from vrcheck.subjects._stream import Stream
from vrcheck.subjects._subject import Subject, size_for
from vrcheck.subjects.programs._program import Program

_ORDER = ["finite", "seeding", "unbiased", "agreement", "error_bar", "coverage"]
_ORDER += ["variance_reduction", "tails", "runs"]


def validate(
    estimator: Estimator,
    *,
    n: int | None = None,
    truth: PerComponent | None = None,
    reference: Estimator | str | os.PathLike[str] | None = None,
    reference_n: int | None = None,
    baseline: Estimator | None = None,
    where: PerComponent | None = None,
    truth_error: PerComponent = 0.0,
    allow: PerComponent = 0.0,
    side: Side = None,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    dof: float | None = None,
    conservative: bool = False,
    at_least: float = 1.2,
    cost: Cost = None,
    runs: int | None = None,
    atol: PerComponent | None = None,
    rtol: float | None = None,
    steer: bool = False,
    save_runs: str | os.PathLike[str] | None = None,
    resume: bool = False,
    **options: Unpack[Keywords],
) -> Report:
    """Check all that applies to an estimator at sample size ``n``.

    Args:
        estimator: A callable of ``rng`` or ``seed``, and ``n``; or a :class:`Program`.
        n: The sample size of one run, if the code takes one.
        truth: The exact answer, for the bias and the coverage.
        reference: A trusted estimator of the same quantity, to agree with; or the path of a
            snapshot of one, with which ``runs`` is 30 by default.
        reference_n: The sample size of one run of the reference, if it is not ``n``.
        baseline: A plain estimator, whose variance this one claims to reduce.
        where: For an array or a dict, True in the components that matter.
        truth_error: A bound on how far the truth itself may be off.
        allow: A known bias to accept, in the estimator's units.
        side: ``"low"`` or ``"high"``, if that bias lies on one side of the truth. None is then
            accepted on the other.
        bounds: Limits that no estimate can pass. With them a fail on bias assumes nothing.
        dof: The degrees of freedom of the error bar, for Student's interval.
        conservative: Accept error bars that are too large.
        at_least: The gain that is claimed over the baseline.
        cost: What a run costs, as (estimator, baseline), or ``"time"``. By default it is the
            ``cost`` or else the ``evaluations`` that both state, or the same for both.
        runs: The most calls of each estimator. Runs are then taken to be near normal, and the
            report says what so few could rule out.
        atol: With ``rtol``, the tolerance in the estimate's units. A bias beyond
            ``atol + rtol * abs(truth)`` cannot pass, and one within half of that cannot fail.
        rtol: The same, as a share of the truth, or of the reference's mean.
        steer: Also steer the draws into the scores that runs miss, as :func:`check_tails` does.
            The claims on the mean and the gain then allow for those scores.
        save_runs: A file to write each run to as it finishes.
        resume: Go on from the runs in that file.
        **options: seed, false_fail, false_pass, tolerance, max_calls, max_seconds, jobs and
            strict.
    """
    known = Truth.checked(truth, truth_error, allow, bounds, atol, rtol, where, side)
    stored = StoredReference(reference) if isinstance(reference, str | os.PathLike) else None
    second = None if isinstance(reference, str | os.PathLike) else reference
    resolved = Options.with_runs(options, stored.budget(runs) if stored else runs, known.own_units)
    resolved = stored.fitted(resolved) if stored else resolved
    if known.own_units and truth is None and reference is None:
        raise UsageError("atol and rtol have no use without a truth or a reference.")
    own_size = _own_size(reference_n, second)
    n = size_for(n, estimator, None if own_size else second, baseline)
    dof, cost = checked_dof(dof), checked_cost(cost)
    settings = {"n": n, **own_size, **known.settings(), "dof": dof}
    settings["conservative"] = arguments.flag("conservative", conservative)
    settings |= {"reference": stored.identity if stored else _identity(second)}
    settings["baseline"] = _identity(baseline)
    if baseline is not None:
        settings |= {"at_least": arguments.positive("at_least", at_least), "cost": cost}
    elif cost is not None or at_least != LEAST_GAIN:
        raise UsageError("at_least and cost have no use without a baseline to compare with.")
    journal = _journal(save_runs, arguments.flag("resume", resume), estimator, settings, resolved)
    settings |= {"steer": True} if arguments.flag("steer", steer) else {}

    with Runner(
        "validate", resolved, known, by_component=True, journal=journal, repeats=True
    ) as runner:
        streams = runner.subjects
        streams["estimator"] = runner.stream(estimator, n)
        if steer:
            refuse_unsteerable(streams["estimator"].subject)
        for name, code in ("reference", second), ("baseline", baseline):
            if code is not None:
                size = own_size.get(f"{name}_n", n)
                streams[name] = runner.stream(code, size, Role[name.upper()], name=name)
        compared = stored is None and (truth is not None or second is not None)
        runner.begin(*streams.values(), whole=known.fits if compared else None)
        main, targets = streams["estimator"], runner.targets
        found = _steered(runner, main, options) if steer else None
        unseen = found.components if found else ()
        claims, left_out = claims_on(main, targets, dof, conservative, few := runner.few)
        if reference is None:
            left_out.append(not_asked("agreement", "reference"))
        else:
            trusted = stored.source(main.runs, runner.planned) if stored else streams["reference"]
            apart = known.between_estimators().for_runs(main.runs)
            claims.append(agreement(main, trusted, apart, dof=dof, few=few))
        claims = [steering.allowing_for(c, unseen) if c.kind == "bias" else c for c in claims]
        if baseline is None:
            left_out.append(not_asked("variance_reduction", "baseline"))
        else:
            plain, allowed = streams["baseline"], 2 * targets.slack - targets.allowed
            allowed += np.abs(targets.offset)
            ratios = {each.column: each.variance_ratio for each in unseen}
            terms: dict[str, Any] = {"at_least": at_least, "cost": cost, "allowed": allowed}
            claims.append(variance_reduction(main, plain, few=few, unseen=ratios, **terms))
        if not (claims or steer):
            raise UsageError(
                f"There is nothing to check: {main.subject.name} returns no error bar, and no "
                "truth, reference or baseline was given. Give one, or return (value, stderr)."
            )
        findings = runner.judge(seeding(runner, main, targets), *claims)
        shape = [
            runner.all_finite(),
            found.tails if found else tails(main.runs, broken=main.broken),
        ]
        if found and shape[0].verdict == Verdict.PASS:
            shape[0] = found.finite
        findings = in_order([*findings, *left_out, *shape])
        runner.assumes = _assumed(runner, findings, steer)
        return runner.report(findings, settings, found.charts if found else ())


def _steered(runner: Runner, main: Stream, options: Keywords) -> Steering | None:
    """Before the claims, which then know what the runs miss. They keep half of any time limit."""
    runner.share = 1 - steering.SHARE
    runner.grow({main: min(USUAL_RUNS, runner.planned or USUAL_RUNS)}, more=True)
    if main.broken or runner.ending is Ending.INTERRUPTED:
        return None
    rate, stated = steering.SHARE * runner.options.false_fail, options.get("max_calls") is not None
    return steering.steered(runner, main, rate, within_calls=stated, of_time=0.5)


def _assumed(runner: Runner, findings: Sequence[Finding], steer: bool) -> list[str]:
    """Runs that are unusable, or badly seeded, fail whatever they missed."""
    if steer:
        assumed = ["This assumes that runs are near normal."] * bool(runner.options.runs)
        compared = any(f.name == "agreement" and f.verdict != Verdict.SKIPPED for f in findings)
        return assumed + ["The reference was not steered, and may miss a rare event."] * compared
    spoilt = any(f.verdict == Verdict.FAIL for f in findings if f.name in ("finite", "seeding"))
    if spoilt or not (offer := steering.offer(runner.subjects["estimator"].subject)):
        return runner.assumes
    assumed = runner.assumes or ["This assumes that the runs missed no rare event."]
    return [f"{assumed[0]} {offer}"]


def _own_size(reference_n: int | None, reference: Estimator | None) -> dict[str, int]:
    """The entry of ``reference_n`` in the settings, if it is given."""
    if reference_n is None:
        return {}
    size = arguments.integer("reference_n", reference_n)
    if not callable(reference) or not Subject(reference, n=size, seed=0).takes("n"):
        raise UsageError(
            f"reference_n={size} has no use without a reference that takes n. "
            "A snapshot has its own."
        )
    return {"reference_n": size}


def claims_on(
    source: Source, targets: Sequence[Target], dof: float | None, conservative: bool, few: bool
) -> tuple[list[Claim], list[Finding]]:
    """The claims that one estimator's runs can decide, and the findings of those they cannot."""
    claims: list[Claim] = []
    reasons: dict[str, str] = {}
    if truth := targets[0].value is not None:
        claims.append(unbiased(source, targets, dof=dof, few=few))
    else:
        reasons |= dict.fromkeys(["unbiased", "coverage"], NotAsked.without("truth"))
    if source.runs.errors is None:
        reasons |= dict.fromkeys(["error_bar", "coverage"], "the runs have no error bar.")
    else:
        on_bars = (error_bar, coverage) if truth else (error_bar,)
        claims += [
            make(source, targets, conservative=conservative, dof=dof, few=few) for make in on_bars
        ]
    return claims, [skipped(name, reason) for name, reason in reasons.items()]


def in_order(findings: list[Finding]) -> list[Finding]:
    return sorted(link(findings), key=lambda finding: _ORDER.index(finding.name))


def _identity(estimator: Estimator | None) -> Any:
    if isinstance(estimator, Program):
        return estimator.settings()
    return None if estimator is None else arguments.name_of(estimator)


def _journal(
    path: str | os.PathLike[str] | None,
    resume: bool,
    estimator: Estimator,
    settings: dict[str, Any],
    options: Options,
) -> Journal | None:
    """The budget and the workers are left out of its settings: a resume may change those."""
    shared = {k: getattr(options, k) for k in ("seed", "false_fail", "false_pass", "tolerance")}
    # One runs= may follow another, since its evidence holds at every count.
    shared |= {"few_runs": True} if options.runs else {}
    return journal_at(
        path, {"estimator": _identity(estimator), **settings, **shared}, resume=resume
    )
