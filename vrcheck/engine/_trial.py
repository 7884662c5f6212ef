"""A claim on trial: the decision on each of its components, and the finding that they make."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Generic, TypeVar

import numpy as np

from vrcheck.engine._claim import Claim
from vrcheck.engine._options import Options
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._sequential import Decision, Evidence, Rules, State, decide, runs_to_decide
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import rounded_up


class Ending(Enum):
    """Why no more runs were made."""

    DECIDED = auto()  # all passed, or something failed
    BUDGET = auto()  # the calls, the time or the given runs ran out
    INTERRUPTED = auto()
    BROKEN = auto()  # a run was NaN, or the like


_C = TypeVar("_C", bound=Claim)


@dataclass(frozen=True)
class Judgement(Generic[_C]):
    """A claim's finding, and what it rests on. The ``caveat`` is to follow any diagnosis."""

    claim: _C
    finding: Finding
    column: int = 0
    measure: Measure = Measure(math.nan, math.nan, (math.nan, math.nan))  # noqa: RUF009
    refuted: bool = False
    caveat: str = ""


@dataclass(frozen=True)
class _Look:
    count: int
    evidence: Evidence
    decision: Decision


class Trial:
    """``false_fail`` is the claim's share of the report's, and its components split it again.

    A pass needs every component to pass, so ``false_pass`` is not split.
    """

    def __init__(self, claim: Claim, options: Options, *, claims: int, fixed: bool = False) -> None:
        self.claim = claim
        columns = claim.columns()
        share = options.false_fail / (claims * len(columns))
        self.rules = Rules(share, options.false_pass, options.tolerance, fixed)
        claim.adopt(self.rules)
        first = self.rules.fewest_to_pass // (3 if claim.exact else 1)
        opening = Decision(State.OPEN, max(first, 8), ripe=False)
        self.failed = False
        self._looks = dict.fromkeys(columns, _Look(0, Evidence(0, 0.0, 0.0), opening))

    def next_look(self, *, verdict_known: bool) -> int:
        """The count of runs that it asks for; 0 if it needs no more.

        Once the report's verdict is known, it goes on only for as long as any fail would wait.
        """
        asking = [State.SUSPECT] + [State.OPEN] * (self.claim.count < self.claim.patience)
        decisions = (look.decision for look in self._looks.values())
        wanted = (d for d in decisions if d.state in asking and not (verdict_known and d.ripe))
        return max((decision.next_look for decision in wanted), default=0)

    def look(self, *, again: bool = False) -> None:
        """Weigh each undecided component that has new runs; with ``again``, each passed one too."""
        count = self.claim.count
        skip = (State.FAIL,) if again else (State.FAIL, State.PASS)
        for column, look in self._looks.items():
            if count > max(look.count, 1) and look.decision.state not in skip:
                with np.errstate(all="ignore"):
                    evidence = self.claim.weigh(column, self.rules)
                decision = decide(evidence, self.rules, strict=self.claim.strict)
                self._looks[column] = _Look(count, evidence, decision)
                self.failed |= decision.state == State.FAIL

    def judgement(self, ending: Ending) -> Judgement[Claim]:
        """The finding on the worst component."""
        claim = self.claim
        if ending is Ending.BROKEN or claim.count < 2:
            why = "a run was unusable" if ending is Ending.BROKEN else "there are too few runs"
            unjudged = Finding(claim.name, Verdict.INCONCLUSIVE, f"not judged: {why}.")
            return Judgement(claim, unjudged)
        verdicts = {column: _verdict(look.decision, ending) for column, look in self._looks.items()}
        column = max(self._looks, key=lambda c: (verdicts[c] == Verdict.FAIL, *self._badness(c)))
        verdict, component = verdicts[column], claim.component(column)
        with np.errstate(all="ignore"):
            measure = claim.measure(column)
            if verdict == Verdict.PASS:
                measure = _within(measure, claim.rejected)
            finding = Finding(
                claim.name,
                verdict,
                f"{self._where(column, verdicts)}{claim.describe(column, measure)}.",
                value=measure.value,
                interval=measure.interval,
                accepted=claim.accepted,
                rejected=claim.rejected,
                unit=claim.unit,
                component=component,
                details={"runs": claim.count},
            )
            finding = claim.explain(column, finding, measure, self.rules)
            caveat, details = self._caveat(finding.verdict, self._looks[column], measure, ending)
        failed = [claim.component(c) for c, verdict in verdicts.items() if verdict == Verdict.FAIL]
        details |= {"failed_components": failed} if failed and component else {}
        finding = amend(finding, **details)
        return Judgement(claim, finding, column, measure, verdict == Verdict.FAIL, caveat)

    def _badness(self, column: int) -> tuple[State, float]:
        look = self._looks[column]
        return look.decision.state, look.evidence.for_fail - look.evidence.for_pass

    def _where(self, column: int, verdicts: dict[int, Verdict]) -> str:
        component = self.claim.component(column)
        if component is None:
            return ""
        alike = sum(verdict == verdicts[column] for verdict in verdicts.values())
        among = {Verdict.PASS: "that pass", Verdict.FAIL: "that fail"}.get(verdicts[column], "open")
        return (
            f"component {list(component)}" + f" (the worst of {alike} {among})" * (alike > 1) + ": "
        )

    def _caveat(
        self, verdict: Verdict, look: _Look, measure: Measure, ending: Ending
    ) -> tuple[str, dict[str, Any]]:
        """Say how far an undecided finding is from a verdict, or that a fail is unconfirmed."""
        claim, decision = self.claim, look.decision
        if verdict == Verdict.FAIL and not decision.ripe:
            words = "The runs ended before this was confirmed, and the evidence stands."
            return words, {"confirmed": False}
        if verdict != Verdict.INCONCLUSIVE:
            return "", {}
        if decision.state == State.SUSPECT:
            words = "The evidence points to a fault, but is not confirmed."
            runs = max(self.rules.fewest_to_fail(look.evidence.rare or 1), decision.next_look)
        else:
            words = "Left open, since the verdict is known." * (ending is Ending.DECIDED)
            runs = runs_to_decide(claim.count, measure, claim.accepted, claim.rejected, self.rules)
        calls = runs * len(claim.sources)
        if ending is not Ending.DECIDED:
            noun = "runs" if self.rules.fixed else "calls"
            words += f" About {rounded_up(calls)} {noun} would decide."
        return words.strip(), {"calls_needed": calls}


def _verdict(decision: Decision, ending: Ending) -> Verdict:
    if decision.state == State.SUSPECT and (decision.ripe or ending is Ending.BUDGET):
        return Verdict.FAIL
    return {State.PASS: Verdict.PASS, State.FAIL: Verdict.FAIL}.get(
        decision.state, Verdict.INCONCLUSIVE
    )


def _within(measure: Measure, rejected: tuple[float, float]) -> Measure:
    """A pass has ruled out the rejected region, and so its interval ends there."""
    low, high = measure.interval
    if not rejected[0] <= measure.value <= rejected[1]:
        return measure
    return replace(measure, interval=(max(low, rejected[0]), min(high, rejected[1])))
