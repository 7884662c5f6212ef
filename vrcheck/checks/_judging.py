"""What every check of running code does with its claims: decide, diagnose and report."""

from collections.abc import Mapping, Sequence
from typing import Any

from vrcheck.claims._finite import finite
from vrcheck.diagnosis._consequences import link
from vrcheck.diagnosis._diagnose import diagnose
from vrcheck.diagnosis._finite import diagnose_finite
from vrcheck.engine import Claim, Ending, Experiment
from vrcheck.report import Cause, Chart, Finding, Report


def judge(experiment: Experiment, *claims: Claim, **causes: Cause) -> list[Finding]:
    """``causes`` names, by claim, what a fail means where it can mean one thing only."""
    return [diagnose(j, experiment, causes.get(j.claim.name)) for j in experiment.decide(*claims)]


def all_finite(experiment: Experiment) -> Finding:
    """The finding on the first stream that is broken, or else on the first stream."""
    stream = next((s for s in experiment.streams if s.broken), experiment.streams[0])
    return diagnose_finite(finite(stream.runs, stream.subject), stream.runs)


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
        link(list(findings)),
        calls=experiment.calls,
        settings=settings,
        notes=experiment.notes(),
        charts=() if broken else charts,
    )
