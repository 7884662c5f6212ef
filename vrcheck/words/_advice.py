"""How many runs would decide a claim that is still open."""

import math

import numpy as np

from vrcheck.base._types import Interval
from vrcheck.engine import Judgement
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._near_normal import FEWEST_FOR_A_SPREAD
from vrcheck.evidence._permutation import Rise, Shift
from vrcheck.evidence._plan import Test
from vrcheck.evidence._quantities import Average, Fact, Mean, Ratio
from vrcheck.report import Verdict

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
