"""The test of each quantity for a budget that the betting test does not fit in.

It takes the runs to be near normal. Its rejected region is the fault that the budget would catch,
which is set before the first run. Its last look is a test of fixed size, for either verdict. An
earlier one, as when time runs out, has e-values.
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
from vrcheck.evidence._normal import Variance, student
from vrcheck.evidence._plan import (
    FEWEST_FOR_A_SPREAD,
    HINT_RATE,
    Evidence,
    Plan,
    Test,
    on_each_side,
)
from vrcheck.evidence._quantities import Average, Mean, Ratio, Share
from vrcheck.evidence._shape import MOST_DOF, PLAIN_SKEWNESS, Sample, growth

#: Runs, below which no error bar is confirmed.
# FEWEST_FOR_A_BAR: test_a_claim_that_cannot_be_judged_is_skipped_and_nothing_passes
FEWEST_FOR_A_BAR = 10
# The share of false_fail for the first of two tests.
# _FIRST_TEST: test_huge_error_bars_do_not_hide_a_bias_that_the_spread_shows
_FIRST_TEST = 0.9
# The regions count on error bars with so many degrees of freedom: for a mean, and for a ratio.
# _PLANNED_DOF: corpus "agreement/2% high, runs=5"
# _PLANNED_RATIO_DOF: corpus "given runs/50, bias=0, error=1, as a budget"
_PLANNED_DOF, _PLANNED_RATIO_DOF = 7.0, 3.0
# A pass says nothing unless it rules out a bias of so many SDs, or this share of the coverage that
# is accepted.
# _WIDEST_BIAS: test_two_runs_without_error_bars_rule_out_too_little_to_pass
# _LEAST_SHARE: corpus "runs=1/bias of 2 SDs"
_WIDEST_BIAS, _LEAST_SHARE = 200.0, 0.27
# Error bars can fail a gain only if they put it this many times too low, and the spread hints at
# it too. Bars that the spread does not refute can still be somewhat wrong.
# _BARS_MARGIN: corpus "gain/partner_repeats, runs=40"
_BARS_MARGIN = 3.0
# _LIKELY: test_error_bars_that_are_a_little_too_small_feign_no_bias
_LIKELY = 0.95  # the SD is raised from the error bars' to the least that the spread makes so likely


def mean(q: Mean, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    runs, scale, edge = len(q.deviations), q.bars or q.spread, _bias_rejected(q, plan)
    last = runs == plan.runs
    blind = plan.runs == 1 or (
        plan.runs < FEWEST_FOR_A_SPREAD and not q.gap and edge > _WIDEST_BIAS
    )

    def found(for_pass: float, for_fail: float = 0.0, test: Test = Test.NEAR_NORMAL) -> Evidence:
        unit = q.unit(near_normal=True).sd
        shown = (q.gap or edge * scale.sd) / unit if unit else edge
        passable = q.deviations.has_bars or not blind
        return Evidence(test, for_pass, for_fail, (-shown, shown), passable=passable)

    if q.bounds is not None and (certain := betting.against_mean(q)) >= plan.fail_threshold:
        return found(0.0, certain, Test.EXACT)
    if not scale.sd or (q.gap and q.all_accepted and last and runs > 1):
        return found(math.inf if q.beyond <= 0 and last and runs > 1 else 0.0)
    for_pass = 0.0
    if q.gap:
        for_pass = min(_within_gap(q, side, plan) for side in (1, -1))
    elif last:
        t = q.beyond / scale.sd * math.sqrt(runs)
        if q.bars and normal.mean_log_p(t, runs, scale.dof, edge) < plan.pass_threshold:
            edge = _bias_rejected(q, plan, scale.dof)  # the bars may be noisier than was planned
        for_pass = normal.mean_log_p(t, runs, scale.dof, edge)
    return found(for_pass, against_mean(q, last=last))


def _within_gap(q: Mean, side: int, plan: Plan) -> float:
    runs, room = len(q.deviations), q.gap + q.slack - side * q.bias
    return _for_pass(*_beyond(room, _cautious(q), runs, q.skewness(side)), runs, plan)


def against_mean(q: Mean, *, last: bool = False) -> float:
    """The log e-value against a mean within the slack; or at the ``last`` run, −log p."""
    runs, skewness = len(q.deviations), q.skewness(-1 if q.bias > 0 else 1)  # toward the truth

    def by(variance: Variance) -> float:
        log_e, log_p = _beyond(q.beyond, variance, runs, skewness)
        return _tempered(log_e, log_p - math.log(2), skewness) if last else log_e

    if q.bars is None or runs == 1:
        return by(_cautious(q))
    return _either(by(_cautious(q)), by(q.spread))  # the bars may be too large


def planned_dof(runs: int) -> float:
    """Of the error bars of so many runs together, unless they state fewer."""
    return max(MOST_DOF, _PLANNED_DOF * runs)


def _bias_rejected(q: Mean, plan: Plan, most_dof: float = math.inf) -> float:
    """In SDs beyond the slack. It follows from the plan, and is never finer than is needed."""
    if q.gap:
        return math.inf
    if plan.tolerance_stated:
        return plan.tolerance
    dof, false_fail = plan.runs - 1.0, plan.false_fail
    if q.deviations.has_bars:
        dof = min(q.deviations.dof * plan.runs, planned_dof(plan.runs), most_dof)
        false_fail *= _FIRST_TEST if plan.runs > 1 else 1.0
    caught = bias_caught(plan.runs, dof, replace(plan, false_fail=false_fail), True)
    return caught if q.as_large_as_level(plan.tolerance) else max(caught, plan.tolerance)


def _beyond(distance: float, variance: Variance, runs: int, skewness: float) -> tuple[float, float]:
    """The log e-value and −log p against a mean that far away, on a side with that skewness."""
    if distance <= 0 or not variance.sd:
        return -math.inf, -math.inf
    away = min(distance / variance.sd, 1e100)
    t = away * math.sqrt(runs / growth(skewness, away))
    return normal.mean_log_e(t, runs, variance.dof), normal.student_log_p(t, variance.dof)


def _tempered(log_e: float, log_p: float, skewness: float) -> float:
    """At the last run. A p-value has no margin for runs that are not normal.

    So the more skewed they look, the nearer this is to the e-value, which has a wide one.
    """
    share = min(skewness / PLAIN_SKEWNESS, 1.0)
    return log_p - share * (log_p - log_e) if log_e < log_p < math.inf else log_p


def _either(main: float, other: float) -> float:
    return max(main + math.log(_FIRST_TEST), other + math.log(1 - _FIRST_TEST))


def _cautious(q: Mean) -> Variance:
    if q.bars is None or q.spread.dof < 1:
        return q.bars or q.spread
    least = q.spread.sd / math.sqrt(normal.quantile(_LIKELY, q.spread.dof))
    return Variance(max(q.bars.sd, least), q.bars.dof)


@functools.lru_cache(maxsize=256)
def bias_caught(runs: float, dof: float, plan: Plan, fixed_size: bool = False) -> float:
    """The bias, in SDs, that so many runs fail but for a chance of ``false_pass``."""
    if dof < 1:
        return math.inf
    if fixed_size:
        t = -float(student(plan.false_fail / 2, dof))
    else:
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
        passable = plan.runs >= FEWEST_FOR_A_BAR
    if runs < 2:
        return Evidence(Test.NEAR_NORMAL, 0.0, 0.0, rejected, passable=passable)
    wary = q.top.variance(wary=True), q.bottom.variance(wary=True)

    skewness = max((sample.shape.skewness_bound for sample in q.samples), default=0.0)

    def against(*statistic: float) -> float:
        """Normal runs never tie, so ties would have a p-value of 0. An e-value stays finite."""
        log_e = normal.ratio_log_e(*statistic)
        if runs < plan.runs or not all(variance.sd for variance in wary):
            return log_e
        return _tempered(log_e, normal.ratio_log_p(*statistic), skewness)

    def fisher(pair: tuple[Variance, Variance], sign: int, edge: float) -> tuple[float, ...]:
        top, bottom = pair[::sign]
        return top.over(bottom) / edge ** (sign * power), top.dof, bottom.dof

    def outward(sign: int, edge: float) -> float:
        edge *= q.leeway ** (sign / power)
        found = against(*fisher(wary, sign, edge))
        if q.by_bars is None:
            return found
        agrees = normal.ratio_log_p(*fisher(wary, sign, edge)) > -math.log(HINT_RATE)
        by_bars = against(*fisher(q.by_bars, sign, edge * _BARS_MARGIN**sign))
        return _either(found, by_bars if agrees else -math.inf)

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
        seen = 1 / normal.quantile(plan.false_fail / 2, bottom_dof, top_dof)
        return math.sqrt(seen / normal.quantile(_last_rate(plan), top_dof, bottom_dof))

    if plan.runs < 2:
        return 0.0, math.inf
    spread, bars = plan.runs - 1, plan.runs * dof
    low, high = accepted[0] / caught(spread, bars), accepted[1] * caught(bars, spread)
    return min(low, rejected[0]), max(high, rejected[1])


def share(q: Share, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    """Binomial tests, which assume nothing. A fail before the last run needs twice the evidence."""

    def hits_at(edge: float) -> int:
        return q.hits if edge <= accepted[0] else q.sure_hits

    def inward(sign: int, edge: float) -> float:
        hits = hits_at(edge)
        log_e = betting.share_beyond(hits, q.runs, sign, edge)
        return _for_pass(log_e, _binomial_log_p(hits, q.runs, sign, edge), q.runs, plan)

    def outward(sign: int, edge: float) -> float:
        if q.runs == plan.runs:
            return _binomial_log_p(hits_at(edge), q.runs, sign, edge)
        return betting.share_beyond(hits_at(edge), q.runs, sign, edge) / 2

    sides = sum(map(math.isfinite, accepted))
    each = replace(plan, false_fail=plan.false_fail / sides)
    low, high = min(_share_caught(accepted[0], each), rejected[0]), math.inf
    if sides > 1 and (misses := _share_caught(1 - accepted[1], each)) > (1 - accepted[1]) / 100:
        high = max(1 - misses, rejected[1])
    passable = low >= _LEAST_SHARE * accepted[0]
    for_pass = 0.0
    if passable:
        for_pass = min(inward(sign, edge) for sign, edge in ((1, low), (-1, high)) if edge < 1)
    for_fail = on_each_side(outward, accepted, rejected)[1]
    return Evidence(Test.EXACT, for_pass, for_fail, (low, high), passable=passable)


def _binomial_log_p(hits: int, runs: int, sign: int, share: float) -> float:
    """−log of the chance of as many hits (+1), or of as few (−1)."""
    from scipy.special import bdtr, bdtrc

    chance = bdtrc(hits - 1, runs, share) if sign > 0 else bdtr(hits, runs, share)
    return -math.log(max(float(chance), 1e-300))


@functools.lru_cache(maxsize=64)
def _share_caught(accepted: float, plan: Plan) -> float:
    """The share of hits that the budget fails, but for a chance of ``false_pass``."""
    from scipy.special import betaincinv

    def stands(hits: int) -> bool:
        return _binomial_log_p(hits, plan.runs, -1, accepted) < plan.fail_threshold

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
        skewness = scores.shape.toward(-sign)
        log_e, log_p = _beyond(distance, scores.spread, len(scores), skewness)
        return _tempered(log_e, log_p, skewness) if len(scores) == plan.runs else log_e

    sides = on_each_side(beyond, q.accepted(accepted), rejected) if len(scores) > 1 else (0.0, 0.0)
    return Evidence(Test.NEAR_NORMAL, *sides, rejected, passable=passable)
