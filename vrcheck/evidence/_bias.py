"""The evidence on a bias, measured in SDs of the runs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.evidence._betting import bounded_wealth, wealth
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._moments import mostly_tied
from vrcheck.evidence._sequential import RARE, RARE_AMONG_TIES, Evidence, Rules, State, decide

# A sliver of the purse for a pass goes on a small stake, which still wins on a harmless bias.
_SMALL_STAKE, _SMALL_SHARE = 0.45, 0.005


@dataclass(frozen=True)
class Deviations:
    """Runs minus the truth, as ``mean + sd * z``, of which ``slack`` is accepted."""

    z: Array
    mean: float
    sd: float
    slack: float

    def excess(self, sign: int) -> float:
        """How far the mean lies beyond the slack on one side, in SDs."""
        gap = sign * self.mean - self.slack
        if self.sd == 0:
            return 1e100 if gap > 0 else -1e100
        return min(max(gap / self.sd, -1e100), 1e100)

    def measure(self) -> Measure:
        """The bias beyond the slack, in SDs. Its error includes that of the SD."""
        if self.sd == 0:
            value = math.copysign(math.inf, self.mean) if abs(self.mean) > self.slack else 0.0
            return Measure(value, 0.0, (value, value))
        runs, z = len(self.z), self.z
        sign = 1 if self.mean > 0 else -1
        beyond = sign * max(self.excess(sign), 0.0)
        error = float(np.std(z - beyond * z * z / 2)) / math.sqrt(runs - 1)
        low, high = normal_measure(0.0, error, runs).interval
        above, below = self.excess(1), -self.excess(-1)
        ends = [max(above + end, 0.0) + min(below + end, 0.0) for end in (low, high)]
        return Measure(beyond, error, (ends[0], ends[1]))


def weigh_bias(
    runs: Deviations, rules: Rules, *, bounds: Interval | None = None, gap: float = 0.0
) -> Evidence:
    """``bounds`` are the known limits of the deviations, if there are any.

    A ``gap`` beyond the slack, in the runs' own units, takes the place of the tolerance.
    """
    sign = 1 if runs.mean > 0 else -1
    for_fail = 0.0
    if runs.excess(sign) > 0 and bounds is not None:
        scores = sign * (runs.mean + runs.sd * runs.z) - runs.slack
        floor = min(sign * bounds[0], sign * bounds[1]) - runs.slack
        for_fail = bounded_wealth(np.maximum(scores, floor), floor)
    elif runs.excess(sign) * math.sqrt(len(runs.z)) > 2:  # less than that wins no bet worth making
        for_fail = wealth(sign * runs.z + runs.excess(sign))
    rare = RARE if bounds is None else None
    if gap:
        # No SD limits what an unseen event can do here, so a pass waits for those that are assumed.
        wider = replace(runs, slack=runs.slack + gap)
        inside = min(wealth(-side * runs.z - wider.excess(side)) for side in (1, -1))
        fewest = math.ceil(rules.to_pass / (RARE_AMONG_TIES if mostly_tied(runs.z) else RARE))
        return Evidence(len(runs.z), inside, for_fail - math.log(2), rare, fewest=fewest)
    sides = [_rule_out(runs, side, rules) for side in (1, -1)]
    short = [latest for best, latest in sides if best < rules.to_pass]
    return Evidence(
        runs=len(runs.z),
        for_pass=min(best for best, _ in sides),
        for_fail=for_fail - math.log(2),
        rare=rare,
        latest=min(short, default=None),
    )


def _rule_out(runs: Deviations, sign: int, rules: Rules) -> tuple[float, float]:
    """The highest and the present log-wealth against a bias of a tolerance or more on one side.

    Skewed runs that hide a bias also misstate their SD. So the bet must win twice: with the
    measured SD, and with the SD that the runs would have if the bias were there.
    """
    z, excess = runs.z, runs.excess(sign)
    if excess >= rules.tolerance:
        return 0.0, 0.0
    measured = _bet_against(z, excess, sign, rules)
    if measured[0] < rules.to_pass:
        return measured
    sd = _sd_if_biased(sign * float((z * z) @ z) / len(z), excess, rules.tolerance)
    best, latest = _bet_against(z / sd, excess / sd, sign, rules)
    doubt = abs(math.log(sd))  # that SD is an extrapolation too
    return min(measured, (best - doubt, latest - doubt))


def _sd_if_biased(skew: float, excess: float, tolerance: float) -> float:
    """In measured SDs. Reweighting the runs to move their mean by δ gives a variance of 1 + skew·δ.

    The mean is then to be a tolerance of the new SD c: excess + δ = tolerance·c.
    """
    half = skew * tolerance / 2
    return max(half + math.sqrt(max(half * half + 1 - skew * max(excess, -1), 0)), 0.5)


def _bet_against(z: Array, excess: float, sign: int, rules: Rules) -> tuple[float, float]:
    """The claim is mean ≥ τ·SD, and where the SD is near 1 it is E[1 + z²] / 2.

    So each run scores τ(1 + z²)/2 − x, which carries the error in the SD as well as in the mean.
    It is a parabola in x, and so has a floor however heavy the tails are.
    """
    tolerance = rules.tolerance
    scores = (tolerance / 2 * z - sign) * z + (tolerance / 2 - excess)
    if rules.fixed:
        flat = min(math.sqrt(2 * rules.to_pass / len(z)), _unit(tolerance))
        final = float(np.log(np.maximum(1 + flat * scores, 1e-300)).sum())
        return final, final
    # A pass waits for the slower side. So the side that the earlier runs favour bets less than
    # the one tolerance that grows fastest, and gets there more surely.
    earlier = np.concatenate(([0.0], (sign * z[:-1] + excess).cumsum()))
    steered = np.clip(0.8 + 0.1 * tolerance * earlier, 0.3, 1.0)
    best = latest = -math.inf
    for stake, share in (steered, 1 - _SMALL_SHARE), (_SMALL_STAKE, _SMALL_SHARE):
        path = np.log(np.maximum(1 + stake * _unit(tolerance) * scores, 1e-300)).cumsum()
        best = max(best, float(path.max()) + math.log(share))
        latest = max(latest, float(path[-1]) + math.log(share))
        if best >= rules.to_pass:
            break
    return best, latest


def _unit(tolerance: float) -> float:
    """A stake of one tolerance, held back where a large one would risk the whole purse."""
    return tolerance / (1 + tolerance**2 / 2) if tolerance < 1.4 else 0.7


def supported_tolerance(runs: Deviations, rules: Rules) -> float:
    """About the smallest tolerance, of two digits, at which these runs would pass; or infinity."""
    tolerance = max(rules.tolerance, runs.excess(1), runs.excess(-1))
    while (tolerance := float(f"{tolerance * 1.06:.2g}")) < 100:
        trial = replace(rules, tolerance=tolerance)
        if decide(weigh_bias(runs, trial), trial).state == State.PASS:
            return tolerance
    return math.inf
