"""One claim about the code under test, and what the evidence says of it.

Its message and advice are data. Each is also its own text, which is what reports store. A sentence
has a kind, which says where a view puts it. A plain ``str`` is evidence.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple, Self

from vrcheck.base._strict_json import decode, encode
from vrcheck.report._phrasing import capitalised

LIKELY, RIVALS = "Likely cause: ", "The evidence cannot tell these causes apart:"


class Step(str):
    """What to do next."""


class Limit(str):
    """What the verdict assumes, or could have missed."""


class Caveat(str):
    """Why a pass warns."""


class Shown(str):
    """Evidence that belongs in the one line that a pass gets."""


class LeftOpen(str):
    """That a claim is undecided only because something else ended the check."""


class NotAsked(str):
    """That a claim is skipped for lack of the argument ``absent``."""

    absent: str

    @classmethod
    def without(cls, absent: str) -> Self:
        sentence = cls(f"no {absent} was given.")
        sentence.absent = absent
        return sentence


class Message(str):
    """A ``headline``, and then ``sentences``. One that begins with a line break starts a line."""

    headline: str
    sentences: tuple[str, ...]

    def __new__(cls, first: str, *sentences: str) -> Self:
        """``first`` is the headline, or a message to go on from. Empty sentences are left out."""
        parts = [part for each in (first, *sentences) for part in _parts(each) if part] or [""]
        rest = (part if part[0] == "\n" else f" {part}" for part in parts[1:])
        message = super().__new__(cls, "".join([parts[0], *rest]))
        message.headline, message.sentences = parts[0], tuple(parts[1:])
        return message

    def after(self, opening: str) -> "Message":
        """With words before its headline, such as the place that it is about."""
        kind = type(self.headline) if isinstance(self.headline, Shown | LeftOpen) else str
        return Message(kind(f"{opening}{self.headline}"), *self.sentences)

    def of_kind(self, *kinds: type) -> str:
        """The sentences of those kinds, as one paragraph."""
        return " ".join(each.strip() for each in self.sentences if type(each) in kinds)

    def has(self, kind: type) -> bool:
        return any(isinstance(each, kind) for each in _parts(self))


def _parts(text: str) -> tuple[str, ...]:
    return (text.headline, *text.sentences) if isinstance(text, Message) else (text,)


class Reason(NamedTuple):
    """A cause in one sentence, and what to do about it."""

    statement: str
    fix: str = ""


class Advice(str):
    """``reasons`` are ``rivals`` if the evidence allows each of them, and cannot choose."""

    reasons: tuple[Reason, ...]
    rivals: bool

    @classmethod
    def of(cls, reasons: Sequence[Reason], *, opening: str = "", rivals: bool = False) -> Self:
        """In the text, each reason has a line that starts with ``opening``."""
        lines = [f"{opening}{statement} {fix}".strip() for statement, fix in reasons]
        advice = cls("\n".join([RIVALS, *lines] if rivals else lines))
        advice.reasons, advice.rivals = tuple(reasons), rivals
        return advice

    @classmethod
    def among(cls, reasons: Sequence[Reason]) -> Self:
        rivals = [Reason(capitalised(statement), fix) for statement, fix in reasons]
        return cls.of(rivals, opening="- ", rivals=True)


# A stored report has only the text, so the rest of this module finds the parts in it again.

# A sentence ends before a capital, a digit or a quote. A keyword such as runs= starts none.
_BREAK = re.compile(r"(?<=[.?])(?<!e\.g\.)(?: |(?=\n))(?=\n?[A-Z0-9'\"(])")
_VERBS = "Add|Bias|Check|Drop|Give|Lower|Make|Merge|Pass|Raise|Record|Repeat|Return|Run|Set|Take"
_KINDS: dict[type, str] = {
    Step: rf"({_VERBS}|Use|Leave out|Or give|Or choose) (?!\d)|About .* would|More runs would",
    Limit: "A contribution|Given the bounds|So few runs|That rests|The runs ended|They look",
    LeftOpen: "not judged: |Left open, since",
    Shown: ".*(This rules out a (bias|diff)|runs were made again|components, the gain)|Corrected, ",
}


def stored_message(text: str, warning: str = "") -> Message:
    def sentence(part: str) -> str:
        if absent := re.fullmatch(r"no (\w+) was given\.", part):
            return NotAsked.without(absent[1])
        kinds = (kind for kind, start in _KINDS.items() if re.match(start, part.lstrip()))
        return str.__new__(next(kinds, Caveat if part in warning else str), part)

    return Message(*map(sentence, _BREAK.split(text)))


def stored_advice(text: str) -> Advice:
    lines = (line for line in text.splitlines() if line and line != RIVALS)
    parts = (_BREAK.split(line.removeprefix(LIKELY).removeprefix("- ")) for line in lines)
    advice = Advice(text)
    advice.reasons = tuple(Reason(cause, " ".join(fix)) for cause, *fix in parts)
    advice.rivals = text.startswith(RIVALS)
    return advice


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
