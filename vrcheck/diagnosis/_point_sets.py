"""What can be wrong with a randomised point set."""

from collections.abc import Sequence

from vrcheck.claims._point_sets import Uniform
from vrcheck.report import Cause, Finding, Verdict, blame
from vrcheck.report._finding import follows

NOT_RANDOMISED = Cause(
    "not-randomised",
    "no scrambling, or the same for every set, so that replicates cannot show the error",
    "Scramble or shift each set with the rng that is passed in.",
)
CELL_CENTRES = Cause(
    "cell-centres",
    "points that keep to the same places in their cells, such as the centres",
    "Add a fresh uniform offset within the cell, or scramble every digit.",
)
DEPENDENT_AXES = Cause(
    "dependent-axes",
    "axes that share a permutation, a shift or an offset, or that are paired alike in every set",
    "Randomise each axis of each set with draws of its own.",
)
UNEVEN_AXIS = Cause(
    "uneven-axis",
    "an axis that is not covered evenly, as when cells are counted from 1 or divided by n + 1",
    "Put cell k, from 0, at (k + u) / n.",
)
UNSTRATIFIED = Cause(
    "unstratified",
    "cells drawn with replacement, or too few points for a sequence to spread along this axis",
    "Take a permutation of the cells on every axis, or raise n.",
)
DROPPED_POINT = Cause(
    "dropped-point",
    "a net that has lost its first points, and with them its rate of convergence",
    "Use the first 2ᵐ points. Scrambling already moves the first one off the corner.",
)
_BY_KIND = {"axis": UNEVEN_AXIS, "cell": CELL_CENTRES, "joint": DEPENDENT_AXES}


def diagnose_points(findings: Sequence[Finding], uniform: Uniform) -> list[Finding]:
    """Points that are not uniform upset every other finding, which then shares that cause."""
    failed = {finding.name: finding for finding in findings if finding.verdict == Verdict.FAIL}
    if "uniform" in failed:
        kinds = {uniform.regions[i].kind for i in uniform.refuted()}
        # A fault of one axis shows in its pairs too, so the simplest kind of region comes first.
        kind = next((kind for kind in _BY_KIND if kind in kinds), "axis")
        if {"axis", "cell"} <= kinds and uniform.regions[uniform.worst()].kind != "axis":
            kind = "cell"  # few cells leave whole slabs empty
        root, cause = "uniform", _BY_KIND[kind]
    elif "unbiased" in failed:
        joint = len(failed["unbiased"].details["axes"]) > 1
        root, cause = "unbiased", DEPENDENT_AXES if joint else UNEVEN_AXIS
    else:
        return list(findings)
    failed[root] = blame(failed[root], cause)
    for name in ({"uniform", "unbiased", "variance_reduction"} - {root}) & set(failed):
        failed[name] = follows(failed[name], [failed[root]])
    return [failed.get(finding.name, finding) for finding in findings]
