"""What every check of running code does with its claims: decide, diagnose and report."""

from collections.abc import Mapping, Sequence
from typing import Any

from vrcheck.claims._components import Components, Outcome
from vrcheck.claims._finite import finite
from vrcheck.diagnosis._consequences import link
from vrcheck.diagnosis._diagnose import diagnose
from vrcheck.diagnosis._finite import diagnose_finite
from vrcheck.engine import Claim, Ending, Experiment, Judgement
from vrcheck.engine._options import Options
from vrcheck.engine._trial import trials
from vrcheck.evidence._near_normal import FEWEST_FOR_A_SPREAD
from vrcheck.evidence._quantities import Fact
from vrcheck.report import Basis, Cause, Chart, Finding, Report, resting_on
from vrcheck.report._finding import PASSED, Verdict
from vrcheck.report._message import Message, Step
from vrcheck.words._finding import Worded, worded


def judge(experiment: Experiment, *claims: Claim, **causes: Cause) -> list[Finding]:
    """``causes`` names, by claim, what a fail means where it can mean one thing only."""
    decided = zip(claims, experiment.decide(*claims), strict=True)
    judged = [_worded(claim, judgement, experiment.ending) for claim, judgement in decided]
    return [*diagnose(judged, experiment, causes), *_too_few(judged)]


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
    words = "This assumes that runs are near normal, with no rare event that all of them missed."
    return [words] if options.runs else []


def _lines_read(experiment: Experiment) -> list[str]:
    programs = (stream.subject.program for stream in experiment.streams)
    return list(dict.fromkeys(filter(None, (each._read_note() for each in programs if each))))


def all_finite(experiment: Experiment) -> Finding:
    """The finding on the first stream that is broken, or else on the first stream."""
    stream = next((s for s in experiment.streams if s.broken), experiment.streams[0])
    finding = finite(stream.runs, stream.subject, sound=not stream.broken)
    return diagnose_finite(finding, stream.runs)


def conclude(
    experiment: Experiment,
    check: str,
    findings: Sequence[Finding],
    settings: Mapping[str, Any],
    charts: Sequence[Chart] = (),
    pair: str = "",
) -> Report:
    """A broken run is always reported. ``pair`` is the word that joins two subjects' names."""
    broken = experiment.ending is Ending.BROKEN
    if broken and all(finding.name != "finite" for finding in findings):
        findings = [all_finite(experiment), *findings]
    return experiment.options.report(
        check,
        f" {pair} ".join(s.subject.name for s in experiment.streams[: 2 if pair else 1]),
        [*link(list(findings)), *experiment.unjudged()],
        calls=experiment.calls,
        settings=settings,
        notes=[*assumption(experiment.options), *_lines_read(experiment), *experiment.notes()],
        charts=() if broken else charts,
    )
