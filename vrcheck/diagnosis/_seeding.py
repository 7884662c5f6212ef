"""Why runs tie, do not repeat, or are not independent."""

import math

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._seeding import SeedLimit, repeats_run
from vrcheck.diagnosis._inquiry import Causes, Inquiry
from vrcheck.diagnosis._probes import Probes
from vrcheck.diagnosis._tails import RARE_RUNS
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._shape import FEWEST_EVENTS
from vrcheck.evidence._ties import recycled
from vrcheck.report import Cause, Finding, Verdict, amend, blame
from vrcheck.report._finding import Step
from vrcheck.report._phrasing import figure, option
from vrcheck.subjects._stream import Stream
from vrcheck.subjects.functions._row import EPSILON, SINGLE_EPSILON
from vrcheck.words._finding import Worded

IGNORES_DRAWS = Cause(
    "ignores-draws",
    "the code does not use its draws, as with a cached result, a fixed grid or a seed of its own",
    "Make every draw from the rng or the seed that is passed in.",
)
NO_EVENTS = Cause(
    "no-events",
    "no event was seen: n is too small, or the score is always 0",
    "Raise n or importance-sample the event. If it should be common, check the test for it.",
)
REPEATED_STREAMS = Cause(
    "repeated-streams",
    "repeated random streams: a seed that is ignored, cut short, or shared by workers or runs",
    "Derive every stream from the whole seed, as rng.spawn() does, and never as seed + i.",
)
CANCELLATION = Cause(
    "cancellation",
    "cancellation in a one-pass variance, mean(x²) − mean(x)², which leaves only round-off",
    "Compute the variance from deviations, as numpy.var or Welford's update does.",
)


def same_answer(case: Inquiry) -> Causes:
    """For runs that are all one wrong number."""
    if case.sd or len(case.main.values) < FEWEST_EVENTS:
        return ()
    numbers = case.replays.numbers
    if numbers == 0:
        case.note("On a replay it drew no number from its generator.", numbers_drawn=0)
        return (IGNORES_DRAWS,)
    if numbers:
        case.note(f"On a replay it drew {numbers:,} numbers.", numbers_drawn=numbers)
    varied = [rung.n for rung in case.others if np.ptp(rung.values)]
    if varied:
        case.note(f"At n={varied[-1]:,} the runs vary.")
    if case.mean in (0, 1):
        return (NO_EVENTS,)
    if varied:  # rare events show at a larger n; a sum that stalls varies at a smaller one
        return (RARE_RUNS,) if varied[-1] > case.main.n else ()
    return () if numbers and numbers >= (case.n or 1) else (IGNORES_DRAWS,)


def few_streams(case: Inquiry, off: float) -> Causes:
    """For a few runs that come again and again. ``off`` is the fault, in SDs of one run."""
    many = (case.n or 0) >= 16
    streams = recycled(case.main.values, fewest=3 if many else 8)
    counts = np.unique(case.main.values, return_counts=True)[1]
    if many and len(counts) >= 5 and counts.min() >= max(counts.mean() / 4, 10):
        streams = len(counts)  # a mean of many scores has tails, where values are rare
    if not streams or abs(off) > 6 / math.sqrt(streams - 2):
        return ()
    case.note(f"Only {streams:,} distinct runs occur, and so few can be this far off by chance.")
    return (REPEATED_STREAMS,)


def cancelled(values: Array, errors: Array, n: int | None) -> str:
    """A sentence, if the error bars are what round-off leaves of the square of the mean."""
    _, mean, sd = standardise(values)
    bars = np.where(errors >= 0, errors, 0)
    if not mean or not np.isfinite(bars).all():
        return ""
    real, reported = ((n or 1) * (each / mean) ** 2 for each in (sd, rms(bars)))
    # Single precision is within reach of honest scores, so there the bars must show its steps.
    stepped = 2 * len(np.unique(bars)) < len(np.unique(values)) or (not sd and np.ptp(bars) == 0)
    if max(real, reported) > (300 * SINGLE_EPSILON if stepped else 1e4 * EPSILON):
        return ""
    if not (stepped or reported > 1e-3 * EPSILON):
        return ""
    return (
        f"The variance of a score is {figure(real, 2)} of the squared mean, and the reported one "
        f"{figure(reported, 2)}, which is the size of that square's round-off."
    )


UNSEEDED = Cause(
    "unseeded",
    "draws that do not come from the given seed, or state that is kept from run to run",
    "Make every draw from the rng or the seed that is passed in, and keep nothing between calls.",
)
SEED_LIMIT = Cause(
    "seed-limit",
    "code that takes seeds only up to a limit, and uses one and the same for all above it",
    "Give {}, which keeps all seeds distinct and no larger than that.",
)


def diagnose_given_seeding(finding: Finding) -> Finding:
    if finding.verdict == Verdict.SKIPPED:
        return finding
    return blame(
        finding, REPEATED_STREAMS, *([UNSEEDED] if "correlation" in finding.details else [])
    )


def diagnose_seeding(judged: Worded, probes: Probes) -> Finding:
    if "unrepeated" in judged.quantity.facts:
        return blame(judged.finding, UNSEEDED)
    if "limit" in judged.quantity.facts:
        return _limited(judged.finding, probes, **judged.quantity.facts)
    case = Inquiry(judged, probes)
    if case.sd or case.main.errors is None:
        return blame(case.finding, REPEATED_STREAMS)
    if case.replays.numbers == 0:
        case.note("On a replay it drew no number from its generator.", numbers_drawn=0)
        return blame(case.finding, IGNORES_DRAWS, REPEATED_STREAMS)
    if words := cancelled(case.main.values, case.main.errors, case.n):
        case.note(words)
        return blame(case.finding, CANCELLATION)
    if probes.subject and probes.subject.takes("seed") and not probes.allowed:
        limit = option("max_seed", "N")
        case.note(
            "No small seed was tried.", Step(f"If the code takes seeds only up to N, give {limit}.")
        )
    return blame(case.finding, REPEATED_STREAMS)


def _limited(finding: Finding, probes: Probes, *, limit: SeedLimit, main: Stream) -> Finding:
    """Bisection finds the limit, unless runs below it can be the same as those above by chance."""
    below, above = limit.below, limit.above
    while limit.only and above - below > 1 and probes.spend():
        middle = (below + above) // 2
        if (same := repeats_run(main, limit.run, middle)) is None:
            break
        below, above = (below, middle) if same else (middle, above)
    if above - below == 1:
        seen = f"Further calls show that seed {above:,} is the first to give that run."
        finding = amend(finding, seen, seed_limit=below)
    keyword = option("max_seed", below)
    return blame(finding, SEED_LIMIT._replace(fix=SEED_LIMIT.fix.format(keyword)))
