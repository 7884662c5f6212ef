"""The claims of the checks of single methods.

One of their runs is a block of n points, which returns a few statistics as an array. The first
two are the SD of a baseline score and of a score of the method, and the third is the size of the
scores. A variance from within a block is far steadier than one from between runs, and a rare event
shows n times as often.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrcheck.claims._gain import BLIND, gain_claim, gain_of, say_gain, squares_of
from vrcheck.claims._means import ANY_BIAS, NO_BIAS, plain_mean
from vrcheck.claims._truth import Target
from vrcheck.engine import Claim, Columns, Judgement, Options, Said, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.evidence._normal import Measure, normal_measure
from vrcheck.evidence._plan import RARE, RARE_AMONG_TIES, Plan
from vrcheck.evidence._quantities import Doubt, Mean, Ratio, Withholds
from vrcheck.evidence._shape import Sample
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED, Message, Shown
from vrcheck.report._phrasing import between, figure, times
from vrcheck.words._finding import shown
from vrcheck.words._means import with_reach

#: The column of a block that has the method's bias. Any further statistics follow it.
BIAS = 3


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


# _MOST: test_weights_that_are_a_little_worse_than_every_heuristic_pass
_MOST = 1.5  # times the variance of the worst of the heuristics


def heuristic_variance(source: Source, heuristics: Sequence[str]) -> Claim:
    """A run is one draw from each technique, scored with the user's weights and each heuristic."""

    def quantity(column: int, plan: Plan) -> Ratio:
        own, *rivals = (
            Sample(y, noise=SINGLE_ROUND_OFF * abs(y.mean())) for y in source.runs.values.T
        )
        name, rival = max(zip(heuristics, rivals, strict=True), key=lambda pair: pair[1].sd)
        top, bottom = squares_of(rival, own)
        return gain_of(top, bottom, samples=(own,), rare=RARE_AMONG_TIES, facts={"rival": name})

    unit = "the heuristic's variance over that of these weights"
    return gain_claim([source], quantity, 1 / _MOST, name="variance", words=heuristic, unit=unit)


#: The share of the tolerance that is left to the test of a method's bias. The rest is accepted.
# RESOLVED: corpus "control/sound"
RESOLVED = 0.8
# _EXACT: test_the_rounded_mean_of_a_perfect_control_passes
_EXACT = 0.01  # of a crude SD, to which an estimate with no spread is held


def _doubts(source: Source) -> tuple[Doubt, ...]:
    baseline, method = source.runs.values[:, :2].T
    return (BLIND,) if method.any() and not baseline.any() else ()


def block_gain(
    source: Source, settings: dict[str, Any], words: Callable[[Judgement], Said] = say_gain
) -> Claim:
    def quantity(column: int, plan: Plan) -> Ratio:
        sds = source.runs.values[:, :2]
        baseline, method = (sds / (sds.max() or 1.0)).T ** 2
        cost = settings["cost"][0] / settings["cost"][1]
        return gain_of(baseline, method, cost, samples=(Sample(sds[:, 0]),), doubts=_doubts(source))

    return gain_claim([source], quantity, settings["at_least"], words=words)


def _mean(source: Source, column: int, slack: float = 0.0, size: float = 0.0, **more: Any) -> Mean:
    """A ``size`` replaces the third statistic, for a column in units of its own."""
    table, epsilon = source.runs.values, source.runs.epsilon
    values = table[:, column]
    return plain_mean(
        values,
        Target(0.0, slack),
        size or float(np.median(table[:, 2])),
        epsilon,
        rare=RARE_AMONG_TIES if moments.mostly_tied(table[:, 0]) else RARE,
        may_be_residue=abs(values.mean()) < SINGLE_ROUND_OFF * (size or moments.rms(table[:, 0])),
        doubts=_doubts(source),
        **more,
    )


def _claim(name: str, source: Source, quantity: Callable[[int, Plan], Mean], **more: Any) -> Claim:
    usual: dict[str, Any] = {"accepted": NO_BIAS, "unit": "mean, in SDs of one block's"}
    return Claim(name, [source], quantity, rejected=ANY_BIAS, **(usual | more))


def block_means(
    name: str,
    source: Source,
    slacks: dict[int, float],
    *,
    what: str,
    sizes: dict[int, float] | None = None,
) -> Claim:
    """The statistics in ``slacks`` have a mean of 0. ``what`` names them, for a sentence."""

    def quantity(column: int, plan: Plan) -> Mean:
        size = (sizes or {}).get(column, 0.0)
        return _mean(source, column, slacks[column], size, facts={"what": what})

    columns = Columns(list(slacks), numbered=True)
    return _claim(name, source, quantity, words=block_mean, columns=columns)


def unpredictable(name: str, source: Source, columns: tuple[int, ...], *, what: str) -> Claim:
    """A residual has no trend, in the first column, and no pattern, in the others.

    A pattern is measured by a mean square, so only a value above 0 speaks against the claim.
    """

    def quantity(column: int, plan: Plan) -> Mean:
        if column == columns[0]:
            return _mean(
                source, column, facts={"what": "rise from a lower conditional to a higher"}
            )
        found = _mean(source, column, facts={"what": f"dependence on {what}"})
        return replace(found, truth=min(found.bias, 0.0))

    return _claim(name, source, quantity, words=residual, columns=Columns(columns))


@dataclass(frozen=True, kw_only=True)
class _MethodBias(Mean):
    """It is shown in SDs of the method's estimate, which is the ``yardstick``."""

    yardstick: float

    def measure(self, near_normal: bool, among: float) -> Measure:
        if not self.yardstick:
            return super().measure(near_normal, among)
        runs = self.deviations
        error = runs.sd / self.yardstick / math.sqrt(len(runs))
        return normal_measure(self.bias / self.yardstick, error, len(runs), among)


def method_bias(
    name: str,
    source: Source,
    what: str,
    options: Options,
    enough: bool,
    scale: float = 1.0,
) -> Claim:
    """Its ``BIAS`` is in units of ``scale``. A pass needs ``enough`` points."""
    tolerance = options.tolerance
    harmless = (1 - RESOLVED) * tolerance

    def quantity(_: int, plan: Plan) -> Mean:
        found, root = _mean(source, BIAS), math.sqrt(source.n or 1)
        crude, own = (moments.rms(sds) / root / scale for sds in source.runs.values[:, :2].T)
        noise = found.deviations.sd
        yardstick = own or max(_EXACT * crude, noise / RESOLVED)
        allowed, room = harmless * yardstick, RESOLVED * yardstick
        reach = found.slack + allowed + tolerance * noise
        resolution, doubts = 1.0, found.doubts
        if enough or reach <= tolerance * yardstick:
            resolution = max(room / noise, 1e-6) if enough and noise > room else 1.0
            reach = min(reach, max(tolerance * yardstick, found.slack + allowed))
        else:
            doubts += (too_precise(reach / yardstick, tolerance),)
        kept = {key: getattr(found, key) for key in found.__dataclass_fields__}
        facts = {"what": what, "varies": bool(own), "reach": reach}
        changed: dict[str, Any] = {
            "allowed": allowed,
            "resolution": resolution,
            "doubts": doubts,
            "facts": facts,
        }
        return _MethodBias(yardstick=yardstick, **(kept | changed))

    unit = "bias, in SDs of the method's estimate"
    accepted = -harmless, harmless
    return _claim(name, source, quantity, accepted=accepted, words=_say_method_bias, unit=unit)
