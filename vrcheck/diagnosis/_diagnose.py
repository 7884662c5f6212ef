"""Which search for causes follows each kind of claim."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from vrcheck.claims._agreement import Agreement
from vrcheck.claims._bias import Bias
from vrcheck.claims._common_gain import CommonGain
from vrcheck.claims._convergence import Convergence
from vrcheck.claims._coverage import Coverage
from vrcheck.claims._error_bar import ErrorBar
from vrcheck.claims._gain import Gain
from vrcheck.claims._seeding import Seeding
from vrcheck.claims._unbiased import Unbiased
from vrcheck.diagnosis._bias import diagnose_bias
from vrcheck.diagnosis._bias_causes import DIFFERENT_MEANS, OUT_OF_BOUNDS, ROUNDING
from vrcheck.diagnosis._consequences import follows
from vrcheck.diagnosis._convergence import diagnose_convergence
from vrcheck.diagnosis._coverage import diagnose_coverage
from vrcheck.diagnosis._error_bar import diagnose_error_bar
from vrcheck.diagnosis._gain import diagnose_common_gain, diagnose_gain
from vrcheck.diagnosis._seeding import diagnose_seeding
from vrcheck.diagnosis.experiments._probes import Probes
from vrcheck.engine import Claim, Experiment, Judgement
from vrcheck.report import Cause, Finding, Verdict, amend, blame

_SEARCHES: dict[type, Callable[[Judgement[Any], Probes], Finding]] = {
    Unbiased: diagnose_bias,
    Agreement: diagnose_bias,
    ErrorBar: diagnose_error_bar,
    Coverage: diagnose_coverage,
    Seeding: diagnose_seeding,
    Gain: diagnose_gain,
    CommonGain: diagnose_common_gain,
    Convergence: diagnose_convergence,
}


def diagnose(
    judged: Sequence[Judgement[Claim]],
    experiment: Experiment | None = None,
    causes: Mapping[str, Cause] | None = None,
) -> list[Finding]:
    """The finished findings. Claims on one source share its probes, which spend the budget.

    ``causes`` names, by claim, what a fail means where it can mean one thing only.
    """
    sources = {id(j.claim.sources[0]): j.claim.sources[0] for j in judged}
    probes = {key: Probes(experiment, source) for key, source in sources.items()}
    findings: list[Finding] = []
    for each in judged:
        bar = next((f for f in findings if f.name == "error_bar" and f.verdict == "fail"), None)
        if bar and each.refuted and isinstance(each.claim, Coverage):
            findings.append(amend(follows(each.finding, [bar]), each.caveat))
        else:
            cause = (causes or {}).get(each.claim.name)
            findings.append(_finished(each, probes[id(each.claim.sources[0])], cause))
    return findings


def _finished(judged: Judgement[Claim], probes: Probes, cause: Cause | None) -> Finding:
    claim, finding = judged.claim, judged.finding
    if judged.refuted and isinstance(claim, Bias):
        cause = ROUNDING if finding.verdict == Verdict.INCONCLUSIVE else cause
        cause = cause if claim.stray(judged.column) is None else OUT_OF_BOUNDS
    if "difference_of_means" in finding.details:
        cause = DIFFERENT_MEANS
    warned = finding.verdict == Verdict.WARN and not finding.details.get("tolerated")
    if judged.refuted or warned or finding.verdict == Verdict.FAIL or cause is DIFFERENT_MEANS:
        search = next((_SEARCHES[kind] for kind in type(claim).__mro__ if kind in _SEARCHES), None)
        with np.errstate(all="ignore"):
            finding = search(judged, probes) if search and not cause else finding
        finding = blame(finding, cause) if cause else finding
    return amend(finding, judged.caveat)
