"""Why the error falls too slowly."""

import math

import numpy as np

from vrcheck.diagnosis._bias_causes import PERSISTENT_BIAS
from vrcheck.diagnosis._no_variation import NO_EVENTS
from vrcheck.diagnosis._tails import HEAVY_TAILS, who_carries
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._plan import DOUBT_Z
from vrcheck.report import Cause, Finding, amend, blame
from vrcheck.report._phrasing import figure
from vrcheck.words._finding import Worded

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
