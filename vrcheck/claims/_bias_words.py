"""What a finding on a bias says of its own reach: what it rules out, and what it could miss."""

import math

from vrcheck.claims._targets import Target
from vrcheck.evidence._bias import Deviations, supported_tolerance
from vrcheck.evidence._sequential import Rules
from vrcheck.report import Finding, amend
from vrcheck.report._phrasing import figure


def margin(size: float, level: float, whose: str) -> str:
    """A size in the estimate's units, and as a share of ``level``, which is called ``whose``."""
    if not level:
        return f"±{figure(size)}"
    if size > abs(level):  # a share would mostly tell how near the level is to 0
        return f"±{figure(size)}, which is more than {whose} itself"
    return f"±{figure(size)}, or {figure(100 * size / abs(level), 2)}% of {whose}"


def with_blind_spot(finding: Finding, target: Target, rules: Rules) -> Finding:
    if target.bounds is not None:
        return amend(finding, "Given the bounds, no rare run could make up for that.")
    rarity = rules.unseen(finding.details["runs"])
    words = f"A contribution rarer than 1 run in {1 / rarity:,.0f} could have been missed."
    if rarity > 0.5:
        words = "So few runs could have missed even a common contribution."
    return amend(finding, words, unseen_share=rarity)


def with_supported_tolerance(finding: Finding, runs: Deviations, rules: Rules) -> Finding:
    tolerance = supported_tolerance(runs, rules)
    if tolerance == math.inf:
        return finding
    words = f"These runs support a tolerance of {tolerance:g} SD."
    return amend(finding, words, supported_tolerance=tolerance)
