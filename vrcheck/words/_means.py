"""What a finding on a mean says: the bias, what a pass rules out, and what a fail could miss."""

import math
from dataclasses import replace
from typing import Any, cast

import numpy as np

from vrcheck.base._types import Array, Interval, Mask
from vrcheck.engine import Judgement, Said
from vrcheck.engine._decide import decide
from vrcheck.evidence import _betting as betting
from vrcheck.evidence._plan import FEWEST_FOR_A_SPREAD
from vrcheck.evidence._quantities import Doubt, Mean, Withholds
from vrcheck.evidence._regions import FEWEST
from vrcheck.evidence._shape import carriers
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED, Limit, Message
from vrcheck.report._phrasing import between, counted, digits_for, figure, outward
from vrcheck.words._finding import shown


def _signed(number: float) -> str:
    return f"{'+' if number > 0 else ''}{figure(number, 2)}".replace("infinite", "inf")


def between_ends(ends: Interval, unit: str = "") -> str:
    low, high = _signed(outward(ends[0], -1)), _signed(outward(ends[1], 1))
    return f"within {low}{unit} and {high}{unit}"


def within(ends: Interval, level: float, whose: str) -> str:
    """As "within -0.3% and +0.4% of the truth". Near 0 a share would mislead, so it has units."""
    if not level or max(map(abs, ends)) > abs(level):
        return f"{between_ends(ends)} of {whose} ({figure(level)})"
    if ends[0] > 0 or ends[1] < 0:
        near, far = sorted(100 * abs(end / level) for end in ends)
        side = "above" if ends[0] > 0 else "below"
        return f"{figure(outward(near, -1), 2)}% to {figure(outward(far, 1), 2)}% {side} {whose}"
    return (
        f"{between_ends((100 * ends[0] / abs(level), 100 * ends[1] / abs(level)), '%')} of {whose}"
    )


def of_components(
    ends: tuple[Array, Array], levels: Array, alone: Mask, chosen: int, name: Any, whose: str
) -> tuple[str, dict[str, Any]]:
    """How many were judged ``alone``, and the loosest of those. ``name`` names a component."""
    count, widths = int(alone.sum()), np.maximum(-ends[0], ends[1])
    words = [f"{count:,} of {chosen:,} components {'was' if count == 1 else 'were'} judged alone."]
    if others := len(levels) - chosen:
        words.append(f"A mask, in where= or in the truth, leaves out {others:,} more.")
    details: dict[str, Any] = {"judged_alone": count}

    def loosest(among: Mask, sizes: Array) -> tuple[str, str]:
        at = int(np.argmax(np.where(among, sizes, -1.0)))
        details.setdefault("bias_interval", own := (float(ends[0][at]), float(ends[1][at])))
        return name(at), within(own, float(levels[at]), whose)

    near_zero = alone & (widths > np.abs(levels))
    if (relative := alone & ~near_zero & (levels != 0)).any():
        shares = widths / np.abs(levels)
        details["bias_share"] = float(shares[relative].max())
        words.append("The loosest, {}, is {}.".format(*loosest(relative, shares)))
        if relative.sum() > 2:
            half = outward(100 * float(np.median(shares[relative])), 1)
            words.append(f"Half are within ±{figure(half, 2)}%.")
    if near_zero.any():
        which = f" of the {near_zero.sum():,} that are near 0" if relative.any() else ""
        words.append("The loosest{}, {}, is {}.".format(which, *loosest(near_zero, widths)))
    return " ".join(words), details


def span(j: Judgement) -> Interval:
    """From the least to the most that any column which passed may have."""
    ends = []
    for look, decision in j.weighed.values():
        measure = look.quantity.measure(look.near_normal, 1)
        if measure and decision.verdict in PASSED:
            low, high = look.evidence.rejected
            inside = look.supported and low <= measure.value <= high
            ends.append((measure.within((low, high)) if inside else measure).interval)
    lows, highs = zip(*ends or [(math.nan, math.nan)], strict=True)
    return min(lows), max(highs)


def in_each(j: Judgement, clause: str) -> str:
    """A sentence from a clause on the ``span``."""
    size = getattr(j.claim.columns, "chosen", len(j.claim.columns.indices))
    if size == 1:
        return f"{clause[0].upper()}{clause[1:]}."
    which = f"each of {size:,}" if not j.left_out else f"{size - len(j.left_out):,} of {size:,}"
    return f"In {which} components, {clause}."


ALWAYS_ZERO = Doubt(
    "always-zero",
    Withholds.SILENCE,
    "nothing varied: every run is exactly 0, as an underflow would make it too",
    "Return the ratio to the truth, if the answer is too small for a float.",
)
_ON_BARS = Limit("That rests on the error bar, which so few runs cannot check.")


def bias(j: Judgement) -> Said:
    q = j.quantity
    mean, truth = _both_means(q)
    if (run := q.stray()) is not None:
        seen = f"run {run} gave {q.samples[0].values[run]:.17g}, outside bounds={q.bounds}."
    elif not (unit := q.unit(j.look.near_normal)).sd:
        nearly = " but for round-off" if np.ptp(q.samples[0].values) else ""
        seen = f"every run is {mean}{nearly}, and the truth is {truth}."
    else:
        error = figure(unit.sd / math.sqrt(j.look.runs), 2)
        seen = f"the mean is {mean} ± {error}, and the truth is {truth}{_how_far(j)}."
        seen = Message(seen, _in_sds(j, "The bias", "one run"))
    return _of_array(j, with_reach(j, seen, "a bias", "the truth"), "the truth")


def difference(j: Judgement) -> Said:
    q, root = j.quantity, math.sqrt(j.look.runs)
    first, second = (
        f"{mean} ± {figure(runs.sd / root, 2)}" if runs.sd else mean
        for mean, runs in zip(_both_means(q), q.samples, strict=True)
    )
    whose = q.samples[1].name
    seen = f"the mean is {first}, and that of {whose} is {second}{_how_far(j)}."
    if q.unit(j.look.near_normal).sd:
        seen = Message(seen, _in_sds(j, "The difference", "a difference of two runs"))
    return _of_array(j, with_reach(j, seen, "a difference", f"{whose}'s mean"), f"{whose}'s mean")


def _both_means(q: Mean) -> tuple[str, str]:
    """The mean and what it is compared with, in enough digits to show their difference."""
    runs = q.deviations
    digits = digits_for(q.level, max(abs(q.difference), runs.sd / math.sqrt(len(runs))))
    return figure(q.level + q.difference, digits), figure(q.level, digits)


def _how_far(j: Judgement) -> str:
    """Of a fail, to end its first sentence."""
    q = j.quantity
    if j.verdict != Verdict.FAIL or not q.level or (ratio := 1 + q.difference / q.level) <= 0:
        return ""
    if ratio > 3 or ratio < 0.1:
        return f": {figure(max(ratio, 1 / ratio))} times too {'large' if ratio > 1 else 'small'}"
    percent = figure(100 * abs(ratio - 1), 3 if ratio > 1.99 else 2)
    return f": {percent}% too {'high' if q.difference > 0 else 'low'}"


def _in_sds(j: Judgement, what: str, whose: str) -> str:
    q, measure = j.quantity, shown(j)
    notable = q.allowed > 0.02 * max(q.deviations.sd, abs(q.bias))
    allowed = f"the {q.allowed:.3g} allowed" if notable else ""
    if q.offset:
        notable, allowed = (
            True,
            f"the {q.offset - q.allowed:.3g} to {q.offset + q.allowed:.3g} allowed",
        )
    if measure.interval == (0, 0):
        return f"{what} is within {allowed or 'round-off'}."
    if j.decision.doubts and j.verdict == Verdict.INCONCLUSIVE:  # the SD is what is in doubt
        return ""
    beyond = f" beyond {allowed}" if notable else ""
    return f"{what}{beyond} is {figure(measure.value, 2)} SD of {whose} {between(measure)}."


def margin(size: float, level: float, whose: str) -> str:
    """A size in the estimate's units, and as a share of ``level``, which is called ``whose``."""
    if not level:
        return f"±{figure(size)}"
    if size > abs(level):  # a share would mostly tell how near the level is to 0
        return f"±{figure(size)}, which is more than {whose} itself"
    return f"±{figure(size)}, or {figure(100 * size / abs(level), 2)}% of {whose}"


def with_reach(j: Judgement, seen: str, what: str = "a bias", whose: str = "the truth") -> Said:
    """What was ``seen``, and then how far the verdict reaches."""
    q, look, plan = j.quantity, j.look, j.look.plan
    if j.verdict == Verdict.SKIPPED:
        few = f"{counted(plan.runs, 'run')} cannot show the spread. It takes {FEWEST_FOR_A_SPREAD}."
        bar = "no error bar" if q.deviations.errors is None else "an error bar of 0"
        return Said(f"with {bar}, {few}")
    details: dict[str, Any] = {"bias": q.difference, "sd": q.unit(look.near_normal).sd}
    on_bars = look.near_normal and q.bars is not None and look.runs < FEWEST_FOR_A_SPREAD
    words = [seen]
    if j.verdict in PASSED:
        words += _ruled_out(j, what, whose, details)
        words += [_ON_BARS] if on_bars else []
    elif j.verdict == Verdict.INCONCLUSIVE and not (plan.runs or q.gap):
        if not shown(j).holds(0) and carriers(q.deviations.z).few:
            words.append("With tails this heavy, rare runs may make up for that.")
        if len(j.claim.columns.indices) <= 8 and (tolerance := _supported_tolerance(j)):
            words.append(f"These runs support a tolerance of {tolerance:g} SD.")
            details["supported_tolerance"] = tolerance
    elif j.verdict == Verdict.FAIL and q.stray() is None:
        if on_bars:
            words.append(Limit("So few runs cannot tell that from an error bar that is too small."))
        elif look.near_normal:
            words.append(
                Limit("So few runs could all have missed a rare event that makes up for it.")
            )
        else:
            words.append(Limit(_blind_spot(j, details)))
    return Said(Message(*words), details)


def _ruled_out(j: Judgement, what: str, whose: str, details: dict[str, Any]) -> list[str]:
    q, look = j.quantity, j.look
    if look.supported and not q.is_answer:
        details["showed"] = f"The {what.split()[-1]} is {between_ends(_interval(look))}."
    if not (size := q.ruled_out(look.evidence.rejected, look.near_normal) + abs(q.offset)):
        return []
    details["ruled_out"] = size
    if q.level:
        details["ruled_out_share"] = size / abs(q.level)
    return [f"This rules out {what} of {margin(size, q.level, whose)}."]


def _blind_spot(j: Judgement, details: dict[str, Any]) -> str:
    if j.quantity.bounds is not None:
        return "Given the bounds, no rare run could make up for that."
    details["unseen_share"] = rate = -math.expm1(-j.look.plan.fail_threshold / j.look.runs)
    if rate > 0.5:
        return "So few runs could have missed even a common contribution."
    return f"A contribution rarer than 1 run in {1 / rate:,.0f} could have been missed."


def _supported_tolerance(j: Judgement) -> float:
    """About the smallest tolerance, of two digits, at which these runs would pass; or 0."""
    q, look = j.quantity, j.look
    if not q.deviations.sd or any(doubt.reason for doubt in j.decision.doubts):
        return 0.0
    tolerance = max(look.plan.tolerance, q.beyond / q.deviations.sd)
    while (tolerance := float(f"{tolerance * 1.06:.2g}")) < 100:
        plan = replace(look.plan, tolerance=tolerance)
        evidence = betting.mean(q, j.claim.accepted, j.claim.rejected, plan)
        if decide(replace(look, evidence=evidence, plan=plan), strict=False).verdict in PASSED:
            return tolerance
    return 0.0


def _interval(look: Any) -> Interval:
    """A pass has ruled out the rejected region, and so the interval need not reach into it."""
    q = look.quantity
    low, high = q.interval(look.near_normal)
    edge = q.ruled_out(look.evidence.rejected, look.near_normal)
    if abs(q.bias) <= edge:
        return max(low, q.offset - edge), min(high, q.offset + edge)
    return low, high


def _showed(j: Judgement, whose: str) -> dict[str, Any]:
    q, blocks = j.quantity, cast(Any, j.claim.columns)
    if blocks.size == 1:
        ends = _interval(j.look)
        details: dict[str, Any] = {"bias_interval": ends}
        details |= {"bias_share": max(map(abs, ends)) / abs(q.level)} if q.level else {}
        words = f"The mean is {within(ends, q.level, whose)}."
        if not q.unit(j.look.near_normal).sd:
            words = "Every run is {}, and {whose} is {}.".format(*_both_means(q), whose=whose)
    else:
        parts = blocks.intervals(), blocks.levels(), blocks.alone(j.left_out), blocks.chosen
        words, details = of_components(*parts, blocks.name, whose)
        whole = j.weighed.get(len(blocks.indices) - 1) if blocks.regions.scales[1:] else None
        if whole and whole.look.supported and (j.left_out or blocks.size >= FEWEST):
            level, (low, high) = cast(Mean, whole.look.quantity).level, _interval(whole.look)
            unseen = blocks.unseen(len(blocks.indices) - 1)
            words += f" The sum of all is {within((low - unseen, high + unseen), level, whose)}."
    on_bars = j.look.near_normal and q.bars is not None and j.look.runs < FEWEST_FOR_A_SPREAD
    return details | {"showed": f"{words} {_ON_BARS}" if on_bars else words}


def _of_array(j: Judgement, said: Said, whose: str) -> Said:
    """The block that a finding is about, and what a pass rules out for the whole."""
    blocks: Any = j.claim.columns
    if j.verdict in PASSED and j.look.supported:
        said = said._replace(details={**said.details, **_showed(j, whose)})
    if blocks.size == 1 or j.verdict == Verdict.SKIPPED:
        return said
    words, details, whole = [said.message], dict(said.details), len(blocks.indices) - 1
    if "ruled_out" in details and not j.quantity.gap:
        words.append("Each component has its own limit, in proportion to its SD.")
    if blocks.size < FEWEST and j.column < blocks.size:
        return Said(Message(*words), details)
    details["region"] = [[part.start, part.stop] for part in blocks.regions.box(j.column)]
    if "ruled_out" in details and j.column != whole and whole in j.weighed:
        look: Any = j.weighed[whole].look
        size = look.quantity.ruled_out(look.evidence.rejected, look.near_normal)
        if not look.quantity.gap and look.supported and 0 < size < math.inf:
            words.append(f"For the sum of all, that is {margin(size, look.quantity.level, whose)}.")
            details["ruled_out_in_sum"] = size
    if j.left_out and j.verdict in PASSED:
        unjudged = blocks.unjudged()
        sound = (scale for scale in blocks.regions.scales if not unjudged[scale.span].any())
        details["finest_blocks"] = next(sound, blocks.regions.scales[-1]).widths
    figures = {} if j.column < blocks.size else {"component": blocks.worst_within(j.column)}
    return Said(Message(*words), details, figures)


def own_score(j: Judgement) -> Said:
    if j.verdict == Verdict.SKIPPED:
        return Said(f"{counted(j.look.plan.runs, 'run')} cannot show the spread of the score.")
    measure, (low, high) = shown(j), j.claim.accepted
    claim = f"from {low:g} to {high:g}"
    if math.isinf(low) or math.isinf(high):
        claim = f"at least {low:g}" if math.isinf(high) else f"at most {high:g}"
    seen = f"the mean score is {figure(measure.value)} {between(measure)}."
    return Said(Message(seen, f"The claim is {claim}."))
