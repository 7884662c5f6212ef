"""A reference of whose runs only each column's mean, SD and extremes were kept."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._recorded import Summary
from vrcheck.claims._tallies import ColumnTally, adopt
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._quantities import Doubt, Withholds
from vrcheck.evidence._running import RunningMoments
from vrcheck.evidence._sample import Sample
from vrcheck.evidence._shape import gross_skewness
from vrcheck.subjects._runs import Runs

# Among 100 runs of a gamma law, the skewness is about this share of how many more SDs the highest
# lies above the mean than the lowest lies below it.
_BY_EXTREMES = 0.5
_ROUNDED = 1 / 8  # SDs by which a stored extreme may overshoot


class Summarised:
    """Its ``runs`` are all the mean. What a test needs of a column comes from ``sample``."""

    def __init__(self, summary: Summary, like: Runs, count: int, n: int, epsilon: float) -> None:
        size, self._summary = like.values.shape[1], summary
        self.n: int | None = n
        unknown = np.full(count, np.nan)
        means = np.broadcast_to(summary.mean[:size], (count, size))
        self.runs = Runs(means, None, like.shape, unknown, unknown, unknown, like.labels, epsilon)
        self.runs = replace(self.runs, where=like.where)
        mean, sd = summary.mean, summary.sd
        positive = mean + summary.above > _ROUNDED * sd
        negative = mean - summary.below < -_ROUNDED * sd
        with np.errstate(all="ignore"):
            by_extremes = np.nan_to_num(_BY_EXTREMES * (summary.above - summary.below) / sd)
            as_gamma = np.where(positive != negative, np.nan_to_num(2 * sd / mean), 0.0)
        self._skewness = np.where(np.abs(as_gamma) > np.abs(by_extremes), as_gamma, by_extremes)
        self._sparse = np.abs(self._skewness) > gross_skewness(count)
        tally, events = ColumnTally(like.shape), np.where(self._sparse, 1, count).astype(np.int32)
        tally.values = RunningMoments()
        vars(tally.values).update(count=count, mean=mean, sd=sd, skewness=np.zeros_like(sd))
        tally.above, tally.below = events * positive, events * negative
        adopt(self, tally)

    def sample(self, column: int, count: int) -> Sample:
        """So many values whose mean has the recorded mean's value, standard error and skewness.

        Their error bars together have the degrees of freedom of the recorded SD.
        """
        shrink = math.sqrt(count / len(self.runs))
        mean, sd = self._summary.mean[column], self._summary.sd[column] * shrink
        skewness = float(self._skewness[column]) * shrink
        values, dof = mean + sd * _normal_scores(count), (len(self.runs) - 1) / count
        return Sample(values, np.full(count, sd), dof, pooled_skewness=skewness)

    def blur(self, column: int) -> float:
        """How far storing has moved a mean. Beside an SD above 0, that is always negligible."""
        return 0.0 if self._summary.sd[column] else float(self._summary.blur[column])

    def doubts(self, column: int) -> list[Doubt]:
        reason = "a few runs of the reference carry nearly all of its spread"
        remedy, both = "Record it with a larger n.", Withholds.FAIL | Withholds.PASS
        doubt = Doubt("sparse-reference", both, reason, remedy, lasting=True)
        return [doubt] if self._sparse[column] else []


def _normal_scores(count: int) -> Array:
    """With a mean of 0 and an SD of 1, in an order that follows no trend."""
    from scipy.special import ndtri

    scores = ndtri((np.arange(count) + 0.5) / count)
    return standardise(np.random.default_rng(0).permutation(scores))[0]
