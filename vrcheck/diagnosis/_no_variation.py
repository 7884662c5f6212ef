"""Why runs tie, or their error bars are only round-off."""

import math

import numpy as np

from vrcheck.base._types import Array
from vrcheck.diagnosis._inquiry import Causes, Inquiry
from vrcheck.diagnosis._tails import RARE_RUNS
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._sample import FEWEST_EVENTS
from vrcheck.evidence._ties import recycled
from vrcheck.report import Cause
from vrcheck.report._phrasing import figure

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

_DOUBLE, _SINGLE = 2.0**-52, 2.0**-23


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
    if max(real, reported) > (300 * _SINGLE if stepped else 1e4 * _DOUBLE):
        return ""
    if not (stepped or reported > 1e-3 * _DOUBLE):
        return ""
    return (
        f"The variance of a score is {figure(real, 2)} of the squared mean, and the reported one "
        f"{figure(reported, 2)}, which is the size of that square's round-off."
    )
