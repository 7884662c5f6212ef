"""What the findings on a multilevel sampler say."""

import math
from typing import Any

from vrcheck.engine import Judgement, Said
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._levels import NEGLIGIBLE
from vrcheck.evidence._quantities import Doubt, Mean, Withholds
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED
from vrcheck.report._message import Message, Shown
from vrcheck.report._phrasing import between, digits_for, figure
from vrcheck.words._finding import shown


def _error(q: Mean) -> float:
    return q.deviations.sd / math.sqrt(len(q.deviations))


def ruled_out_by(q: Any) -> float:
    """The least error in a mean, in its own units, that the paths rule out."""
    return max(map(abs, normal_measure(q.bias, _error(q), len(q.deviations)).interval))


def _say_telescoping(j: Judgement) -> Said:
    q, level = j.quantity, j.column
    if j.verdict in PASSED:
        most = max(ruled_out_by(each.look.quantity) for each in j.weighed.values())
        seen = (
            f"each level's coarse mean is the fine mean below it: {j.look.runs:,} paths a level "
            f"rule out a gap of {most:.2g}."
        )
        if (last := q.facts["last"]) < most:
            seen = Message(
                seen, f"A smaller one could hide, and the finest correction is {last:.2g}."
            )
        return Said(seen, {"ruled_out": most})
    below = q.facts["below"]
    digits = digits_for(below, max(abs(q.bias), _error(q)))
    seen = (
        f"the coarse scores of level {level} have a mean of {figure(below + q.bias, digits)}, and "
        f"the fine scores of level {level - 1} have {figure(below, digits)}."
    )
    return Said(seen, {"level": level, "difference": q.bias})


def _say_limit(j: Judgement) -> Said:
    q = j.quantity
    digits = digits_for(q.truth, max(abs(q.bias), _error(q)))
    seen = (
        f"the levels add up to {figure(q.truth + q.bias, digits)} ± {_error(q):.2g}, against "
        f"{figure(q.truth, digits)}, and finer ones may add {q.slack:.2g}."
    )
    if j.verdict not in PASSED:
        return Said(seen)
    ruled_out = Shown(f"A bias of {ruled_out_by(q):.2g} is ruled out.")
    return Said(Message(seen, ruled_out), {"ruled_out": ruled_out_by(q)})


def _correlation(gain: Measure) -> str:
    return f"{1 - 1 / gain.value:.3f}"


def weak_level(level: int, gain: Measure) -> Doubt:
    reason = f"at level {level} it is only {_correlation(gain)}, which adds variance"
    return Doubt("weak-level", Withholds.SILENCE, reason)


def _say_coupling(j: Judgement) -> Said:
    seen = f"the correlation of fine and coarse is {_correlation(shown(j))} at level {j.column}."
    level = j.quantity.facts.get("weak", j.column) if j.verdict == Verdict.WARN else j.column
    return Said(seen, {"level": level})


def _say_decay(j: Judgement) -> Said:
    measure, level = shown(j), j.column
    seen = f"at level {level}, fine − coarse has under {NEGLIGIBLE:g} of the scores' SD."
    if measure.value < math.inf:
        below, own = (figure(sd**2) for sd in j.quantity.facts["sds"])
        seen = (
            f"the variance of fine − coarse goes from {below} at level {level - 1} to {own} at "
            f"level {level}, a ratio of {figure(measure.value)} {between(measure)}."
        )
    return Said(seen, {"level": level})
