"""What a finding on a rate of convergence says."""

import math

from vrcheck.engine import Judgement, Said
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._moments import rms
from vrcheck.evidence._quantities import Fact, Mean
from vrcheck.evidence._shape import carriers
from vrcheck.report import Verdict
from vrcheck.report._message import Message
from vrcheck.report._phrasing import between, counted, figure
from vrcheck.words._finding import shown


def _say_convergence(j: Judgement) -> Said:
    q, facts = j.quantity, j.quantity.facts
    if j.verdict == Verdict.SKIPPED:
        if isinstance(q, Fact) and not facts["known"]:
            return Said("the runs at the largest size never vary, as if none saw an event.")
        return Said(f"{counted(j.look.plan.runs, 'run')} cannot fit a rate.")
    sizes, errors = facts["sizes"], facts["errors"]
    details = {"rms_errors": [rms(error) for error in errors]}
    if isinstance(q, Fact):
        seen = f"at n = {sizes[-1]:,} no error is left, but for round-off."
        if errors[-1].any():
            seen = "only the largest size shows any error, so no rate can be fitted."
        return Said(seen, details, {"value": math.inf, "interval": (-math.inf, math.inf)})
    measure = facts["rate"].measure(False, j.look.among) if isinstance(q, Mean) else shown(j)
    if abs(measure.value) + measure.error < 1e-9:  # errors that stay as they are, but for round-off
        measure = Measure(0.0, 0.0, (0.0, 0.0))
    seen = (
        f"from n = {sizes[0]:,} to {sizes[-1]:,} the {'error' if facts['known'] else 'spread'} "
        f"falls at the rate {figure(measure.value)} {between(measure)}"
    )
    claimed = facts["claimed"]
    seen += "." if j.verdict == Verdict.PASS else f", and the claim is {claimed:g}."
    more = ""
    if isinstance(q, Mean):
        more = "It is reaching a floor, as a bias no longer falls."
    elif facts["capped"]:
        more = "A few runs hold much of it at every size, so the largest errors were capped."
    elif j.verdict == Verdict.INCONCLUSIVE and carriers(errors[0]).few:
        more = "Rare runs carry the error at the smallest size, so it is slow to measure."
    figures = {"value": measure.value, "interval": measure.interval, "rejected": j.claim.rejected}
    return Said(Message(seen, more), details, figures)
