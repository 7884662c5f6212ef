"""Judging each group of a study's rows, within one ``false_fail``."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base import _session
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.checks.estimator._given_runs import Claimed
from vrcheck.claims._truth import Truth
from vrcheck.evidence import _performance as performance
from vrcheck.evidence._intervals import student
from vrcheck.report import Basis, Finding, Verdict, amend
from vrcheck.report._finding import placed, worst_first
from vrcheck.report._message import Message, Step
from vrcheck.report._study import Group
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.files._factor import Codes, crossed, in_natural_order
from vrcheck.subjects.files._study_rows import Rows

_AMONG = {Verdict.FAIL: "that fail", Verdict.INCONCLUSIVE: "open", Verdict.WARN: "that warn"}


@dataclass(frozen=True)
class Judged:
    """A group, and its ``rows``. Where each has a truth of its own, they are measured from it."""

    group: Group
    rows: Codes
    values: Array | None = None
    ends: Array | None = None
    truth: float | None = None


def split(rows: Rows) -> list[tuple[dict[str, str], Codes]]:
    """The labels and the rows of each group, in an order that the file's has no say in."""
    codes = crossed(list(rows.by.values()), len(rows))
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    groups = [
        ({name: f.levels[f.codes[at[0]]] for name, f in rows.by.items()}, at) for at in members
    ]
    return sorted(groups, key=lambda group: list(map(in_natural_order, group[0].values())))


def usable(rows: Rows) -> np.ndarray:
    good = np.ones(len(rows), bool)
    for column in (rows.estimates, rows.stderrs, rows.truths):
        good &= True if column is None else np.isfinite(column)
    good &= True if rows.stderrs is None else rows.stderrs >= 0
    # Reversed ends are a fault of the method, and no failed run.
    return good if rows.ends is None else good & ~np.isnan(rows.ends).any(axis=1)


def judge_group(
    rows: Rows, labels: dict[str, str], at: Codes, kept: Codes, claimed: Claimed, level: float
) -> Judged:
    """Of the rows ``at``, only those ``kept`` are judged."""
    group = Group(labels, len(kept), len(at) - len(kept), {}, ())
    if (expected := claimed.options.runs) and len(at) != expected:
        raise InputError(
            f"runs={expected} says how many rows each group must have, and "
            f"{group.name or 'the table'} has {len(at):,}. "
            f"{'Was a job lost?' if len(at) < expected else 'Is one there twice?'}"
        )
    if len(kept) < 2:
        few = Finding(
            "runs", Verdict.INCONCLUSIVE, "too few are usable to judge.", basis=Basis.EXACT
        )
        return Judged(replace(group, findings=(few,)), kept)
    values, errors, ends = (
        None if column is None else column[kept]
        for column in (rows.estimates, rows.stderrs, rows.ends)
    )
    seeds = None if rows.seeds is None else rows.seeds[kept]
    known, origin = _truth_of(claimed.known, None if rows.truths is None else rows.truths[kept])
    values = None if values is None else values - origin
    ends = None if ends is None else (ends.T - origin).T
    options = replace(claimed.options, runs=expected and len(kept))
    runs = None if values is None else Runs.from_arrays(values, errors)
    runs = runs and replace(runs, epsilon=rows.epsilon)
    findings = replace(claimed, known=known, options=options).findings(runs, ends, level, seeds)[1]
    truth = None if known.value is None else float(known.value.item())
    if findings[0].verdict == Verdict.FAIL:
        findings[0] = _with_way_out(findings[0])
        return Judged(replace(group, findings=tuple(findings)), kept)
    if group.failed:
        findings[0] = left_out(group.failed, len(at))
    measures = {} if values is None else performance.of_estimates(values, truth, errors)
    if ends is None and values is not None and errors is not None and truth is not None:
        reach = errors * student(0.975, claimed.dof or np.inf)
        ends = np.column_stack([values - reach, values + reach])
    if ends is not None and truth is not None:
        measures |= performance.of_intervals(ends[:, 0], ends[:, 1], truth)
    if np.ndim(origin) and "mean" in measures:
        del measures["mean"], measures["mean_mcse"]
    group = replace(group, measures=measures, findings=tuple(findings))
    return Judged(group, kept, values, ends, truth)


def _truth_of(known: Truth, truths: Array | None) -> tuple[Truth, Array | float]:
    """A group's truth, and what to take from each run: its own truth, where those differ."""
    if truths is None:
        return known, 0.0
    origin: Array | float = 0.0
    value, atol, rtol = float(truths[0]), known.atol, known.rtol
    if np.ptp(truths):
        origin, value = truths, 0.0
        if rtol:
            atol, rtol = (0 if atol is None else atol) + rtol * np.abs(truths).mean(), None
    bounds = None if known.bounds is None else (known.bounds[0], known.bounds[1])
    if bounds is not None and np.ndim(origin):
        raise UsageError("bounds has no use where the truth differs from row to row.")
    return Truth.checked(
        value, known.error, known.allow, bounds, atol, rtol, side=known.side
    ), origin


def left_out(failed: int, rows: int) -> Finding:
    message = Message(
        f"{failed:,} of {rows:,} runs failed, and were left out.",
        "The verdict is about the others, which may differ from them.",
    )
    return Finding("finite", Verdict.WARN, message, details={"failed": failed}, basis=Basis.EXACT)


def _with_way_out(finding: Finding) -> Finding:
    option = _session.current().keyword("drop_failed", True).removesuffix(" True")
    words = Step(f"To leave out failed runs and count them, give {option}.")
    return finding if finding.details.get("reversed") else amend(finding, words)


def worst_findings(groups: Sequence[Group]) -> list[Finding]:
    """For each claim, the finding of the group that does worst."""
    by_claim: dict[str, list[tuple[Group, Finding]]] = {}
    for group in groups:
        for finding in group.findings:
            by_claim.setdefault(finding.name, []).append((group, finding))
    worst = []
    for found in by_claim.values():
        group, finding = min(found, key=lambda item: _badness(item[1]))
        alike = sum(other.verdict == finding.verdict for _, other in found)
        which = "one" if finding.value is None else "the worst"
        among = f" ({which} of {alike:,} {_AMONG.get(finding.verdict, 'that pass')})"
        if group.name and finding.verdict != Verdict.SKIPPED:
            finding = placed(finding, f"{group.name}{among * (alike > 1)}: ")
            finding = amend(finding, group=group.labels, **_showed(found, group, finding))
        worst.append(finding)
    return worst


def _showed(found: Sequence[tuple[Group, Finding]], worst: Group, own: Finding) -> dict[str, str]:
    """What a pass showed: in the group that warns, or else in the one where that is least."""
    if "showed" not in own.details:
        return {}
    if own.verdict == Verdict.WARN:
        count = sum(finding.verdict == Verdict.WARN for _, finding in found)
        others = f", one of {count:,} that warn" if count > 1 else ""
        return {"showed": f"In {worst.name}{others}: {own.details['showed']}"}

    def looseness(finding: Finding) -> float:
        low, high = finding.details.get("bias_interval") or finding.interval or (0.0, 0.0)
        return float(finding.details.get("bias_share", high - low))

    passed = [(group, finding) for group, finding in found if "showed" in finding.details]
    group, finding = max(passed, key=lambda item: looseness(item[1]))
    which = f", the loosest of {len(passed):,}" if len(passed) > 1 else ""
    return {"showed": f"In {group.name}{which}: {finding.details['showed']}"}


def _badness(finding: Finding) -> tuple[int, float]:
    """Its verdict, and then how far its value is from the accepted ones."""
    value, (low, high) = finding.value or 0.0, finding.accepted or (0.0, 0.0)
    beyond = max(low - value, value - high) + finding.details.get("failed", 0)
    return worst_first(finding), -beyond
