"""One claim about the code under test, and what the evidence says of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

from vrcheck.base._strict_json import decode, encode
from vrcheck.report._message import LIKELY, Advice, Message, NotAsked, Reason


class Verdict(StrEnum):
    """A report passes, fails or is inconclusive. A finding may also warn, or be skipped."""

    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    WARN = "warn"
    SKIPPED = "skipped"


#: A claim that passes warns by chance about once in 1,000, so whatever counts passes counts both.
PASSED = Verdict.PASS, Verdict.WARN
#: Of the verdicts on the parts of anything, the first in this order stands for all.
WORST_FIRST = Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.WARN, Verdict.PASS, Verdict.SKIPPED


class Basis(StrEnum):
    """What a finding rests on. docs/reference/reports.md explains each."""

    EXACT = "exact"
    CALIBRATED = "calibrated"
    NUMERICAL = "numerical"
    RULE_OF_THUMB = "rule of thumb"


class Cause(NamedTuple):
    """A stable code, with a paragraph in docs/causes.md, and what a report says of it."""

    code: str
    explanation: str  # completes "Likely cause: ", as one sentence without the full stop
    fix: str  # one or two sentences


@dataclass(frozen=True)
class Finding:
    """One claim and its verdict.

    Attributes:
        name: The claim, such as ``"unbiased"``.
        verdict: What the evidence says.
        message: What was seen, and how sure that is.
        value: The measured quantity, if there is one.
        interval: A confidence interval for ``value``.
        accepted: The values that do not fail. An open end is infinite.
        rejected: Values at or beyond these two do not pass.
        unit: What ``value`` measures.
        component: For an array-valued estimator, the index that the finding describes.
        causes: Codes of the likely causes, the likeliest first.
        advice: The likely causes and their fixes, in words.
        details: Further figures, by name. Of a pass, ``details["showed"]`` says in a line what the
            runs showed. Of a warning, ``details["warning"]`` says why it warns.
        basis: What the verdict rests on: ``"exact"``, ``"calibrated"``, ``"numerical"`` or
            ``"rule of thumb"``. It is empty where nothing was judged.
    """

    name: str
    verdict: Verdict
    message: str
    _: KW_ONLY
    value: float | None = None
    interval: tuple[float, float] | None = None
    accepted: tuple[float, float] | None = None
    rejected: tuple[float, float] | None = None
    unit: str = ""
    component: tuple[int, ...] | None = None
    causes: tuple[str, ...] = ()
    advice: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    basis: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "basis", str(self.basis))


def skipped(name: str, reason: str) -> Finding:
    """The finding of a check that does not apply."""
    return Finding(name, Verdict.SKIPPED, reason)


def expected(skip: Finding) -> Finding:
    """A skip that leaves open nothing that the user asked, so that only the full text shows it."""
    return replace(skip, details={"expected": True})


def resting_on(basis: Basis, findings: Iterable[Finding]) -> list[Finding]:
    """The findings, with that basis for each that was judged and names none of its own."""
    return [
        f if f.basis or f.verdict == Verdict.SKIPPED else replace(f, basis=basis) for f in findings
    ]


def not_asked(name: str, absent: str) -> Finding:
    """The finding of a claim that needs an argument which the user left out."""
    return skipped(name, NotAsked.without(absent))


def worst_first(finding: Finding) -> int:
    """A key to sort by."""
    return WORST_FIRST.index(finding.verdict)


def amend(finding: Finding, *sentences: str, **details: Any) -> Finding:
    """The finding with more sentences, and more details."""
    message = Message(finding.message, *sentences)
    return replace(finding, message=message, details={**finding.details, **decode(encode(details))})


def placed(finding: Finding, opening: str) -> Finding:
    """The finding with words before its headline, which say what it is about."""
    return replace(finding, message=Message(finding.message).after(opening))


def blame(finding: Finding, *causes: Cause, rivals: bool = True) -> Finding:
    """The finding with its likely causes. Several are ``rivals``, or else they all hold."""
    if not causes:
        return finding
    reasons = [Reason(f"{cause.explanation}.", cause.fix) for cause in causes]
    advice = Advice.among(reasons) if rivals and reasons[1:] else Advice.of(reasons, opening=LIKELY)
    return replace(finding, causes=tuple(cause.code for cause in causes), advice=advice)


def follows(finding: Finding, sources: Sequence[Finding]) -> Finding:
    """A finding that fails because others do has their causes: one fault, one story."""
    if not sources:
        return finding
    reason = f"This follows from the failure of {' and '.join(each.name for each in sources)}."
    causes = tuple(dict.fromkeys(code for source in sources for code in source.causes))
    return replace(finding, causes=causes, advice=Advice.of([Reason(reason)]))
