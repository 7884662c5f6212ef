"""Does mirroring help a user's integrand, and does the mirror keep the mean?"""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from vrcheck._errors import EstimatorError, UsageError
from vrcheck._types import Array, Integrand
from vrcheck.checks import _blocks as blocks
from vrcheck.checks._claim import Claim
from vrcheck.checks._experiment import Experiment
from vrcheck.checks._options import Keywords, Options
from vrcheck.estimators._inputs import checked, sampler
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._sequential import Rules
from vrcheck.report._finding import Cause, Finding, amend
from vrcheck.report._report import Report

WRONG_MIRROR = Cause(
    "wrong-mirror",
    "a reflection that changes the distribution",
    "Mirror a uniform draw as 1 − u, and a centred normal one as −x.",
)


class _PairGain(blocks.BlockGain):
    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        finding = super().explain(column, finding, measure, rules)
        if not measure.value:
            return finding
        rho = 2 / (measure.value * self.cost_ratio()) - 1  # a pair has variance σ²(1 + ρ)/2
        return amend(finding, f"The two halves of a pair have ρ = {rho:.3f}.", rho=rho)


def check_antithetic(
    f: Integrand,
    *,
    dim: int = 1,
    sample: Any = None,
    reflect: Callable[[Array], Any] | None = None,
    n: int = 1000,
    at_least: float = 1.2,
    cost: tuple[float, float] = (2, 1),
    **options: Unpack[Keywords],
) -> Report:
    """Does averaging f over u and 1 − u gain a factor of ``at_least``, at equal cost?

    Args:
        sample: A distribution, or ``sample(rng, m)``, to draw from in place of the unit cube.
        reflect: The mirror, in place of 1 − u. The finding ``unbiased`` then checks it.
        n: The pairs in one call.
        cost: What a pair costs, and what a single score costs.
    """
    settings = blocks.shared_settings(n, dim, at_least, cost)
    if sample is not None and reflect is None:
        raise UsageError("sample= needs reflect= too, because 1 − u mirrors only the unit cube.")
    score, draw = checked(f), sampler(sample, dim)
    mirror = checked((lambda u: 1 - u) if reflect is None else reflect, "reflect", columns=True)

    def block(rng: np.random.Generator, n: int) -> Array:
        x = draw(rng, n)
        if (image := mirror(x)).size != x.size:
            raise EstimatorError(f"reflect turned points of shape {x.shape} into {image.shape}.")
        y, partner = score(x), score(image.reshape(x.shape))
        size = blocks.largest(y)
        pair = blocks.spread(y / 2 + partner / 2, size)
        return np.array([blocks.spread(y), pair, size, np.mean(partner - y) / 2])

    with Experiment(Options.resolve(options)) as experiment:
        stream = blocks.start(experiment, f, block, settings["n"])
        claims: list[Claim] = [_PairGain(stream, settings)]
        if reflect is not None:
            what, tolerance = "the bias of a pair", experiment.options.tolerance
            claims.append(
                blocks.BlockMean(
                    "unbiased", stream, {3: 0}, what=what, cause=WRONG_MIRROR, tolerance=tolerance
                )
            )
        return experiment.report("check_antithetic", experiment.decide(*claims), settings=settings)
