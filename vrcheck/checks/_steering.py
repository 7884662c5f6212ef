"""``check_tails``, and what ``steer=True`` does in the other checks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.checks._runner import Runner
from vrcheck.claims._truth import Truth
from vrcheck.engine import Claim, Keywords, Options
from vrcheck.engine._options import USUAL_RUNS
from vrcheck.evidence._plan import WARNING_Z, Plan
from vrcheck.evidence._quantities import Doubt, Mean, Quantity, Withholds
from vrcheck.report import Report, Verdict, skipped
from vrcheck.report._phrasing import option
from vrcheck.steering._scores import can_be_steered, refuse_unsteerable
from vrcheck.steering._steer import MAX_CALLS, Component, Steering, steer
from vrcheck.subjects._per_component import PerComponent, Where
from vrcheck.subjects._stream import Stream
from vrcheck.subjects._subject import Subject, size_for

#: Its share of ``false_fail``, beside other claims.
# SHARE: test_steering_has_a_share_of_false_fail_to_fail_with
SHARE = 0.1
_MAY_BE_STARVED = Doubt(
    "unseen-scores",
    Withholds.FAIL,
    "scores that no run met could fill the gap, so the code may be right and starved",
    "Mend its tails first.",
    lasting=True,
)


def check_tails(
    estimator: Estimator,
    *,
    n: int | None = None,
    runs: int = USUAL_RUNS,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Steer the estimator's draws into the scores that its runs do not meet, and weigh those.

    It needs no truth and no densities. It calls the code thousands of times, with extreme draws,
    and at a small ``n`` if a run is a plain average. See docs/tasks/steering.md.

    Args:
        estimator: A function of ``rng`` and ``n`` that makes all of its draws with ``rng``.
        n: The sample size of one run, if the code takes one.
        runs: How many plain runs to make first. Steered calls are counted apart from them.
        where: For an array or a dict, True in the components that matter. At most 16 are steered.
        **options: seed, false_fail, max_calls (500,000 by default), max_seconds, jobs and strict.

    Returns:
        A report with the findings ``finite`` and ``tails``.
    """
    for key in "tolerance", "false_pass":
        if (value := options.get(key)) is not None:
            raise UsageError(
                f"{key}={arguments.show(value)} has no use here: the limits of tails are fixed, "
                "and its pass is numerical evidence."
            )
    resolved = Options.resolve(options, ["runs", "where"], max_calls=MAX_CALLS)
    resolved = replace(resolved, runs=arguments.integer("runs", runs))
    known = replace(Truth.checked(None), where=Where.checked(where))
    with Runner("check_tails", resolved, known) as runner:
        stream = runner.stream(estimator, size_for(n, estimator))
        refuse_unsteerable(stream.subject)
        runner.begin(stream)
        runner.grow({stream: min(resolved.runs, resolved.max_calls)})
        runner.assumes, settings = [], {"n": stream.n}
        if stream.broken:
            return runner.report([skipped("tails", "a plain run is unusable.")], settings)
        found = steered(runner, stream, resolved.false_fail, within_calls=True)
        return runner.report([found.finite, found.tails], settings, found.charts)


def steered(
    runner: Runner, stream: Stream, false_fail: float, *, within_calls: bool, of_time: float = 1.0
) -> Steering:
    """Steering has ``max_calls`` of its own, unless it must keep ``within_calls`` of the check."""
    options = runner.options
    if options.max_seconds:
        options = replace(options, max_seconds=max(of_time * runner.seconds_left, math.ulp(0)))
    most = options.max_calls - runner.calls if within_calls else MAX_CALLS
    found = steer(stream.subject, stream.runs, options, false_fail=false_fail, max_calls=most)
    runner.count_steered(found.calls, within_calls)
    return found


def offer(subject: Subject) -> str:
    """For a report that assumes that the runs missed no rare event."""
    keyword = option("steer", True)
    return f"If all draws come from rng, {keyword} looks for one." * can_be_steered(subject)


def allowing_for(claim: Claim, components: Sequence[Component]) -> Claim:
    """The claim on a mean, which does not fail on a gap that unseen scores could fill.

    Where the tails pass, what all runs missed is less than the error of their mean.
    """
    harmed = [each for each in components if each.verdict != Verdict.PASS]

    def quantity(column: int, plan: Plan) -> Quantity:
        mean = claim.quantity(column, plan)
        assert isinstance(mean, Mean)
        block = column >= claim.sources[0].runs.values.shape[1]
        room = sum(abs(c.fill[mean.bias < 0]) for c in harmed if block or c.column == column)
        chance = WARNING_Z * (mean.bars or mean.spread).sd / math.sqrt(claim.count)
        if room and not mean.beyond > room + chance:
            return replace(mean, doubts=(_MAY_BE_STARVED, *mean.doubts))
        return mean

    return replace(claim, quantity=quantity) if harmed else claim
