"""One call of the user's check at one point, with the seed and the rates that the search sets."""

import contextlib
import sys
import sysconfig
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import InputError, UsageError, VrcheckError
from vrcheck.checks.search._points import Point
from vrcheck.report import Finding, Report, Verdict
from vrcheck.report._finding import PASSED, Caveat, Message, Step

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


#: The name of a claim or of an exception; and -1 or 1, for a value below or above those accepted.
Fault = tuple[str, int]


@dataclass(frozen=True)
class Outcome:
    """What one call of the check gave.

    Attributes:
        verdict: A point that raises fails. One that the check skips or rejects is skipped.
        why: What failed or stayed open, or why the point was skipped. ``assume`` gives no reason.
        check: The name of the check that made the report.
        error: What the check raised.
        seed: That of the checks before an error, if there were any.
        faults: The ways in which it failed.
        tested: The claims that passed.
        skipped: The findings of the claims that no check judged.
        warnings: The reason for each, by name.
        planned: The least bias that a pass rules out, as a share of the answer.
        showed: The largest bias that the runs of a pass allow, in the same way.
        fixed_cost: Whether a check had a budget or fixed data, so that looser rates save no calls.
        near_normal: Whether a check that passed had ``runs``, and so took them to be near normal.
    """

    verdict: Verdict
    calls: int = 0
    why: str = ""
    report: Report | None = None
    check: str = ""
    error: BaseException | None = None
    seed: int | None = None
    faults: frozenset[Fault] = frozenset()
    tested: tuple[str, ...] = ()
    skipped: Mapping[str, Finding] = field(default_factory=dict)
    warnings: Mapping[str, str] = field(default_factory=dict)
    planned: float | None = None
    showed: float | None = None
    fixed_cost: bool = False
    near_normal: bool = False

    @property
    def rejected(self) -> bool:
        return self.verdict == Verdict.SKIPPED and not self.why


class _Inner(_session.Session):
    """It speaks as the ``door`` does. What its checks spend is the search's to tell."""

    def __init__(self, terms: Terms, point: Point, door: _session.Session) -> None:
        self.seed, self.thorough = terms.seed, terms.thorough
        self._terms, self._point, self._door = terms, point, door
        self.begun = self.calls = 0
        self.reports: list[Report] = []
        self.last_asserted: Report | None = None
        self.fixed_cost = False

    def impose(self, stated: Mapping[str, Any], max_calls: Any) -> dict[str, Any]:
        """The k-th check gets 1 / (k (k + 1)) of the rate, so that any number of them keep it."""
        terms, self.begun = self._terms, self.begun + 1
        self.fixed_cost |= stated.get("max_calls") is not None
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

    def reported(self, report: Any) -> None:
        self.reports.append(report)
        self.fixed_cost |= "runs" in report.settings or report.seed is None

    def asserted(self, report: Any) -> None:
        self.last_asserted = report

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
    inner = _Inner(terms, point, _session.current())
    outcome = _outcome(check, point, terms, inner)
    return replace(outcome, calls=inner.calls, fixed_cost=inner.fixed_cost)


def _outcome(check: Callable[..., Any], point: Point, terms: Terms, inner: _Inner) -> Outcome:
    from hypothesis.errors import UnsatisfiedAssumption

    try:
        with _session.using(inner), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Using `(assume|reject)` outside")
            returned = check(**point.given)
    except UnsatisfiedAssumption:
        return Outcome(Verdict.SKIPPED)
    except (UsageError, InputError) as error:
        raise type(error)(f"At {point.name}: {error}") from error
    except _raised_by("exit"):
        raise
    except _skips() as skip:
        return Outcome(Verdict.SKIPPED, why=str(skip) or "no reason was given", error=skip)
    except _failures() as error:
        last = inner.last_asserted
        if last is not None and isinstance(error, AssertionError) and str(error) == str(last):
            return _not_passed(last)
        name = type(error).__name__
        if _is_ours(error):
            return Outcome(Verdict.INCONCLUSIVE, why=f"vrcheck itself raised {name}: {error}")
        seed = terms.seed if inner.begun else None
        return Outcome(
            Verdict.FAIL, why=name, error=error, seed=seed, faults=frozenset([(name, 0)])
        )
    if isinstance(returned, Report):
        return _passed([*inner.reports, returned]) if returned else _not_passed(returned)
    if returned is None and (inner.last_asserted is not None or terms.is_test):
        return _passed(inner.reports)
    raise UsageError(
        f"At {point.name}: {arguments.name_of(check)} returned {arguments.show(returned)}. It must "
        "return the report of a check, or call an assert_ twin."
    )


def last_frame(error: BaseException) -> traceback.FrameSummary:
    """Of the user's code or of ours, and not of a library that either called."""
    frames = traceback.extract_tb(error.__traceback__)
    # The first is the visit's, and the session only passes a call on.
    called = [f for f in frames[1:] if f.filename != _session.__file__] or frames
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


def _raised_by(*functions: str) -> tuple[type[BaseException], ...]:
    """By these functions of pytest, if it is loaded. Most of what they raise is no Exception."""
    pytest = sys.modules.get("pytest")
    return tuple(getattr(pytest, name).Exception for name in functions) if pytest else ()


def _failures() -> tuple[type[BaseException], ...]:
    return Exception, SystemExit, *_raised_by("fail")


def _skips() -> tuple[type[BaseException], ...]:
    unittest = sys.modules.get("unittest")
    return *_raised_by("skip", "xfail"), *([unittest.SkipTest] if unittest else [])


def fault_of(finding: Finding) -> Fault:
    if finding.value is None or finding.accepted is None:
        return finding.name, 0
    low, high = finding.accepted
    return finding.name, int(finding.value > high) - int(finding.value < low)


def _not_passed(report: Report) -> Outcome:
    alike = [finding for finding in report.findings if finding.verdict == report.verdict]
    outcome = Outcome(report.verdict, report=report, check=report.check)
    if report.verdict == Verdict.FAIL:
        names = ", ".join(dict.fromkeys(finding.name for finding in alike))
        return replace(outcome, why=names, faults=frozenset(map(fault_of, alike)))
    why = Message(alike[0].message).after(f"{alike[0].name}: ") if alike else "nothing was judged."
    return replace(outcome, why=why)


def _passed(reports: Sequence[Report]) -> Outcome:
    """The user's function has caught or ignored any of its ``reports`` that did not pass."""
    findings = [finding for report in reports if report for finding in report.findings]
    judged = dict.fromkeys(f.name for f in findings if f.verdict in PASSED)
    skipped = {f.name: f for f in findings if f.name not in judged}
    warned = {f.name: _why_it_warns(f) for f in findings if f.verdict == Verdict.WARN}
    for report in (report for report in reports if not report):
        warned[report.check] = (
            f"its verdict was {report.verdict}, which was caught or ignored. To have that count, "
            "call its assert_ twin and let it raise."
        )
    planned = [f.details.get("ruled_out_share") for f in findings]
    showed = [f.details.get("bias_share", f.details.get("ruled_out_share")) for f in findings]
    return Outcome(
        Verdict.PASS,
        check=reports[-1].check if reports else "",
        tested=tuple(judged),
        skipped=skipped,
        warnings=warned,
        planned=_largest(planned),
        showed=_largest(showed),
        near_normal=any("runs" in report.settings for report in reports),
    )


def _why_it_warns(finding: Finding) -> str:
    message = Message(finding.message)
    reason = message.of_kind(Caveat)
    if not reason:
        return str(finding.details["warning"]) if "warning" in finding.details else message
    return Message(reason, Step(message.of_kind(Step)))


def _largest(shares: Iterable[float | None]) -> float | None:
    return max((share for share in shares if share is not None), default=None)
