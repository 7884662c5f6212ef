"""What the findings on a snapshot say."""

import math
from typing import Any

from vrcheck.base._types import Interval
from vrcheck.engine import Judgement, Said
from vrcheck.evidence._intervals import student
from vrcheck.evidence._normal import crossing
from vrcheck.evidence._quantities import Doubt, Fact, Withholds
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED
from vrcheck.report._message import Limit, Message, Step
from vrcheck.report._phrasing import between, digits_for, figure, listed, rounded_up, times
from vrcheck.words._finding import shown
from vrcheck.words._means import margin
from vrcheck.words._showed import of_components, within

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
LOOSE_COMPONENTS = Doubt(
    "loose-components",
    Withholds.PASS,
    "in some components a shift beyond atol and rtol is not ruled out",
    "Record it with a larger n: the intervals in the table of components narrow as its root.",
)
MOVED_SOMEWHERE = Doubt(
    "moved-somewhere",
    Withholds.SILENCE,
    "on the same draws some component has moved, by too little to say which",
    "Record the components that matter by themselves, up to 128, so that each is paired.",
)
OUTGROWN = Doubt(
    "outgrown-bars",
    Withholds.PASS,
    "draws may have become dependent, as when workers share a seed",
    "Raise runs, or use check_error_bars.",
)


def vacuous(factor: float) -> Doubt:
    """``factor`` is the one on n that would rule out half of the mean."""
    longer = (
        f"Record it with n about {rounded_up(factor)} times as large, or give"
        if factor < 1e12
        else "Give"
    )
    reason = "these runs cannot tell the recorded mean from twice that"
    return Doubt("imprecise", Withholds.PASS, reason, f"{longer} atol, the shift that matters.")


def unjudged(places: list[str], count: int) -> Doubt:
    names = [place.removeprefix("component ") for place in places]
    names += [f"{count - len(names):,} more"] if count > len(names) else []
    reason = (
        f"the pass says nothing of {listed(names)}, whose runs are too noisy to be judged alone"
    )
    return Doubt("unjudged", Withholds.SILENCE, reason)


def faint_shift_in(places: list[str]) -> Doubt:
    return FAINT_SHIFT._replace(reason=f"a shift shows in {listed(places)}, too faintly to fail")


def no_events(events: int, old: int, new: int) -> Doubt:
    reason = f"the code saw no event in {new:,} runs, where {events:,} of {old:,} recorded runs did"
    remedy = (
        "Check for an underflow or a wrong condition, or else record it with n about "
        f"{rounded_up(10 * old / events)} times as large."
    )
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
    more = []
    if j.verdict in PASSED and not (q.old.sd or q.new.sd):
        rarity = max(len(q.new) / j.look.plan.pass_threshold, 1)
        more = [f"All runs tie, so an event rarer than 1 run in {rarity:.0f} could be missed."]
    elif j.verdict in PASSED:
        size = details["ruled_out"] = q.facts.get("ruled_out") or q.ruled_out(j.look.plan)
        more = [f"This rules out a shift of {margin(size, level, 'the recorded mean')}."]
        figures["rejected"] = -size, size
        if "caught" in q.facts and not q.allowed:
            more.append(_in_one_component(q.facts["caught"]))
        details |= _showed(j, measure.interval)
    elif not j.look.supported and not j.look.refuted:
        more = _too_few(q)
    return Said(Message(seen, *more), details, figures)


def _too_few(q: Any) -> list[str]:
    if not q.allowed:
        few = f"{len(q.old)} recorded and {len(q.new)} new runs can show no shift."
        return [few, Step("Raise runs.")]
    shift, error, _ = q.estimate
    room = max(2 * q.allowed - max(abs(shift) - 3 * error, 0), q.allowed)
    step = f"Record it with n about {math.ceil((6 * error / room) ** 2):,} times as large."
    return ["That does not rule out a shift beyond atol and rtol.", Step(step)]


def _showed(j: Judgement, ends: Interval) -> dict[str, Any]:
    """The column that speaks for a claim may not be the one that has the facts on all."""
    known = (each.look.quantity.facts for each in j.weighed.values())
    facts = next(facts for facts in known if "standing" in facts)
    standing, whose = facts["standing"], "the recorded mean"
    if len(standing.levels) == 1:
        return {"showed": f"The mean is {within(ends, j.quantity.old.mean, whose)}."}
    words, details = of_components(
        standing.ends, standing.levels, standing.alone, facts["chosen"], facts["place"], whose
    )
    if whole := facts["whole"]:
        words += (
            f" The sum of all is {within(whole.measure(False, 1).interval, whole.old.mean, whose)}."
        )
    return details | {"showed": words}


def _in_one_component(caught: float) -> str:
    if caught > 1e3:
        return Limit("So few runs can show a shift only in the largest blocks.")
    return f"In one component alone, it takes a shift of about {caught:.0f} SDs to fail."


def spread(j: Judgement) -> Said:
    q, plan = j.quantity, j.look.plan
    if isinstance(q, Fact):
        details = {"fault": q.facts["fault"]} if "fault" in q.facts else {}
        return Said(q.facts["seen"], details, {"rejected": None})
    measure = q.measure() if j.verdict == Verdict.PASS else shown(j)
    ratio, figures = measure.value, {"rejected": None, "interval": measure.interval}
    seen = f"{q.facts['what']} {times(ratio)} as large as before"
    seen += f" {between(measure)}." if measure.error > 1e-6 else "."
    if j.verdict not in PASSED or measure.interval[0] > j.claim.accepted[1]:
        return Said(seen, {}, figures)
    if q.facts["fell"]:
        fall = f"{figure(ratio**-2)} times smaller" if ratio else "gone"
        return Said(Message(seen, f"It fell: the variance is {fall}."), {"fell": True}, figures)
    if q.facts["lower"]:
        return Said(Message(seen, "That fall rests on few runs, and may be chance."), {}, figures)
    if not 0 < ratio < math.inf:
        return Said(seen, {}, figures)
    edge = j.claim.accepted[1] * ratio
    most = crossing(lambda rise: q.log_p(edge / rise), plan.fail_threshold, 1e-2)
    most *= math.exp(float(student(1 - plan.false_pass, j.look.runs - 1)) * measure.error / ratio)
    if most >= 1e6:
        return Said(Message(seen, "These runs cannot rule out a rise."), {}, figures)
    seen = Message(seen, f"This rules out an SD {figure(most)} times as large.")
    return Said(seen, {"ruled_out": most}, figures | {"rejected": (-math.inf, most)})


def stuck(value: float, *, with_bar: bool) -> str:
    seen = f"every run is now {figure(value, 6)}, where the recorded runs vary."
    return Message(seen, "Yet the error bar says that runs vary.") if with_bar else seen


def shrunk_bar(bars: float, sd: float, ratio: float) -> str:
    return Message(
        f"the reported errors are {times(bars)} as large as before, but the SD of the runs "
        f"is {times(sd)} as large.",
        f"The error bar is now {times(ratio)} the spread.",
    )


def outgrown(ratio: float, before: float) -> str:
    return f"the SD is {times(ratio)} the reported error, and was {times(before)}."
