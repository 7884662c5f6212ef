"""A judgement as a finding: what was seen, what qualifies it, and what would decide it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrcheck.base._types import Interval
from vrcheck.engine import Claim, Ending, Judgement
from vrcheck.evidence._assumptions import VACUOUS, Stage
from vrcheck.evidence._near_normal import bias_caught
from vrcheck.evidence._normal import Measure, crossing
from vrcheck.evidence._permutation import Rise, Shift
from vrcheck.evidence._plan import FEWEST_FOR_A_SPREAD, Test
from vrcheck.evidence._quantities import Average, Doubt, Fact, Mean, Ratio
from vrcheck.report import Basis, Finding, Verdict, amend, skipped
from vrcheck.report._finding import Caveat, LeftOpen, Limit, Message, Step
from vrcheck.report._phrasing import (
    capitalised,
    figure,
    first_few,
    listed,
    option,
    rough,
    rounded_up,
)
from vrcheck.subjects._seeds import MAX_RUNS
from vrcheck.subjects._stream import Stream

# What a mixture or a stake in hindsight costs, in log e-value; and the standard errors to spare.
_PRICE, _SPARE = 5.0, 2.0
_BETTING = 1.5  # bets that must survive an unseen loss take so many times as long
_WARY = 1.4  # a fail of a ratio allows for tails and skewness that a few runs do not show
_MOST = 1e12


def runs_to_decide(j: Judgement, measure: Measure) -> int:
    """In all; 0 where more runs are not sure to help.

    It allows for the least favourable value that the runs make plausible. But if they fit a
    faultless subject, it takes the subject to be that.
    """
    look, plan = j.look, j.look.plan
    others = [each.decision for each in j.weighed.values()]
    if any(d.verdict == Verdict.INCONCLUSIVE and any(x.reason for x in d.doubts) for d in others):
        return 0
    if isinstance(look.quantity, Fact | Shift | Rise) or (
        look.near_normal and isinstance(look.quantity, Average)
    ):
        return 0
    waits = max((doubt.until for doubt in j.decision.doubts), default=0)
    if j.decision.suspect:
        return max(min(waits, plan.runs or waits), look.runs * 5 // 4)
    gap = getattr(look.quantity, "gap", 0.0)
    follows_budget = look.evidence.rejected != j.claim.rejected and not (
        gap or plan.tolerance_stated
    )
    if (plan.runs and follows_budget) or not (math.isfinite(measure.value) and measure.error > 0):
        return 0
    if plan.runs and isinstance(look.quantity, Ratio) and look.runs < FEWEST_FOR_A_SPREAD:
        return 0  # its error will fall far faster than by the root of the runs
    factor = max(_factor(j, value, measure) for value in _plausible(j, measure))
    if look.evidence.test is Test.BETTING:
        factor *= _BETTING
    runs = max(look.runs * max(factor, 1.5), waits, 0 if plan.runs else plan.fewest_to_pass)
    return math.ceil(runs) if runs < _MOST else 0


def _plausible(j: Judgement, measure: Measure) -> list[float]:
    low, high = j.claim.accepted
    ideal = (low + high) / 2 if math.isfinite(high - low) else measure.value
    if low <= ideal <= high and measure.holds(ideal) and math.isfinite(high - low):
        return [ideal]
    steps = np.linspace(-_SPARE, _SPARE, 33) * measure.error
    if isinstance(j.quantity, Ratio) and measure.value:
        return list(measure.value * np.exp(steps / measure.value))
    return list(measure.value + steps)


def _factor(j: Judgement, value: float, measure: Measure) -> float:
    """By which the runs must grow for the nearer verdict, if the quantity has this value."""
    q, plan = j.quantity, j.look.plan
    accepted: Interval = j.claim.accepted
    rejected, errors = j.look.evidence.rejected, (measure.error, measure.error)
    if isinstance(q, Ratio) and measure.value:  # on a log scale; a fail rests on the spread alone
        spread = q.measure(near_normal=False, among=1)
        errors = measure.error / measure.value, _WARY * spread.error / (spread.value or 1.0)
        value, accepted, rejected = math.log(value), _logs(accepted), _logs(rejected)
    inside = min(value - rejected[0], rejected[1] - value)
    if isinstance(q, Mean) and q.gap and not value:
        inside *= 1 + q.slack / q.gap
    outside = max(accepted[0] - value, value - accepted[1])
    if isinstance(q, Ratio) and measure.value and j.look.near_normal:
        outside -= math.log(q.leeway) / (2 if q.of_sds else 1)
    ways = (inside, errors[0], plan.pass_threshold), (outside, errors[1], plan.fail_threshold)
    needed = [
        min((math.sqrt(2 * (threshold + _PRICE)) + _SPARE) * error / distance, _MOST) ** 2
        for distance, error, threshold in ways
        if distance > 0
    ]
    return min(needed, default=_MOST)


def _logs(ends: Interval) -> Interval:
    low, high = (math.log(end) if end > 0 else -math.inf for end in ends)
    return low, high


def more_runs_or_longer(j: Judgement, runs: int) -> str:
    """Under a budget. Only a tolerance in the estimate's units stays put as n grows."""
    sizes = _sizes(j, _shared_out(j, runs / j.look.runs)) if getattr(j.quantity, "gap", 0) else ""
    return _either(j, runs, sizes, "would decide, unless it is borderline") or "Raise runs."


def to_resolve(j: Judgement) -> str:
    """For a mean that is ``vacuous``. It aims at half the answer, as the SD may be understated."""
    q, look, plan = j.quantity, j.look, j.look.plan
    aim = abs(q.level) / q.unit(look.near_normal).sd / 2
    factor, runs = max(look.evidence.rejected[1] / aim, 2) ** 2, 0
    if factor > _MOST:
        return "The noise is far too large for any n to help. Give atol, the bias that matters."
    if not plan.tolerance_stated:
        fewest = crossing(lambda m: -bias_caught(m + 1, m, replace(plan, runs=0), True), -aim, 1e-2)
        runs = max(math.ceil(fewest) + 2, 4 * look.runs) if fewest < MAX_RUNS else 0
    advice = _either(j, runs, _sizes(j, _shared_out(j, factor)), "would do")
    return f"{advice} Or give atol or rtol, the bias that matters."


def longer_runs(j: Judgement, factors: Sequence[float]) -> str:
    """From the factor that each sample's n needs."""
    if not factors or len(factors) != len(j.claim.sources):
        return "Raise n." if factors else ""
    return _either(j, 0, _sizes(j, factors), "would give each run enough events")


def _either(j: Judgement, runs: int, sizes: str, would: str) -> str:
    """More runs are no use beside a stored reference, whose own cannot grow."""
    stored = not j.look.plan.given and not all(isinstance(s, Stream) for s in j.claim.sources)
    ways = [*([option("runs", rough(runs))] if runs and not stored else []), *filter(None, [sizes])]
    return f"About {', or '.join(ways)}{',' * (len(ways) > 1)} {would}." if ways else ""


def _shared_out(j: Judgement, factor: float) -> list[float]:
    """The factor on each sample's n that makes the variance of a mean so many times smaller."""
    samples = j.quantity.samples
    if len(samples) != len(j.claim.sources):
        return [factor] * len(j.claim.sources)
    sds = np.array([max(s.sd, s.reported().sd if s.has_bars else 0.0) for s in samples])
    if len(samples) == 1 or _one_size(j) or not sds.any():
        return [factor] * len(samples)
    own, other = (sds / sds.max()) ** 2 / np.sum((sds / sds.max()) ** 2)
    if 2 * other * factor <= 1:  # the reference can stay as it is
        return [own / (1 / factor - other), 1.0]
    return [2 * own * factor, 2 * other * factor]


def _one_size(j: Judgement) -> bool:
    return all(isinstance(s, Stream) and s.n == j.claim.sources[0].n for s in j.claim.sources)


def _sizes(j: Judgement, factors: Sequence[float]) -> str:
    """How to make each source's runs so many times as long, in the words that a user would type."""
    words = []
    for index, (source, factor) in enumerate(zip(j.claim.sources, factors, strict=True)):
        if factor <= 1:
            continue
        live, whose = isinstance(source, Stream), "reference runs" if index else "runs"
        if not source.n or (isinstance(source, Stream) and not source.subject.takes("n")):
            words.append(f"{rounded_up(factor)} times as many draws in each of the {whose}")
        elif not index or _one_size(j):
            words.append(option("n", rough(source.n * max(factors if _one_size(j) else [factor]))))
        else:
            size = option("reference_n" if live else "n", rough(source.n * factor))
            words.append(size if live else f"a reference recorded at {size}")
    return listed([*dict.fromkeys(words)])


_DETAILED = 100  # components that are left out, and listed in the details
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

    if far and first:
        what = "Starved" if max(far.ratios) < 1 else "Starved or far off"
        pairs = zip(first, far.ratios, strict=True)
        whose = "the truth" if len(j.claim.sources) == 1 else "the reference"
        names = first_few([f"{columns.name(c)} ({figure(ratio, 2)})" for c, ratio in pairs])
        sentences.append(
            f"{what}, and too skewed to be judged alone, at these ratios to {whose}: {names}."
        )
    if rest:
        verb = "Component {} has" if len(rest) == 1 else "Components {} have"
        subject = verb.format(first_few(rest, columns.name))
        sentences.append(
            f"{subject} too few events, or runs too skewed or too noisy, to be judged alone."
        )
    sentences[-1] += f" The pass says nothing of {'it' if len(j.left_out) == 1 else 'them'}."
    unjudged = [columns.component(column) for column in [*first, *rest][:_DETAILED]]
    details: dict[str, Any] = {"unjudged": len(j.left_out), "unjudged_components": unjudged}
    if far and first:
        details |= {"far_components": unjudged[: len(first)], "always_zero": 0 in far.ratios}
    return sentences, details
