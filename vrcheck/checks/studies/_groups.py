"""Judging and measuring each group of a study's rows, within one ``false_fail``.

The formulas are those of Morris, White and Crowther, "Using simulation studies to evaluate
statistical methods" (2019). Those for the errors of an SD and of a gain take runs to be normal.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._arguments import show, suggestion
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.checks.estimator._given_runs import Claimed
from vrcheck.claims._truth import Truth
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._normal import half_width
from vrcheck.report import Basis, Finding, Verdict, amend
from vrcheck.report._finding import Message, Step, placed, worst_first
from vrcheck.report._phrasing import option
from vrcheck.report._study import Group
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.files._design import crossed, in_natural_order, matches
from vrcheck.subjects.files._study_rows import Rows
from vrcheck.subjects.files._table import Codes, Factor


def of_estimates(values: Array, truth: float | None, errors: Array | None) -> dict[str, float]:
    _, mean, sd = standardise(values)
    root = math.sqrt(len(values))
    found = _pair("mean", mean, sd / root)
    found |= {} if truth is None else _pair("bias", mean - truth, sd / root)
    found |= _pair("sd", sd, sd / math.sqrt(2 * (len(values) - 1)))
    found |= {} if errors is None else _root_mean_square("rms_error", errors)
    return found | ({} if truth is None else _root_mean_square("rmse", values - truth))


def of_intervals(low: Array, high: Array, truth: float) -> dict[str, float]:
    """``below`` and ``above`` are the shares of intervals that lie on that side of the truth."""
    shares = {"coverage": (low <= truth) & (truth <= high), "below": high < truth}
    found: dict[str, float] = {}
    for name, hits in (shares | {"above": low > truth}).items():
        share = np.count_nonzero(hits) / len(hits)
        found |= _pair(name, share, math.sqrt(share * (1 - share) / len(hits)))
    if np.isfinite(low).all() and np.isfinite(high).all():
        _, width, sd = standardise(high - low)
        found |= _pair("width", width, sd / math.sqrt(len(low)))
    return found


def gain(values: Array, baseline: Array, pairs: tuple[Array, Array]) -> dict[str, float]:
    """The baseline's variance over that of the ``values``. ``pairs`` are runs that share draws."""
    own, other = standardise(values)[2], standardise(baseline)[2]
    if not own or not other:
        return {}
    first, second, shared = len(values) - 1, len(baseline) - 1, len(pairs[0]) - 1
    rho = standardise(pairs[0])[0] @ standardise(pairs[1])[0] / shared if shared > 1 else 0.0
    variance = 2 / first + 2 / second - 4 * rho**2 * shared / (first * second)
    ratio = (other / own) * (other / own)
    return _pair("gain", ratio, ratio * math.sqrt(max(variance, 0)))


def _pair(name: str, value: float, error: float) -> dict[str, float]:
    return {name: float(value), f"{name}_mcse": float(error)}


def _root_mean_square(name: str, x: Array) -> dict[str, float]:
    size = rms(x)
    spread = size and standardise((x / size) ** 2)[2]
    return _pair(name, size, size * spread / (2 * math.sqrt(len(x))))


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
    measures = {} if values is None else of_estimates(values, truth, errors)
    if ends is None and values is not None and errors is not None and truth is not None:
        reach = errors * half_width(claimed.dof or np.inf)
        ends = np.column_stack([values - reach, values + reach])
    if ends is not None and truth is not None:
        measures |= of_intervals(ends[:, 0], ends[:, 1], truth)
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
    words = Step(f"To leave out failed runs and count them, give {option('drop_failed', True)}.")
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
    """What a pass showed: in the group that warns, or else in those that reach furthest."""
    if "showed" not in own.details:
        return {}
    if own.verdict == Verdict.WARN:
        count = sum(finding.verdict == Verdict.WARN for _, finding in found)
        others = f", one of {count:,} that warn" if count > 1 else ""
        return {"showed": f"In {worst.name}{others}: {own.details['showed']}"}

    def reach(finding: Finding, side: int) -> float:
        ends = finding.details.get("bias_interval") or finding.interval or (0.0, 0.0)
        size = max(map(abs, ends)) or 1.0
        return float(side * ends[side > 0] * finding.details.get("bias_share", size) / size)

    passed = [(group, finding) for group, finding in found if "showed" in finding.details]
    lowest, highest = (max(passed, key=lambda item: reach(item[1], side)) for side in (-1, 1))
    quoted = {f", the loosest of {len(passed):,}" * (len(passed) > 1): lowest}
    if lowest is not highest:
        quoted = {f", the lowest of {len(passed):,}": lowest, ", the highest": highest}
    lines = (f"In {g.name}{which}: {f.details['showed']}" for which, (g, f) in quoted.items())
    return {"showed": " ".join(lines)}


def _badness(finding: Finding) -> tuple[int, float]:
    """Its verdict, and then how far its value is from the accepted ones."""
    value, (low, high) = finding.value or 0.0, finding.accepted or (0.0, 0.0)
    beyond = max(low - value, value - high) + finding.details.get("failed", 0)
    return worst_first(finding), -beyond


def find_baseline(baseline: str, by: Mapping[str, Factor]) -> tuple[str, str]:
    """The column and the label that ``baseline`` names, as crude or as method=crude."""
    if not by:
        raise UsageError(f"baseline={show(baseline)} names a group, so it needs by (--by).")
    column, _, label = baseline.partition("=")
    found = [(name, f.levels[i]) for name, f in by.items() for i in matches(baseline, f.levels)]
    if not found and column in by:
        found = [(column, by[column].levels[i]) for i in matches(label, by[column].levels)]
    if len(found) == 1:
        return found[0]
    if found:
        ways = " or ".join(f"{name}={level}" for name, level in found)
        raise InputError(f"baseline={show(baseline)} may be {ways}. Give one of those.")
    levels = [level for factor in by.values() for level in factor.levels]
    hint = suggestion(baseline, levels) or f" They are {show(levels)}."
    raise InputError(f"baseline={show(baseline)} is not a label of any group.{hint}")


def with_gains(
    judged: Sequence[Judged], column: str, label: str, replicates: Factor | None
) -> list[Group]:
    """Where a variance may be infinite, there is no ratio to give."""
    sound = {
        tuple(one.group.labels.values()): one
        for one in judged
        if "heavy-tails" not in one.group.causes
    }
    groups = []
    for one in judged:
        group, base = one.group, sound.get(tuple({**one.group.labels, column: label}.values()))
        comparable = base is not one and tuple(group.labels.values()) in sound
        if comparable and base and one.values is not None and base.values is not None:
            own = other = np.empty(0, np.intp)
            if replicates is not None:
                ids = replicates.codes[one.rows], replicates.codes[base.rows]
                _, own, other = np.intersect1d(*ids, assume_unique=True, return_indices=True)
            found = gain(one.values, base.values, (one.values[own], base.values[other]))
            group = replace(group, measures={**group.measures, **found})
        groups.append(group)
    return groups
