"""What the findings on a snapshot say."""

import math
from typing import Any

import numpy as np

from vrcheck.engine import Judgement, Said
from vrcheck.evidence._intervals import student
from vrcheck.evidence._normal import crossing
from vrcheck.evidence._quantities import Doubt, Fact, Withholds
from vrcheck.evidence._shuffles import summaries_log_p
from vrcheck.report import Verdict
from vrcheck.report._phrasing import between, digits_for, figure, times
from vrcheck.words._finding import shown
from vrcheck.words._means import margin

PAIRED, FRESH = "paired", "fresh"
ALL_RECORDED_TIE = Doubt(
    "recorded-ties",
    Withholds.FAIL,
    "all recorded runs tie, so they may lack a rare event that the new runs allow for",
)
FAINT_SHIFT = Doubt(
    "faint-shift",
    Withholds.SILENCE,
    "a shift shows, too faintly to fail",
    "More runs would tell.",
)
VACUOUS = Doubt(
    "vacuous", Withholds.SILENCE, "a mean that halved could pass too", "Record it with a larger n."
)
OUTGROWN = Doubt(
    "outgrown-bars",
    Withholds.PASS,
    "draws may have become dependent, as when workers share a seed",
    "Raise runs, or use check_error_bars.",
)
_PASSED = Verdict.PASS, Verdict.WARN


def no_events(events: int, old: int, new: int) -> Doubt:
    reason = f"the code saw no event in {new:,} runs, where {events:,} of {old:,} recorded runs did"
    remedy = "Look for an underflow or a wrong condition, or else record it with a larger n."
    return Doubt("no-events", Withholds.PASS, reason, remedy)


def rare_change(repeating: int, run: int) -> Doubt:
    reason = f"the first {repeating:,} runs repeat, but run {run}, one of the rarest, has changed"
    return Doubt("rare-change", Withholds.SILENCE, reason, f"runs={run + 3} would compare it too.")


def mean(j: Judgement) -> Said:
    q = j.quantity
    details: dict[str, Any] = {"comparison": FRESH, "column": q.facts["column"]}
    if isinstance(q, Fact):
        now, was = q.facts["means"]
        both = (figure(each, digits_for(was, abs(now - was))) for each in (now, was))
        figures = {"value": now - was, "accepted": None, "rejected": None}
        return Said("the mean is {}, and was {}.".format(*both), details, figures)
    (shift, error, _), level, measure = q.estimate, q.old.mean, shown(j)
    digits = digits_for(level, max(abs(shift), error))
    seen = f"the mean is {figure(level + shift, digits)}, and was {figure(level, digits)}"
    seen += f": a shift of {figure(shift)}"
    # One far run widens Student's interval, but does not weaken the permutation test.
    telling = j.verdict != Verdict.FAIL or not measure.holds(0)
    if telling and error > q.round_off:
        seen += f" {between(measure)}"
    seen += f", or {figure(shift / q.old.sd, 2)} SD of one run." if q.old.sd else "."
    details["comparison"] = FRESH if q.pairs is None else PAIRED
    interval = measure.interval if telling else None
    figures = {"accepted": (-q.slack, q.slack), "rejected": None, "interval": interval}
    if j.verdict in _PASSED and not (q.old.sd or q.new.sd):
        rarity = max(len(q.new) / j.look.plan.pass_threshold, 1)
        seen += f" All runs tie, so an event rarer than 1 run in {rarity:.0f} could be missed."
    elif j.verdict in _PASSED:
        size = details["ruled_out"] = q.facts.get("ruled_out") or q.ruled_out(j.look.plan)
        seen += f" This rules out a shift of {margin(size, level, 'the recorded mean')}."
        figures["rejected"] = -size, size
        if "components" in q.facts:
            seen += f" {_in_one_component(*q.facts['components'])}"
    elif not j.look.supported and not j.look.refuted:
        seen += f" {_too_few(q)}"
    return Said(seen, details, figures)


def _too_few(q: Any) -> str:
    if not q.allowed:
        return f"{len(q.old)} recorded and {len(q.new)} new runs can show no shift. Raise runs."
    shift, error, _ = q.estimate
    room = max(2 * q.allowed - max(abs(shift) - 3 * error, 0), q.allowed)
    return (
        "That does not rule out a shift beyond atol and rtol. Record it with n about "
        f"{math.ceil((6 * error / room) ** 2):,} times as large."
    )


def _in_one_component(old: int, new: int, goal: float, place: str, relative_sd: float) -> str:
    """The shift that one normal component would show."""
    rest = old / (old + new)

    def evidence(shift: float) -> float:
        rise, variance = np.array(rest * shift), np.array(1 + rest * (1 - rest) * shift**2)
        return float(summaries_log_p(new, rise, variance, rise + 3.5))

    if (seen := crossing(evidence, goal, 1e-2)) > 1e3:
        return "So few runs can show a shift only in the largest blocks."
    return (
        f"In one component alone, it takes a shift of about {seen:.0f} SDs to show: in the "
        f"noisiest, {place}, that is {figure(100 * seen * relative_sd, 2)}% of its mean."
    )


def spread(j: Judgement) -> Said:
    q, plan = j.quantity, j.look.plan
    if isinstance(q, Fact):
        details = {"fault": q.facts["fault"]} if "fault" in q.facts else {}
        return Said(q.facts["seen"], details, {"rejected": None})
    measure = q.measure() if j.verdict == Verdict.PASS else shown(j)
    ratio, figures = measure.value, {"rejected": None, "interval": measure.interval}
    seen = f"{q.facts['what']} {times(ratio)} as large as before"
    seen += f" {between(measure)}." if measure.error > 1e-6 else "."
    if j.verdict not in _PASSED or measure.interval[0] > j.claim.accepted[1]:
        return Said(seen, {}, figures)
    if q.facts["fell"]:
        fall = f"{figure(ratio**-2)} times smaller" if ratio else "gone"
        return Said(f"{seen} It fell: the variance is {fall}.", {"fell": True}, figures)
    if q.facts["lower"]:
        return Said(f"{seen} That fall rests on few runs, and may be chance.", {}, figures)
    if not 0 < ratio < math.inf:
        return Said(seen, {}, figures)
    edge = j.claim.accepted[1] * ratio
    most = crossing(lambda rise: q.log_p(edge / rise), plan.fail_threshold, 1e-2)
    most *= math.exp(float(student(1 - plan.false_pass, j.look.runs - 1)) * measure.error / ratio)
    if most >= 1e6:
        return Said(f"{seen} These runs cannot rule out a rise.", {}, figures)
    seen += f" This rules out an SD {figure(most)} times as large."
    return Said(seen, {"ruled_out": most}, figures | {"rejected": (-math.inf, most)})


def stuck(value: float, *, with_bar: bool) -> str:
    seen = f"every run is now {figure(value, 6)}, where the recorded runs vary."
    return f"{seen} Yet the error bar says that runs vary." if with_bar else seen


def shrunk_bar(bars: float, sd: float, ratio: float) -> str:
    return (
        f"the reported errors are {times(bars)} as large as before, but the SD of the runs "
        f"is {times(sd)} as large. The error bar is now {times(ratio)} the spread."
    )


def outgrown(ratio: float, before: float) -> str:
    return f"the SD is {times(ratio)} the reported error, and was {times(before)}."
