"""Why the error falls too slowly."""

from vrcheck.diagnosis._bias_causes import PERSISTENT_BIAS
from vrcheck.diagnosis._no_variation import NO_EVENTS
from vrcheck.diagnosis._tails import HEAVY_TAILS, who_carries
from vrcheck.evidence._moments import standardise
from vrcheck.report import Cause, Finding, amend, blame
from vrcheck.report._phrasing import figure
from vrcheck.words._finding import Worded

SLOW_CONVERGENCE = Cause(
    "slow-convergence",
    "draws that repeat or depend on each other, or an integrand too rough for the claimed rate",
    "Check that n reaches the sampler, and that the rate's theorem covers this integrand.",
)


def diagnose_convergence(judged: Worded, _probes: object) -> Finding:
    if judged.quantity.facts["empty"]:
        return blame(amend(judged.finding, "Every run at the largest n is 0."), NO_EVENTS)
    errors = judged.quantity.facts["errors"][-1]
    _, bias, sd = standardise(errors)
    if abs(bias) > 0.5 * sd:
        words = f"At the largest n a bias of {figure(bias)} is left."
        return blame(amend(judged.finding, words), PERSISTENT_BIAS)
    heavy = judged.quantity.facts.get("capped") or who_carries(errors)
    return blame(judged.finding, HEAVY_TAILS if heavy else SLOW_CONVERGENCE)
