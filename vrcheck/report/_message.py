"""A finding's message and advice as data. Each is also its own text, which is what reports store.

A sentence has a kind, which says where a view puts it. A plain ``str`` is evidence.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self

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
