"""Does a Markov kernel keep its target, and does it move?"""

from functools import partial
from typing import Any, Unpack

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks._runner import Runner, pilot_rng
from vrcheck.checks.kernels._chains import CHAINS, Chains, Kernel, Pilot, first_look
from vrcheck.claims._invariance import Invariance, crossings
from vrcheck.diagnosis._kernels import STUCK_KERNEL, diagnose_invariance
from vrcheck.engine import Keywords, Options
from vrcheck.evidence._state_regions import STILL
from vrcheck.report import Basis, Chart, Finding, Report, Series, Verdict, blame, skipped
from vrcheck.report._message import Message
from vrcheck.words._populations import invariant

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
    if not np.any(pilot.mixing > STILL):
        message = f"in {pilot.steps} steps the chains move too little to show anything."
        return _finding(Verdict.INCONCLUSIVE, message)
    share = float(1 - pilot.stayed.mean(axis=0).min())
    message = f"one step moves {share:.0%} of the chains."
    if pilot.moved.all():
        return _finding(Verdict.PASS, message, value=share, unit="share of the chains")
    still = np.flatnonzero(~pilot.moved).tolist()
    message = Message(
        f"the axes {still} never moved in {pilot.steps} steps.",
        "That is right only for one part of a sweep.",
    )
    return blame(_finding(Verdict.WARN, message, details={"axes": still}), STUCK_KERNEL)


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
