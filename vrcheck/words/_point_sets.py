"""What the findings on a point set say."""

import math

from vrcheck.claims._gain import say_gain
from vrcheck.engine import Judgement, Said
from vrcheck.report import Verdict
from vrcheck.report._message import Message
from vrcheck.report._phrasing import between, figure
from vrcheck.words._finding import shown


def uniform(j: Judgement) -> Said:
    q, regions = j.quantity, j.quantity.facts["regions"]
    if j.verdict == Verdict.PASS:
        return Said(
            f"each of {len(regions):,} regions holds its volume of the points: an error of "
            f"{q.means.gap.max():.2g} is ruled out."
        )
    region, share = regions[i := q.worst()], q.means.scores.mean[i]
    seen = f"{share:.2%} of the points lie {region.words}, against {region.volume:.2%}."
    return Said(seen, {"axes": region.axes})


def set_mean(j: Judgement) -> Said:
    axes, measure = j.quantity.facts["axes"], shown(j)
    what = "".join(f"(u[{axis}] − ½)" for axis in axes)
    seen = f"the mean of {what} is {figure(j.quantity.bias)}"
    if math.isfinite(measure.value) and measure.interval != (0, 0):
        seen += f", or {figure(measure.value, 2)} SD of one set {between(measure)}"
    return Said(f"{seen}.", {"axes": axes})


def _say_even_spread(j: Judgement) -> Said:
    measure, n = shown(j), j.quantity.facts["n"]
    size = "unlimited" if measure.value > 1e12 else f"{figure(measure.value)} {between(measure)}"
    seen = f"at n = {n:,}, the gain over independent points on axis {j.column} is {size}."
    if j.verdict == Verdict.FAIL:
        seen = Message(seen, f"The claim is at least {j.claim.accepted[0]:g}.")
    return Said(seen, {**say_gain(j).details, "axes": [j.column]})
