"""The moments of many columns at once, kept up as rows arrive. They only pick what to weigh."""

from functools import cached_property

import numpy as np

from vrcheck.base._types import Array


class RunningMoments:
    """Sums of powers about the first row, scaled so that none overflows."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, rows: Array) -> None:
        if not self.count:
            self._origin = rows[0].copy()
            size = np.abs(rows).max(axis=0)
            self._unit = np.where(size > 0, size, size.max() or 1.0)
            self._sums = np.zeros((3, rows.shape[1]))
        away = rows - self._origin
        away /= self._unit
        self._sums[0] += away.sum(axis=0)
        self._sums[1] += np.einsum("ij,ij->j", away, away)
        self._sums[2] += np.einsum("ij,ij,ij->j", away, away, away)
        self.count += len(rows)
        for name in "mean", "sd", "rms", "skewness":
            vars(self).pop(name, None)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self._origin + self._unit * self._sums[0] / self.count)

    @cached_property
    def sd(self) -> Array:
        correction = self.count / max(self.count - 1, 1)
        return np.asarray(self._unit * np.sqrt(self._variance() * correction))

    @cached_property
    def rms(self) -> Array:
        return np.asarray(np.hypot(self.mean, self._unit * np.sqrt(self._variance())))

    @cached_property
    def skewness(self) -> Array:
        first, second, third = self._sums / self.count
        cubes, variance = third - first * (3 * second - 2 * first * first), self._variance()
        return np.asarray(cubes / np.where(variance > 0, variance * np.sqrt(variance), np.inf))

    def _variance(self) -> Array:
        first, second = self._sums[:2] / self.count
        return np.asarray(np.maximum(second - first * first, 0))


def highest(scores: Array, count: int) -> list[int]:
    """The columns with the highest scores, leaving out those that are NaN."""
    usable = np.flatnonzero(~np.isnan(scores))
    if len(usable) > count:
        usable = usable[np.argpartition(-scores[usable], count)[:count]]
    return sorted(map(int, usable))
