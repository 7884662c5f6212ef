"""A claim on trial: the decision on each of its components, and the finding that they make."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from time import perf_counter
from typing import Any, Generic, TypeVar

import numpy as np

from vrcheck.engine._claim import Claim
from vrcheck.engine._options import Options
from vrcheck.evidence._intervals import Measure, widened
from vrcheck.evidence._sequential import (
    Decision,
    Evidence,
    Rules,
    State,
    decide,
    first_look,
)
from vrcheck.evidence._shape import may_lack_variance, unlike_normal
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._finding import skipped
from vrcheck.report._phrasing import rounded_up

_NO_SD = "the tails are so heavy that the runs may have no SD to judge by"
_NEARER_NORMAL = "Raise n, so that runs are nearer normal, or leave out runs=."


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
    """``rules`` has the claim's share of the report's ``false_fail``. Its columns split it again.

    A pass needs every column to pass, so ``false_pass`` is not split.
    """

    def __init__(self, claim: Claim, rules: Rules) -> None:
        self.claim, self._shared = claim, rules
        first = claim.columns()[0]
        claim.adopt(self._rules(first))
        opening = Decision(State.OPEN, first_look(rules, exact=claim.exact), ripe=bool(rules.runs))
        self.failed = False
        self._unweighed = _Look(0, Evidence(0, 0.0, 0.0), opening)
        self._looks = {first: self._unweighed}
        self._fewest = 1 if rules.runs else 2

    def _rules(self, column: int) -> Rules:
        return replace(self._shared, false_fail=self._shared.false_fail * self.claim.share(column))

    def next_look(self, *, verdict_known: bool) -> int:
        """The count of runs that it asks for; 0 if it needs no more.

        Once the report's verdict is known, it goes on only for as long as any fail would wait.
        """
        asking = [State.SUSPECT] + [State.OPEN] * (self.claim.count < self.claim.patience)
        decisions = (look.decision for look in self._looks.values())
        wanted = (d for d in decisions if d.state in asking and not (verdict_known and d.ripe))
        return max((decision.next_look for decision in wanted), default=0)

    def look(self, *, again: bool = False, until: float = math.inf) -> None:
        """Weigh each undecided column that has new runs; with ``again``, each passed one too.

        Past the time ``until``, the remaining columns of an array stay as they were.
        """
        count = self.claim.count
        skip = (State.FAIL,) if again else (State.FAIL, State.PASS)
        if count < self._fewest or all(look.count == count for look in self._looks.values()):
            return
        if len(self._looks) > 1 and perf_counter() > until:
            return
        with np.errstate(all="ignore"):
            kept = [c for c, look in self._looks.items() if look.decision.state == State.FAIL]
            columns = dict.fromkeys([*self.claim.shortlist(), *kept])
            self._looks = {column: self._looks.get(column, self._unweighed) for column in columns}
            for column, look in self._looks.items():
                if count > look.count and look.decision.state not in skip:
                    self._looks[column] = look = self._weigh(column)
                    self.failed |= look.decision.state == State.FAIL
                    if perf_counter() > until:
                        break

    def _weigh(self, column: int) -> _Look:
        claim, rules = self.claim, self._rules(column)
        evidence = (claim.weigh_few if rules.runs else claim.weigh)(column, rules)
        decision = decide(evidence, rules, strict=claim.strict)
        rests_on_sd = decision.state == State.PASS and claim.needs_variance and not rules.runs
        if rests_on_sd and may_lack_variance(claim.judged(column), rules.to_pass):
            evidence = replace(evidence, doubt=_NO_SD)
            decision = decide(evidence, rules, strict=claim.strict)
        return _Look(claim.count, evidence, decision)

    def judgement(self, ending: Ending) -> Judgement[Claim]:
        """The finding on the worst column."""
        claim = self.claim
        if ending is Ending.BROKEN or claim.count < self._fewest:
            why = "a run was unusable" if ending is Ending.BROKEN else "there are too few runs"
            unjudged = Finding(claim.name, Verdict.INCONCLUSIVE, f"not judged: {why}.")
            return Judgement(claim, unjudged)
        with np.errstate(all="ignore"):
            verdicts = self._verdicts(ending)
            if reason := self._why_skipped(set(verdicts.values()), ending):
                return Judgement(claim, skipped(claim.name, reason))
            column = self._worst(verdicts)
            verdict, rules = verdicts[column], self._rules(column)
            claim.adopt(rules)
            measure = widened(
                claim.measure(column), 1 / claim.share(column), claim.count, claim.limits
            )
            if verdict == Verdict.PASS:
                measure = _within(measure, claim.rejected)
            else:
                measure = claim.tightened(column, measure)
            finding = Finding(
                claim.name,
                verdict,
                f"{self._where(column, verdicts)}{claim.describe(column, measure)}.",
                value=measure.value,
                interval=measure.interval,
                accepted=claim.accepted,
                rejected=claim.rejected,
                unit=claim.unit,
                component=claim.component(column),
                details={"runs": claim.count},
            )
            finding = _tolerated(claim.explain(column, finding, measure, rules))
            stands = finding.verdict == verdict
            caveat, details = self._caveat(column, verdict, measure, ending) if stands else ("", {})
        failed = [claim.component(c) for c, verdict in verdicts.items() if verdict == Verdict.FAIL]
        details |= {"failed_components": [c for c in failed if c]} if any(failed) else {}
        finding = amend(finding, **details)
        return Judgement(claim, finding, column, measure, verdict == Verdict.FAIL, caveat)

    def _why_skipped(self, verdicts: set[Verdict], ending: Ending) -> str:
        if Verdict.FAIL in verdicts:
            return ""
        cut_short = ending is Ending.DECIDED and self.claim.count < self._shared.runs
        if cut_short and Verdict.INCONCLUSIVE in verdicts and not self.claim.too_few:
            return f"not judged: a fail ended the check after {self.claim.count} runs."
        return self.claim.too_few

    def _worst(self, verdicts: dict[int, Verdict]) -> int:
        """Where all pass, a single component says more than a sum of them."""
        failed = [column for column, verdict in verdicts.items() if verdict == Verdict.FAIL]
        if failed:
            return max(failed, key=lambda c: (self.claim.prominence(c), *self._badness(c)))
        passes = set(verdicts.values()) == {Verdict.PASS}
        columns = [c for c in verdicts if passes and self.claim.component(c)] or list(verdicts)
        return max(columns, key=self._badness)

    def _verdicts(self, ending: Ending) -> dict[int, Verdict]:
        verdicts = {}
        for column, look in self._looks.items():
            state, ripe = look.decision.state, look.decision.ripe
            if state == State.SUSPECT and ending is Ending.BUDGET and not ripe:
                # The fail cannot wait for rare runs, so it stands only where none are in sight.
                doubt = unlike_normal(self.claim.judged(column))
                self._looks[column] = look = replace(
                    look, evidence=replace(look.evidence, doubt=doubt)
                )
                ripe = not doubt
            if state == State.FAIL or (state == State.SUSPECT and ripe):
                verdicts[column] = Verdict.FAIL
            elif state == State.PASS:
                verdicts[column] = Verdict.PASS
            elif not (look.evidence.doubt and self._shared.runs and self.claim.covered(column)):
                verdicts[column] = Verdict.INCONCLUSIVE
        return verdicts or dict.fromkeys(self._looks, Verdict.INCONCLUSIVE)

    def _badness(self, column: int) -> tuple[State, float]:
        look = self._looks[column]
        evidence = look.evidence
        if look.decision.state >= State.SUSPECT:
            return State.SUSPECT, evidence.for_fail - self._rules(column).to_fail
        return look.decision.state, evidence.for_fail - evidence.for_pass

    def _where(self, column: int, verdicts: dict[int, Verdict]) -> str:
        claim, verdict = self.claim, verdicts[column]
        if not (place := claim.place(column)):
            return ""
        if claim.screened or len(claim.columns()) > claim.runs().values.shape[1]:
            return f"{place} (the worst of {len(claim.columns()):,} tested): "
        alike = sum(other == verdict for other in verdicts.values())
        among = {Verdict.PASS: "that pass", Verdict.FAIL: "that fail"}.get(verdict, "open")
        return place + f" (the worst of {alike} {among})" * (alike > 1) + ": "

    def _caveat(
        self, column: int, verdict: Verdict, measure: Measure, ending: Ending
    ) -> tuple[str, dict[str, Any]]:
        """Say how far an undecided finding is from a verdict, or that a fail is unconfirmed."""
        claim, look, rules = self.claim, self._looks[column], self._rules(column)
        if verdict == Verdict.FAIL and not look.decision.ripe:
            words = "The runs ended before this was confirmed. They look normal, so it stands."
            return words, {"confirmed": False}
        if verdict != Verdict.INCONCLUSIVE:
            return "", {}
        doubt = look.evidence.doubt
        details: dict[str, Any] = {}
        if look.decision.state == State.SUSPECT:
            words = "The evidence points to a fault, but is not confirmed"
            words += f": {doubt}, so rare runs may make up for it." if doubt else "."
            runs = max(rules.fewest_to_fail(look.evidence.rare or 1), look.decision.next_look)
            details = {"confirmed": False}
        elif doubt:
            remedy = f" {look.evidence.remedy or _NEARER_NORMAL}" * bool(rules.runs)
            return f"There is no verdict, since {doubt}.{remedy}", {"doubt": doubt}
        elif ending is Ending.DECIDED and not rules.runs:
            return "Left open, since the verdict is known.", {}
        else:
            words, runs = (
                "",
                max(math.ceil(min(claim.needed(column, measure, rules), 1e15)), claim.count + 1),
            )
        runs = max(runs, math.ceil(1.25 * rules.runs))
        details |= {"calls_needed": runs * len(claim.sources)}
        if rules.runs:
            n = claim.n if claim.sharpens_with_n(column) else None
            more = f", or n={rounded_up(n * runs / claim.count)}," if n else ""
            words += f" About runs={rounded_up(runs)}{more} would decide."
            details |= {"runs_needed": runs}
        elif ending is not Ending.DECIDED:
            noun = "runs" if rules.fixed else "calls"
            words += f" About {rounded_up(runs * len(claim.sources))} {noun} would decide."
        return words.strip(), details


def trials(claims: Sequence[Claim], options: Options, **plan: Any) -> list[Trial]:
    """One for each claim, within one ``false_fail``."""
    weights = [claim.weight if options.runs else 1.0 for claim in claims]
    shares = zip(claims, weights, strict=True)
    return [Trial(claim, options.rules(w / sum(weights), **plan)) for claim, w in shares]


def _within(measure: Measure, rejected: tuple[float, float]) -> Measure:
    """A pass has ruled out the rejected region, and so its interval ends there."""
    low, high = measure.interval
    if not rejected[0] <= measure.value <= rejected[1]:
        return measure
    return replace(measure, interval=(max(low, rejected[0]), min(high, rejected[1])))


def _tolerated(finding: Finding) -> Finding:
    """A pass whose own interval lies outside the accepted region becomes a warning."""
    if finding.verdict != Verdict.PASS or finding.interval is None or finding.accepted is None:
        return finding
    if finding.interval[1] >= finding.accepted[0] and finding.interval[0] <= finding.accepted[1]:
        return finding
    words = "That is outside what is accepted, though too little to fail."
    return amend(replace(finding, verdict=Verdict.WARN), words, tolerated=True)
