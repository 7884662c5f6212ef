"""What a search shows: where the code fails, or how large a fault it could have missed."""

import itertools
import math
import statistics
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from vrcheck.base import _session
from vrcheck.base._errors import VrcheckError
from vrcheck.checks.search._judge import Judge, Judged
from vrcheck.checks.search._points import Axis, Range
from vrcheck.checks.search._shrink import Shrinker
from vrcheck.checks.search._visit import Fault, Outcome, fault_of, last_frame
from vrcheck.report import Basis, Chart, Finding, Series, Verdict
from vrcheck.report._finding import Message, Step, placed
from vrcheck.report._page import MOST_PLOTS, MOST_TICKS, ON_THE_MEAN, SeriesRole
from vrcheck.report._phrasing import counted, figure, listed
from vrcheck.report._search import Stage, Tried
from vrcheck.report._sweep import text_of

#: The share of the points that may stay undecided in a pass. Extreme parameters defeat any check.
# _MOST_UNDECIDED: test_a_few_undecided_points_warn_and_many_are_no_pass
_MOST_UNDECIDED = 0.1
_Reason = TypeVar("_Reason")


def failure(judge: Judge, shrinker: Shrinker, seed: int) -> list[Finding]:
    """The search's own finding, those at the best point, and one for each other fault."""
    tried, first, best, passing = judge.tried, shrinker.first, shrinker.best, shrinker.passing
    shown, seen = {best.point.name: _fails(best.outcome)}, set(best.outcome.faults)
    for each in (each for each in tried if each.outcome.faults - seen):
        shown[each.point.name] = _fails(each.outcome)
        seen |= each.outcome.faults
    others = list(shown)[1:]
    elsewhere = f", and in another way at {'; and at '.join(others)}" if others else ""
    lines = []
    if passing is not None:
        lines.append(f"The nearest point that passes is {passing.point.name}.")
    elif all(each.verdict != Verdict.PASS for each in tried):
        lines.append(f"None of the {counted(len(tried), 'point')} tried passes.")
    if first.point.stage == Stage.REMEMBERED:
        lines.append(
            f"{first.point.name} was tried first, since it failed last time. Without Hypothesis's "
            "database, this seed may not lead to it."
        )
    elif first is not best:
        lines.append(f"The fail was first seen at {first.point.name}.")
    how = _session.current().revisit(best.point.labels, seed=seed, false_fail=judge.false_fail)
    which = "the first of those points" if others else "that point"
    message = Message(
        f"the check fails at {best.point.name}{elsewhere}.",
        *(f"\n{line}" for line in lines),
        Step(f"\nRepeat {which} alone with: {how or _keywords(best)}"),
    )
    details: dict[str, Any] = {"failing": best.point.given, "first_failing": first.point.given}
    details |= {"passing": passing.point.given if passing else None, **_counts(tried)}
    if others:
        details["also_failing"] = [judge.judged[name].point.given for name in others]
    own = Finding("search", Verdict.FAIL, message, details=details)
    return [own, *_kinds(shown), *_skipped_points(tried)]


def _fails(outcome: Outcome) -> list[tuple[Fault, Finding]]:
    if outcome.report is not None:
        return [(fault_of(f), f) for f in outcome.report.findings if f.verdict == Verdict.FAIL]
    assert outcome.error is not None
    finding = Finding("exception", Verdict.FAIL, described(outcome.error), basis=Basis.EXACT)
    return [(fault, finding) for fault in outcome.faults]


def _kinds(shown: Mapping[str, Sequence[tuple[Fault, Finding]]]) -> Iterator[Finding]:
    """Each fault, at the first of these points that has it.

    Where a claim fails on both sides, what mends one point can worsen another. So only advice that
    they all share is then kept.
    """
    faults = {fault for fails in shown.values() for fault, _ in fails}
    both_sides = any(side and (name, -side) in faults for name, side in faults)
    shared = set.intersection(*({f.advice for _, f in fails} for fails in shown.values()))
    seen: set[Fault] = set()
    for index, (where, fails) in enumerate(shown.items()):
        for finding in (finding for fault, finding in fails if fault not in seen):
            if both_sides and finding.advice not in shared:
                finding = replace(finding, causes=(), advice="")
            yield placed(finding, f"at {where}, ") if index or both_sides else finding
        seen |= {fault for fault, _ in fails}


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
    return Message(words, f"\nAt {frame.filename}, line {frame.lineno}.")


def no_failure(judge: Judge, *, count: int, complete: bool, false_pass: float) -> list[Finding]:
    """``count`` points were wanted. The search is ``complete`` if they are all that there are."""
    tried = judge.tried
    details: dict[str, Any] = {"failing": None, **_counts(tried)}
    cleared, undecided = (
        [each for each in tried if each.verdict == verdict]
        for verdict in (Verdict.PASS, Verdict.INCONCLUSIVE)
    )
    claims = list(dict.fromkeys(name for each in cleared for name in each.outcome.tested))
    details["tested"] = claims
    caveats = [*_skipped_points(tried), *_untested(cleared), *_warnings(cleared, judge)]
    doubt = ""
    if suspects := [each for each in undecided if each.suspect]:
        doubt = f"{suspects[0].point.name} failed a first look, and is undecided in full."
    elif len(undecided) > _MOST_UNDECIDED * (len(cleared) + len(undecided)):
        step = Step("Narrow the ranges, or give the check what it asks for.")
        doubt = Message("Too many are undecided.", step)
    elif len(tried) < count:
        doubt = f"A pass needs {count:,}."
    if doubt:
        seen = f"{len(cleared):,} of {counted(len(tried), 'point')} were cleared, and none failed."
        return [
            Finding("search", Verdict.INCONCLUSIVE, Message(seen, doubt), details=details),
            *caveats,
        ]

    seen = f"No fault showed at {len(cleared):,} of {counted(len(tried), 'point')}"
    seen += f", in {listed(claims, 'or')}." if claims else "."
    if complete:
        share = 1 - len(cleared) / len(tried)
        seen = Message(seen, "They are all that there are.")
        reach = "A fault could be missed if it is"
    else:
        share = _could_miss(tried, judge.power, false_pass)
        reach = f"A fault could be missed if it fills under {math.ceil(100 * share)}% of the space"
        seen = Message(seen, f"{reach}.")
        reach = "So could one that is"
    if any("unbiased" in each.outcome.skipped for each in cleared) and not ON_THE_MEAN & {*claims}:
        seen = Message(seen, "No point tested whether the mean is right.")
    planned = _in_percent("For a bias, that is", cleared, lambda outcome: outcome.planned)
    showed = _in_percent("The runs allow a bias of", cleared, lambda outcome: outcome.showed)
    message = Message(seen, f"\n{reach} within the check's tolerance.{planned}")
    details |= {"could_miss": share, "showed": seen + showed}
    found = [Finding("search", Verdict.PASS, message, details=details)]
    if undecided:
        message = Message(
            f"{counted(len(undecided), 'point')} stayed undecided, and a fault could lie there.",
            Message(undecided[0].outcome.why).after(f"At {undecided[0].point.name}, "),
        )
        found.append(Finding("undecided", Verdict.WARN, message))
    return [*found, *caveats]


def _at(points: Sequence[Judged]) -> str:
    first = points[0].point.name
    return f"at {first}" if len(points) == 1 else f"at {len(points):,} points, first {first}"


def _by_name(
    cleared: Sequence[Judged], reasons: Callable[[Outcome], Mapping[str, _Reason]]
) -> Iterator[tuple[str, list[Judged], _Reason]]:
    """Each name that has a reason, the points at which it has one, and the first of those."""
    for name in dict.fromkeys(name for each in cleared for name in reasons(each.outcome)):
        points = [each for each in cleared if name in reasons(each.outcome)]
        yield name, points, reasons(points[0].outcome)[name]


def _skipped_points(tried: Sequence[Judged]) -> Iterator[Finding]:
    if points := [each for each in tried if each.verdict == Verdict.SKIPPED]:
        message = Message(
            f"the check was skipped {_at(points)}: {points[0].outcome.why.rstrip('.')}.",
            "A fault could lie there.",
            Step("Use Hypothesis's assume for points that are no part of the space."),
        )
        yield Finding("skipped", Verdict.WARN, message, basis=Basis.EXACT)


def _untested(cleared: Sequence[Judged]) -> Iterator[Finding]:
    """A claim that no point tested is skipped, as in the check. One that some tested warns."""
    for name, points, skip in _by_name(cleared, lambda outcome: outcome.skipped):
        if not any(name in each.outcome.tested for each in cleared):
            commonest = statistics.mode(each.outcome.skipped[name].message for each in points)
            yield replace(skip, message=commonest)
        elif not skip.details.get("expected"):
            message = Message(skip.message).after(f"no check judged {name} {_at(points)}: ")
            yield Finding("untested", Verdict.WARN, message, basis=Basis.EXACT)


def _warnings(cleared: Sequence[Judged], judge: Judge) -> Iterator[Finding]:
    for name, points, reason in _by_name(cleared, lambda outcome: outcome.warnings):
        if name in judge.recurring:
            message = Message(reason).after(f"there is a warning on {name} {_at(points)}: ")
            yield Finding("warnings", Verdict.WARN, message)
    if suspects := [each for each in cleared if each.suspect and each.outcome.fixed_cost]:
        message = Message(
            f"the check failed at its own false_fail {_at(suspects)}, but not at one point's "
            "share of it.",
            Step("Search near there, with fewer examples or more runs."),
        )
        yield Finding("suspects", Verdict.WARN, message)


def chance_warnings(judge: Judge) -> list[str]:
    """Notes on the warnings that may be chance."""
    cleared = [each for each in judge.judged.values() if each.verdict == Verdict.PASS]
    return [
        f"{name} warned {_at(points)}, but not on other seeds. Among many points, chance does that."
        for name, points, _ in _by_name(cleared, lambda outcome: outcome.warnings)
        if name not in judge.recurring
    ]


def _in_percent(
    opening: str, cleared: Sequence[Judged], share_of: Callable[[Outcome], float | None]
) -> str:
    """A tolerance is in SDs of a run, which can be most of the answer where events are rare."""
    shares = sorted((share, e.point.name) for e in cleared if (share := share_of(e.outcome)))
    if not shares:
        return ""
    (middle, _), (most, where) = shares[len(shares) // 2], shares[-1]
    return (
        f" {opening} {figure(100 * middle, 2)}% of the answer at the median point, and "
        f"at most {figure(100 * most, 2)}%, at {where}."
    )


def _could_miss(tried: Sequence[Judged], power: float, false_pass: float) -> float:
    """Clopper and Pearson's bound on the faulty share, with each point left open taken as faulty.

    Only the spread points are uniform. The bound is that for independent ones, which leave
    larger gaps.
    """
    from scipy.special import betaincinv

    spread = [each.verdict for each in tried if each.point.stage == Stage.SPREAD]
    if not (passed := spread.count(Verdict.PASS)):
        return 1.0
    return min(float(betaincinv(len(spread) - passed + 1, passed, 1 - false_pass)) / power, 1.0)


def _counts(tried: Sequence[Judged]) -> dict[str, int]:
    undecided = sum(each.verdict == Verdict.INCONCLUSIVE for each in tried)
    return {"points": len(tried), "undecided": undecided}


_LAYERS: dict[Verdict, tuple[str, SeriesRole]] = {
    Verdict.PASS: ("no fault seen", "data"),
    Verdict.INCONCLUSIVE: ("undecided", "warning"),
    Verdict.FAIL: ("fails", "alert"),
}


class _Side(NamedTuple):
    name: str
    places: Sequence[float]
    log: bool = False
    names: Sequence[str] = ()


def charts(axes: Mapping[str, Axis], points: Sequence[Tried]) -> list[Chart]:
    """A parameter that is alone is drawn against the calls that each point took."""
    sides = [side for name, axis in axes.items() if (side := _side(name, axis, points))]
    sides.sort(key=lambda side: not side.names)  # names can be written only along x
    pairs = [(x, y) for x, y in itertools.combinations(sides, 2) if not y.names]
    pairs.sort(key=lambda pair: bool(pair[0].names))
    if not pairs:
        pairs = [(x, _Side("calls", [point.calls for point in points])) for x in sides]
    return [_map(x, y, points) for x, y in pairs[:MOST_PLOTS]]


def _side(name: str, axis: Axis, points: Sequence[Tried]) -> _Side | None:
    labels = [point.labels[name] for point in points]
    numbers = [label for label in labels if type(label) in (int, float)]
    if len(set(labels)) < 2:
        return None
    if len(numbers) == len(labels):
        return _Side(name, numbers, isinstance(axis, Range) and axis.log and axis.low > 0)  # type: ignore[arg-type]
    names = list(dict.fromkeys(map(text_of, labels)))
    places = [names.index(text_of(label)) for label in labels]
    return _Side(name, places, names=names) if len(names) <= MOST_TICKS else None


def _map(x: _Side, y: _Side, points: Sequence[Tried]) -> Chart:
    series = []
    for verdict, (label, role) in _LAYERS.items():
        if alike := [index for index, point in enumerate(points) if point.verdict == verdict]:
            across, up = ([side.places[index] for index in alike] for side in (x, y))
            series.append(Series("points", label, x=across, y=up, role=role))
    name, title = f"points_{x.name}_{y.name}", "The points that were tried"
    return Chart(name, title, x.name, y.name, series, x.log, y.log, x.names)
