"""What a search says: where the code fails, or how large a fault it could have missed."""

import math
import traceback
from collections.abc import Mapping, Sequence
from typing import Any

from vrcheck.base import _session
from vrcheck.base._errors import VrcheckError
from vrcheck.checks.search._axes import Axis
from vrcheck.checks.search._judge import Judge, Judged
from vrcheck.checks.search._shrink import nearest_pass
from vrcheck.checks.search._visit import last_frame
from vrcheck.report import Finding, Verdict
from vrcheck.report._phrasing import counted, figure
from vrcheck.report._search import Stage

#: The share of the points that may stay undecided in a pass. Extreme parameters defeat any check.
_MOST_UNDECIDED = 0.1


def failure(
    judge: Judge, first: Judged, best: Judged, axes: Mapping[str, Axis], seed: int
) -> list[Finding]:
    """The search's own finding, and then those of the check at the ``best`` point."""

    nearest = nearest_pass(judge, best.point, axes)
    report, error = best.outcome.report, best.outcome.error
    lines = [f"the check fails at {best.point.name}."]
    if nearest is None:
        lines.append(f"None of the {counted(len(_tried(judge)), 'point')} tried passes.")
    else:
        lines.append(f"The nearest point that passes is {nearest.point.name}.")
    if first.point.stage == Stage.REMEMBERED:
        lines.append(f"{first.point.name} was tried first, since it failed last time.")
    elif first is not best:
        lines.append(f"The fail was first seen at {first.point.name}.")
    if first.outcome.report is not None and best.outcome.faults - first.outcome.faults:
        there = next(f for f in first.outcome.report.findings if f.verdict == Verdict.FAIL)
        lines[-1] += f" There, {there.message.partition('. ')[0].rstrip('.')}."
    how = _session.current().revisit(best.point.labels, seed=seed, false_fail=judge.false_fail)
    lines.append(f"Repeat that point alone with: {how or _keywords(best)}")
    details: dict[str, Any] = {"failing": best.point.given, "first_failing": first.point.given}
    details |= {"passing": nearest.point.given if nearest else None, **_counts(_tried(judge))}
    own = Finding("search", Verdict.FAIL, "\n".join(lines), details=details)
    if report is not None:
        return [own, *(finding for finding in report.findings if finding.verdict == Verdict.FAIL)]
    assert error is not None
    return [own, Finding("exception", Verdict.FAIL, described(error))]


def _keywords(best: Judged) -> str:
    report = best.outcome.report
    if report is None:
        seeded = best.outcome.seed
        return best.point.name + ("" if seeded is None else f", and seed={seeded} in each check")
    options = {"seed": report.seed, "false_fail": report.settings.get("false_fail")}
    stated = ", ".join(f"{name}={value}" for name, value in options.items() if value is not None)
    return f"{best.point.name}, and {stated} in {report.check}" if stated else best.point.name


def described(error: BaseException) -> str:
    """With the last line of the user's code that it passed through."""
    if isinstance(error, VrcheckError):
        return str(error)
    words = "".join(traceback.format_exception_only(error)).strip()
    frame = last_frame(error)
    return f"{words}\nAt {frame.filename}, line {frame.lineno}."


def no_failure(judge: Judge, *, count: int, complete: bool, false_pass: float) -> list[Finding]:
    """``count`` points were wanted. The search is ``complete`` if they are all that there are."""
    tried = _tried(judge)
    details: dict[str, Any] = {"failing": None, **_counts(tried)}
    undecided = [each for each in tried if each.verdict == Verdict.INCONCLUSIVE]
    passed = len(tried) - len(undecided)
    seen = f"{passed:,} of {counted(len(tried), 'point')} passed, and none failed."
    doubt = ""
    if suspects := [each for each in undecided if each.suspect]:
        doubt = f"{suspects[0].point.name} failed a first look, and is undecided in full."
    elif len(undecided) > _MOST_UNDECIDED * len(tried):
        doubt = "Too many are undecided. Narrow the ranges, or give the check what it asks for."
    elif len(tried) < count:
        doubt = f"A pass needs {count:,}."
    if doubt:
        return [Finding("search", Verdict.INCONCLUSIVE, f"{seen} {doubt}", details=details)]

    if complete:
        share = len(undecided) / len(tried)
        reach = " They are all that there are.\nA fault could be missed if it is"
    else:
        share = _could_miss(tried, judge.power, false_pass)
        most = math.ceil(100 * share)
        reach = f"\nA fault could be missed if it fills under {most}% of the space, or is"
    message = f"{seen}{reach} within the check's tolerance.{_in_percent(tried)}"
    found = [Finding("search", Verdict.PASS, message, details=details | {"could_miss": share})]
    if undecided:
        left = counted(len(undecided), "point")
        message = f"{left} stayed undecided, and a fault could lie there."
        found.append(Finding("undecided", Verdict.WARN, message))
    if warned := [each for each in tried if each.verdict == Verdict.PASS and each.outcome.why]:
        example = f"{warned[0].point.name} {warned[0].outcome.why}"
        message = f"{counted(len(warned), 'point')} passed with a warning. For one, {example}."
        found.append(Finding("warnings", Verdict.WARN, message))
    return found


def _in_percent(tried: Sequence[Judged]) -> str:
    """A tolerance is in SDs of a run, which can be most of the answer where events are rare."""
    passed = (each for each in tried if each.verdict == Verdict.PASS)
    reaches = sorted((e.outcome.reach, e.point.name) for e in passed if e.outcome.reach)
    if not reaches:
        return ""
    (middle, _), (most, where) = reaches[len(reaches) // 2], reaches[-1]
    return (
        f" For a bias, that is {figure(100 * middle, 2)}% of the answer at the median point, and "
        f"at most {figure(100 * most, 2)}%, at {where}."
    )


def _could_miss(tried: Sequence[Judged], power: float, false_pass: float) -> float:
    """Clopper and Pearson's bound on the faulty share, with each undecided point taken as faulty.

    Only the spread points are uniform. The bound is that for independent ones, which leave
    larger gaps.
    """
    from scipy.special import betaincinv

    spread = [each.verdict for each in tried if each.point.stage == Stage.SPREAD]
    if not (passed := spread.count(Verdict.PASS)):
        return 1.0
    return min(float(betaincinv(len(spread) - passed + 1, passed, 1 - false_pass)) / power, 1.0)


def _tried(judge: Judge) -> list[Judged]:
    return [each for each in judge.judged.values() if each.verdict != Verdict.SKIPPED]


def _counts(tried: Sequence[Judged]) -> dict[str, int]:
    undecided = sum(each.verdict == Verdict.INCONCLUSIVE for each in tried)
    return {"points": len(tried), "undecided": undecided}
