"""Does mirroring help a user's integrand, and does the mirror keep the mean?"""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._types import Array, Integrand
from vrcheck.checks._runner import Runner
from vrcheck.checks.methods import _blocks as blocks
from vrcheck.checks.methods._blocks import WRONG_MIRROR, BiasProbe, even_sampler
from vrcheck.claims._within_blocks import block_gain, method_bias, pair_gain
from vrcheck.engine import Keywords, Options
from vrcheck.estimators._inputs import checked, sampler
from vrcheck.report import Report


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
    even = even_sampler(sample, dim)

    def halves(x: Array) -> tuple[Array, Array]:
        if (image := mirror(x)).size != x.size:
            raise EstimatorError(f"reflect turned points of shape {x.shape} into {image.shape}.")
        return score(x) / 2, score(image.reshape(x.shape)) / 2

    def spreads(rng: np.random.Generator, n: int) -> Array:
        y, partner = halves(draw(rng, n))
        size = 2 * blocks.largest(y)
        return np.array([2 * blocks.spread(y), blocks.spread(y + partner, size), size])

    def bias(rng: np.random.Generator, m: int) -> float:
        y, partner = halves(even(rng, m))
        return float(np.mean(partner - y))

    with Runner("check_antithetic", Options.resolve(options)) as runner:
        if reflect is None:
            stream, claims = runner.composed(f, spreads, settings["n"]), []
        else:
            probe = BiasProbe.sized(runner, f, bias, spreads, settings)
            stream, what = probe.stream(runner, f, spreads, settings["n"]), "the bias of a pair"
            claims = [method_bias("unbiased", stream, what, runner.options, probe.enough)]
        gain = block_gain(stream, settings, pair_gain)
        return runner.report(runner.judge(gain, *claims, unbiased=WRONG_MIRROR), settings)
