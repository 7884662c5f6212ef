"""What can be wrong with a multilevel sampler."""

from collections.abc import Sequence

from vrcheck.report import Cause, Finding, Verdict, blame
from vrcheck.report._finding import follows

UNCOUPLED_LEVELS = Cause(
    "uncoupled-levels",
    "a coarse path that is drawn afresh",
    "Build the coarse path from the fine path's own random numbers. If you do, try finer levels.",
)
TOO_COARSE = Cause(
    "too-coarse",
    "first levels whose steps are too long to follow the path, as with a stiff equation",
    "Make the level that is named your level 0.",
)
COARSE_MISMATCH = Cause(
    "coarse-mismatch",
    "a coarse score that is not made as the level below makes its fine one: increments that are "
    "averaged or rescaled, or a payoff that differs between the two roles",
    "Add up the fine increments for each coarse step, and use one payoff for both roles.",
)
LOOSE_COUPLING = Cause(
    "loose-coupling",
    "fine and coarse paths that do not come together, as when increments are averaged, rescaled "
    "or skipped",
    "Add up all the fine increments for each coarse step. If you do, try finer levels.",
)
FEW_PATHS = Cause(
    "few-paths",
    "a payoff with a jump, or a rare event, so that fine and coarse differ on few paths",
    "Smooth the payoff by conditioning on the last step, or take the variances from more paths.",
)
WRONG_LIMIT = Cause(
    "wrong-limit",
    "levels that converge to another value, or too few to show where they converge",
    "Check the model and the payoff that all levels share, and then add a level.",
)


def diagnose_weak_level(finding: Finding) -> Finding:
    """``coupling`` warns of a level that is weakly coupled although the finest is sound."""
    weak = finding.name == "coupling" and finding.verdict == Verdict.WARN
    return blame(finding, TOO_COARSE, UNCOUPLED_LEVELS) if weak else finding


def trace_levels(findings: Sequence[Finding]) -> list[Finding]:
    """Uncoupled or mismatched levels upset the later findings, which then share their cause."""
    roots = ("coupling", "telescoping")
    if any(f.name == "rates" and f.causes for f in findings):
        # Loose paths with the right means would not keep the mean correction from falling.
        findings = [
            blame(f, COARSE_MISMATCH) if f.name == "decay" and f.causes else f for f in findings
        ]
    failed = [f for f in findings if f.name in roots and f.verdict == Verdict.FAIL]
    later = "decay", "unbiased", "rates"
    return [follows(f, failed) if f.causes and f.name in later else f for f in findings]
