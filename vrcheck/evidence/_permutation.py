"""The quantities of a snapshot, which set new runs beside recorded ones, and their tests.

If the code's distribution has not changed, any run could as well have been recorded as new. So a
fail assumes nothing. A pass is the lack of one, where the runs were enough to give one.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.evidence import _near_normal as near_normal
from vrcheck.evidence import _normal as normal
from vrcheck.evidence import _shuffles as shuffles
from vrcheck.evidence._intervals import Measure, fisher_measure, normal_measure, student
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._plan import Evidence, Plan, Test
from vrcheck.evidence._quantities import Mean, Quantity
from vrcheck.evidence._sample import Sample, scatter, with_tails


@dataclass(frozen=True, kw_only=True)
class Shift(Quantity):
    """Of the mean. One within ``allowed`` and ``round_off`` is accepted, and twice that rejected.

    If ``coupled``, new run i had the seed of recorded run i. If it made the same draws too, then
    ``pairs`` has their differences.
    """

    old: Sample
    new: Sample
    allowed: float
    round_off: float
    coupled: bool
    pairs: Sample | None = None
    rare: float | None = None

    @property
    def slack(self) -> float:
        return self.allowed + self.round_off

    @property
    def estimate(self) -> tuple[float, float, int]:
        """The shift, its standard error, and the runs that the error rests on."""
        if self.pairs is not None:
            sd = max(self.pairs.sd, self.round_off / 4)
            return self.pairs.mean, sd / math.sqrt(len(self.pairs)), len(self.pairs)
        error = math.hypot(*(runs.sd / math.sqrt(len(runs)) for runs in (self.old, self.new)))
        return self.new.mean - self.old.mean, error, min(len(self.old), len(self.new))

    def measure(self, near_normal: bool, among: float) -> Measure:
        return normal_measure(*self.estimate, among)

    def _recorded(self) -> list[Array]:
        """Runs that share seeds are not exchangeable, so the test is against the other ones.

        Those may lack a rare event that the first ones have, so it must hold against all too.
        """
        old, count = self.old.values, len(self.new)
        return [old, old[count:]] if self.coupled and len(old) >= 2 * count else [old]

    def log_p(self, moved: float = 0.0) -> float:
        """Of the permutation test, on either side, if the new runs were ``moved`` by so much."""
        sign = 1 if self.new.mean + moved > self.old.mean else -1
        new = sign * (self.new.values + moved) - self.slack
        return min(shuffles.log_p(sign * old, new) for old in self._recorded()) - math.log(2)

    def ruled_out(self, plan: Plan) -> float:
        """The shift that would fail, but for a chance of ``false_pass``."""
        if self.allowed:
            return 2 * self.allowed
        (shift, error, count), goal = self.estimate, plan.fail_threshold + math.log(2)
        if self.pairs is not None:
            caught = near_normal.bias_caught(
                count, count - 1, Plan(math.exp(-goal), plan.false_pass, 1)
            )
            return self.slack + error * math.sqrt(count) * caught
        unit = error or self.slack or 1.0

        def toward(sign: int) -> float:
            return normal.crossing(lambda k: self.log_p(sign * k * unit - shift), goal, 1e-2)

        spare = float(student(1 - plan.false_pass, count - 1)) * error
        return max(toward(1), toward(-1)) * unit + spare


def shift(q: Shift, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    """The permutation test and the paired one each get half of ``false_fail``."""
    (size, error, count), found = q.estimate, q.log_p()
    most = min(shuffles.most_log_p(len(old), len(q.new)) for old in q._recorded()) - math.log(2)
    holds = q.pairs is not None or most - math.log(2) >= plan.fail_threshold
    if q.pairs is not None:
        found = max(found, near_normal.against_mean(Mean(samples=(q.pairs,), allowed=q.slack)))
    if q.allowed:
        reach = abs(size) + float(student(1 - plan.false_pass, count - 1)) * error
        holds = reach <= 2 * q.allowed + q.round_off
    return Evidence(Test.EXACT, math.inf if holds else 0.0, found - math.log(2), rejected)


@dataclass(frozen=True, kw_only=True)
class Rise(Quantity):
    """The new SD over the recorded one: of ``runs``, of ``pairs`` of them on the same draws, or
    by ``sizes`` that each estimate an SD, such as error bars.
    """

    old: Array
    new: Array
    of: Literal["runs", "pairs", "sizes"]
    rare: float | None = None

    @cached_property
    def _paired(self) -> tuple[float, float, int]:
        """The ratio of SDs, and the standard error of its log (Pitman, Morgan)."""
        count = min(len(self.old), len(self.new))
        old, new = Sample(self.old[:count]), Sample(self.new[:count])
        correlation = float(old.z @ new.z) / (count - 1)
        return new.sd / old.sd, math.sqrt(max(1 - correlation**2, 1e-18) / (count - 2)), count

    def measure(self, near_normal: bool = False, among: float = 1) -> Measure:
        if self.of == "pairs":
            ratio, error, count = self._paired
            low, high = np.exp(normal_measure(0.0, error, count - 1, among).interval)
            return Measure(ratio, ratio * error, (ratio * low, ratio * high))
        new, old = map(with_tails if self.of == "runs" else _of_sizes, (self.new, self.old))
        return fisher_measure(new, old, among).root()

    def log_p(self, edge: float) -> float:
        """Against a ratio of at most ``edge``."""
        if self.of == "sizes":
            return shuffles.ranks_log_p(self.old, self.new / edge)
        if self.of == "pairs":
            ratio, error, count = self._paired
            t = (ratio / edge - edge / ratio) / (2 * error)
            return normal.mean_log_e(t, count, count - 2) if t > 0 else 0.0
        # Distances from the mean of all runs make an exact test. It must hold about their own too.
        old, new = Sample(self.old), Sample(self.new)
        unit = max(old.sd, new.sd)
        before, after = old.z * (old.sd / unit), new.z * (new.sd / unit / edge)
        # Shrinking runs toward a mean that one of them sets would part the rest from the old ones.
        # Old and new runs take the same arithmetic, since round-off must not part those that tie.
        moved = self.new if edge >= 1 else new.mean + (self.new - new.mean) / edge
        distances = np.abs(standardise(np.concatenate([self.old, moved]))[0])
        exact = shuffles.log_p(*np.split(distances, [len(old)]))
        return min(exact, shuffles.log_p(np.abs(before), np.abs(after)))


def _of_sizes(sizes: Array) -> normal.Variance:
    return normal.Variance(rms(sizes), 2 * len(sizes) / max(scatter(sizes), 1e-4) ** 2)


def rise(q: Rise, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    edge = accepted[1]
    return Evidence(
        Test.EXACT, math.inf, q.log_p(edge) if q.measure().value > edge else 0.0, rejected
    )
