"""The only maker of a verdict: from the evidence and the doubts, to a verdict or to more runs."""

from collections.abc import Iterable
from dataclasses import dataclass

from vrcheck.evidence._assumptions import Look, Stage, doubts
from vrcheck.evidence._plan import FEWEST_FOR_A_SPREAD, Plan
from vrcheck.evidence._quantities import Doubt, Withholds
from vrcheck.report import Verdict
from vrcheck.report._finding import WORST_FIRST


@dataclass(frozen=True)
class Decision:
    """A ``suspect`` column has the evidence for a fail, which the ``doubts`` withhold."""

    verdict: Verdict
    doubts: tuple[Doubt, ...] = ()
    suspect: bool = False

    @property
    def settled(self) -> bool:
        """Whether more runs are of no use."""
        decided = self.verdict in (Verdict.PASS, Verdict.FAIL)
        return decided or any(doubt.lasting for doubt in self.doubts)


def decide(look: Look, *, strict: bool) -> Decision:
    """Between the two regions the evidence can allow both verdicts.

    A ``strict`` claim then fails, as does any under a budget that set its rejected region.
    """
    ended = look.stage is not Stage.RUNNING
    if look.supported and not (look.refuted and (strict or look.near_normal or look.plan.few)):
        withheld = tuple(doubts(look, Withholds.PASS))
        if not withheld:
            warnings = tuple(doubts(look, Withholds.SILENCE)) if ended else ()
            return Decision(Verdict.WARN if warnings else Verdict.PASS, warnings)
        if not look.refuted:
            return Decision(Verdict.INCONCLUSIVE, withheld)
    if look.refuted:
        withheld = tuple(doubts(look, Withholds.FAIL))
        if not withheld:
            return Decision(Verdict.FAIL)
        return Decision(Verdict.INCONCLUSIVE, withheld, suspect=True)
    if not ended:
        return Decision(Verdict.INCONCLUSIVE)
    if not look.evidence.passable:
        warnings = tuple(doubts(look, Withholds.SILENCE))
        return Decision(Verdict.WARN if warnings else Verdict.SKIPPED, warnings)
    reasons = (doubt for doubt in doubts(look, Withholds.PASS | Withholds.FAIL) if doubt.reason)
    return Decision(Verdict.INCONCLUSIVE, tuple(reasons))


def overall(verdicts: Iterable[Verdict], *, partly_judged: bool = False) -> Verdict:
    """Of a claim, from those on its columns. A pass that leaves some out warns."""
    verdict = min(verdicts, key=WORST_FIRST.index)
    return Verdict.WARN if verdict == Verdict.PASS and partly_judged else verdict


def first_look(plan: Plan, *, exact: bool) -> int:
    """The count of runs before which no pass is possible, or for an ``exact`` test, likely."""
    if plan.few:
        return min(plan.runs, FEWEST_FOR_A_SPREAD)
    count = max(plan.fewest_to_pass // 3, 8) if exact else plan.fewest_to_pass
    return min(count, plan.runs or count)


def next_look(look: Look, decision: Decision) -> int:
    """The count of runs at which to look again; 0 for never. No rate depends on this schedule."""
    runs, plan = look.runs, look.plan
    if decision.settled or 0 < plan.runs <= runs:
        return 0
    until = max((doubt.until for doubt in decision.doubts), default=0)
    if plan.few:
        if plan.own_units and not (look.evidence.passable or decision.suspect):
            return 0
        step = runs // 4 if plan.own_units else runs
    elif until > runs:
        step = min(until - runs, runs) if decision.suspect else until - runs
    else:
        step = runs // 4 + 1 if decision.doubts else _toward_a_pass(look)
    return min(runs + max(step, 1), plan.runs or 2 * runs + step)


def _toward_a_pass(look: Look) -> int:
    """A number of further runs within which a pass is possible but not yet likely.

    The log e-value is a random walk that, on a correct subject, climbs to the threshold in about as
    many runs again. It takes the square of the gap to get there by luck.
    """
    evidence, goal = look.evidence, look.plan.pass_threshold
    gap = goal - (evidence.for_pass if evidence.latest is None else evidence.latest)
    share = min(gap * gap / 6, gap / 2.5) / goal if gap > 0 else 0.0
    return max(int(look.runs * min(max(share, 0.01), 0.4)), 4)
