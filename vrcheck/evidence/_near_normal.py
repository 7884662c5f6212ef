"""The test of each quantity for a budget that the betting test does not fit in.

It takes the runs to be near normal. Its rejected region is the fault that the budget would catch,
which is set before the first run, and its pass is a test of fixed size at the last one.
"""

import bisect
import functools
import math
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Interval
from vrcheck.evidence import _betting as betting
from vrcheck.evidence import _normal as normal
from vrcheck.evidence._moments import noise
from vrcheck.evidence._normal import Variance
from vrcheck.evidence._plan import Evidence, Plan, Test, on_each_side
from vrcheck.evidence._quantities import Average, Mean, Ratio, Share
from vrcheck.evidence._sample import MOST_DOF, Sample, growth

#: Runs, below which their spread shows no SD, and hardly checks an error bar.
FEWEST_FOR_A_SPREAD = 5
#: Runs, below which no error bar is confirmed.
FEWEST_FOR_A_BAR = 10
# The weight of the first of two e-values in their mixture.
_MAIN_WEIGHT = 0.9
# The regions count on error bars with so many degrees of freedom: for a mean, and for a ratio.
_PLANNED_DOF, _PLANNED_RATIO_DOF = 7.0, 3.0
# A pass says nothing unless it rules out a bias of so many SDs, error bars of this share of the
# spread, or this share of the coverage that is accepted.
_WIDEST_BIAS, _LEAST_RATIO, _LEAST_SHARE = 200.0, 0.01, 0.27
# Error bars can fail a gain only if they put it this many times too low, and the spread agrees at
# this −log p. Bars that the spread does not refute can still be somewhat wrong.
_BARS_MARGIN, _SPREAD_AGREES = 3.0, -math.log(0.01)
_LIKELY = 0.95  # the SD is raised from the error bars' to the least that the spread makes so likely
_UNDECIDED = 0.0, 0.0


def mean(q: Mean, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    runs, scale, edge = len(q.deviations), q.bars or q.spread, _bias_rejected(q, plan)
    unit = q.unit(near_normal=True).sd
    shown = (q.gap or edge * scale.sd) / unit if unit else edge
    blind = plan.runs == 1 or (
        plan.runs < FEWEST_FOR_A_SPREAD and not q.gap and edge > _WIDEST_BIAS
    )
    passable = q.deviations.has_bars or not blind
    found = Evidence(Test.NEAR_NORMAL, *_UNDECIDED, (-shown, shown), passable=passable)
    if q.bounds is not None and (certain := betting.against_mean(q)) >= plan.fail_threshold:
        return replace(found, test=Test.EXACT, for_fail=certain)
    if not scale.sd or (q.gap and q.all_accepted and runs == plan.runs > 1):
        holds = q.beyond <= 0 and runs == plan.runs > 1
        return replace(found, for_pass=math.inf if holds else 0.0)
    for_pass = 0.0
    if q.gap:
        rooms = {side: q.gap + q.slack - side * q.bias for side in (1, -1)}
        for_pass = min(_log_e(rooms[s], _cautious(q), runs, q.skewness(s)) for s in rooms)
    elif runs == plan.runs:
        for_pass = normal.mean_log_p(q.beyond / scale.sd * math.sqrt(runs), runs, scale.dof, edge)
    return replace(found, for_pass=for_pass, for_fail=against_mean(q))


def against_mean(q: Mean) -> float:
    """The log e-value against a mean within the slack."""
    runs, skewness = len(q.deviations), q.skewness(-1 if q.bias > 0 else 1)  # toward the truth
    found = _log_e(q.beyond, _cautious(q), runs, skewness)
    if q.bars is None or runs == 1:
        return found
    return _mixed(found, _log_e(q.beyond, q.spread, runs, skewness))  # the bars may be too large


def _bias_rejected(q: Mean, plan: Plan) -> float:
    """In SDs beyond the slack. It follows from the plan alone."""
    if q.gap:
        return math.inf
    if plan.tolerance_stated:
        return plan.tolerance
    dof = plan.runs - 1.0
    if q.deviations.has_bars:
        dof = min(q.deviations.dof * plan.runs, max(MOST_DOF, _PLANNED_DOF * plan.runs))
    return max(bias_caught(plan.runs, dof, plan), plan.tolerance)


def _log_e(distance: float, variance: Variance, runs: int, skewness: float) -> float:
    """Against a mean that is ``distance`` away, on a side with that skewness."""
    if distance <= 0 or not variance.sd:
        return -math.inf
    away = min(distance / variance.sd, 1e100)
    return normal.mean_log_e(away * math.sqrt(runs / growth(skewness, away)), runs, variance.dof)


def _mixed(main: float, other: float) -> float:
    return float(np.logaddexp(main + math.log(_MAIN_WEIGHT), other + math.log(1 - _MAIN_WEIGHT)))


def _cautious(q: Mean) -> Variance:
    if q.bars is None or q.spread.dof < 1:
        return q.bars or q.spread
    least = q.spread.sd / math.sqrt(normal.quantile(_LIKELY, q.spread.dof, 1e6))
    return Variance(max(q.bars.sd, least), q.bars.dof)


@functools.lru_cache(maxsize=256)
def bias_caught(runs: int, dof: float, plan: Plan) -> float:
    """The bias, in SDs, that so many runs fail but for a chance of ``false_pass``."""
    if dof < 1:
        return math.inf
    t = normal.crossing(lambda t: normal.mean_log_e(t, runs, dof), plan.fail_threshold)
    if t == math.inf:
        return t
    return normal.crossing(lambda b: normal.mean_log_p(t, runs, dof, b), plan.pass_threshold)


def ratio(q: Ratio, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    runs, power = len(q.top.scores), 2 if q.of_sds else 1
    has_bars = all(sample.errors is not None for sample in q.samples)
    passable = plan.runs >= (2 if has_bars else FEWEST_FOR_A_SPREAD)
    if q.top.dof is not None:
        rejected = _bars_rejected(accepted, rejected, min(q.top.dof, _PLANNED_RATIO_DOF), plan)
        passable = plan.runs >= FEWEST_FOR_A_BAR and rejected[0] >= _LEAST_RATIO
    if runs < 2:
        return Evidence(Test.NEAR_NORMAL, *_UNDECIDED, rejected, passable=passable)
    wary = q.top.variance(wary=True), q.bottom.variance(wary=True)

    def fisher(pair: tuple[Variance, Variance], sign: int, edge: float) -> tuple[float, ...]:
        top, bottom = pair[::sign]
        return top.over(bottom) / edge ** (sign * power), top.dof, bottom.dof

    def outward(sign: int, edge: float) -> float:
        edge *= q.leeway ** (sign / power)
        found = normal.ratio_log_e(*fisher(wary, sign, edge))
        if q.by_bars is None:
            return found
        agrees = normal.ratio_log_p(*fisher(wary, sign, edge)) > _SPREAD_AGREES
        by_bars = normal.ratio_log_e(*fisher(q.by_bars, sign, edge * _BARS_MARGIN**sign))
        return _mixed(found, by_bars if agrees else -math.inf)

    def inward(sign: int, edge: float) -> float:
        if not edge:
            return 0.0
        statistic = fisher(q.sharpest(), sign, edge)
        return _for_pass(normal.ratio_log_e(*statistic), normal.ratio_log_p(*statistic), runs, plan)

    for_pass, for_fail = on_each_side(outward, accepted, rejected, inward)
    return Evidence(Test.NEAR_NORMAL, for_pass, for_fail, rejected, passable=passable)


def _for_pass(log_e: float, log_p: float, runs: int, plan: Plan) -> float:
    """The p-value at the last run. Where the check may stop early, an e-value has half the rate."""
    last = log_p if runs == plan.runs else 0.0
    return max(last, log_e) - math.log(2) if _stops_early(plan) else last


def _stops_early(plan: Plan) -> bool:
    return plan.own_units and not plan.given


def _last_rate(plan: Plan) -> float:
    """The share of ``false_pass`` that is left for the last run."""
    return plan.false_pass / 2 if _stops_early(plan) else plan.false_pass


@functools.lru_cache(maxsize=256)
def _bars_rejected(accepted: Interval, rejected: Interval, dof: float, plan: Plan) -> Interval:
    def caught(top_dof: float, bottom_dof: float) -> float:
        goal = plan.fail_threshold + math.log(2)
        seen = normal.crossing(lambda r: normal.ratio_log_e(r, top_dof, bottom_dof), goal)
        return math.sqrt(seen / normal.quantile(_last_rate(plan), top_dof, bottom_dof))

    if plan.runs < 2:
        return 0.0, math.inf
    spread, bars = plan.runs - 1, plan.runs * dof
    low, high = accepted[0] / caught(spread, bars), accepted[1] * caught(bars, spread)
    return min(low, rejected[0]), max(high, rejected[1])


def share(q: Share, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    """A fail is the betting test's. A pass is a binomial test, so this too assumes nothing."""
    from scipy.special import bdtr, bdtrc

    def inward(sign: int, edge: float) -> float:
        hits = q.hits if sign > 0 else q.sure_hits
        chance = bdtrc(hits - 1, q.runs, edge) if sign > 0 else bdtr(hits, q.runs, edge)
        log_e = betting.share_beyond(hits, q.runs, sign, edge)
        return _for_pass(log_e, -math.log(max(float(chance), 1e-300)), q.runs, plan)

    sides = sum(map(math.isfinite, accepted))
    each = replace(plan, false_fail=plan.false_fail / sides)
    low, high = min(_share_caught(accepted[0], each), rejected[0]), math.inf
    if sides > 1 and (misses := _share_caught(1 - accepted[1], each)) > (1 - accepted[1]) / 100:
        high = max(1 - misses, rejected[1])
    passable = low >= _LEAST_SHARE * accepted[0]
    for_pass = 0.0
    if passable:
        for_pass = min(inward(sign, edge) for sign, edge in ((1, low), (-1, high)) if edge < 1)
    for_fail = betting.share(q, accepted, rejected, plan).for_fail
    return Evidence(Test.EXACT, for_pass, for_fail, (low, high), passable=passable)


@functools.lru_cache(maxsize=64)
def _share_caught(accepted: float, plan: Plan) -> float:
    """The share of hits that the budget fails, but for a chance of ``false_pass``."""
    from scipy.special import betaincinv

    def stands(hits: int) -> bool:
        return betting.share_beyond(hits, plan.runs, -1, accepted) < plan.fail_threshold

    fewest = bisect.bisect_left(range(plan.runs + 1), True, key=stands)
    rate = 0.999 * _last_rate(plan)  # so that round-off leaves no count between the verdicts
    return float(betaincinv(fewest, plan.runs - fewest + 1, rate)) if fewest else 0.0


def average(q: Average, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    if q.bounds is not None:  # the bets assume nothing, and so serve any budget
        found = betting.average(q, accepted, rejected, plan)
        return replace(found, for_pass=math.inf, rejected=(-1.0, 1.0)) if q.guard else found
    scores = Sample(q.scores, noise=noise(float(np.abs(q.scores).max())))
    passable = plan.runs >= FEWEST_FOR_A_SPREAD

    def beyond(sign: int, edge: float) -> float:
        distance = sign * (scores.mean - edge)
        return _log_e(distance, scores.spread, len(scores), scores.skewness(-sign))

    sides = on_each_side(beyond, q.accepted(accepted), rejected) if len(scores) > 1 else _UNDECIDED
    return Evidence(Test.NEAR_NORMAL, *sides, rejected, passable=passable)
