"""The claims about a multilevel sampler. A run is one path of each level: fine, coarse, and on.

Paths are cheap beside runs, so a fail always waits as long as it would among ties.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._gain import LEAST_GAIN, gain_claim, gain_of
from vrcheck.claims._means import ANY_BIAS, NO_BIAS, plain_mean
from vrcheck.claims._truth import Target
from vrcheck.engine import Claim, Columns, Judgement, Said, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._moments import SINGLE_ROUND_OFF, standardise
from vrcheck.evidence._normal import Measure, normal_measure
from vrcheck.evidence._plan import DOUBT_Z, RARE_AMONG_TIES, Plan
from vrcheck.evidence._quantities import Doubt, Mean, Ratio, Withholds
from vrcheck.evidence._shape import Sample
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED, Message, Shown
from vrcheck.report._phrasing import between, digits_for, figure
from vrcheck.words._finding import shown


class Level(NamedTuple):
    """Of fine − coarse. ``kurtosis_error`` is that of its logarithm."""

    mean: float
    error: float
    sd: float
    kurtosis: float
    kurtosis_error: float

    @classmethod
    def of(cls, fine: Array, coarse: Array) -> "Level":
        z, mean, sd = standardise(fine - coarse)
        _, centre, spread = standardise(fine)
        if sd <= SINGLE_ROUND_OFF * spread + 1e-14 * abs(centre):
            return cls(mean, 0.0, 0.0, math.nan, math.nan)
        squares, root = z * z, math.sqrt(len(z))
        kurtosis = float(squares @ squares) / len(z)
        influence = squares * squares / kurtosis - 2 * squares
        return cls(mean, sd / root, sd, kurtosis, float(influence.std()) / root)


def stalled(before: Level, last: Level, scale: float) -> bool:
    """Whether the mean correction surely keeps its sign and its size. ``scale`` is a score's SD."""
    least, most = (abs(before.mean) + sign * DOUBT_Z * before.error for sign in (-1, 1))
    steady = least > 0 and abs(last.mean) - DOUBT_Z * last.error > 0.8 * most
    return steady and before.mean * last.mean > 0 and abs(last.mean) > SINGLE_ROUND_OFF * scale


def slope(logs: dict[int, tuple[float, float]]) -> Measure | None:
    """How many powers of 2 a quantity gains in a level, from its log and that log's error in each.

    The interval allows for the sampling error, and not for a curve that is not yet straight.
    """
    if len(logs) < 2:
        return None
    levels = np.array(list(logs)) - np.mean(list(logs))
    weights = levels / (levels @ levels) / math.log(2)
    values, errors = np.array(list(logs.values())).T
    return normal_measure(float(weights @ values), math.hypot(*(weights * errors)), 10**6)


def _error(q: Mean) -> float:
    return q.deviations.sd / math.sqrt(len(q.deviations))


def ruled_out_by(q: Any) -> float:
    """The least error in a mean, in its own units, that the paths rule out."""
    return max(map(abs, normal_measure(q.bias, _error(q), len(q.deviations)).interval))


def _say_telescoping(j: Judgement) -> Said:
    q, level = j.quantity, j.column
    if j.verdict in PASSED:
        most = max(ruled_out_by(each.look.quantity) for each in j.weighed.values())
        seen = (
            f"each level's coarse mean is the fine mean below it: {j.look.runs:,} paths a level "
            f"rule out a gap of {most:.2g}."
        )
        if (last := q.facts["last"]) < most:
            seen = Message(
                seen, f"A smaller one could hide, and the finest correction is {last:.2g}."
            )
        return Said(seen, {"ruled_out": most})
    below = q.facts["below"]
    digits = digits_for(below, max(abs(q.bias), _error(q)))
    seen = (
        f"the coarse scores of level {level} have a mean of {figure(below + q.bias, digits)}, and "
        f"the fine scores of level {level - 1} have {figure(below, digits)}."
    )
    return Said(seen, {"level": level, "difference": q.bias})


def _say_limit(j: Judgement) -> Said:
    q = j.quantity
    digits = digits_for(q.truth, max(abs(q.bias), _error(q)))
    seen = (
        f"the levels add up to {figure(q.truth + q.bias, digits)} ± {_error(q):.2g}, against "
        f"{figure(q.truth, digits)}, and finer ones may add {q.slack:.2g}."
    )
    if j.verdict not in PASSED:
        return Said(seen)
    ruled_out = Shown(f"A bias of {ruled_out_by(q):.2g} is ruled out.")
    return Said(Message(seen, ruled_out), {"ruled_out": ruled_out_by(q)})


def _correlation(gain: Measure) -> str:
    return f"{1 - 1 / gain.value:.3f}"


def weak_level(level: int, gain: Measure) -> Doubt:
    reason = f"at level {level} it is only {_correlation(gain)}, which adds variance"
    return Doubt("weak-level", Withholds.SILENCE, reason)


def _say_coupling(j: Judgement) -> Said:
    seen = f"the correlation of fine and coarse is {_correlation(shown(j))} at level {j.column}."
    level = j.quantity.facts.get("weak", j.column) if j.verdict == Verdict.WARN else j.column
    return Said(seen, {"level": level})


def _say_decay(j: Judgement) -> Said:
    measure, level = shown(j), j.column
    seen = f"at level {level}, fine − coarse has under {SINGLE_ROUND_OFF:g} of the scores' SD."
    if measure.value < math.inf:
        below, own = (figure(sd**2) for sd in j.quantity.facts["sds"])
        seen = (
            f"the variance of fine − coarse goes from {below} at level {level - 1} to {own} at "
            f"level {level}, a ratio of {figure(measure.value)} {between(measure)}."
        )
    return Said(seen, {"level": level})


# _SHOWS: corpus "multilevel/summed"
_SHOWS = 2.5  # standard errors of a gap


class _Paths:
    def __init__(self, source: Source) -> None:
        self.source, self.finest = source, source.runs.values.shape[1] // 2 - 1

    def fine(self, level: int) -> Array:
        return self.source.runs.values[:, 2 * level]

    def coarse(self, level: int) -> Array:
        return self.source.runs.values[:, 2 * level + 1]

    def moments(self, level: int) -> Level:
        return Level.of(self.fine(level), self.coarse(level))

    def mean(self, values: Array, target: Target) -> Mean:
        """Scores that never vary may be waiting for a rare event, and show nothing."""
        finest, doubts = self.fine(self.finest), []
        if not np.ptp(finest):
            reason = "the finest level's scores never vary"
            doubts.append(Doubt("constant-scores", Withholds.FAIL | Withholds.PASS, reason))
        size, epsilon = moments.rms(finest), self.source.runs.epsilon
        return plain_mean(values, target, size, epsilon, rare=RARE_AMONG_TIES, doubts=tuple(doubts))

    def gain(self, baseline: Array, method: Array, level: int, **more: Any) -> Ratio:
        samples = (Sample(self.fine(level) - self.coarse(level)),)
        return gain_of(baseline, method, rare=RARE_AMONG_TIES, samples=samples, **more)

    def claim(self, name: str, quantity: Callable[[int, Plan], Ratio], **more: Any) -> Claim:
        columns = Columns([self.finest])
        return gain_claim([self.source], quantity, LEAST_GAIN, name=name, columns=columns, **more)


def telescoping(source: Source) -> Claim:
    """The coarse score of a level has the mean of the fine score of the level below."""
    paths = _Paths(source)

    def quantity(level: int, plan: Plan) -> Mean:
        """A gap within the tolerance is followed up if it shows, or may stall the corrections."""
        found = paths.mean(paths.coarse(level) - paths.fine(level - 1), Target(0.0))
        last, runs = paths.moments(paths.finest), found.deviations
        suspect = found.beyond > _SHOWS * runs.sd / math.sqrt(len(runs))
        if not suspect and paths.finest > 1:
            stalls = stalled(paths.moments(paths.finest - 1), last, paths.moments(0).sd)
            suspect = stalls and ruled_out_by(found) > abs(last.mean)
        doubts = (
            (*found.doubts, Doubt("small-gap", Withholds.PASS, "")) if suspect else found.doubts
        )
        facts = {"below": float(paths.fine(level - 1).mean()), "last": abs(last.mean)}
        return replace(found, doubts=doubts, facts=facts, may_be_residue=False)

    return Claim(
        "telescoping",
        [source],
        quantity,
        NO_BIAS,
        ANY_BIAS,
        words=_say_telescoping,
        unit="difference, in SDs of the difference of two paths",
        columns=Columns(range(1, paths.finest + 1)),
    )


def limit(source: Source, truth: float) -> Claim:
    """The levels add up to the truth, but for what finer levels would still add."""
    paths = _Paths(source)

    def quantity(column: int, plan: Plan) -> Mean:
        """Corrections that fall by 1/√2 a level add up to 2.4 times the last.

        That one may be near 0 by a change of sign, so the one before it counts too.
        """
        last, table = paths.moments(paths.finest), source.runs.values
        before = abs(paths.moments(paths.finest - 1).mean) if paths.finest > 1 else 0.0
        left = max(3 * (abs(last.mean) + last.error), before)
        return paths.mean((table[:, ::2] - table[:, 1::2]).sum(axis=1), Target(truth, left))

    unit = "bias, in SDs of the sum of one path of each level"
    return Claim("unbiased", [source], quantity, NO_BIAS, ANY_BIAS, words=_say_limit, unit=unit)


def coupling(source: Source) -> Claim:
    """Fine and coarse are correlated at the finest level. At coarse ones a scheme may be unstable.

    A score that does not vary needs no coupling.
    """
    paths = _Paths(source)

    def at(level: int, **more: Any) -> Ratio:
        fine, coarse = (moments.standardise(y)[0] for y in (paths.fine(level), paths.coarse(level)))
        if not (fine.any() and coarse.any()):
            return paths.gain(np.ones(len(fine)), np.zeros(len(fine)), level, **more)
        return paths.gain(fine * fine + coarse * coarse, (fine - coarse) ** 2, level, **more)

    def quantity(finest: int, plan: Plan) -> Ratio:
        for level in range(finest - 1, 0, -1):
            if (found := at(level).measure(near_normal=False, among=1)).interval[1] < LEAST_GAIN:
                return at(finest, doubts=(weak_level(level, found),), facts={"weak": level})
        return at(finest)

    unit = "1 / (1 − the correlation of fine and coarse)"
    return paths.claim("coupling", quantity, words=_say_coupling, unit=unit)


def decay(source: Source) -> Claim:
    """The variance of fine − coarse falls into the finest level. At coarse ones it may yet rise."""
    paths = _Paths(source)

    def quantity(level: int, plan: Plan) -> Ratio:
        below, own = (paths.fine(k) - paths.coarse(k) for k in (level - 1, level))
        facts = {"sds": [paths.moments(k).sd for k in (level - 1, level)]}
        if not (sd := facts["sds"][1]):
            return paths.gain(np.ones(len(own)), np.zeros(len(own)), level, facts=facts)
        top, bottom = (((y - y.mean()) / sd) ** 2 for y in (below, own))
        return paths.gain(top, bottom, level, facts=facts)

    unit = "the variance of the level below, over the finest level's"
    return paths.claim("decay", quantity, words=_say_decay, unit=unit)
