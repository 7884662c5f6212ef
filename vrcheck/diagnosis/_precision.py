"""Why an estimator is less precise than it claims: in its gain, or in its rate of convergence."""

import math

import numpy as np

from vrcheck.diagnosis._bias import PERSISTENT_BIAS
from vrcheck.diagnosis._seeding import NO_EVENTS
from vrcheck.diagnosis._tails import HEAVY_TAILS, who_carries
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._normal import Measure
from vrcheck.evidence._plan import DOUBT_Z
from vrcheck.report import Cause, Finding, amend, blame
from vrcheck.report._phrasing import figure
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


SLOW_CONVERGENCE = Cause(
    "slow-convergence",
    "draws that repeat or depend on each other, or an integrand too rough for the claimed rate",
    "Check that n reaches the sampler, and that the rate's theorem covers this integrand.",
)
_SLOW_BIAS = SLOW_CONVERGENCE._replace(
    explanation="a bias that falls, but more slowly than the claimed rate",
    fix="Claim the rate of the bias, and add larger sizes to see whether it levels off.",
)
_KURTOSIS = 5.0  # at the two largest sizes, from which heavy tails are a rival cause


def diagnose_convergence(judged: Worded, _probes: object) -> Finding:
    if judged.quantity.facts["empty"]:
        return blame(amend(judged.finding, "Every run at the largest n is 0."), NO_EVENTS)
    errors = judged.quantity.facts["errors"]
    _, bias, sd = standardise(errors[-1])
    z = np.concatenate([standardise(each)[0] for each in errors[-2:]])
    rivals = [HEAVY_TAILS] if np.mean(z**4) > _KURTOSIS else []
    if abs(bias) > 0.5 * sd:
        # Runs that have missed a long tail are off to its other side.
        rivals = rivals if np.mean(z**3) * bias < 0 else []
        words = f"At the largest n the runs are {figure(bias)} off on average"
        _, first, first_sd = standardise(errors[0])
        error = math.hypot(first_sd / math.sqrt(len(errors[0])), sd / math.sqrt(len(errors[-1])))
        if not rivals and first * bias > 0 and abs(first) - abs(bias) > DOUBT_Z * error:
            words = f"{words}, and at the smallest {figure(first)}."
            return blame(amend(judged.finding, words), _SLOW_BIAS, PERSISTENT_BIAS)
        return blame(amend(judged.finding, f"{words}."), *rivals, PERSISTENT_BIAS)
    if judged.quantity.facts.get("capped") or who_carries(errors[-1]):
        return blame(judged.finding, HEAVY_TAILS)
    return blame(judged.finding, *rivals, SLOW_CONVERGENCE)
