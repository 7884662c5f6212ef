"""``sweep``: choose the biasing, and test that the answer does not depend on it."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, Literal, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Estimator
from vrcheck.checks import _steering as steering
from vrcheck.checks._runner import Runner
from vrcheck.checks.sweep import _findings as words
from vrcheck.checks.sweep._settings import (
    Setting,
    SettingRuns,
    labels_by_name,
    lines_of,
    make_runs,
    settings_of,
)
from vrcheck.checks.sweep._statuses import Panel, Standing
from vrcheck.checks.sweep._views import charts
from vrcheck.claims._gain import typical_time
from vrcheck.claims._truth import Side, Targets, Truth, checked_dof
from vrcheck.engine import Ending, Keywords, Options
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._plan import FEWEST_FOR_A_SPREAD
from vrcheck.report import Basis, Finding, Verdict, amend
from vrcheck.report._finding import PASSED, Message, placed, worst_first
from vrcheck.report._phrasing import capitalised, counted, index_name
from vrcheck.report._sweep import SettingRow, Status, Sweep
from vrcheck.steering._scores import refuse_unsteerable
from vrcheck.steering._steer import Steering
from vrcheck.subjects._per_component import PerComponent, stated
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._saved_runs import journal_at
from vrcheck.subjects._seeds import MAX_RUNS_A_SETTING
from vrcheck.subjects._subject import Subject, size_for
from vrcheck.subjects.programs._program import Program

Cost = Sequence[float] | Literal["time"] | None

_ASSUMPTION = "This assumes that steady runs are near normal, and that they missed no rare event."
_STEERED = "This assumes that steady runs are near normal."


def sweep(
    estimator: Estimator,
    *,
    over: Mapping[str, Iterable[Any]],
    n: int | None = None,
    runs: int = 30,
    truth: PerComponent | None = None,
    truth_error: PerComponent = 0.0,
    allow: PerComponent = 0.0,
    side: Side = None,
    atol: PerComponent | None = None,
    rtol: float | None = None,
    dof: float | None = None,
    cost: Cost = None,
    where: PerComponent | None = None,
    steer: bool = False,
    save_runs: str | os.PathLike[str] | None = None,
    resume: bool = False,
    **options: Unpack[Keywords],
) -> Sweep:
    """Find the best setting of a biasing parameter, and test that the answer is the same at all.

    It fails if a setting with steady runs has another mean than the others, or than the truth, or
    if the mean has a trend across the settings. It passes if two or more settings are sound. Under-
    and over-biased settings warn.

    Args:
        estimator: A callable of ``rng`` or ``seed``, ``n`` and the parameters; or a
            :class:`Program`, in whose command or inputs ``{name}`` stands for each parameter.
        over: Each parameter's values, from the least biased to the most. Several make a grid.
        n: The sample size of one run, if the code takes one.
        runs: How many runs each setting gets, at least 5.
        truth: The exact answer. Without one, the settings are compared with each other.
        truth_error: A bound on how far the truth itself may be off.
        allow: A known bias, or difference between settings, to accept.
        side: ``"low"`` or ``"high"``, if that bias lies on one side of the truth.
        atol: With ``rtol``, the difference that a sound setting cannot have. One within half of
            ``atol + rtol * abs(answer)`` cannot fail.
        rtol: The same, as a share of the answer.
        dof: The degrees of freedom of the error bar, for Student's interval.
        cost: What a run costs: ``"time"``, or a number for each setting. By default it is the
            ``cost`` or else the ``evaluations`` that the runs state, or the same everywhere.
        where: For an array or a dict, True in the components that matter.
        steer: Steer each setting that would count, as :func:`check_tails` does. One whose runs
            miss scores that matter is then starved.
        save_runs: A file to write each run to as it finishes.
        resume: Go on from the runs in that file.
        **options: seed, false_fail, false_pass, tolerance, max_calls, max_seconds, jobs and
            strict.

    Returns:
        A :class:`Report` that also has ``best``, the most efficient sound setting as a dictionary
        or None, and ``to_frame()``, a table with a row for each setting.
    """
    known = Truth.checked(truth, truth_error, allow, None, atol, rtol, where, side)
    if side is not None and truth is None:
        raise UsageError(
            f"side={side!r} has no use without a truth: settings may differ by allow either way. "
            "Give one, or leave side out."
        )
    settings = settings_of(arguments.function("estimator", estimator), over)
    n = size_for(n, *(setting.estimator for setting in settings))
    dof, cost = checked_dof(dof), _checked_cost(cost, len(settings))
    runs = arguments.integer("runs", runs, minimum=FEWEST_FOR_A_SPREAD)
    if runs > MAX_RUNS_A_SETTING:
        raise UsageError(f"runs={runs} must be at most {MAX_RUNS_A_SETTING}. Raise n instead.")
    resolved = Options.with_runs(options, runs, known.own_units)
    if options.get("max_calls") is None:
        resolved = replace(resolved, max_calls=runs * len(settings))
    made_by = _made_by(estimator, settings, n, resolved.seed)
    journal = journal_at(save_runs, made_by, resume=arguments.flag("resume", resume))
    if arguments.flag("steer", steer):
        refuse_unsteerable(Subject(settings[0].estimator, n=n, seed=0))
    with Runner("sweep", resolved, known, journal=journal) as runner:
        samples = make_runs(runner, settings, n, journal, known)
    made = runner.calls

    axes = labels_by_name(settings)
    on_a_line = sum(len(labels) > 1 for labels in axes.values()) == 1
    rows = [_unjudged(sample) for sample in samples]
    findings, notes, plots = _crashes(samples, rows), [], []
    if judged := [index for index, sample in enumerate(samples) if sample.usable]:
        usable, lines = [samples[i] for i in judged], lines_of([settings[i] for i in judged])
        chosen, answer = _chosen([sample.runs for sample in usable], known)
        subject, own_rate = (
            usable[0].stream.subject,
            resolved.with_share(1 - steering.SHARE * steer),
        )

        def judge(ruled_out: Mapping[int, Standing]) -> Judged:
            terms = chosen, lines, n, answer, dof, own_rate
            panel = Panel(*terms, takes_n=subject.takes("n"), ruled_out=ruled_out)
            return panel, panel.standings(among=len(samples))

        costs, found = _costs(cost, samples, judged), dict[int, Steering]()
        if steer and runner.ending is not Ending.INTERRUPTED:
            within = options.get("max_calls") is not None
            (panel, standings), found = with_steering(judge, runner, usable, within_calls=within)
        else:
            panel, standings = judge({})
        for index, each in found.items():  # efficiency is that of the whole variance
            if each.tails.verdict in PASSED:
                costs[index] *= np.mean([part.variance_ratio for part in each.components] or 1.0)
        own = _judged([rows[index] for index in judged], panel, standings, costs, on_a_line)
        for index, row in zip(judged, own, strict=True):
            rows[index] = row
        findings += [words.agreement(panel, own, standings), *words.warnings(own)]
        findings += [*words.doubts(panel, own, standings), *findings_of(found, usable)]
        notes += [*words.best(panel, own, costs, last=on_a_line and rows[-1].best)]
        notes.append(_STEERED if steer else f"{_ASSUMPTION} {steering.offer(subject)}".strip())
        plots = charts(panel, rows, judged, standings)
    if runner.ending is not Ending.DECIDED:
        message = f"only {made:,} of {runs * len(samples):,} were made."
        findings.append(Finding("runs", Verdict.INCONCLUSIVE, message, basis=Basis.EXACT))
    asked = {"over": axes, "n": n, **known.settings(), "dof": dof, "cost": cost}
    asked |= stated(known.where) | ({"steer": True} if steer else {})
    report = resolved.report(
        "sweep",
        arguments.name_of(estimator),
        [*findings, *runner.unjudged()],
        calls=runner.calls + runner.apart,
        settings={key: value for key, value in asked.items() if key != "bounds"},
        notes=[*notes, *runner.notes()],
        charts=plots,
        basis=Basis.RULE_OF_THUMB,
    )
    parts = {field.name: getattr(report, field.name) for field in fields(report)}
    return Sweep(**parts, rows=tuple(rows), summed=any(sample.runs.shape for sample in samples))


def _chosen(runs: list[Runs], known: Truth) -> tuple[list[Runs], Targets]:
    """Only the components that ``where`` chose, as a vector whose labels say which they are."""
    first = runs[0]
    targets = known.for_runs(first)
    if (where := first.where) is None or not first.shape:
        return runs, targets
    indices = (first.component(column) or () for column in np.flatnonzero(where).tolist())
    names = (index_name(index, first.labels) for index in indices)
    labels = (("", tuple(name[1:-1] if name[0] == "[" else name for name in names)),)
    form: dict[str, Any] = {"shape": (int(where.sum()),), "labels": labels, "where": None}
    runs = [
        replace(
            each,
            values=each.values[:, where],
            errors=None if each.errors is None else each.errors[:, where],
            **form,
        )
        for each in runs
    ]
    each = {name: getattr(targets, name) for name in ("value", "allowed", "atol", "offset")}
    return runs, replace(
        targets, **{k: array[where] for k, array in each.items() if np.ndim(array)}
    )


def _checked_cost(cost: Any, count: int) -> Cost:
    if cost is None or (isinstance(cost, str) and cost == "time"):
        return cost  # type: ignore[return-value]
    if not isinstance(cost, str) and np.iterable(cost) and len(costs := list(cost)) == count:
        return [arguments.positive("cost", each) for each in costs]
    raise UsageError(
        f'cost={arguments.show(cost)} must be "time", or a number for each of the {count} settings.'
    )


def _costs(cost: Cost, samples: Sequence[SettingRuns], judged: Sequence[int]) -> Array:
    if isinstance(cost, str):
        costs = np.array([typical_time(samples[index].runs.seconds) for index in judged])
    elif cost is None:
        runs = [samples[index].runs for index in judged]
        own = [each.costs for each in runs if each.costs is not None]
        work = own if len(own) == len(runs) else [each.evaluations for each in runs]
        costs = np.array([each.mean() for each in work])
    else:
        costs = np.array([cost[index] for index in judged])
    return costs if (costs > 0).all() else np.ones(len(judged))


def _made_by(
    estimator: Estimator, settings: Sequence[Setting], n: int, seed: int
) -> dict[str, Any]:
    """Only what determines the runs is saved with them, so that a resume may judge them anew."""
    code = estimator.settings() if isinstance(estimator, Program) else arguments.name_of(estimator)
    over = list(labels_by_name(settings).items())  # the order of the names numbers the settings
    return {"estimator": code, "over": over, "n": n, "seed": seed}


def _unjudged(sample: SettingRuns) -> SettingRow:
    setting, count = sample.setting, len(sample.runs)
    row = SettingRow(
        setting.labels, count, Status.DOUBTFUL, "it has too few runs", values=setting.values
    )
    if sample.crash is not None:
        unusable = sample.crash.verdict == Verdict.FAIL
        why = f"run {count - 1} is not finite" if unusable else f"run {count} gave no estimate"
        return replace(row, status=Status.CRASHED, why=why)
    if count < 2:
        return row
    _, mean, sd = standardise(sample.runs.values.sum(axis=1))
    return replace(row, mean=mean, stderr=sd / math.sqrt(count))


def _crashes(samples: Sequence[SettingRuns], rows: Sequence[SettingRow]) -> list[Finding]:
    """The first crash of each kind in full, and the names of the others."""
    findings = []
    for name in "finite", "crash":
        pairs = zip((sample.crash for sample in samples), rows, strict=True)
        if alike := [(crash, row) for crash, row in pairs if crash and crash.name == name]:
            first = amend(alike[0][0], settings=[row.labels for _, row in alike])
            if others := [row for _, row in alike[1:]]:
                first = amend(first, f"\nAlso at {words.names(others)}.")
            findings.append(replace(first, basis=Basis.EXACT))
    return findings


def _judged(
    rows: list[SettingRow],
    panel: Panel,
    standings: Sequence[Standing],
    costs: Array,
    on_a_line: bool,
) -> list[SettingRow]:
    """The rows with their statuses. Only a sound setting's variance is good enough to rank."""
    found = panel.survey
    sound = [index for index, each in enumerate(standings) if each.status == Status.SOUND]
    work = found.work(costs) if sound else costs
    skewed = np.sum(found.steady & ~found.symmetric, axis=1) > found.symmetric.sum(axis=1)
    best = min(sound, key=lambda index: (skewed[index], work[index]), default=None)
    answered = np.flatnonzero(~np.isnan(found.answer[: panel.runs[0].values.shape[1]]))
    answered = answered[found.source[answered] >= 0] if sound else answered
    has_coverage = len(answered) and panel.runs[0].errors is not None
    has_coverage = has_coverage and (panel.has_truth or not panel.disputed)
    judged = []
    for index, (row, (status, why, *_)) in enumerate(zip(rows, standings, strict=True)):
        if status == Status.STARVED and on_a_line and best is not None:
            status = Status.UNDER_BIASED if index < best else Status.OVER_BIASED
        row = replace(row, status=status, why=why, best=index == best)
        if not panel.runs[0].shape:
            row = replace(row, stderr=float(found.stderr[index, 0]))
        if has_coverage:
            row = replace(row, coverage=float(found.coverage[index, answered].mean()))
        if index in sound:
            row = replace(row, efficiency=float(work[best] / work[index]))
        judged.append(row)
    return judged


Judged = tuple[Panel, list[Standing]]
_RULED_OUT = {
    Verdict.FAIL: Standing(Status.STARVED, "steering found scores that its runs miss"),
    Verdict.INCONCLUSIVE: Standing(Status.DOUBTFUL, "steering could not clear its tails"),
}


def with_steering(
    judge: Callable[[Mapping[int, Standing]], Judged],
    runner: Runner,
    samples: Sequence[SettingRuns],
    *,
    within_calls: bool,
) -> tuple[Judged, dict[int, Steering]]:
    """Once a setting is ruled out, the others are judged anew, and more may need steering."""
    found: dict[int, Steering] = {}
    rate = steering.SHARE * runner.options.false_fail / len(samples)
    while True:
        verdicts = {row: each.tails.verdict for row, each in found.items()}
        judged = judge({row: _RULED_OUT[v] for row, v in verdicts.items() if v not in PASSED})
        if not (new := [row for row in judged[0].relied_on if row not in found]):
            return judged, found
        for row in new:
            stream = samples[row].stream
            found[row] = steering.steered(runner, stream, rate, within_calls=within_calls)


def findings_of(found: Mapping[int, Steering], samples: Sequence[SettingRuns]) -> list[Finding]:
    """The worst ``finite`` and ``tails``. A starved setting only warns, as it does unsteered."""
    if not found:
        return []
    findings = []
    for name in "finite", "tails":
        own: dict[int, Finding] = {row: getattr(each, name) for row, each in found.items()}
        row = min(own, key=lambda each: (worst_first(own[each]), -(own[each].value or 0)))
        among = f"It is the worst of {counted(len(found), 'steered setting')}."
        worst = amend(placed(own[row], f"at {samples[row].setting.name}, "), among)
        if "showed" in worst.details:
            worst = amend(worst, showed=f"{capitalised(Message(worst.message).headline)} {among}")
        if name == "tails" and worst.verdict not in PASSED:
            worst = replace(worst, verdict=Verdict.WARN)
        findings.append(worst)
    return findings
