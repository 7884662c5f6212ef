"""Which search for causes follows each kind of claim, and which failures follow from another."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from vrcheck.claims._components import Blocks
from vrcheck.claims._gain import Gains
from vrcheck.diagnosis._bias import DIFFERENT_MEANS, ROUNDING, diagnose_bias
from vrcheck.diagnosis._coverage import diagnose_coverage, few_scores
from vrcheck.diagnosis._error_bar import diagnose_error_bar
from vrcheck.diagnosis._inquiry import UNEXPLAINED
from vrcheck.diagnosis._precision import diagnose_common_gain, diagnose_convergence, diagnose_gain
from vrcheck.diagnosis._probes import Probes
from vrcheck.diagnosis._seeding import diagnose_seeding
from vrcheck.diagnosis._tails import OVER_BIASED, RARE_RUNS
from vrcheck.engine import Experiment
from vrcheck.report import Cause, Finding, Verdict, amend, blame, skipped
from vrcheck.report._finding import follows
from vrcheck.words._finding import Worded

_NEED_DRAWS = ("unbiased", "agreement", "error_bar", "coverage", "variance_reduction", "tails")
_BIAS_THAT_UNCOVERS = 0.3  # SDs; a smaller bias takes less than one point off the coverage
# Causes of a bias that change the spread too: in a way that passes as n grows, or in any way.
_PASSING = {"small-sample-bias", "function-of-mean", "rare-runs"}
_LASTING = {
    "accumulated-round-off",
    "no-events",
    "ignores-draws",
    "repeated-streams",
    "swapped-results",
}
_OF_THE_BAR_ALONE = {"off-by-sqrt-n", "variance-as-error"}


def link(findings: list[Finding]) -> list[Finding]:
    failed = {finding.name: finding for finding in findings if finding.verdict == Verdict.FAIL}
    if "seeding" in failed and failed["seeding"].details.get("identical"):
        reason = "every run is the same draw, so the runs say nothing of this."
        return [skipped(f.name, reason) if f.name in _NEED_DRAWS else f for f in findings]
    bias, bar = failed.get("unbiased"), failed.get("error_bar")
    sources: dict[str, list[Finding]] = {"coverage": []}
    if bias and abs(bias.value or math.inf) >= _BIAS_THAT_UNCOVERS:
        sources["coverage"].append(bias)
    if bias and "agreement" in failed and bias.component == failed["agreement"].component:
        sources["agreement"] = [bias]
    if bias and bar and _explains(bias, bar):
        sources["error_bar"] = sources["coverage"] = [bias]
    elif bar and ((bar.value or 0) < 1 or not sources["coverage"]):
        sources["coverage"].append(bar)
    if "tails" in failed and not bias:  # only steering fails them
        sources["coverage"].append(failed["tails"])
    linked = set(failed)
    if bar:  # intervals that are too wide only warn
        linked |= {f.name for f in findings if f.name == "coverage" and f.verdict == Verdict.WARN}
    if bias and "printed_step" in bias.details:  # the few runs that round the other way
        sources["tails"] = [bias]
        linked |= {f.name for f in findings if f.name == "tails" and f.causes}
    return [follows(f, sources.get(f.name, [])) if f.name in linked else f for f in findings]


def _explains(bias: Finding, bar: Finding) -> bool:
    """Whether mending the bias would mend the error bar."""
    if not bias.causes or not bar.causes or bias.component != bar.component:
        return False
    cause, own = bias.causes[0], bar.causes[0]
    if cause == "constant-factor" and bar.interval:  # the error bar was not scaled with the mean
        factor = abs(bias.details.get("mean_over_truth", 1))
        return bool(0.97 * bar.interval[0] * factor <= 1 <= 1.03 * bar.interval[1] * factor)
    if cause in _PASSING:
        return own in ("unexplained", "zero-error-bar", cause)
    lasting = cause in _LASTING or "printed_step" in bias.details
    return lasting and own not in _OF_THE_BAR_ALONE


_SEARCHES: dict[str, Callable[[Worded, Probes], Finding]] = {
    "bias": diagnose_bias,
    "error_bar": diagnose_error_bar,
    "coverage": diagnose_coverage,
    "seeding": diagnose_seeding,
    "gain": diagnose_gain,
    "common_gain": diagnose_common_gain,
    "convergence": diagnose_convergence,
}
_STARVED = OVER_BIASED._replace(
    explanation="over-biasing, if the draws are weighted: too few of them reach those components",
    fix="Bias less there, or widen the weight windows, and see whether the ratios rise.",
)
#: What a fit raises on runs that tie. A search for a cause must never cost the verdict.
DEGENERATE: tuple[type[Exception], ...] = (ArithmeticError, ValueError)


def diagnose(
    judged: Sequence[Worded],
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
        if bar and each.finding.verdict == Verdict.FAIL and each.claim.kind == "coverage":
            found = follows(each.finding, [bar])
        else:
            cause = (causes or {}).get(each.claim.name)
            found = _with_causes(each, probes[id(each.claim.sources[0])], cause)
        findings.append(amend(found, *each.caveat))
    return findings


def _with_causes(judged: Worded, probes: Probes, cause: Cause | None) -> Finding:
    finding = judged.finding
    if "difference_of_means" in finding.details:
        return blame(finding, DIFFERENT_MEANS)
    own = judged.judgement and set(judged.quantity.doubts) & set(judged.judgement.decision.doubts)
    if finding.verdict != Verdict.FAIL and not (finding.verdict == Verdict.WARN and own):
        return blame(finding, *_of_a_doubt(judged))
    if "always-zero" in judged.doubts or _gains_elsewhere(judged):
        return finding
    if cause or judged.claim.kind not in _SEARCHES:
        return blame(finding, cause) if cause else finding
    try:
        with np.errstate(all="ignore"):
            return _SEARCHES[judged.claim.kind](judged, probes)
    except DEGENERATE:
        return blame(finding, UNEXPLAINED)


def _of_a_doubt(judged: Worded) -> Sequence[Cause]:
    """Of an array, only components that are far below a known answer suggest over-biasing."""
    columns, j = judged.claim.columns, judged.judgement
    if j and "far_components" in judged.finding.details and isinstance(columns, Blocks):
        with np.errstate(all="ignore"):
            return [RARE_RUNS, _STARVED] if columns.far(j.left_out).uneven else []
    if "skewed-intervals" in judged.doubts:
        return [RARE_RUNS] if judged.finding.component else few_scores(judged)
    return [ROUNDING] if "residue" in judged.doubts else []


def _gains_elsewhere(judged: Worded) -> bool:
    """A method that gains in some components is not broken for failing to gain in all."""
    if not isinstance(columns := judged.claim.columns, Gains) or columns.size == 1:
        return False
    with np.errstate(all="ignore"):
        return bool(np.any(columns.gains() >= judged.claim.accepted[0]))
