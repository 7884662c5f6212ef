"""The claim ``variance``: a user's weights do about as well as the usual heuristics."""

import math
from collections.abc import Sequence

from vrcheck.base._types import Array
from vrcheck.claims._gain import Gain
from vrcheck.engine import Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._sequential import RARE_AMONG_TIES, Rules
from vrcheck.report import Finding
from vrcheck.report._phrasing import between, figure

_MOST = 1.5  # times the variance of the worst of the heuristics
_ROUND_OFF = 1e-6  # of weights in single precision


class HeuristicVariance(Gain):
    """A run is one draw from each technique, scored with the user's weights and each heuristic."""

    name = "variance"
    unit = "the heuristic's variance over that of these weights"

    def __init__(self, source: Source, heuristics: Sequence[str]) -> None:
        super().__init__(source, at_least=1 / _MOST)
        self._heuristics = heuristics

    def columns(self) -> Sequence[int]:
        return [0]

    def component(self, column: int) -> None:
        return None

    def _rival(self) -> int:
        sds = [moments.standardise(scores)[2] for scores in self.runs().values.T[1:]]
        return sds.index(max(sds))

    def variances(self, column: int) -> tuple[Array, Array]:
        both = [moments.standardise(self.runs().values[:, k]) for k in (1 + self._rival(), 0)]
        sds = [sd * (sd > _ROUND_OFF * abs(mean)) for _, mean, sd in both]
        rival, own = (
            (z * (sd and sd / max(sds))) ** 2 for (z, _, _), sd in zip(both, sds, strict=True)
        )
        return rival, own

    def cost_ratio(self) -> float:
        return 1.0

    def rare(self, column: int) -> float:
        return RARE_AMONG_TIES

    def describe(self, column: int, measure: Measure) -> str:
        rival = f"the {self._heuristics[self._rival()]} heuristic"
        if not 0 < measure.value < math.inf:
            return f"{'these weights leave' if measure.value else f'{rival} leaves'} no variance"
        low, high = measure.interval
        ratio = Measure(1 / measure.value, 0.0, (1 / high, 1 / low if low else math.inf))
        return (
            f"these weights give {figure(ratio.value)} times the variance of {rival} "
            f"{between(ratio)}"
        )

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        return finding
