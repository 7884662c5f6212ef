"""The gain from giving two scenarios the same random numbers."""

from collections.abc import Iterable, Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._gain import Gain
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._running import highest


class CommonGain(Gain):
    """Apart, the variance of a difference is the sum of the two variances."""

    def variances(self, column: int) -> tuple[Array, Array]:
        first, second = (self.runs(source).values[:, column] for source in (0, 1))
        parts = [moments.standardise(values) for values in (first, second, first - second)]
        noise = moments.noise(max(abs(mean) for _, mean, _ in parts))
        scale = max(sd for _, _, sd in parts)
        one, two, difference = (
            moments.squared_deviations(z * (sd / scale if sd > noise else 0)) for z, _, sd in parts
        )
        return one + two, difference

    def rows(self, runs: slice) -> Sequence[Array]:
        first, second = (self.runs(source).values[runs] for source in (0, 1))
        return first, second, first - second

    def suspicions(self) -> Iterable[Sequence[int]]:
        first, second, difference = self.tallies
        return [highest(difference.sd / np.hypot(first.sd, second.sd), 16)]

    def cost_ratio(self) -> float:
        return 1.0
