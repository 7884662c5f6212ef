"""Failures that follow from another, and so have no cause of their own."""

import math
from dataclasses import replace

from vrcheck.report import Finding, Verdict, skipped

_NEED_DRAWS = ("unbiased", "agreement", "error_bar", "coverage", "variance_reduction", "tails")
_BIAS_THAT_UNCOVERS = 0.3  # SDs; a smaller bias takes less than one point off the coverage


def link(findings: list[Finding]) -> list[Finding]:
    failed = {finding.name: finding for finding in findings if finding.verdict == Verdict.FAIL}
    if "seeding" in failed and failed["seeding"].details.get("identical"):
        reason = "every run is the same draw, so the runs say nothing of this."
        return [skipped(f.name, reason) if f.name in _NEED_DRAWS else f for f in findings]
    return [_linked(f, _sources(f.name, failed)) if f.name in failed else f for f in findings]


def _sources(name: str, failed: dict[str, Finding]) -> list[Finding]:
    bias, bar = failed.get("unbiased"), failed.get("error_bar")
    if name != "coverage":
        return []
    sources = [bias] if bias and abs(bias.value or math.inf) >= _BIAS_THAT_UNCOVERS else []
    return sources + ([bar] if bar and (bar.value or 0) < 1 else [])


def _linked(finding: Finding, sources: list[Finding]) -> Finding:
    if not sources:
        return finding
    return replace(
        finding,
        causes=tuple(dict.fromkeys(code for source in sources for code in source.causes)),
        advice=f"This follows from the failure of {' and '.join(s.name for s in sources)}.",
    )
