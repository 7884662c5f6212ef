"""The betting test of each quantity. It holds at every count of runs, whenever one stops."""

import math

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.evidence import _e_values as e_values
from vrcheck.evidence._e_values import weigh_means
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.evidence._plan import Evidence, Plan, Test, on_each_side
from vrcheck.evidence._quantities import Average, Fact, ManyMeans, Mean, Ratio, Share

# A sliver of the mixture for a pass is on a small stake, which still wins on a harmless bias.
# _SMALL_STAKE: test_a_bias_of_about_half_the_tolerance_passes
# _SMALL_WEIGHT: test_a_bias_of_about_half_the_tolerance_passes
_SMALL_STAKE, _SMALL_WEIGHT = 0.45, 0.005


def mean(q: Mean, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    z, for_fail = q.deviations.z, against_mean(q)
    if q.gap:
        inside = min(e_values.unbounded(-side * z - _excess(q, side, q.gap)) for side in (1, -1))
        edge = q.gap / q.deviations.sd if q.deviations.sd else math.inf
        return Evidence(Test.BETTING, inside, for_fail, (-edge, edge))
    sides = [_rule_out(q, side, plan) for side in (1, -1)]
    for_pass = min(best for best, _ in sides)
    latest = min((now for best, now in sides if best < plan.pass_threshold), default=None)
    return Evidence(Test.BETTING, for_pass, for_fail, (-plan.tolerance, plan.tolerance), latest)


def against_mean(q: Mean) -> float:
    """The log e-value against a mean within the slack. With bounds, it assumes nothing."""
    if q.stray() is not None:
        return math.inf
    side, runs = 1 if q.bias > 0 else -1, q.deviations
    found, excess = 0.0, _excess(q, side)
    if q.bounds is not None and excess > 0:
        floor = min(side * (end - q.truth - q.offset) for end in q.bounds) - q.slack
        found = e_values.bounded(np.maximum(side * runs.values - q.slack, floor), floor)
    elif excess > math.sqrt(2 * e_values.HINDSIGHT / len(runs)):  # no smaller bias wins a bet
        found = e_values.unbounded(side * runs.z + excess)
    return found - math.log(2)  # for the choice of side


def _excess(q: Mean, side: int, more: float = 0.0) -> float:
    """How far the mean lies beyond the slack and ``more`` on one side, in SDs."""
    distance, sd = side * q.bias - q.slack - more, q.deviations.sd
    if sd == 0:
        return 1e100 if distance > 0 else -1e100
    return min(max(distance / sd, -1e100), 1e100)


def _rule_out(q: Mean, side: int, plan: Plan) -> tuple[float, float]:
    """The highest and the present log e-value against a bias of a tolerance or more on one side.

    Skewed runs that hide a bias also misstate their SD. So the bet must win twice: with the
    measured SD, and with the SD that the runs would have if the bias were there.
    """
    z, excess, tolerance = side * q.deviations.z, _excess(q, side), plan.tolerance * q.resolution
    if excess >= tolerance:
        return 0.0, 0.0
    measured = _bet_against(z, excess, tolerance, plan)
    if measured[0] < plan.pass_threshold:
        return measured
    # Reweighting the runs to move their mean by δ gives a variance of 1 + skewness·δ. The mean is
    # then to be a tolerance of the new SD: excess + δ = tolerance·sd.
    skewness = float((z * z) @ z) / len(z)
    half = skewness * tolerance / 2
    root = math.sqrt(max(half * half + 1 - skewness * max(excess, -1), 0))
    sd = max(half + root, SINGLE_ROUND_OFF)
    best, latest = _bet_against(z / sd, excess / sd, tolerance, plan)
    price = abs(math.log(sd))  # that SD is an extrapolation too
    return min(measured, (best - price, latest - price))


def _bet_against(z: Array, excess: float, tolerance: float, plan: Plan) -> tuple[float, float]:
    """The null is mean ≥ τ·SD, and where the SD is near 1 it is E[1 + z²] / 2.

    So each run scores τ(1 + z²)/2 − x, which carries the error in the SD as well as in the mean.
    It is a parabola in x, and so has a floor however heavy the tails are.
    """
    scores = (tolerance / 2 * z - 1) * z + (tolerance / 2 - excess)
    # A stake of one tolerance grows fastest. It is held back where that floor would ruin it.
    full = tolerance / (1 + tolerance**2 / 2)
    if plan.given:
        flat = min(math.sqrt(2 * plan.pass_threshold / len(z)), full)
        final = float(np.log(np.maximum(1 + flat * scores, 1e-300)).sum())
        return final, final
    # A pass waits for the slower side. So the side that the earlier runs favour bets less, and
    # gets there more surely. Any stake that depends on earlier runs alone is valid.
    earlier = np.concatenate(([0.0], (z[:-1] + excess).cumsum()))
    steered = np.clip(0.8 + 0.1 * tolerance * earlier, 0.3, 1.0)
    best = latest = -math.inf
    for stake, weight in (steered, 1 - _SMALL_WEIGHT), (_SMALL_STAKE, _SMALL_WEIGHT):
        path = np.log(np.maximum(1 + stake * full * scores, 1e-300)).cumsum() + math.log(weight)
        best, latest = max(best, float(path.max())), max(latest, float(path[-1]))
        if best >= plan.pass_threshold:
            break
    return best, latest


def ratio(q: Ratio, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    """E[top] / E[bottom] is above c when the mean of top − c·bottom is above 0."""

    def beyond(sign: int, edge: float) -> float:
        c = edge * edge if q.of_sds else edge
        return e_values.of_squares(sign * (q.top.scores - c * q.bottom.scores))

    return Evidence(Test.BETTING, *on_each_side(beyond, accepted, rejected), rejected)


def share(q: Share, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    def beyond(sign: int, edge: float) -> float:
        is_low = edge in (accepted[0], rejected[0])
        return share_beyond(q.hits if is_low else q.sure_hits, q.runs, sign, edge)

    return Evidence(Test.EXACT, *on_each_side(beyond, accepted, rejected), rejected)


def share_beyond(hits: int, runs: int, sign: int, edge: float) -> float:
    scores = sign * (np.array([0.0, 1.0]) - edge)
    return e_values.bounded(scores, float(scores.min()), np.array([runs - hits, hits], float))


def average(q: Average, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    def beyond(sign: int, edge: float) -> float:
        if q.bounds is None:
            return e_values.of_squares(sign * (q.scores - edge))
        return e_values.bounded(sign * (q.scores - edge), min(sign * (b - edge) for b in q.bounds))

    test = Test.BETTING if q.bounds is None else Test.EXACT
    return Evidence(test, *on_each_side(beyond, q.accepted(accepted), rejected), rejected)


def many_means(q: ManyMeans, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    for_pass, for_fail = weigh_means(*q.means)
    return Evidence(Test.EXACT, float(for_pass.min()), float(for_fail.max()), rejected)


def fact(q: Fact, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    for_pass = math.inf if q.holds else 0.0
    return Evidence(Test.EXACT, for_pass, q.against, rejected, passable=q.passable)
