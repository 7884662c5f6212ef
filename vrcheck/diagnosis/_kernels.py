"""Why a Markov kernel does not keep its target."""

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
    "every step moves: a rejected step is drawn again, or a move that is not exact has no accept "
    "step",
    "Repeat the old state after a rejection. In a Gibbs step, check the conditional.",
)
LEAVES_SUPPORT = Cause(
    "leaves-support",
    "steps are accepted where the target's density is 0",
    "Give the log density as −inf outside the support, and reject a NaN.",
)


def diagnose_invariance(finding: Finding, claim: Invariance, rejects: bool | None) -> Finding:
    """``rejects`` is None for discrete states, where a chain may also draw its old state."""
    if finding.verdict != Verdict.FAIL:
        return finding
    if claim.outside():
        return blame(finding, LEAVES_SUPPORT)
    if rejects is None:
        return blame(finding, WRONG_ACCEPTANCE, NEVER_REJECTS)
    return blame(finding, WRONG_ACCEPTANCE if rejects else NEVER_REJECTS)
