"""Is a user's function the conditional expectation of their integrand, and what does it gain?"""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Integrand
from vrcheck.checks._judging import conclude, judge
from vrcheck.checks.methods import _block_runs as blocks
from vrcheck.claims._within_blocks import BlockGain, BlockMean
from vrcheck.diagnosis._pieces import WRONG_CONDITIONAL
from vrcheck.engine import Experiment, Keywords, Options
from vrcheck.estimators._inputs import checked, sampler
from vrcheck.report import Report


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

    The residual f − conditional must have a mean of 0 (``unbiased``), and the same mean whether the
    conditional is high or low (``conditional_mean``).

    Args:
        given: The coordinates that make Z, counted from 0. The conditional gets just those; by
            default it gets all, as f does.
        sample: A distribution, or ``sample(rng, m)``, to draw from in place of the unit cube.
        n: The points in one call.
        cost: What a value of the conditional costs, and a value of f.
    """
    settings = blocks.shared_settings(n, dim, at_least, cost)
    settings["given"] = axes = _axes(given, settings["dim"])
    score, mean, draw = checked(f), checked(conditional, "conditional"), sampler(sample, dim)

    def block(rng: np.random.Generator, n: int) -> Array:
        x = draw(rng, n)
        z = x if x.ndim == 1 or axes is None else x[:, axes if len(axes) > 1 else axes[0]]
        y, h = score(x), mean(z)
        trend = np.mean(np.sign(np.diff(h)) * np.diff(y - h))
        size = blocks.largest(y)
        return np.array([blocks.spread(y), blocks.spread(h), size, np.mean(h - y), trend])

    with Experiment(Options.resolve(options)) as experiment:
        stream = blocks.start(experiment, f, block, settings["n"])
        means = [
            BlockMean(name, stream, {column: 0}, what=what)
            for name, column, what in (
                ("unbiased", 3, "the conditional's mean minus that of f"),
                ("conditional_mean", 4, "the residual's rise from a lower conditional to a higher"),
            )
        ]
        causes = {claim.name: WRONG_CONDITIONAL for claim in means}
        findings = judge(experiment, *means, BlockGain(stream, settings), **causes)
        return conclude(experiment, "check_conditioning", findings, settings)


def _axes(given: Sequence[int] | None, dim: int) -> list[int] | None:
    if given is None:
        return None
    axes = [arguments.integer("given", a, minimum=0) for a in given] if np.iterable(given) else []
    if not axes or max(axes) >= dim:
        raise UsageError(
            f"given={arguments.show(given)} must list coordinates from 0 to {dim - 1}, such as [0]."
        )
    return axes
