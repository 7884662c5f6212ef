"""A judgement as a finding: where it is, what was seen, and what qualifies the verdict."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrcheck.engine import Claim, Ending, Judgement
from vrcheck.evidence._assumptions import VACUOUS, Stage
from vrcheck.evidence._normal import Measure
from vrcheck.evidence._plan import Test
from vrcheck.evidence._quantities import Doubt
from vrcheck.report import Basis, Finding, Verdict, amend, skipped
from vrcheck.report._message import Caveat, LeftOpen, Limit, Message, Step
from vrcheck.report._phrasing import capitalised, figure, listed, rounded_up
from vrcheck.words._advice import longer_runs, more_runs_or_longer, runs_to_decide, to_resolve

_NAMED, _FAR_NAMED = 3, 6  # components that a sentence names; its details have up to _DETAILED
_DETAILED = 100
_NOTHING = Measure(math.nan, math.nan, (math.nan, math.nan))


@dataclass(frozen=True)
class Worded:
    """The ``caveat`` is to follow any diagnosis. There is no ``judgement`` without usable runs."""

    claim: Claim
    finding: Finding
    judgement: Judgement | None = None
    measure: Measure = _NOTHING
    caveat: Sequence[str] = ()

    @property
    def column(self) -> int:
        return self.judgement.column if self.judgement else 0

    @property
    def quantity(self) -> Any:
        return self.judgement and self.judgement.quantity

    @property
    def doubts(self) -> list[str]:
        return [doubt.name for doubt in self.judgement.decision.doubts] if self.judgement else []


def shown(j: Judgement) -> Measure:
    """A pass has ruled out the rejected region, and so its interval ends there."""
    measure, (low, high) = j.look.measure() or _NOTHING, j.look.evidence.rejected
    inside = j.verdict == Verdict.PASS and low <= measure.value <= high
    return measure.within((low, high)) if inside else measure


def worded(claim: Claim, j: Judgement | None, ending: Ending) -> Worded:
    if j is None:
        why = "a run was unusable" if ending is Ending.BROKEN else "there are too few runs"
        message = LeftOpen(f"not judged: {why}.")
        return Worded(claim, Finding(claim.name, Verdict.INCONCLUSIVE, message))
    if j.verdict != Verdict.FAIL and (reason := claim.moot()):
        return Worded(claim, skipped(claim.name, reason), j)
    cut_short = ending is Ending.DECIDED and claim.count < j.look.plan.runs
    if j.verdict == Verdict.INCONCLUSIVE and cut_short and not j.decision.settled:
        reason = f"not judged: a fail ended the check after {claim.count} runs."
        return Worded(claim, skipped(claim.name, reason), j)
    with np.errstate(all="ignore"):
        measure, said = shown(j), claim.words(j)
        if j.verdict == Verdict.SKIPPED:
            return Worded(claim, skipped(claim.name, said.message), j)
        caveat, details = _caveat(j, measure)
    known = measure is not _NOTHING
    finding = Finding(
        claim.name,
        j.verdict,
        _placed(j, said.message),
        value=measure.value if known else None,
        interval=measure.interval if known else None,
        accepted=claim.accepted,
        rejected=j.look.evidence.rejected,
        unit=claim.unit,
        component=claim.columns.component(j.column),
        basis=Basis.EXACT if j.look.evidence.test is Test.EXACT else Basis.CALIBRATED,
    )
    failed = [c for c, each in j.weighed.items() if each.decision.verdict == Verdict.FAIL]
    if components := list(filter(None, map(claim.columns.component, failed))):
        details["failed_components"] = components
    finding = amend(replace(finding, **said.figures), runs=claim.count, **said.details, **details)
    return Worded(claim, replace(finding, verdict=j.verdict), j, measure, caveat)


def _placed(j: Judgement, message: str) -> str:
    """In an array, with the place that it is about. Seeds reach all components alike."""
    place = j.claim.columns.place(j.column)
    if not place or (j.claim.incidental and j.verdict == Verdict.PASS):
        return message
    failed = sum(each.decision.verdict == Verdict.FAIL for each in j.weighed.values())
    others = "Other components or blocks fail too." if failed > 1 else ""
    return Message(message, others).after(f"{place}: ")


def _steps(j: Judgement, doubt: Doubt) -> list[str]:
    remedy = to_resolve(j) if doubt.name == VACUOUS else longer_runs(j, doubt.longer)
    return [Step(each) for each in (remedy, doubt.remedy) if each]


def _caveat(j: Judgement, measure: Measure) -> tuple[list[str], dict[str, Any]]:
    look = j.look
    if j.verdict == Verdict.FAIL:
        if look.stage is Stage.SPENT and not look.near_normal and look.runs < look.wait:
            words = "The runs ended before this was confirmed. They look normal, so it stands."
            return [Limit(words)], {"confirmed": False}
        return [], {}
    if j.verdict == Verdict.WARN:
        return _warning(j)
    if j.verdict != Verdict.INCONCLUSIVE:
        return [], {}
    details: dict[str, Any] = {"confirmed": False} if j.decision.suspect else {}
    if doubt := next((doubt for doubt in j.decision.doubts if doubt.reason), None):
        details["doubt"] = doubt.reason
        return [f"There is no verdict, since {doubt.reason}.", *_steps(j, doubt)], details
    words = "The evidence points to a fault, but is not confirmed." if j.decision.suspect else ""
    if j.ending is Ending.DECIDED and not look.plan.runs:
        return [words or LeftOpen("Left open, since the verdict is known.")], details
    step = "Raise runs." if look.plan.runs else ""
    if runs := runs_to_decide(j, measure):
        details["calls_needed"] = calls = runs * len(j.claim.sources)
        noun = "runs" if look.plan.given else j.claim.counted_in
        step = f"About {rounded_up(calls)} {noun} would decide, unless it is borderline."
        if look.plan.runs:
            details["runs_needed"], step = runs, more_runs_or_longer(j, runs)
        elif not look.plan.given:
            details[f"{noun}_needed"] = details.pop("calls_needed")
    return [words, Step(step)], details


def _warning(j: Judgement) -> tuple[list[str], dict[str, Any]]:
    """``tolerated`` marks a pass that warns, as against a claim that the budget could not pass."""
    reasons, details = _on_left_out(j) if j.left_out else ([], {})
    sentences: list[str] = [*map(Caveat, reasons)]
    if details.pop("always_zero", False):
        sentences.append(Step("Where the ratio is 0, check that the score is not always 0."))
    for doubt in j.decision.doubts:
        sentences += [Caveat(f"{capitalised(doubt.reason)}."), *_steps(j, doubt)]
    if j.look.supported:
        details["tolerated"] = True
    return sentences, details | {"warning": " ".join(sentences)}


def _on_left_out(j: Judgement) -> tuple[list[str], dict[str, Any]]:
    """Those that are far from what they should be come first."""
    columns: Any = j.claim.columns
    far = columns.far(j.left_out) if hasattr(columns, "far") else None
    first = far.columns if far else []
    rest, sentences = np.setdiff1d(j.left_out, first).astype(int).tolist(), []

    def named(chosen: list[int], endings: Iterable[str], most: int) -> str:
        places = (columns.place(column).removeprefix("component ") for column in chosen[:most])
        names = [place + ending for place, ending in zip(places, endings, strict=False)]
        return listed(names + ([f"{len(chosen) - most:,} more"] if len(chosen) > most else []))

    if far and first:
        what = "Starved" if max(far.ratios) < 1 else "Starved or far off"
        endings = (f" ({figure(ratio, 2)})" for ratio in far.ratios)
        whose = "the truth" if len(j.claim.sources) == 1 else "the reference"
        names = named(first, endings, _FAR_NAMED)
        sentences.append(
            f"{what}, and too skewed to be judged alone, at these ratios to {whose}: {names}."
        )
    if rest:
        verb = "Component {} has" if len(rest) == 1 else "Components {} have"
        subject = verb.format(named(rest, itertools.repeat(""), _NAMED))
        sentences.append(
            f"{subject} too few events, or runs too skewed or too noisy, to be judged alone."
        )
    sentences[-1] += f" The pass says nothing of {'it' if len(j.left_out) == 1 else 'them'}."
    unjudged = [columns.component(column) for column in [*first, *rest][:_DETAILED]]
    details: dict[str, Any] = {"unjudged": len(j.left_out), "unjudged_components": unjudged}
    if far and first:
        details |= {"far_components": unjudged[: len(first)], "always_zero": 0 in far.ratios}
    return sentences, details
