"""One call of the user's check at one point, with the seed and the rates that the search sets."""

import contextlib
import sys
import sysconfig
import time
import traceback
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import InputError, UsageError, VrcheckError
from vrcheck.checks.search._points import Point
from vrcheck.report import Report, Verdict

_PACKAGE = Path(__file__).parents[2]
_LEAST_SECONDS, _LEAST_CALLS = 1e-3, 3  # that a check accepts as its budget


@dataclass(frozen=True)
class Terms:
    """``false_fail`` is for all the checks of one visit. ``deadline`` is by the wall clock."""

    seed: int
    false_fail: float
    false_pass: float
    thorough: bool
    is_test: bool  # a test may make no report, and pass by its plain asserts
    jobs: int | None = 1
    deadline: float | None = None
    calls: int | None = None


@dataclass(frozen=True)
class Outcome:
    """A point that ``assume`` rejects is skipped. One that raises fails, and has ``error``."""

    verdict: Verdict
    calls: int = 0
    why: str = ""
    report: Report | None = None
    check: str = ""  # the name of the one that made the report
    error: BaseException | None = None
    seed: int | None = None  # of the checks before an error, if there were any
    reach: float | None = None  # the least bias that a pass rules out, as a share of the answer

    @property
    def faults(self) -> set[str]:
        """The findings that failed, or the type of the error."""
        return set(self.why.split(", ")) if self.verdict == Verdict.FAIL else set()

    def light(self) -> "Outcome":
        """Without what is large, or may not survive the way back from a worker."""
        return replace(self, report=None, error=None)


class _Inner(_session.Session):
    """It speaks as the ``door`` does. What its checks spend is the search's to tell."""

    def __init__(self, terms: Terms, point: Point, door: _session.Session) -> None:
        self.seed, self.thorough = terms.seed, terms.thorough
        self._terms, self._point, self._door = terms, point, door
        self.begun = self.calls = 0
        self.reports: list[Report] = []

    def impose(self, stated: Mapping[str, Any], max_calls: Any) -> dict[str, Any]:
        """The k-th check gets 1 / (k (k + 1)) of the rate, so that any number of them keep it."""
        terms, self.begun = self._terms, self.begun + 1
        share = rounded_down(terms.false_fail / (self.begun * (self.begun + 1)))
        limits: dict[str, Any] = {"false_fail": share, "false_pass": terms.false_pass}
        if terms.deadline is not None:
            limits["max_seconds"] = max(terms.deadline - time.time(), _LEAST_SECONDS)
        if terms.calls is not None:
            left = max(terms.calls - self.calls, _LEAST_CALLS)
            limits["max_calls"] = min(left, arguments.integer("max_calls", max_calls))
        for name, limit in limits.items():
            if stated.get(name) is not None:
                limits[name] = min(limit, arguments.number(name, stated[name]))
        return {**limits, "seed": terms.seed, "jobs": stated.get("jobs") or terms.jobs}

    def asserted(self, report: Any) -> None:
        self.reports.append(report)

    def record(self, calls: int, false_fail: float) -> None:
        self.calls += calls

    def bar(self, total: int) -> Any:
        return contextlib.nullcontext(lambda done, doing: None)

    def warn_slow(self, name: str, calls: int, seconds: float) -> None:
        self._door.warn_slow(f"{name} at {self._point.name}", calls, seconds)

    def keyword(self, name: str, value: object) -> str:
        return self._door.keyword(name, value)

    def replay(self, name: str, *, n: int, seed: int, run: int, stream: int) -> str:
        how = super().replay(name, n=n, seed=seed, run=run, stream=stream)
        return f"{how}, with {name} at {self._point.name}"


def rounded_down(rate: float) -> float:
    """To two digits, so that a report can print the very rate that it used."""
    digits, _, power = f"{rate:.12e}".partition("e")
    return float(f"{digits[:3]}e{power}")


def visit(check: Callable[..., Any], point: Point, terms: Terms) -> Outcome:
    from hypothesis.errors import UnsatisfiedAssumption

    inner = _Inner(terms, point, _session.current())
    try:
        with _session.using(inner), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Using `(assume|reject)` outside")
            returned = check(**point.given)
    except UnsatisfiedAssumption:
        return Outcome(Verdict.SKIPPED, inner.calls)
    except (UsageError, InputError) as error:
        raise type(error)(f"At {point.name}: {error}") from error
    except _failures() as error:
        last = inner.reports[-1] if inner.reports else None
        if last is not None and isinstance(error, AssertionError) and str(error) == str(last):
            return _of(last, inner.calls)
        if _is_ours(error):
            why = f"vrcheck itself raised {type(error).__name__}: {error}"
            return Outcome(Verdict.INCONCLUSIVE, inner.calls, why)
        seed = terms.seed if inner.begun else None
        return Outcome(Verdict.FAIL, inner.calls, type(error).__name__, error=error, seed=seed)
    if isinstance(returned, Report):
        return _of(returned, inner.calls)
    if returned is None and (inner.reports or terms.is_test):
        passed = [report for report in inner.reports if report]  # the test caught the others
        return Outcome(Verdict.PASS, inner.calls, _warnings(passed), reach=_reach(passed))
    raise UsageError(
        f"At {point.name}: {arguments.name_of(check)} returned {arguments.show(returned)}. It must "
        "return the report of a check, or call an assert_ twin."
    )


def last_frame(error: BaseException) -> traceback.FrameSummary:
    """Of the user's code or of ours, and not of a library that either called."""
    frames = traceback.extract_tb(error.__traceback__)
    called = frames[1:] or frames  # the first is the visit's
    libraries = sysconfig.get_path("stdlib"), sysconfig.get_path("purelib")
    own = [
        f for f in called if _in_package(f) or not f.filename.startswith((*libraries, "<frozen"))
    ]
    return (own or called)[-1]


def _in_package(frame: traceback.FrameSummary) -> bool:
    return _PACKAGE in Path(frame.filename).parents


def _is_ours(error: BaseException) -> bool:
    """An error of the code under test reaches us as an EstimatorError. Others are no evidence."""
    return not isinstance(error, VrcheckError) and _in_package(last_frame(error))


def _failures() -> tuple[type[BaseException], ...]:
    """pytest's own failure, as from ``pytest.raises``, is no Exception."""
    if pytest := sys.modules.get("pytest"):
        return Exception, SystemExit, pytest.fail.Exception
    return Exception, SystemExit


def _of(report: Report, calls: int) -> Outcome:
    alike = [finding for finding in report.findings if finding.verdict == report.verdict]
    if report:
        why = _warnings([report])
    elif report.verdict == Verdict.FAIL:
        why = ", ".join(dict.fromkeys(finding.name for finding in alike))
    else:
        why = f"{alike[0].name}: {alike[0].message}" if alike else "nothing was judged."
    return Outcome(report.verdict, calls, why, report, report.check, reach=_reach([report]))


def _reach(reports: list[Report]) -> float | None:
    shares = (f.details.get("ruled_out_share") for report in reports for f in report.findings)
    return max((share for share in shares if share is not None), default=None)


def _warnings(reports: list[Report]) -> str:
    names = [f.name for report in reports for f in report.findings if f.verdict == Verdict.WARN]
    return f"warns: {', '.join(dict.fromkeys(names))}" if names else ""
