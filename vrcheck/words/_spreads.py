"""What a finding on an error bar or on a gain says."""

import math
from typing import Any

import numpy as np

from vrcheck.engine import Judgement, Said
from vrcheck.evidence._near_normal import FEWEST_FOR_A_BAR
from vrcheck.evidence._quantities import Doubt, Fact, Withholds
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED
from vrcheck.report._message import Limit, Message
from vrcheck.report._phrasing import between, counted, figure, times
from vrcheck.words._finding import shown
from vrcheck.words._showed import in_each, span

_NOTABLE_LEEWAY = 1.2


def error_bar(j: Judgement) -> Said:
    facts, measure = j.quantity.facts, shown(j)
    if isinstance(j.quantity, Fact):
        seen = "the reported errors and the real spread are both 0, but for round-off."
        if not j.quantity.passable:
            seen = Message(seen, "That cannot be told from an event that no run saw.")
    elif j.verdict == Verdict.SKIPPED:
        runs = j.look.plan.runs
        seen = f"{counted(runs, 'run')} cannot confirm an error bar. It takes {FEWEST_FOR_A_BAR}."
    elif measure.value == math.inf:
        seen = f"the reported errors are {figure(facts['rms_error'])}, but the runs do not vary."
    elif measure.value == 0:
        seen = f"the reported errors are 0, but the runs have an SD of {figure(facts['sd'])}."
    else:
        sizes = figure(facts["rms_error"]), figure(facts["sd"])
        seen = f"the reported errors are {times(measure.value)} the real spread {between(measure)}"
        seen += ": they are {}, and the runs have an SD of {}.".format(*sizes)
        if j.look.near_normal and j.verdict == Verdict.PASS:
            low, high = j.look.evidence.rejected
            above = f" or above {figure(high, 2)}" if high < math.inf else ""
            seen = Message(seen, f"This rules out a ratio below {figure(low, 2)}{above}.")
        (least, most), (low, high) = measure.interval, j.claim.accepted
        unsure = j.look.near_normal and j.verdict == Verdict.INCONCLUSIVE
        if unsure and (most < low or least > high) and j.quantity.leeway > _NOTABLE_LEEWAY:
            seen = Message(
                seen, "The runs are skewed, so they may misstate their SD by more than that."
            )
    if j.verdict in PASSED and j.look.supported and not np.isnan(ends := span(j)).any():
        digits = 2 if ends[1] > 1.5 * ends[0] else 3
        clause = "the error bars are {} to {} times the spread".format(
            *(figure(e, digits) for e in ends)
        )
        exact = isinstance(j.quantity, Fact) and len(j.weighed) == 1
        facts = {
            **facts,
            "showed": "The error bars are 0, as the spread is." if exact else in_each(j, clause),
        }
    return Said(seen, facts)


def different_means(apart: float) -> Doubt:
    reason = f"the two means differ by {figure(apart)}, so this is no gain on the same answer"
    return Doubt("different-means", Withholds.PASS, reason, lasting=True)


def gain(j: Judgement) -> Said:
    q, measure = j.quantity, shown(j)
    if j.verdict == Verdict.SKIPPED:
        return Said(f"{counted(j.look.plan.runs, 'run')} cannot compare two variances.")
    cost, doubts = q.facts["cost"] or 1.0, [doubt.name for doubt in q.doubts]
    details: dict[str, Any] = {"variance_ratio": measure.value * cost, "cost_ratio": cost}
    if measure.value == math.inf:
        seen = "no variance is left, so the gain is infinite"
    elif not q.facts["varies"]:
        seen = "the baseline's runs do not vary, so no gain shows"
    else:
        footing = "n" if q.facts["cost"] is None else "cost"
        seen = f"the gain at equal {footing} is {figure(measure.value)} {between(measure)}"
        if cost != 1:
            ratio = figure(measure.value * cost)
            seen += f", from a variance ratio of {ratio} at {figure(cost)} times the cost"
    claimed = f", and the claim is at least {j.claim.accepted[0]:g}"
    words = [f"{seen}." if j.verdict in PASSED else f"{seen}{claimed}."]
    if "different-means" in doubts:
        details["difference_of_means"] = q.facts["apart"]
        if j.verdict == Verdict.FAIL:
            words.append(f"The two means differ by {figure(q.facts['apart'])} as well.")
    elif j.look.near_normal and q.by_bars and measure.value < math.inf:
        words.append(Limit("That rests on the error bars, which the spread does not refute."))
        if j.verdict == Verdict.INCONCLUSIVE and measure.interval[1] < j.claim.accepted[0]:
            words.append("Error bars can be somewhat wrong, so the spread must show this loss too.")
    return Said(Message(*words), details)
