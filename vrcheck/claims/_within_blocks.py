"""The claims of the checks of single methods.

One of their runs is a block of n points, which returns a few statistics as an array. The first
two are the SD of a baseline score and of a score of the method, and the third is the size of the
scores. A variance from within a block is far steadier than one from between runs, and a rare event
shows n times as often.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrcheck.claims._gain import BLIND, gain_claim, gain_of, say_gain
from vrcheck.claims._means import ANY_BIAS, NO_BIAS, plain_mean
from vrcheck.claims._targets import Target
from vrcheck.engine import Claim, Columns, Judgement, Options, Said, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._plan import RARE, RARE_AMONG_TIES, Plan
from vrcheck.evidence._quantities import Doubt, Mean, Ratio
from vrcheck.evidence._sample import Sample
from vrcheck.words import _methods as words

#: The share of the tolerance that is left to the test of a method's bias. The rest is accepted.
RESOLVED = 0.8
_RESIDUE = 1e-6  # of the scores' spread: a larger mean is no remains of terms that cancel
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
        may_be_residue=abs(values.mean()) < _RESIDUE * (size or moments.rms(table[:, 0])),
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
    return _claim(name, source, quantity, words=words.block_mean, columns=columns)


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

    return _claim(name, source, quantity, words=words.residual, columns=Columns(columns))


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
    column: int,
    what: str,
    options: Options,
    enough: bool,
    scale: float = 1.0,
) -> Claim:
    """One statistic, times ``scale``, is the method's bias. A pass needs ``enough`` points."""
    tolerance = options.tolerance
    harmless = (1 - RESOLVED) * tolerance

    def quantity(_: int, plan: Plan) -> Mean:
        found, root = _mean(source, column), math.sqrt(source.n or 1)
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
            doubts += (words.too_precise(reach / yardstick, tolerance),)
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
    return _claim(
        name, source, quantity, accepted=accepted, words=words._say_method_bias, unit=unit
    )
