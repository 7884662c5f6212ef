"""What a finding on coverage says."""

import math

import numpy as np

from vrcheck.engine import Judgement, Said
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED
from vrcheck.report._message import Message
from vrcheck.report._phrasing import counted, figure
from vrcheck.words._finding import shown
from vrcheck.words._showed import in_each, span


def percent(share: float, level: float) -> str:
    """With enough digits to show a change in the misses at that ``level``."""
    return f"{share:.{max(math.ceil(-math.log10(1 - level) - 1e-9) - 1, 1)}%}"


def _too_few(j: Judgement) -> Said:
    return Said(f"{counted(j.look.plan.runs, 'run')} cannot confirm a share of intervals.")


def _showed(j: Judgement, level: float, what: str) -> dict[str, str]:
    if j.verdict not in PASSED or not j.look.supported:
        return {}
    low, high = (percent(share, level) for share in span(j))
    clause = f"{100 * level:.6g}% intervals {what} the truth in {low} to {high} of runs"
    return {"showed": in_each(j, clause)}


def moot(count: int, size: int) -> str:
    where = "" if size == 1 else f"in {count:,} of {size:,} components "
    return f"{where}the bias that is allowed is wider than the error bars, so any would do."


def of_error_bars(j: Judgement) -> Said:
    if j.verdict == Verdict.SKIPPED:
        return _too_few(j)
    measure, exact = shown(j), j.quantity.facts["exact"] / j.quantity.runs
    share = f"{measure.value:.1%}"
    ends = "({:.1%} to {:.1%})".format(*measure.interval)
    if exact > measure.value - 0.01:
        seen = f"95% intervals cover the truth in {share} of runs {ends}."
        return Said(seen, _showed(j, 0.95, "cover"))
    return Said(
        f"95% intervals cover the truth in {exact:.1%} of runs, and reach the allowance around it "
        f"in {share} {ends}.",
        _showed(j, 0.95, "reach the allowance around"),
    )


def of_ends(j: Judgement) -> Said:
    if j.verdict == Verdict.SKIPPED:
        return _too_few(j)
    facts, measure = j.quantity.facts, shown(j)
    level, ends = facts["level"], facts["ends"]
    misses = (facts[side] / j.quantity.runs for side in ("below", "above"))
    shares = measure.value, *measure.interval, *misses
    share, low, high, below, above = (percent(share, level) for share in shares)
    width = float(np.median(np.where(ends[0] == ends[1], 0.0, ends[1] - ends[0])))
    what = "reach the allowance around" if facts["slack"] else "cover"
    sentences = [
        f"{100 * level:.6g}% intervals {what} the truth in {share} of runs ({low} to {high}).",
        f"The interval is too low in {below}, and too high in {above}.",
        f"Its median width is {figure(width)}.",
    ]
    if j.look.plan.runs and j.verdict == Verdict.PASS:
        lowest, highest = j.look.evidence.rejected
        wide = ", but not intervals that are too wide" if j.claim.accepted[1] < 1 else ""
        wide = f" or above {percent(highest, level)}" if highest < 1 else wide
        sentences.append(f"This rules out a share below {percent(lowest, level)}{wide}.")
    two_sided = all(bool(np.isfinite(end).any()) for end in ends)
    details = {key: facts[key] for key in ("level", "below", "above")}
    details |= {"two_sided": two_sided, "width": width} | _showed(j, level, what)
    return Said(Message(*sentences), details)
