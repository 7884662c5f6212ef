"""What the findings of the checks of single methods say."""

import math

from vrcheck.claims._gain import say_gain
from vrcheck.engine import Judgement, Said
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._quantities import Doubt, Withholds
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED
from vrcheck.report._message import Message, Shown
from vrcheck.report._phrasing import between, figure, times
from vrcheck.words._finding import shown
from vrcheck.words._means import with_reach


def pair_gain(j: Judgement) -> Said:
    said = say_gain(j)
    if not (ratio := said.details["variance_ratio"]):
        return said
    rho = 2 / ratio - 1  # a pair has variance σ²(1 + ρ)/2
    words = Message(said.message, f"The two halves of a pair have ρ = {rho:.3f}.")
    return Said(words, {**said.details, "rho": rho})


def block_mean(j: Judgement) -> Said:
    measure, seen = shown(j), f"{j.quantity.facts['what']} is {figure(j.quantity.bias)}"
    if measure.interval == (0, 0):
        seen += ", which is too small to matter"
    elif math.isfinite(measure.value):
        seen += f", or {figure(measure.value, 2)} SD of one block {between(measure)}"
    return with_reach(j, f"{seen}.")


def residual(j: Judgement) -> Said:
    measure, size = shown(j), "the same in every block, and not 0"
    if math.isfinite(measure.value):
        size = f"{figure(measure.value, 2)} SD of one block {between(measure)}"
    return with_reach(j, f"the residual's {j.quantity.facts['what']} is {size}.")


def too_precise(reach: float, tolerance: float) -> Doubt:
    reason = (
        f"that rules out {figure(reach, 2)} SD, and a pass needs {tolerance:g}: the method is too "
        "precise for the budget"
    )
    remedy = (
        "Raise max_calls or tolerance, or give sample= as a SciPy distribution, whose draws can be "
        "spread evenly."
    )
    return Doubt("too-precise", Withholds.PASS, reason, remedy, lasting=True)


def _say_method_bias(j: Judgement) -> Said:
    q, measure = j.quantity, shown(j)
    seen = f"{q.facts['what']} is {figure(q.bias)}"
    if q.facts["varies"]:
        seen += (
            f", which is {figure(measure.value, 2)} SD of the method's estimate at "
            f"n = {j.claim.sources[0].n:,} {between(measure)}."
        )
    else:
        seen = Message(
            f"{seen}.", "The estimate has no spread, so any error at all would show in it."
        )
    if j.verdict == Verdict.FAIL:
        return with_reach(j, seen)
    details = {"bias": q.bias, "sd": q.deviations.sd}
    if j.look.supported:
        details["ruled_out"] = q.facts["reach"]
    if j.verdict in PASSED:
        seen = Message(seen, Shown(f"An error of {figure(q.facts['reach'], 2)} is ruled out."))
    return Said(seen, details)


def heuristic(j: Judgement) -> Said:
    measure, rival = shown(j), f"the {j.quantity.facts['rival']} heuristic"
    if not 0 < measure.value < math.inf:
        return Said(f"{'these weights leave' if measure.value else f'{rival} leaves'} no variance.")
    low, high = measure.interval
    ratio = Measure(1 / measure.value, 0.0, (1 / high, 1 / low if low else math.inf))
    return Said(
        f"these weights give {times(ratio.value)} the variance of {rival} {between(ratio)}."
    )
