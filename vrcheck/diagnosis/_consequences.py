"""Failures that follow from another, and so have no cause of their own: one fault, one story."""

import math

from vrcheck.report import Finding, Verdict, skipped
from vrcheck.report._finding import follows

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
