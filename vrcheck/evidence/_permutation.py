"""The quantities of a snapshot, which set new runs beside recorded ones, and their tests.

If old and new runs are exchangeable, the new ones are a random subset of all. Each function gives
−log of a bound on the chance that such a subset has a mean as high as theirs.

If the code's distribution has not changed, any run could as well have been recorded as new. So a
fail assumes nothing. A pass is the lack of one, where the runs were enough to give one.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.evidence import _near_normal as near_normal
from vrcheck.evidence import _normal as normal
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._normal import Measure, fisher_measure, normal_measure, student
from vrcheck.evidence._plan import Evidence, Plan, Test
from vrcheck.evidence._quantities import Mean, Quantity
from vrcheck.evidence._shape import Sample, scatter, with_tails


def most_log_p(old: int, new: int) -> float:
    """What so many runs give if every new one is above every old one."""
    return math.lgamma(old + new + 1) - math.lgamma(old + 1) - math.lgamma(new + 1)


def log_p(old: Array, new: Array) -> float:
    """Chernoff's bound, for runs that each join the subset by a coin, given the subset's size.

    That is what a logistic regression of the label on the value gains in likelihood, less the
    log-chance of the size. Any slope gives a valid bound, so Newton's method may stop early.
    """
    if not len(old) or not len(new):
        return 0.0
    z = standardise(np.concatenate([old, new]))[0]
    labels, share = np.arange(len(z)) >= len(old), len(new) / len(z)
    if not z[labels].sum() > 1e-9:
        return 0.0
    if new.min() > old.max():
        return most_log_p(len(old), len(new))
    design = np.column_stack([np.ones(len(z)), z])

    def likelihood(fit: Array) -> float:
        return -float(np.logaddexp(0, np.where(labels, -1, 1) * (design @ fit)).sum())

    fit = np.array([math.log(share / (1 - share)), 0.0])
    best = likelihood(fit)
    for _ in range(40):
        chances = (1 + np.tanh(design @ fit / 2)) / 2
        curvature = design.T @ (design * (chances * (1 - chances))[:, None]) + 1e-9 * np.eye(2)
        step = np.linalg.solve(curvature, design.T @ (labels - chances))
        while (reached := likelihood(fit + step)) < best and np.abs(step).max() > 1e-6:
            step /= 2
        if reached < best + 1e-3 or fit[1] + step[1] < 0:
            break
        fit, best = fit + step, reached
    return max(best + most_log_p(len(old), len(new)), 0.0)


def ranks(values: Array) -> Array:
    """Twice the ranks, which ties share."""
    ordered = np.sort(values)
    low, high = np.searchsorted(ordered, values, "left"), np.searchsorted(ordered, values, "right")
    return (low + high).astype(np.float64)


def ranks_log_p(old: Array, new: Array) -> float:
    """The same on ranks, for scores such as variances, of which one may dwarf all others."""
    return log_p(*np.split(ranks(np.concatenate([old, new])), [len(old)]))


def ties_log_p(old: Array, new: Array) -> float:
    """The exact chance that the subset holds one value only, if the new runs do."""
    if np.ptp(new):
        return 0.0
    counts = np.unique(np.concatenate([old, new]), return_counts=True)[1]
    ways = sum(math.comb(int(count), len(new)) for count in counts)
    return most_log_p(len(old), len(new)) - math.log(ways)


class Group(NamedTuple):
    """Of some runs: their count, their SD, and how far the highest lies above their mean."""

    runs: int
    sd: float
    reach: float

    def log_mgf(self, slopes: Array) -> Array:
        """About their mean. No runs like these exceed that of two points (Bennett)."""
        variance = self.sd**2 * (self.runs - 1) / self.runs
        if not (variance and self.reach):
            return np.zeros_like(slopes)
        high = math.log(variance) + slopes * self.reach
        low = 2 * math.log(self.reach) - slopes * variance / self.reach
        return np.asarray(np.logaddexp(high, low) - math.log(variance + self.reach**2))


def summaries_log_p(old: Group, new: Group, rise: float) -> float:
    """The bound of ``log_p`` from summaries alone. The new mean is ``rise`` above the old one.

    Jensen's inequality puts each group's moment generating function in place of its runs. Any
    slope and intercept give a valid bound, so a grid of them serves.
    """
    if not rise > 0:
        return 0.0
    old, new = (Group(g.runs, g.sd / rise, g.reach / rise) for g in (old, new))
    slopes = np.geomspace(1e-2, 1e2, 48)[:, None]
    before, after = old.log_mgf(slopes), new.log_mgf(slopes) + slopes
    odds = math.log(new.runs / old.runs) - before - (after - before) * np.linspace(0, 1, 33)
    subsets = old.runs * np.logaddexp(0, odds + before) + new.runs * np.logaddexp(0, odds + after)
    least = float(np.min(subsets - new.runs * (odds + slopes)))
    return max(most_log_p(old.runs, new.runs) - least, 0.0)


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
        return [old, old[count:]] if self._has_others(count) else [old]

    def _has_others(self, runs: int) -> bool:
        return self.coupled and len(self.old) >= 2 * runs

    def log_p(self, moved: float = 0.0) -> float:
        """Of the permutation test, on either side, if the new runs were ``moved`` by so much."""
        sign = 1 if self.new.mean + moved > self.old.mean else -1
        new = sign * (self.new.values + moved) - self.slack
        return min(log_p(sign * old, new) for old in self._recorded()) - math.log(2)

    def could_fail(self, runs: int, plan: Plan) -> bool:
        """Whether the permutation test would fail so many new runs, if all were far off."""
        others = len(self.old) - runs if self._has_others(runs) else len(self.old)
        return most_log_p(others, runs) - 2 * math.log(2) >= plan.fail_threshold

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
    holds = q.could_fail(len(q.new), plan)
    if q.pairs is not None:
        holds = q.ruled_out(plan) < math.inf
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
            return ranks_log_p(self.old, self.new / edge)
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
        exact = log_p(*np.split(distances, [len(old)]))
        return min(exact, log_p(np.abs(before), np.abs(after)))


def _of_sizes(sizes: Array) -> normal.Variance:
    return normal.Variance(rms(sizes), 2 * len(sizes) / max(scatter(sizes), 1e-4) ** 2)


def rise(q: Rise, accepted: Interval, rejected: Interval, plan: Plan) -> Evidence:
    edge = accepted[1]
    return Evidence(
        Test.EXACT, math.inf, q.log_p(edge) if q.measure().value > edge else 0.0, rejected
    )
