"""The one runner: a check names its subjects and claims, and this does the rest.

A claim that counted calls would need a thousand of them, which the finest level of a multilevel
sampler cannot afford.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vrcheck.base._types import Estimator
from vrcheck.checks._charts import of_array, of_runs, side_by_side
from vrcheck.checks._component_table import tabulated
from vrcheck.claims._components import Components, Outcome
from vrcheck.claims._truth import Targets, Truth
from vrcheck.claims._usable_runs import finite
from vrcheck.diagnosis._diagnose import diagnose, link
from vrcheck.diagnosis._tails import diagnose_finite
from vrcheck.engine import Claim, Ending, Experiment, Judgement, Options
from vrcheck.engine._trial import trials
from vrcheck.evidence._plan import FEWEST_FOR_A_SPREAD
from vrcheck.evidence._quantities import Fact
from vrcheck.report import Basis, Cause, Chart, Finding, Report, resting_on
from vrcheck.report._finding import PASSED, Message, Step, Verdict
from vrcheck.subjects._per_component import stated
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._seeds import Role, generators
from vrcheck.subjects._stream import Stream
from vrcheck.subjects._subject import Composed, size_for
from vrcheck.words._finding import Worded, worded

NEAR_NORMAL = "This assumes that runs are near normal, with no rare event that all of them missed."
Run = Callable[[np.random.Generator, int], Any]


class Runner(Experiment):
    """For the function ``check``. As a context manager, it ends the processes of its streams.

    ``known`` is what the user says of the answer. ``by_component`` gives an array a table.
    """

    def __init__(
        self,
        check: str,
        options: Options,
        known: Truth | None = None,
        *,
        by_component: bool = False,
        **more: Any,
    ) -> None:
        self.known = known or Truth.checked(None)
        super().__init__(options, narrow=by_component, **{"where": self.known.where, **more})
        self._check, self._by_component, self.few = check, by_component, options.few
        self.subjects: dict[str, Stream] = {}
        self._claims: list[Claim] = []
        self.assumes = assumption(options)

    def start(
        self, n: int | None, *, whole: bool = False, **subjects: tuple[Estimator, int]
    ) -> list[Stream]:
        """The stream of each (estimator, role), with its first run. ``whole`` is for a dict."""
        n = size_for(n, *(estimator for estimator, _ in subjects.values()))
        for name, (estimator, role) in subjects.items():
            self.subjects[name] = self.stream(estimator, n, role, name=name)
        self.begin(*self.subjects.values(), whole=self.known.fits if whole else None)
        return list(self.subjects.values())

    def composed(
        self, code: Callable[..., Any], run: Run, n: int, role: int = Role.ESTIMATOR
    ) -> Stream:
        """The stream of a ``run`` that a check has built around the user's ``code``."""
        stream = self.stream(Composed(code, run), n, role)
        self.begin(stream, more=role != Role.PILOT)
        return stream

    @cached_property
    def targets(self) -> Targets:
        return self.known.for_runs(self.streams[0].runs)

    def judge(self, *claims: Claim, **causes: Cause) -> list[Finding]:
        """``causes`` names, by claim, what a fail means where it can mean one thing only."""
        self._claims += claims
        decided = zip(claims, self.decide(*claims), strict=True)
        judged = [_worded(claim, judgement, self.ending) for claim, judgement in decided]
        return [*diagnose(judged, self, causes), *_too_few(judged)]

    def all_finite(self) -> Finding:
        """The finding on the first stream that is broken, or else on the first stream."""
        stream = next((s for s in self.streams if s.broken), self.streams[0])
        finding = finite(stream.runs, stream.subject, sound=not stream.broken)
        return diagnose_finite(finding, stream.runs)

    def report(
        self,
        findings: Sequence[Finding],
        settings: Mapping[str, Any],
        charts: Sequence[Chart] = (),
        pair: str = "",
    ) -> Report:
        """A broken run is always reported. ``pair`` is the word that joins two subjects' names."""
        broken = self.ending is Ending.BROKEN
        if broken and all(finding.name != "finite" for finding in findings):
            findings = [self.all_finite(), *findings]
        size = {"n": self.streams[0].n} if self.subjects else {}
        notes = dict.fromkeys(filter(None, (stream.subject.note for stream in self.streams)))
        report = self.options.report(
            self._check,
            f" {pair} ".join(s.subject.name for s in self.streams[: 2 if pair else 1]),
            [*link(list(findings)), *self.unjudged()],
            calls=self.calls + self.apart,
            settings={**size, **settings, **stated(self.known.where)},
            notes=[*self.assumes, *notes, *self.notes()],
            charts=() if broken else [*self._charts(findings, alone=not pair), *charts],
        )
        return tabulated(report, self._claims) if self._by_component else report

    def _charts(self, findings: Sequence[Finding], *, alone: bool) -> list[Chart]:
        found = of_array(self._claims, findings)
        if self.subjects and alone:
            found += of_runs(self.streams[0].runs, self.targets, findings)
        if len(self.subjects) > 1:
            runs = {name: stream.runs for name, stream in self.subjects.items()}
            found.append(side_by_side(runs, findings))
        return found


def judge_given(
    claims: Sequence[Claim], options: Options, *, broken: bool = False
) -> list[Finding]:
    """On runs that are all there already."""
    judged, ending = [], Ending.BROKEN if broken else Ending.BUDGET
    for trial in trials(claims, options, planned=options.runs, given=True):
        if not broken:
            trial.look()
        judged.append(_worded(trial.claim, trial.judgement(ending), ending))
    return resting_on(Basis.CALIBRATED, [*diagnose(judged), *_too_few(judged)])


def _worded(claim: Claim, judgement: Judgement | None, ending: Ending) -> Worded:
    """An array's components keep their verdicts, for its table."""
    if judgement is not None and isinstance(claim.columns, Components):
        verdicts = {column: each.decision.verdict for column, each in judgement.weighed.items()}
        passed = judgement.verdict in PASSED and judgement.look.supported
        claim.columns.outcome = Outcome(passed, verdicts, judgement.left_out)
    return worded(claim, judgement, ending)


def _too_few(judged: Sequence[Worded]) -> list[Finding]:
    """A finding that keeps a report from passing where its runs were too few for what was asked."""
    asked = [j for j in judged if not j.claim.incidental]
    left = [j for j in asked if j.judgement and not j.judgement.look.evidence.passable]
    if any(j.finding.verdict == Verdict.FAIL for j in judged):
        return []
    partly = not left or (len(left) < len(asked) and not any(j.claim.main for j in left))
    if not (names := [j.claim.name for j in left if j.claim.stated or not partly]):
        return []
    seen = f"they are too few to judge {' or '.join(names)}."
    step = f"Give runs={FEWEST_FOR_A_SPREAD}." if partly else "Raise runs."
    if not partly and all(isinstance(j.quantity, Fact) for j in left):
        seen, step = "they never vary, so they show nothing.", "Give a truth, or raise n."
    verdict = Verdict.WARN if partly else Verdict.INCONCLUSIVE
    return [Finding("runs", verdict, Message(seen, Step(step)))]


def assumption(options: Options) -> list[str]:
    return [NEAR_NORMAL] if options.runs else []


def pilot_rng(options: Options, index: int = 0) -> np.random.Generator:
    """The same options and index give the same draws."""
    return next(generators(options.seed, Role.PILOT, index, index + 1))


_MOST_SCORES = 2**21


class Pooled(Stream):
    """A stream with a run for each score. The calls behind it have shape (size, columns).

    They are made by ``streams``, within the budget of their ``runner``.
    """

    def __init__(self, runner: Runner, streams: Sequence[Stream], size: int) -> None:
        super().__init__(streams[0].subject, workers=1, journal=None)
        self._runner, self._streams, self._size = runner, streams, size
        self.n = None
        self._gather()

    def grow(self, count: int, **_: Any) -> None:
        if count > len(self.runs):
            count = max(count, len(self.runs) * 6 // 5)  # each look weighs every score again
            self._runner.grow(dict.fromkeys(self._streams, math.ceil(count / self._size)))
            self._gather()

    def _gather(self) -> None:
        calls = min(len(stream.runs) for stream in self._streams)
        parts = [s.runs.values[:calls].reshape(calls * self._size, -1) for s in self._streams]
        self.runs = Runs.from_arrays(np.hstack(parts), None)

    def judge(self, options: Options, *claims: Claim, **causes: Cause) -> list[Finding]:
        """At the rates and the tolerance of ``options``."""
        most = max(_MOST_SCORES, 2 * self._size)
        by_score = Runner("", replace(options, max_calls=most, max_seconds=None))
        by_score.streams.append(self)
        return by_score.judge(*(replace(each, counted_in="scores") for each in claims), **causes)
