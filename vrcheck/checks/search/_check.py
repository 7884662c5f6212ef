"""``search``: find the parameters at which a check fails."""

import contextlib
import itertools
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._arguments import signature_of
from vrcheck.base._errors import EstimatorError, InputError, UsageError
from vrcheck.checks._runner import NEAR_NORMAL
from vrcheck.checks.search import _findings as words
from vrcheck.checks.search._judge import Judge, Judged
from vrcheck.checks.search._points import Axis, Drawn, Point, axes_of, points_of, size_of
from vrcheck.checks.search._shrink import Memory, Shrinker, Strategy
from vrcheck.engine import Keywords, Options
from vrcheck.engine._options import OutOfBudgetError
from vrcheck.report import Report, Search, Verdict
from vrcheck.report._phrasing import listed
from vrcheck.report._search import Stage, Tried

EXAMPLES = 100
OPTIONS = ("seed", "false_fail", "false_pass", "max_calls", "max_seconds", "jobs")
_MOST_EXAMPLES = 100_000
_FOR_CONTRAST = 10  # points beyond the landmarks that are tried after a fail
_SLOW = 600  # seconds for a whole search
_TIMED = 5  # points, after which a search says that it will be slow


def search(
    check: Callable[..., Report | None],
    *,
    over: Mapping[str, Any],
    examples: int = EXAMPLES,
    **options: Unpack[Keywords],
) -> Search:
    """Look for parameters at which a check fails, and move a fail to the plainest such values.

    Each point gets a cheap look, and suspects are judged in full. The search sets the seed and the
    error rates of each check, so that all of them together keep one ``false_fail``.

    Args:
        check: A function of the parameters that returns a report, or calls ``assert_`` twins. It
            may call Hypothesis's ``assume``. If it raises at some points, they fail.
        over: For each parameter a range ``(low, high)``, of integers if both ends are; a list to
            choose from, the plainest first; or a Hypothesis strategy.
        examples: How many points to try.
        **options: seed, false_fail, false_pass, max_calls, max_seconds, jobs and strict, each for
            the whole search. By default only each check has a budget. Give ``tolerance`` to the
            check.

    Returns:
        A :class:`Report` that also has ``to_frame()``, a table with a row for each point.
        ``report["search"].details["failing"]`` is the point that fails, or None.
    """
    return explore(check, over, examples, options)[0]


def explore(
    check: Callable[..., Any],
    over: Mapping[str, Any],
    examples: int,
    options: Any,
    *,
    is_test: bool = False,
) -> tuple[Search, BaseException | None]:
    """The report, and what the check raised at the failing point."""
    axes = axes_of(over)
    refuse_other_names(arguments.function("check", check), axes)
    if (examples := arguments.integer("examples", examples)) > _MOST_EXAMPLES:
        raise UsageError(f"examples={examples} must be at most {_MOST_EXAMPLES:,}.")
    if options.get("tolerance") is not None:
        raise UsageError(f"tolerance={options['tolerance']} is the check's. Give it to the check.")
    resolved = Options.resolve(options)
    strategies = {
        name: Strategy(name, axis, resolved.seed, examples)
        for name, axis in axes.items()
        if isinstance(axis, Drawn)
    }
    memory, complete = Memory(check, axes), size_of(axes) <= examples
    points = points_of(axes, examples, resolved.seed, memory.recall())
    count = min(examples, len(points))
    max_calls = None if options.get("max_calls") is None else resolved.max_calls
    judge = Judge(
        check, resolved, count=count, all_there_are=complete, max_calls=max_calls, is_test=is_test
    )
    shrinker, ending = _hunt(judge, points, count, axes, strategies)

    tried = judge.tried
    notes = [ending] if ending else []
    if rejected := len(judge.judged) - len(tried):
        notes.append(f"assume rejected {rejected:,} more, which are no part of the space.")
    if not ending:
        _refuse_if_nothing_ran(tried, is_test)
    best = shrinker.best if shrinker else None
    if shrinker:
        findings = words.failure(judge, shrinker, resolved.seed)
        memory.keep([shrinker.best.point, shrinker.first.point])
    else:
        wanted = count if ending else len(tried)
        rates = resolved.false_pass
        findings = words.no_failure(judge, count=wanted, complete=complete, false_pass=rates)
        notes += words.chance_warnings(judge)
        notes += [NEAR_NORMAL] if any(each.outcome.near_normal for each in tried) else []
        if findings[0].verdict == Verdict.PASS:
            memory.keep([])
    rows = [
        Tried(each.point.labels, each.verdict, each.point.stage, _why(each), each.outcome.calls)
        for each in tried
    ]
    plots = words.charts(axes, rows)
    if best and best.outcome.report is not None:
        own = best.outcome.report._charts
        plots += [replace(chart, title=f"{chart.title}, at {best.point.name}") for chart in own]
    report = resolved.report(
        "search",
        f"{_name(check, tried)} over {listed(list(axes))}",
        findings,
        calls=judge.calls,
        settings={"over": {name: str(axis) for name, axis in axes.items()}, "examples": examples},
        notes=notes,
        charts=plots,
    )
    parts = dict(vars(report))
    parts["settings"] = {k: v for k, v in report.settings.items() if k != "tolerance"}
    parts["settings"]["max_calls"] = max_calls
    return Search(**parts, points=tuple(rows)), best.outcome.error if best else None


def _hunt(
    judge: Judge,
    points: Sequence[Point],
    count: int,
    axes: Mapping[str, Axis],
    strategies: Mapping[str, Strategy],
) -> tuple[Shrinker | None, str]:
    """The shrinking of the first fail, if there is one; and what cut the work short."""
    session, shrinker, judged = _session.current(), None, judge.each(points, count)
    try:
        with session.bar(count) as show:
            first, done = _first_fail(judged, count, show)
            if first is None:
                return None, ""
            shrinker = Shrinker(judge, first, lambda doing: show(done, doing))
            shrinker.shrink(axes, strategies)
            # Elsewhere the code may pass, or fail in another way. The fail stands, whatever
            # the check then refuses.
            landmarks = sum(point.stage != Stage.SPREAD for point in points)
            with contextlib.suppress(UsageError, InputError):
                list(itertools.islice(judged, max(landmarks - done, 0) + _FOR_CONTRAST))
            shrinker.close_in(axes)
            shrinker.confirm(axes)
    except OutOfBudgetError as spent:
        return shrinker, f"The {spent.limit} ran out{' while shrinking' if shrinker else ''}."
    except KeyboardInterrupt:
        if not session.reports_interrupts:
            raise
        return shrinker, "Interrupted."
    return shrinker, ""


def _first_fail(
    points: Iterator[Judged], count: int, show: Callable[[int, str], None]
) -> tuple[Judged | None, int]:
    """And how many points were judged."""
    began, done = time.perf_counter(), 0
    for done, judged in enumerate(points, start=1):
        show(done, "points")
        if judged.verdict == Verdict.FAIL:
            return judged, done
        if done == _TIMED and (seconds := (time.perf_counter() - began) * count / done) > _SLOW:
            session = _session.current()
            session.tell(
                f"vrcheck: {count:,} points will take about {seconds / 60:,.0f} minutes. For "
                f"less, give {session.keyword('examples', count // 4)}, or "
                f"{session.keyword('runs', 30)} for the check."
            )
    return None, done


def _why(judged: Judged) -> str:
    outcome = judged.outcome
    if judged.verdict != Verdict.PASS:
        return str(outcome.why)
    if outcome.warnings:
        return f"warns: {', '.join(outcome.warnings)}"
    return "only a cheap look" if judged.cheap else ""


def _name(check: Callable[..., Any], tried: list[Judged]) -> str:
    """A lambda goes by the name of the check that it calls."""
    if (name := arguments.name_of(check)) != "<lambda>":
        return name
    return next((each.outcome.check for each in tried if each.outcome.check), "a check")


def refuse_other_names(
    check: Callable[..., Any], names: Collection[str], *, partly: bool = False
) -> None:
    """The check must take these keywords and, unless they are ``partly`` its own, need no other."""
    try:
        signature = signature_of(check)
    except (TypeError, ValueError):  # compiled code, which will say itself what it does not take
        return
    try:
        signature.bind_partial(**dict.fromkeys(names))
        if not partly:
            signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise UsageError(
            f"{arguments.name_of(check)}({', '.join(signature.parameters)}) cannot be searched "
            f"over {', '.join(names)}: {error}."
        ) from None


def _refuse_if_nothing_ran(tried: list[Judged], is_test: bool) -> None:
    """An exception at every point is a mistake in the check, and a skip at all is the test's."""
    if not tried:
        raise UsageError("assume rejected every point. Give ranges that hold the points you mean.")
    ran = [each for each in tried if each.verdict != Verdict.SKIPPED]
    if not ran:
        raise tried[0].outcome.error or UsageError("The check was skipped at every point.")
    errors = [each.outcome.error for each in ran]
    if is_test or any(error is None or isinstance(error, AssertionError) for error in errors):
        return
    assert errors[0] is not None
    message = f"Every point raised. At {ran[0].point.name}: {words.described(errors[0])}"
    raise EstimatorError(message) from errors[0]
