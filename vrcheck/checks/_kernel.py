"""``check_kernel``: does a Markov kernel keep its target, and does it move?"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._proposal import Distribution, Proposal, as_distribution
from vrcheck.base._types import Array, Mask
from vrcheck.checks._runner import Runner, pilot_rng
from vrcheck.checks.importance._one_proposal import on_simplex
from vrcheck.claims._invariance import MIXED, Invariance, StateRegions, crossings
from vrcheck.claims._known_means import invariant
from vrcheck.engine import Keywords, Options
from vrcheck.estimators._user_calls import called, finite_array
from vrcheck.evidence._moments import DOUBLE_ROUND_OFF
from vrcheck.report import Basis, Cause, Chart, Finding, Report, Series, Verdict, blame, skipped
from vrcheck.report._finding import Message

STUCK_KERNEL = Cause(
    "stuck-kernel",
    "every proposal is rejected, or the new state is not the one that is returned",
    "Look for a NaN or a reversed sign in the acceptance ratio, and for an axis left out.",
)
_STILL_AXES = STUCK_KERNEL._replace(
    explanation="the step leaves those axes out, or rejects every proposal that changes them"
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


Kernel = Callable[[np.random.Generator, Any], Any]
#: Every call of a step has this many, so that an ensemble move may fix its size.
CHAINS = 512
# _MOST_STEPS: test_small_steps_are_taken_until_they_show_whether_the_target_is_kept
_MOST_STEPS = 127
# _PILOT_DRAWS: test_a_fault_across_a_thin_ridge_fails_without_a_density
_PILOT_DRAWS = 16 * CHAINS


class Chains:
    def __init__(self, step: Kernel, target: Any) -> None:
        self._step = arguments.function("step", step)
        self._name = f"{arguments.name_of(step)}(rng, x)"
        self.has_density = not callable(target) or any(hasattr(target, m) for m in ("rvs", "icdf"))
        if self.has_density:
            self.target = as_distribution(target, "target")
            # A density on a surface may refuse a state that rounds off it.
            self.has_density = not (on_simplex(self.target) or self.target.on_sphere)
        else:
            self.target = Distribution(Proposal(target, np.ones_like), arguments.name_of(target))

    def start(self, rng: np.random.Generator, m: int = CHAINS) -> Array:
        x = self.target.sample(rng, m)
        return finite_array(x, x.shape, f"The draws of target={self.target.name}").copy()

    def advance(self, rng: np.random.Generator, x: Array, steps: int) -> Array:
        """The step gets a copy, which it may overwrite. Discrete states come as integers."""
        for _ in range(steps):
            whole = self.target.discrete and np.array_equal(x, np.rint(x))
            result = called(self._name, self._step, rng, x.astype(np.int64 if whole else float))
            x = finite_array(result, x.shape, f"The states from {self._name}")
        return x.copy()


class Pilot(NamedTuple):
    """``moved`` is for each axis; ``stayed`` is for each chain and axis, after one step."""

    regions: StateRegions
    steps: int
    mixing: Array
    moved: np.ndarray
    stayed: np.ndarray
    before: Array
    after: Array


def first_look(chains: Chains, rng: np.random.Generator) -> Pilot:
    """Go on until every view has mixed. The steps are odd, so that a flip does not undo itself."""
    logpdf = chains.target.logpdf if chains.has_density else None
    regions = StateRegions(chains.start(rng, _PILOT_DRAWS), logpdf)
    before = chains.start(rng)
    after, steps = chains.advance(rng, before, 1), 1
    stayed = _same(before, after)
    while True:
        mixing, moved = regions.mixing(before, after), ~_same(before, after).all(axis=0)
        mixed = (
            moved.all() and steps > 1 and np.all((mixing >= MIXED) | (mixing <= DOUBLE_ROUND_OFF))
        )
        if mixed or steps >= _MOST_STEPS:
            return Pilot(regions, steps, mixing, moved, stayed, before, after)
        after, steps = chains.advance(rng, after, steps + 1), 2 * steps + 1


def _same(before: Array, after: Array) -> Any:
    """Up to a round trip through single precision or a change of variable, by chain and axis."""
    before, after = before.reshape(len(before), -1), after.reshape(len(after), -1)
    single = after == before.astype(np.float32)
    return single | np.isclose(before, after, rtol=1e-13, atol=0)


_finding = partial(Finding, "moves", basis=Basis.RULE_OF_THUMB)


def check_kernel(step: Kernel, target: Any, **options: Unpack[Keywords]) -> Report:
    """Check that chains which start from exact draws of the target still follow it.

    The chains take enough steps to half forget their start, and at most 127. A pass rules out a
    change of ``tolerance / 10`` in the chance of any tested region, or less if they mix more
    slowly. It does not show that a chain reaches every part of the target.

    Args:
        step: ``step(rng, x)`` returns the next state of each of 512 chains, in the shape of ``x``:
            (512,), or (512, dim). It may overwrite ``x``. Discrete states come as integers.
        target: A SciPy distribution, a :class:`~vrcheck.Proposal`, or a function ``sample(rng, m)``
            that makes exact draws.
        **options: The shared keywords. One call is one batch of chains, through all its steps,
            and ``max_calls`` is 10,000 by default.

    Returns:
        A report with the findings ``moves`` and ``invariant``.
    """
    resolved, chains = Options.resolve(options, max_calls=10_000), Chains(step, target)
    pilot = first_look(chains, pilot_rng(resolved))
    moves, settings = _moves(pilot), {"target": chains.target.name}

    def run(rng: np.random.Generator, m: int) -> Array:
        before = chains.start(rng, m)
        return crossings(pilot.regions, before, chains.advance(rng, before, pilot.steps))

    with Runner("check_kernel", resolved) as runner:
        stream = runner.composed(step, run, CHAINS)
        if moves.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE):
            idle = skipped("invariant", "chains that do not move keep any target.")
            return runner.report([moves, idle], settings)
        claim = Invariance(stream, pilot.regions, pilot.mixing, pilot.steps)
        (found,) = runner.judge(claim.claim("invariant", invariant))
        stayed = pilot.stayed[:, pilot.moved]
        findings = [moves, diagnose_invariance(found, claim, stayed, chains.target.discrete)]
        return runner.report(findings, settings, _charts(claim, pilot))


def _moves(pilot: Pilot) -> Finding:
    if not pilot.moved.any():
        message = f"none of {CHAINS} chains moved in {pilot.steps} steps."
        return blame(_finding(Verdict.FAIL, message, value=0.0), STUCK_KERNEL)
    if not np.any(pilot.mixing > DOUBLE_ROUND_OFF):
        message = f"in {pilot.steps} steps the chains move too little to show anything."
        return _finding(Verdict.INCONCLUSIVE, message)
    share = float(1 - pilot.stayed.mean(axis=0).min())
    message = f"one step moves {share:.0%} of the chains."
    if pilot.moved.all():
        return _finding(Verdict.PASS, message, value=share, unit="share of the chains")
    still = np.flatnonzero(~pilot.moved).tolist()
    message = Message(
        f"the axes {still} never moved in {pilot.steps} steps.",
        "That is right only if the sampler has other steps that move them.",
    )
    return blame(_finding(Verdict.WARN, message, details={"axes": still}), _STILL_AXES)


def _charts(claim: Invariance, pilot: Pilot) -> list[Chart]:
    cuts, scores = pilot.regions.cuts, claim.means().scores
    view = cuts[worst if (worst := claim.worst()) < len(cuts) else 0].view
    shown = [i for i, cut in enumerate(cuts) if cut.view == view]
    name, net, half = pilot.regions.names[view], scores.mean[shown], 2 * scores.error[shown]
    values = [cuts[i].value for i in shown]
    flow = [
        Series("points", "change ± 2 errors", values, net, net - half, net + half),
        Series("level", "the target", y=[0], role="reference"),
    ]
    start, end = (pilot.regions.views(x)[view] for x in (pilot.before, pilot.after))
    steps, chains = f"after {pilot.steps} steps", [Series("points", "chains", start, end)]
    return [
        Chart("invariant", f"The chains {steps}", name, "change in the share below", flow),
        Chart("moves", f"How far the chains move: {name}", "at the start", steps, chains),
    ]
