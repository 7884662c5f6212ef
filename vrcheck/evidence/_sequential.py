"""The one sequential test: from the evidence so far to a decision, or to more runs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from vrcheck.base._types import Interval
from vrcheck.evidence._intervals import Measure

#: A fail waits until something that happens in this share of runs would have been seen.
RARE = 1 / 200
#: The same where most runs tie, which is how an event that has not yet come looks.
RARE_AMONG_TIES = 1 / 1000
# Before the budget ends, a fail needs this many times the evidence that its rate asks for.
_CONFIRMATION = 2.0
_FIRST_OF_FEW = 4  # runs, at which a gross fault can first end a check of few


@dataclass(frozen=True)
class Rules:
    """The error rates of one claim about one component. ``fixed``: no more runs will come.

    With ``runs``, that many are planned and are taken to be near normal. A claim's rejected region
    then follows from them, unless the tolerance is ``stated``; and where a tolerance in the
    estimate's own units makes it ``stops_early``, a pass need not wait for the last of them.
    """

    false_fail: float
    false_pass: float
    tolerance: float
    fixed: bool = False
    runs: int = 0
    stated: bool = False
    stops_early: bool = False

    @property
    def to_fail(self) -> float:
        return -math.log(self.false_fail)

    @property
    def to_pass(self) -> float:
        return -math.log(self.false_pass)

    @property
    def fewest_to_pass(self) -> int:
        """An event in a share p of the runs moves the mean by at most √(p / (1 − p)) SDs.

        A pass waits until any event common enough to move it by the tolerance would have come.
        Missing it takes a tenth of ``false_pass``, and leaves the rest to the bets.
        """
        return max(math.ceil((self.to_pass + math.log(10)) / math.log1p(self.tolerance**2)), 8)

    def fewest_to_fail(self, rare: float = RARE) -> int:
        return math.ceil((self.to_fail + math.log(2)) / rare)

    def unseen(self, runs: int) -> float:
        """The share of runs in which an event can occur and yet be missed, at ``false_fail``."""
        return -math.expm1(-self.to_fail / runs)


@dataclass(frozen=True)
class Evidence:
    """Log-wealth won against the rejected region (for a pass) and the accepted one (for a fail).

    ``rare`` is None where the bets assume nothing, so that neither verdict need wait.
    ``latest`` is the present wealth for a pass, where ``for_pass`` is its highest so far.
    ``fewest`` is how many runs a pass waits for, where that does not follow from the tolerance.
    ``doubt`` is a clause on why the runs may not be what a pass assumes. ``plain`` says that a fail
    from few runs rests on nothing that more of them would check.
    """

    runs: int
    for_pass: float
    for_fail: float
    rare: float | None = RARE
    latest: float | None = None
    fewest: int | None = None
    doubt: str = ""
    plain: bool = True
    remedy: str = ""  # for a doubt that is not about the shape of the runs


class State(IntEnum):
    """From best to worst. SUSPECT: the evidence for a fail stands, and is not yet confirmed."""

    PASS = 0
    OPEN = 1
    SUSPECT = 2
    FAIL = 3


@dataclass(frozen=True)
class Decision:
    """The state after some runs, and how many runs in all to have before looking again.

    ``ripe`` says that the runs are as many as a fail waits for.
    """

    state: State
    next_look: int = 0
    ripe: bool = True


def decide(evidence: Evidence, rules: Rules, *, strict: bool = False) -> Decision:
    """Between the two regions both verdicts are right: ``strict`` prefers the fail."""
    if rules.runs:
        return _decide_few(evidence, rules)
    runs, exact = evidence.runs, evidence.rare is None
    fewest = evidence.fewest or (0 if exact else rules.fewest_to_pass)
    passed = evidence.for_pass >= rules.to_pass and runs >= fewest and not evidence.doubt
    refuted = evidence.for_fail >= rules.to_fail
    if passed and not (strict and refuted):
        return Decision(State.PASS)
    if not refuted:
        next_look = fewest if runs < fewest else runs + _step(evidence, rules)
        return Decision(State.OPEN, next_look, ripe=runs >= rules.fewest_to_fail())
    wait = 0 if evidence.rare is None else rules.fewest_to_fail(evidence.rare)
    if exact or (runs >= wait and evidence.for_fail >= _CONFIRMATION * rules.to_fail):
        return Decision(State.FAIL)
    step = min(wait - runs, runs) if runs < wait else runs // 4 + 1
    return Decision(State.SUSPECT, runs + step, ripe=runs >= wait)


def first_look(rules: Rules, *, exact: bool) -> int:
    if rules.runs:
        return min(rules.runs, _FIRST_OF_FEW)
    return max(rules.fewest_to_pass // (3 if exact else 1), 8)


def _decide_few(evidence: Evidence, rules: Rules) -> Decision:
    """A fail comes first. An early pass waits for a look at which error bars can be checked."""
    runs = evidence.runs
    last = runs >= rules.runs
    next_look = (
        0 if last else min(runs + max(runs // (4 if rules.stops_early else 1), 1), rules.runs)
    )
    if evidence.for_fail >= rules.to_fail:
        return (
            Decision(State.FAIL) if last or evidence.plain else Decision(State.SUSPECT, next_look)
        )
    if evidence.for_pass >= rules.to_pass and not evidence.doubt and (last or runs > _FIRST_OF_FEW):
        return Decision(State.PASS)
    return Decision(State.OPEN, next_look)


def _step(evidence: Evidence, rules: Rules) -> int:
    """A number of further runs within which a pass is possible but not yet likely.

    The log-wealth is a random walk that, on a correct subject, climbs to the goal in about as many
    runs again. It takes the square of the gap to get there by luck.
    """
    if evidence.doubt:
        return evidence.runs // 4 + 1
    gap = rules.to_pass - (evidence.for_pass if evidence.latest is None else evidence.latest)
    share = min(gap * gap / 6, gap / 2.5) / rules.to_pass if gap > 0 else 0.0
    return max(int(evidence.runs * min(max(share, 0.01), 0.4)), 4)


def weigh(
    bet: Callable[[int, float], float],
    accepted: Interval,
    rejected: Interval,
    *,
    runs: int,
    rare: float | None,
) -> Evidence:
    """The evidence on a quantity, from ``bet(sign, c)`` that it is above c (+1) or below it (−1).

    An infinite end of a region is not tested. A pass must win on both sides, so the two share no
    error rate; a fail may win on either, so they split it.
    """

    def bets(edges: Interval, signs: tuple[int, int]) -> list[float]:
        return [bet(sign, c) for sign, c in zip(signs, edges, strict=True) if math.isfinite(c)]

    inward, outward = bets(rejected, (1, -1)), bets(accepted, (-1, 1))
    return Evidence(runs, min(inward), max(outward) - math.log(len(outward)), rare)


def runs_to_decide(
    runs: int, measure: Measure, accepted: Interval, rejected: Interval, rules: Rules
) -> int:
    """About how many runs in all would decide, if the measure stayed where it is.

    The value is given the benefit of one standard error, toward the accepted region.
    """
    value, error = measure.value, measure.error
    nearest = min(max(value, accepted[0]), accepted[1])
    value -= math.copysign(min(error, abs(value - nearest)), value - nearest)
    inside, outside = min(value - rejected[0], rejected[1] - value), abs(value - nearest)
    ways = [(inside, rules.to_pass), (outside, rules.to_fail)]
    counts = [
        2 * (goal + 3) * runs * (error / gap) * (error / gap) for gap, goal in ways if gap > 0
    ]
    count = min((count for count in counts if math.isfinite(count)), default=0)
    return max(math.ceil(count), 0 if rules.runs else rules.fewest_to_pass, runs + runs // 2)
