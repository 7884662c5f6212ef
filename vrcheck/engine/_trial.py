"""A claim on trial: the choice of test, the looks at each column, and the worst of them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Interval
from vrcheck.engine._claim import Claim
from vrcheck.engine._decide import Decision, decide, first_look, next_look, overall
from vrcheck.engine._options import Options
from vrcheck.evidence import _betting as betting
from vrcheck.evidence import _near_normal as near_normal
from vrcheck.evidence import _permutation as permutation
from vrcheck.evidence._assumptions import Look, Stage
from vrcheck.evidence._plan import Evidence, Plan
from vrcheck.evidence._quantities import (
    Average,
    Fact,
    ManyMeans,
    Mean,
    Quantity,
    Ratio,
    Share,
    Withholds,
)
from vrcheck.report import Verdict
from vrcheck.report._finding import WORST_FIRST

_Test = Callable[[Any, Interval, Interval, Plan], Evidence]

#: For each quantity, its test, and its test for a budget that the first does not fit in.
_TESTS: dict[type, tuple[_Test, _Test | None]] = {
    Mean: (betting.mean, near_normal.mean),
    Ratio: (betting.ratio, near_normal.ratio),
    Share: (betting.share, near_normal.share),
    Average: (betting.average, near_normal.average),
    ManyMeans: (betting.many_means, None),
    Fact: (betting.fact, None),
    permutation.Shift: (permutation.shift, None),
    permutation.Rise: (permutation.rise, None),
}
# The share of each error rate for a last look that follows the betting test.
# _SECOND_CHANCE: test_a_budget_that_the_bets_do_not_decide_within_has_a_last_look
_SECOND_CHANCE = 0.1


def evidence_on(
    quantity: Quantity, accepted: Interval, rejected: Interval, plan: Plan, runs: int
) -> Iterator[tuple[Evidence, Plan]]:
    """Of each test to try after so many runs. The first that decides has the last word.

    So a budget that the betting test decides within changes nothing. If it ends first, the
    near-normal test has one look. A budget of ``few`` runs has the near-normal test alone.
    """
    first, second = next(_TESTS[kind] for kind in type(quantity).__mro__ if kind in _TESTS)
    if second is None or not plan.few:
        yield first(quantity, accepted, rejected, plan), plan
    if second is not None and (plan.few or runs == plan.runs):
        share = 1.0 if plan.few else _SECOND_CHANCE
        own = replace(plan, false_fail=share * plan.false_fail, false_pass=share * plan.false_pass)
        yield second(quantity, accepted, rejected, own), own


# _MAIN_WEIGHT: test_the_region_follows_from_the_runs_and_is_near_the_limit
_MAIN_WEIGHT = 10.0  # among few runs, where every bit of false_fail counts for the mean


class Ending(Enum):
    """Why no more runs were made."""

    DECIDED = auto()  # all passed, or something failed
    BUDGET = auto()  # the calls, the time or the given runs ran out
    INTERRUPTED = auto()
    BROKEN = auto()  # a run was NaN, or the like


class Weighed(NamedTuple):
    look: Look
    decision: Decision


@dataclass(frozen=True)
class Judgement:
    """The verdict on a claim, and the ``column`` that stands for it, with all runs that were made.

    ``weighed`` has each column that counted, and ``left_out`` those that could not be judged.
    """

    claim: Claim
    verdict: Verdict
    ending: Ending
    column: int
    look: Look
    decision: Decision
    weighed: dict[int, Weighed]
    left_out: Sequence[int]

    @property
    def quantity(self) -> Any:
        return self.look.quantity


class Trial:
    """``plan`` has the claim's share of the report's ``false_fail``. Its columns split it again.

    A pass needs every column to pass, so ``false_pass`` is not split.
    """

    def __init__(self, claim: Claim, plan: Plan) -> None:
        self.claim, self.plan = claim, plan
        self._weighed: dict[int, Weighed] = {}
        self._looked = 0

    @property
    def failed(self) -> bool:
        return any(each.decision.verdict == Verdict.FAIL for each in self._weighed.values())

    def next_look(self, *, verdict_known: bool) -> int:
        """The count of runs that it asks for; 0 if it needs no more.

        Once the report's verdict is known, it goes on only for as long as any fail would wait.
        """
        count, first = self.claim.count, first_look(self.plan, exact=self.claim.exact)
        if not self._weighed:
            return first if count < self.claim.patience and self._looked < first else 0
        wanted = [0]
        for column, (look, decision) in self._weighed.items():
            if decision.suspect:
                goes_on = not verdict_known or look.runs < look.wait
            else:
                goes_on = count < self.claim.patience and not self.claim.columns.only_fails(column)
                goes_on &= not verdict_known or look.runs < look.plan.fewest_to_fail()
            if goes_on and (later := next_look(look, decision)):
                wanted.append(max(later, first))
        return max(wanted)

    def look(self, *, again: bool = False, until: float = math.inf) -> None:
        """Weigh each undecided column that has new runs; with ``again``, each passed one too.

        Past the time ``until``, the remaining columns of an array stay as they were.
        """
        count, weighed = self.claim.count, self._weighed
        if count < (1 if self.plan.runs else 2) or (len(weighed) > 1 and perf_counter() > until):
            return
        with np.errstate(all="ignore"):
            columns = list(weighed)
            if count > self._looked:
                failed = [c for c in weighed if weighed[c].decision.verdict == Verdict.FAIL]
                columns = list(dict.fromkeys([*self.claim.columns.shortlist(), *failed]))
            self._weighed, self._looked = {c: weighed[c] for c in columns if c in weighed}, count
            for column in columns:
                if column not in weighed or self._is_due(weighed[column], again):
                    self._weighed[column] = self._weigh(column)
                    if perf_counter() > until:
                        break

    def _is_due(self, last: Weighed, again: bool) -> bool:
        if last.look.runs == self.claim.count or last.decision.verdict == Verdict.FAIL:
            return False
        return again or last.decision.verdict != Verdict.PASS

    def _weigh(self, column: int) -> Weighed:
        claim, count, share = self.claim, self.claim.count, self.claim.columns.share(column)
        plan = replace(self.plan, false_fail=self.plan.false_fail * share)
        quantity = claim.quantity(column, plan)
        for evidence, own in evidence_on(quantity, claim.accepted, claim.rejected, plan, count):
            look = Look(quantity, evidence, claim.accepted, own, count, among=1 / share)
            if (decision := decide(look, strict=claim.strict)).settled:
                break
        return Weighed(look, decision)

    def judgement(self, ending: Ending) -> Judgement | None:
        """None if there were no usable runs to weigh."""
        claim, columns = self.claim, self.claim.columns
        if ending is Ending.BROKEN or not self._weighed:
            return None
        spent = ending is Ending.BUDGET or 0 < self.plan.runs <= claim.count
        with np.errstate(all="ignore"):
            final = {c: self._final(each, spent) for c, each in self._weighed.items()}
            open_ = [c for c in final if final[c].decision.verdict == Verdict.INCONCLUSIVE]
            doubted = [c for c in open_ if self._may_be_left_out(c, final[c].decision)]
            idle = [c for c in open_ if columns.only_fails(c) and not final[c].decision.suspect]
            counted = {c: final[c] for c in final if c not in (*doubted, *idle)} or final
            left_out = np.union1d(columns.left_out(), [c for c in doubted if columns.component(c)])
            left_out = np.union1d(left_out, columns.unspoken_for({c: final[c].look for c in final}))
            verdicts = [each.decision.verdict for each in counted.values()]
            verdict = overall(verdicts, partly_judged=len(left_out) > 0)
            column = max(counted, key=lambda c: self._rank(c, counted[c]))
            look, decision = counted[column]
            if look.runs < claim.count:
                look = replace(look, quantity=claim.quantity(column, look.plan), runs=claim.count)
        unjudged = left_out.astype(int).tolist()
        return Judgement(claim, verdict, ending, column, look, decision, counted, unjudged)

    def _may_be_left_out(self, column: int, decision: Decision) -> bool:
        own = [doubt.withholds & Withholds.OWN_PASS for doubt in decision.doubts]
        return bool(own) and (all(own) or self.claim.columns.optional(column))

    def _final(self, last: Weighed, spent: bool) -> Weighed:
        if last.decision.verdict == Verdict.FAIL:
            return last
        look = replace(last.look, stage=Stage.SPENT if spent else Stage.STOPPED)
        return Weighed(look, decide(look, strict=self.claim.strict))

    def _rank(self, column: int, weighed: Weighed) -> tuple[float, ...]:
        """The worst column comes last."""
        (look, decision), columns = weighed, self.claim.columns
        order, evidence = -WORST_FIRST.index(decision.verdict), look.evidence
        if decision.verdict == Verdict.FAIL or decision.suspect:
            margin = evidence.for_fail - look.plan.fail_threshold
            return order, True, columns.prominence(column), margin
        loose = 0.0 if decision.verdict == Verdict.INCONCLUSIVE else columns.looseness(column)
        return order, False, loose, evidence.for_fail - evidence.for_pass


def trials(claims: Sequence[Claim], options: Options, **budget: Any) -> list[Trial]:
    """One for each claim, within one ``false_fail``."""
    few = options.plan(1, **budget).few
    weights = [_MAIN_WEIGHT if claim.main and few else 1.0 for claim in claims]
    shares = zip(claims, weights, strict=True)
    return [Trial(claim, options.plan(w / sum(weights), **budget)) for claim, w in shares]
