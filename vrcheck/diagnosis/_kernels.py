"""Why a Markov kernel does not keep its target."""

from vrcheck.base._types import Mask
from vrcheck.claims._invariance import Invariance
from vrcheck.report import Cause, Finding, Verdict, blame

STUCK_KERNEL = Cause(
    "stuck-kernel",
    "every proposal is rejected, or the new state is not the one that is returned",
    "Look for a NaN or a reversed sign in the acceptance ratio, and for an axis left out.",
)
WRONG_ACCEPTANCE = Cause(
    "wrong-acceptance",
    "an acceptance ratio for another target: no Hastings ratio for a skewed proposal, a lost "
    "Jacobian, or a prior counted twice",
    "Accept with chance p(y) q(x | y) / p(x) q(y | x), with every density in the same variables.",
)
NEVER_REJECTS = Cause(
    "never-rejects",
    "a rejected step that is drawn again, or a move that is not exact and has no accept step",
    "Accept or reject each move, and repeat the old state after a rejection.",
)
WRONG_GIBBS = Cause(
    "wrong-gibbs-step",
    "a Gibbs step that draws from the wrong conditional, or is given stale values of other axes",
    "Derive each conditional again, and give it the newest value of every other axis.",
)
LEAVES_SUPPORT = Cause(
    "leaves-support",
    "steps are accepted where the target's density is 0",
    "Give the log density as −inf outside the support, and reject a NaN.",
)


def diagnose_invariance(
    finding: Finding, claim: Invariance, stayed: Mask, discrete: bool
) -> Finding:
    """``stayed`` is for each chain and each axis that moves, after one step.

    A whole state that repeats shows a rejection, unless it is discrete and may be drawn again. An
    axis that repeats alone may have been rejected, or left out of a random scan.
    """
    if finding.verdict != Verdict.FAIL:
        return finding
    if claim.outside():
        return blame(finding, LEAVES_SUPPORT)
    if stayed.all(axis=1).any() and not discrete:
        return blame(finding, WRONG_ACCEPTANCE)
    rivals = [WRONG_ACCEPTANCE] if stayed.any() else []
    rivals += [WRONG_GIBBS] if stayed.shape[1] > 1 else []
    return blame(finding, *rivals, NEVER_REJECTS)
