"""The claims about a multilevel sampler. A run is one path of each level: fine, coarse, and on.

Paths are cheap beside runs, so a fail always waits as long as it would among ties.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._gain import gain_claim, gain_of
from vrcheck.claims._means import ANY_BIAS, NO_BIAS, plain_mean
from vrcheck.claims._targets import Target
from vrcheck.engine import Claim, Columns, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._levels import Level, stalled
from vrcheck.evidence._plan import RARE_AMONG_TIES, Plan
from vrcheck.evidence._quantities import Doubt, Mean, Ratio, Withholds
from vrcheck.evidence._sample import Sample
from vrcheck.words import _levels as words

_SHOWS = 2.5  # standard errors of a gap
_LEAST_GAIN = 1.2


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
        return gain_claim([self.source], quantity, _LEAST_GAIN, name=name, columns=columns, **more)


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
            suspect = stalls and words.ruled_out_by(found) > abs(last.mean)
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
        words=words._say_telescoping,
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
    return Claim(
        "unbiased", [source], quantity, NO_BIAS, ANY_BIAS, words=words._say_limit, unit=unit
    )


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
            if (found := at(level).measure(near_normal=False, among=1)).interval[1] < _LEAST_GAIN:
                return at(finest, doubts=(words.weak_level(level, found),), facts={"weak": level})
        return at(finest)

    unit = "1 / (1 − the correlation of fine and coarse)"
    return paths.claim("coupling", quantity, words=words._say_coupling, unit=unit)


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
    return paths.claim("decay", quantity, words=words._say_decay, unit=unit)
