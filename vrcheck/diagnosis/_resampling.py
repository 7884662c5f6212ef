"""Why a particle's offspring do not have its weight."""

import numpy as np

from vrcheck.claims._offspring import Offspring
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.report import Cause, Finding, Verdict, blame

UNWEIGHTED_SURVIVORS = Cause(
    "unweighted-survivors",
    "survivors of roulette that keep their old weight",
    "Divide a survivor's weight by its chance of surviving.",
)
UNSHARED_SPLIT = Cause(
    "unshared-split",
    "a split that gives each copy the whole weight",
    "Divide the weight by the expected number of copies.",
)
WEIGHTS_KEPT = Cause(
    "weights-kept",
    "weights that are kept after resampling, and so count twice",
    "Give all offspring the same weight.",
)
FIXED_COMB = Cause(
    "fixed-comb",
    "a step that leaves nothing to chance, as with a comb that starts at 0 or counts that are "
    "rounded",
    "Start the comb at a uniform point within its first gap.",
)
WRONG_RESIDUALS = Cause(
    "wrong-residuals",
    "the whole copies are right, and the rest are drawn with the wrong chances",
    "Draw them in proportion to Nw − ⌊Nw⌋, not w − ⌊Nw⌋.",
)
BIASED_OFFSPRING = Cause(
    "biased-offspring",
    "chances or new weights that do not match the old weights",
    "Make a particle's expected count of offspring, times their weight, equal its own weight.",
)


def diagnose_offspring(finding: Finding, claim: Offspring) -> Finding:
    return blame(finding, _cause(claim)) if finding.verdict == Verdict.FAIL else finding


def _cause(claim: Offspring) -> Cause:
    i, own, weights, copies = claim.worst(), claim.own, claim.weights(), claim.copies()
    kept = np.isclose(weights, copies * own, rtol=SINGLE_ROUND_OFF, atol=0).all(axis=0)
    family = claim.members(claim.labels[i][0])
    own, sizes = own[family], copies[:, family].sum(axis=1, keepdims=True)
    steady = np.ptp(sizes) == 0 and sizes[0, 0] > 0
    each = len(own) / np.maximum(sizes, 1)
    if steady and np.allclose(weights[:, family], copies[:, family] * each, rtol=SINGLE_ROUND_OFF):
        if not np.ptp(copies, axis=0).any():
            return FIXED_COMB
        # A comb may keep the whole copies too, but its counts vary by one at most, however skewed.
        whole = np.all(copies[:, family] >= np.floor(own / each[0] + SINGLE_ROUND_OFF))
        drawn = np.ptp(copies[:, family], axis=0).max() > 1
        return WRONG_RESIDUALS if whole and drawn else BIASED_OFFSPRING
    if not kept[i] or not copies[:, i].any():
        return BIASED_OFFSPRING
    if steady and kept.all() and copies[:, family].min() == 0 and copies[:, family].max() > 1:
        return WEIGHTS_KEPT
    return UNSHARED_SPLIT if copies[:, i].mean() > 1 else UNWEIGHTED_SURVIVORS
