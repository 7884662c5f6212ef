"""How many runs, or how large an n, would decide a claim that is still open."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Interval
from vrcheck.engine import Judgement
from vrcheck.evidence._near_normal import FEWEST_FOR_A_SPREAD, bias_caught
from vrcheck.evidence._normal import Measure, crossing
from vrcheck.evidence._permutation import Rise, Shift
from vrcheck.evidence._plan import Test
from vrcheck.evidence._quantities import Average, Fact, Mean, Ratio
from vrcheck.report import Verdict
from vrcheck.report._phrasing import listed, rounded_up
from vrcheck.subjects._seeds import MAX_RUNS
from vrcheck.subjects._stream import Stream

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


def more_runs_or_longer(j: Judgement, runs: int) -> str:
    """Under a budget. Only a tolerance in the estimate's units stays put as n grows."""
    sizes = _sizes(j, _shared_out(j, runs / j.look.runs)) if getattr(j.quantity, "gap", 0) else ""
    return _either(j, runs, sizes, "would decide, unless it is borderline") or "Raise runs."


def to_resolve(j: Judgement) -> str:
    """For a mean that is ``vacuous``. It aims at half the answer, as the SD may be understated."""
    q, look, plan = j.quantity, j.look, j.look.plan
    aim = abs(q.level) / q.unit(look.near_normal).sd / 2
    factor, runs = max(look.evidence.rejected[1] / aim, 2) ** 2, 0
    if factor > _MOST:
        return "The noise is far too large for any n to help. Give atol, the bias that matters."
    if not plan.tolerance_stated:
        fewest = crossing(lambda m: -bias_caught(m + 1, m, replace(plan, runs=0), True), -aim, 1e-2)
        runs = max(math.ceil(fewest) + 2, 4 * look.runs) if fewest < MAX_RUNS else 0
    advice = _either(j, runs, _sizes(j, _shared_out(j, factor)), "would do")
    return f"{advice} Or give atol or rtol, the bias that matters."


def longer_runs(j: Judgement, factors: Sequence[float]) -> str:
    """From the factor that each sample's n needs."""
    if not factors or len(factors) != len(j.claim.sources):
        return "Raise n." if factors else ""
    return _either(j, 0, _sizes(j, factors), "would give each run enough events")


def _either(j: Judgement, runs: int, sizes: str, would: str) -> str:
    """More runs are no use beside a stored reference, whose own cannot grow."""
    stored = not j.look.plan.given and not all(isinstance(s, Stream) for s in j.claim.sources)
    ways = [*([f"runs={rounded_up(runs)}"] if runs and not stored else []), *filter(None, [sizes])]
    return f"About {', or '.join(ways)}{',' * (len(ways) > 1)} {would}." if ways else ""


def _shared_out(j: Judgement, factor: float) -> list[float]:
    """The factor on each sample's n that makes the variance of a mean so many times smaller."""
    samples = j.quantity.samples
    if len(samples) != len(j.claim.sources):
        return [factor] * len(j.claim.sources)
    sds = np.array([max(s.sd, s.reported().sd if s.has_bars else 0.0) for s in samples])
    if len(samples) == 1 or _one_size(j) or not sds.any():
        return [factor] * len(samples)
    own, other = (sds / sds.max()) ** 2 / np.sum((sds / sds.max()) ** 2)
    if 2 * other * factor <= 1:  # the reference can stay as it is
        return [own / (1 / factor - other), 1.0]
    return [2 * own * factor, 2 * other * factor]


def _one_size(j: Judgement) -> bool:
    return all(isinstance(s, Stream) and s.n == j.claim.sources[0].n for s in j.claim.sources)


def _sizes(j: Judgement, factors: Sequence[float]) -> str:
    """How to make each source's runs so many times as long, in the words that a user would type."""
    words = []
    for index, (source, factor) in enumerate(zip(j.claim.sources, factors, strict=True)):
        if factor <= 1:
            continue
        live, whose = isinstance(source, Stream), "reference runs" if index else "runs"
        if not source.n or (isinstance(source, Stream) and not source.subject.takes("n")):
            words.append(f"{rounded_up(factor)} times as many draws in each of the {whose}")
        elif not index or _one_size(j):
            words.append(f"n={rounded_up(source.n * max(factors if _one_size(j) else [factor]))}")
        else:
            size = rounded_up(source.n * factor)
            words.append(f"reference_n={size}" if live else f"a reference recorded at n={size}")
    return listed([*dict.fromkeys(words)])
