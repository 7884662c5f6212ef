"""From the runs of each method to its variance, and to its ratios against crude sampling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrcheck.base._estimate import Estimate
from vrcheck.base._integrand import uniform
from vrcheck.base._types import Integrand, Interval
from vrcheck.comparison._candidates import Candidate
from vrcheck.estimators._accumulation import norm
from vrcheck.estimators._blocks import blocks
from vrcheck.estimators._inputs import checked
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._normal import half_width, student
from vrcheck.evidence._plan import FACT_RATE
from vrcheck.evidence._shape import NO_VARIANCE, tail_index

_UNSETTLED = 1.5  # an interval for a variance whose ends are further apart than this factor
_ERRATIC = 0.3  # a relative error of a variance, which shows that a few runs carry it


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One method in a :class:`Comparison`. Each ratio is crude's figure over this method's.

    A ratio of variances is NaN where it would mean nothing, and ``no_ratio`` then says why.

    Attributes:
        name: The method.
        description: What it does.
        estimate: From the first run, of n evaluations; so are ``stderr`` and ``fsd``.
        variance: Of one score, from all runs.
        variance_interval: A 95% interval, as are the others.
        exact_variance: Of one score, where it is known.
        evaluations_per_score: 2 for an antithetic pair, for instance.
        variance_ratio: V.
        labour_ratio: L, of the cost of one score.
        efficiency_ratio: F = V L, the gain at equal cost.
        sd_efficiency_ratio: F′ = √V L.
        efficiency: 1 / (MSE × cost), for one run.
        bias: How far the runs are off the truth, or else off crude sampling, where that is more
            than chance allows. Otherwise 0.
        settled: Whether the variance rests on enough points to be trusted.
        no_ratio: ``"bias"``; ``"crude"``, whose variance is not finite; ``"weights"``, where a
            few weighted draws carry the estimate; ``"missed"``, where the runs may have missed the
            few points that carry crude's variance; or empty.
        points_per_set: For a randomised point set, the size at which its gain holds.
    """

    name: str
    description: str
    estimate: float
    stderr: float
    fsd: float
    variance: float
    variance_interval: Interval
    exact_variance: float | None
    evaluations_per_score: int
    variance_ratio: float
    variance_ratio_interval: Interval
    labour_ratio: float
    efficiency_ratio: float
    efficiency_ratio_interval: Interval
    sd_efficiency_ratio: float
    efficiency: float
    bias: float
    settled: bool = True
    no_ratio: str = ""
    points_per_set: int | None = None


class Pooled(NamedTuple):
    """What the runs of one method say together."""

    first: Estimate
    runs: int
    mean: float
    stderr: float  # of one run, root mean square
    sd: float  # of one score
    variance_error: float  # the relative standard error of its variance
    labour: float  # of one run
    scores: float  # in one run

    @property
    def mean_error(self) -> float:
        return self.stderr / math.sqrt(self.runs)


def pool(candidate: Candidate, runs: Sequence[Estimate], seconds: Sequence[float] | None) -> Pooled:
    values, stderrs = np.array([tuple(run) for run in runs]).T
    evaluations, root = runs[0].evaluations or 0, math.sqrt(len(runs))
    stderr, scores = norm(stderrs) / root, evaluations / candidate.cost
    return Pooled(
        first=runs[0],
        runs=len(runs),
        mean=float(values[0] + np.mean(values - values[0])),
        stderr=stderr,
        sd=stderr * math.sqrt(scores),
        variance_error=float(np.std((stderrs / stderr) ** 2, ddof=1)) / root if stderr else 0.0,
        labour=evaluations if seconds is None else float(np.median(seconds)),
        scores=scores,
    )


def measure(
    candidate: Candidate,
    own: Pooled,
    crude: Pooled,
    truth: float | None,
    infinite_variance: bool,
    among: int,
) -> Measurement:
    """Of one ``among`` so many methods. ``infinite_variance`` is said of crude sampling."""

    def around(value: float, *variance_errors: float) -> Interval:
        """Welch's interval, on a log scale."""
        variance_error = math.hypot(*variance_errors)
        dof = (
            (own.runs - 1) / sum((part / variance_error) ** 4 for part in variance_errors)
            if variance_error
            else 1
        )
        factor = math.exp(half_width(dof) * variance_error)
        return value / factor, value * factor

    round_off = moments.round_off(max(abs(own.mean), crude.sd), math.inf)
    sd = own.sd if own.sd > round_off else 0.0
    gap = own.mean - (crude.mean if truth is None else truth)
    chance = math.hypot(own.mean_error, crude.mean_error if truth is None else 0)
    # The engine excuses any gap beside skewed runs, as of scrambled points. Advice must not.
    biased = (
        abs(gap) > -float(student(FACT_RATE / 2 / among, own.runs - 1)) * chance + 16 * round_off
    )
    bias = gap if biased else 0.0
    doubts = {
        "bias": biased,
        "weights": candidate.weighted and own.variance_error > _ERRATIC,
        "crude": infinite_variance,
        "missed": candidate.blind and own is not crude and crude.variance_error > _ERRATIC,
    }
    no_ratio = next((reason for reason, holds in doubts.items() if holds), "")
    s = _over(crude.sd, sd) if crude.sd and not no_ratio else math.nan
    s = 1.0 if own is crude else s
    low, high = around(sd * sd, own.variance_error)
    # An error bar from a few replicates varies by this much, however light the tails.
    usual = math.sqrt(2 / (own.first.dof or math.inf) / own.runs)
    variance_errors = () if own is crude else (own.variance_error, crude.variance_error)
    labour = _over(crude.labour / crude.scores, own.labour / own.scores)
    rmse = math.hypot(own.stderr if sd else 0, bias)
    return Measurement(
        name=candidate.name,
        description=candidate.description,
        estimate=own.first.value,
        stderr=own.first.stderr,
        fsd=float(own.first.fsd),
        variance=sd * sd,
        variance_interval=(low, high),
        exact_variance=candidate.exact_variance,
        evaluations_per_score=candidate.cost,
        variance_ratio=s * s,
        variance_ratio_interval=around(s * s, *variance_errors),
        labour_ratio=labour,
        efficiency_ratio=s * s * labour,
        efficiency_ratio_interval=around(s * s * labour, *variance_errors),
        sd_efficiency_ratio=s * labour,
        efficiency=_over(1, rmse * rmse * own.labour),
        bias=bias,
        settled=bool(high <= _UNSETTLED * low or own.variance_error < 2 * usual),
        no_ratio=no_ratio,
        points_per_set=own.first.details.get("points"),
    )


def _over(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf


_MOST_POINTS = 2**18
_LARGEST_SHARE = 0.01  # of the sum of squares. A bounded peak has a heavy flank, but many tops


def lacks_variance(f: Integrand, dim: int, points: int, seed: int) -> bool:
    """From the tails of f at new points."""
    rng, score = np.random.default_rng(seed), checked(f)
    y = np.concatenate(
        [score(uniform(rng, m, dim)) for m in blocks(min(points, _MOST_POINTS), dim)]
    )
    z = standardise(y)[0]
    if np.max(z * z) <= _LARGEST_SHARE * len(z):
        return False
    tail = tail_index(y)
    return tail.k + tail.error > NO_VARIANCE  # so near the limit, it cannot be measured
