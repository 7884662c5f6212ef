"""The claim ``variance``: a user's weights do about as well as the usual heuristics."""

from collections.abc import Sequence

from vrcheck.claims._gain import gain_claim, gain_of, squares_of
from vrcheck.engine import Claim, Source
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.evidence._plan import RARE_AMONG_TIES, Plan
from vrcheck.evidence._quantities import Ratio
from vrcheck.evidence._sample import Sample
from vrcheck.words import _methods as words

_MOST = 1.5  # times the variance of the worst of the heuristics


def heuristic_variance(source: Source, heuristics: Sequence[str]) -> Claim:
    """A run is one draw from each technique, scored with the user's weights and each heuristic."""

    def quantity(column: int, plan: Plan) -> Ratio:
        own, *rivals = (
            Sample(y, noise=SINGLE_ROUND_OFF * abs(y.mean())) for y in source.runs.values.T
        )
        name, rival = max(zip(heuristics, rivals, strict=True), key=lambda pair: pair[1].sd)
        top, bottom = squares_of(rival, own)
        return gain_of(top, bottom, samples=(own,), rare=RARE_AMONG_TIES, facts={"rival": name})

    unit = "the heuristic's variance over that of these weights"
    return gain_claim(
        [source], quantity, 1 / _MOST, name="variance", words=words.heuristic, unit=unit
    )
