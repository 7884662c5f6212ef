"""The claim ``error_bar``: the reported errors are the size of the real spread.

Mean squares are compared, since the square of an honest error bar is what is unbiased.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._components import Components
from vrcheck.claims._tallies import tally_of
from vrcheck.claims._targets import Target, Targets, sample_of
from vrcheck.engine import Claim, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Fact, Quantity, Ratio, Squares
from vrcheck.words import _spreads as words

ACCEPTED, REJECTED = (0.97, 1.03), (0.85, 1.18)


def error_bar(
    source: Source,
    targets: Sequence[Target],
    *,
    conservative: bool,
    dof: float | None = None,
    few: bool = False,
) -> Claim:
    def quantity(column: int, plan: Plan) -> Quantity:
        runs, target = source.runs, targets[column]
        size = target.magnitude(runs.values[:, column], source.n)
        sample = sample_of(runs, column, size, dof)
        assert sample.errors is not None
        reported = moments.rms(sample.errors)
        facts = {"rms_error": reported, "sd": sample.sd}
        if (scale := max(sample.sd, reported)) <= sample.noise:
            sure = target.vouches_for(sample.values, size, runs.epsilon, few=plan.few)
            return Fact(holds=True, value=1.0, passable=sure, facts=facts)
        return Ratio(
            top=Squares((sample.errors / scale) ** 2, sample.dof),
            bottom=Squares(moments.squared_deviations(sample.z * (sample.sd / scale))),
            samples=(sample,),
            for_intervals=target.value is None,
            facts=facts,
        )

    def suspicion() -> Iterator[Array]:
        tally, singles = tally_of(source), slice(len(targets))
        sd, bars = tally.values.sd[singles], tally.errors.rms
        noise = moments.noise(1, source.runs.epsilon) * np.abs(tally.values.mean[singles])
        ratios = np.where(np.maximum(sd, bars) > noise, np.log(bars / sd), np.nan)
        # A few runs that tie, or that hold one large value, are no evidence against an error bar.
        sound = np.where((sd > 0) & (np.abs(tally.values.skewness[singles]) < 2), ratios, np.nan)
        return (sign * scores for scores in (ratios, sound) for sign in (1, -1))

    accepted, rejected = (
        (low, math.inf if conservative else high) for low, high in (ACCEPTED, REJECTED)
    )
    return Claim(
        "error_bar",
        [source],
        quantity,
        accepted,
        rejected,
        words=words.error_bar,
        unit="RMS reported error / SD of the runs",
        columns=Components([source], suspicion, truth=Targets.of(targets).value, few=few),
        kind="error_bar",
    )
