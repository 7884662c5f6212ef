"""A claim on trial: the decision on each of its components, and the finding that they make."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from vrcheck.checks._claim import Claim, rounded_up
from vrcheck.checks._options import Options
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._sequential import Decision, Evidence, Rules, State, decide, runs_to_decide
from vrcheck.report._finding import Finding, Verdict, amend


class Ending(Enum):
    """Why no more runs were made."""

    DECIDED = auto()  # all passed, or something failed
    BUDGET = auto()  # the calls, the time or the given runs ran out
    INTERRUPTED = auto()
    BROKEN = auto()  # a run was NaN, or the like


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

    def finding(self, ending: Ending) -> Finding:
        """The finding on the worst component."""
        claim = self.claim
        if ending is Ending.BROKEN or claim.count < 2:
            why = "a run was unusable" if ending is Ending.BROKEN else "there are too few runs"
            return Finding(claim.name, Verdict.INCONCLUSIVE, f"not judged: {why}.")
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
            finding = self._qualify(finding, self._looks[column], measure, ending)
        failed = [claim.component(c) for c, verdict in verdicts.items() if verdict == Verdict.FAIL]
        return amend(finding, failed_components=failed) if failed and component else finding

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

    def _qualify(self, finding: Finding, look: _Look, measure: Measure, ending: Ending) -> Finding:
        """Say how far an undecided finding is from a verdict, or that a fail is unconfirmed."""
        claim, decision = self.claim, look.decision
        if finding.verdict == Verdict.FAIL and not decision.ripe:
            words = "The runs ended before this was confirmed, and the evidence stands."
            return amend(finding, words, confirmed=False)
        if finding.verdict != Verdict.INCONCLUSIVE:
            return finding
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
        return amend(finding, words.strip(), calls_needed=calls)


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
