"""Why a method gains less than it claims."""

from vrcheck.diagnosis._tails import HEAVY_TAILS, who_carries
from vrcheck.evidence._intervals import Measure
from vrcheck.report import Cause, Finding, blame
from vrcheck.words._finding import Worded

NO_GAIN = Cause(
    "no-gain",
    "no gain that shows, as when a partner is drawn afresh or strata are picked at random",
    "Check that the draws are coupled or spread as the method means them to be.",
)
REPEATED_DRAWS = Cause(
    "repeated-draws",
    "half of the work is wasted, as when a partner repeats its draw or the integrand is symmetric",
    "Check the reflection; mirroring cannot help a symmetric integrand.",
)
VARIANCE_INCREASED = Cause(
    "variance-increased",
    "a method that adds variance, as with a wrong coefficient or sign, or a poor proposal",
    "Check the coefficient (covariance over the control's variance), or the proposal.",
)
SMALL_GAIN = Cause(
    "small-gain",
    "a reduction that is real, but too small for its cost or for the claim",
    "Strengthen the method, or claim less with at_least=.",
)
OUT_OF_STEP = Cause(
    "out-of-step",
    "scenarios that use the same numbers for different things, or that have little in common",
    "Give each source of randomness its own stream, and draw as many numbers in both scenarios.",
)
_WIDE = 3.0  # the ratio of an interval's ends, from which it cannot single out a cause


def diagnose_gain(judged: Worded, _probes: object) -> Finding:
    gain, cost = judged.measure, judged.quantity.facts["cost"] or 1.0
    causes, (low, high) = _by_value(gain, cost), gain.interval
    if high > _WIDE * low:  # it may hold a telling gain by chance
        causes += [SMALL_GAIN] if high * cost > 1 else []
        causes += [VARIANCE_INCREASED] if low * cost < 1 else []
        if who_carries(abs(judged.quantity.bottom.scores) ** 0.5):
            causes.insert(0, HEAVY_TAILS)
    return blame(judged.finding, *dict.fromkeys(causes))


def _by_value(gain: Measure, cost: float) -> list[Cause]:
    # A dear method that does reduce the variance can land on a telling gain by coincidence.
    dear = cost > 1 and gain.interval[0] * cost > 1
    if gain.holds(0.5) and not gain.holds(1):
        return [SMALL_GAIN, REPEATED_DRAWS] if dear else [REPEATED_DRAWS, VARIANCE_INCREASED]
    if gain.holds(1) or gain.holds(1 / cost):
        return [NO_GAIN, SMALL_GAIN] if dear else [NO_GAIN]
    return [SMALL_GAIN if gain.value * cost > 1 else VARIANCE_INCREASED]


def diagnose_common_gain(judged: Worded, _probes: object) -> Finding:
    worse = judged.measure.interval[1] < 1
    return blame(judged.finding, VARIANCE_INCREASED if worse else OUT_OF_STEP)
