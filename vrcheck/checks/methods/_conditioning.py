"""Is a user's function the conditional expectation of their integrand, and what does it gain?

The weights depend on the given values alone, and no residual is multiplied by itself. So the means
are exactly 0 for a true conditional expectation, whatever the distribution.
"""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Integrand
from vrcheck.checks._runner import Runner
from vrcheck.checks.methods import _blocks as blocks
from vrcheck.checks.methods._blocks import WRONG_CONDITIONAL, BiasProbe, even_sampler
from vrcheck.claims._within_blocks import block_gain, method_bias, unpredictable
from vrcheck.engine import Keywords, Options
from vrcheck.estimators._inputs import checked, sampler
from vrcheck.evidence._moments import rms
from vrcheck.report import Report
from vrcheck.subjects._seeds import Role

# _WAVES: test_a_conditional_that_lacks_a_faint_wave_fails
_WAVES = np.pi * np.arange(1, 5)
_MOST_CROSSED = 8  # features whose pairs are tried


def trend(residuals: Array, feature: Array) -> float:
    """How much the residual rises from a lower value of the feature to a higher one."""
    return float(np.mean(np.sign(np.diff(feature)) * np.diff(residuals)))


def patterns(residuals: Array, features: Array) -> tuple[float, float]:
    """The mean square of the part that features of shape (k, n) predict: smoothly, and locally."""
    n = len(residuals)
    ranks = np.empty(features.shape, dtype=np.int64)
    np.put_along_axis(ranks, np.argsort(features, axis=1), np.arange(n), axis=1)
    waves = np.sqrt(2) * np.cos(_WAVES[:, None] * (np.arange(n) + 0.5) / n)
    slowest = waves[0][ranks[:_MOST_CROSSED]]
    first, second = np.triu_indices(len(slowest), 1)
    terms = np.vstack([waves[:, ranks].reshape(-1, n), slowest[first] * slowest[second]])
    terms *= residuals
    smooth = (np.sum(terms.sum(axis=1) ** 2) - np.sum(terms**2)) / (n * (n - 1))
    # Neighbours share a cell of every feature but the first, and are next in that one.
    cells = max(int(n ** (1 / len(ranks))), 1)
    ordered = residuals[np.lexsort([ranks[0], *(ranks[1:] * cells // n)])]
    return float(smooth), float(np.mean(ordered[1:] * ordered[:-1]))


def check_conditioning(
    f: Integrand,
    conditional: Integrand,
    *,
    dim: int,
    given: Sequence[int] | None = None,
    sample: Any = None,
    n: int = 1000,
    at_least: float = 1.2,
    cost: tuple[float, float] = (1, 1),
    **options: Unpack[Keywords],
) -> Report:
    """Check that ``conditional`` is E[f | Z], and that it has less variance than f.

    The residual f − conditional must have a mean of 0 (``unbiased``), and must not depend on the
    conditional or on the coordinates in ``given`` (``conditional_mean``).

    Args:
        given: The coordinates that make Z, counted from 0. The conditional gets just those; by
            default it gets all, as f does, and Z is taken to be the conditional itself.
        sample: A distribution, or ``sample(rng, m)``, to draw from in place of the unit cube.
        n: The points in one call.
        cost: What a value of the conditional costs, and a value of f.
    """
    settings = blocks.shared_settings(n, dim, at_least, cost)
    settings["given"] = axes = _axes(given, settings["dim"])
    score, mean, draw = checked(f), checked(conditional, "conditional"), sampler(sample, dim)
    even = even_sampler(sample, dim)

    def values(x: Array) -> tuple[Array, Array]:
        z = x if x.ndim == 1 or axes is None else x[:, axes if len(axes) > 1 else axes[0]]
        return score(x), mean(z)

    def spreads(rng: np.random.Generator, n: int) -> list[float]:
        return _sizes(*values(draw(rng, n)))

    def bias(rng: np.random.Generator, m: int) -> float:
        return -float(np.mean(np.subtract(*values(even(rng, m)))))

    def typical_residual(rng: np.random.Generator, n: int) -> float:
        y, h = values(draw(rng, n))
        return rms(y - h) or blocks.largest(y) or 1.0

    with Runner("check_conditioning", Options.resolve(options)) as runner:
        probe = BiasProbe.sized(runner, f, bias, spreads, settings)
        unit = blocks.pilot(runner, f, typical_residual, settings["n"])[0]

        def block(rng: np.random.Generator, n: int) -> Array:
            x = draw(rng, n)
            y, h = values(x)
            features = h[None] if axes is None else x.reshape(n, -1).T[axes]
            dependence = [trend(y - h, h), *unit * np.array(patterns((y - h) / unit, features))]
            return np.hstack([_sizes(y, h), dependence])

        # Two streams, as the claim that needs more calls should not pay for the larger ones.
        stream = runner.composed(f, block, settings["n"])
        large = probe.stream(runner, f, spreads, settings["n"], Role.BASELINE)
        what = "the conditional's mean minus that of f"
        known = "the conditional" if axes is None else f"the given coordinates {axes}"
        means = [
            method_bias("unbiased", large, what, runner.options, probe.enough),
            unpredictable("conditional_mean", stream, (3, 4, 5), what=known),
        ]
        causes = {claim.name: WRONG_CONDITIONAL for claim in means}
        findings = runner.judge(*means, block_gain(stream, settings), **causes)
        return runner.report(findings, settings)


def _sizes(y: Array, h: Array) -> list[float]:
    return [blocks.spread(y), blocks.spread(h), blocks.largest(y)]


def _axes(given: Sequence[int] | None, dim: int) -> list[int] | None:
    if given is None:
        return None
    axes = [arguments.integer("given", a, minimum=0) for a in given] if np.iterable(given) else []
    if not axes or max(axes) >= dim:
        raise UsageError(
            f"given={arguments.show(given)} must list coordinates from 0 to {dim - 1}, such as [0]."
        )
    return axes
