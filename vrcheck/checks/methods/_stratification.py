"""Do a user's strata and their weights match, and what do they gain?"""

import math
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Integrand
from vrcheck.checks._judging import conclude, judge
from vrcheck.checks.methods import _block_runs as blocks
from vrcheck.claims._within_blocks import BlockGain, BlockMean
from vrcheck.diagnosis._pieces import WRONG_WEIGHTS
from vrcheck.engine import Claim, Experiment, Keywords, Options
from vrcheck.estimators._allocation import allocate
from vrcheck.estimators._inputs import checked, numbers, sampler
from vrcheck.estimators._strata import Grid, Listed, Stratum, is_stratum, partition
from vrcheck.evidence._moments import standardise
from vrcheck.report import Finding, Report, Verdict, blame, skipped

_EXACT = 1e-9
_BIAS, _FIRST_MOMENT = 3, 4  # columns of a block


def check_stratification(
    f: Integrand,
    strata: Any,
    *,
    dim: int = 1,
    weights: ArrayLike | None = None,
    allocation: str = "proportional",
    sample: Any = None,
    n: int = 1000,
    at_least: float = 1.2,
    cost: tuple[float, float] = (1, 1),
    **options: Unpack[Keywords],
) -> Report:
    """Check that the weighted strata make up the whole, and that they reduce the variance of f.

    Args:
        strata: As in :func:`vrcheck.estimators.stratified`: a count, edges, either of those for
            each axis, or a list of (weight, sample).
        weights: The weights that your code gives the cells of a grid, if not their volumes.
        allocation: ``"proportional"``, or ``"neyman"`` from a pilot.
        sample: The whole that listed strata divide, if it is not the unit cube: a distribution, or
            ``sample(rng, m)``.
        n: The points in one call, at least two for each stratum.
        cost: What a stratified point costs, and a plain one.
    """
    settings = blocks.shared_settings(n, dim, at_least, cost)
    settings["allocation"] = arguments.choice("allocation", allocation, ("proportional", "neyman"))
    score, whole = checked(f), sampler(sample, dim)
    parts, used = _partition(strata, weights, settings["dim"], settings["n"])
    if sample is not None and isinstance(parts, Grid):
        raise UsageError("sample= needs strata=[(weight, sample), ...]: a grid divides the cube.")
    by_moments = sample is None and isinstance(parts, Listed)

    def first(rng: np.random.Generator, n: int) -> Array:
        counts = allocate(n, parts.weights)
        return _within(score(parts.draw(rng, 0, counts)), counts)[1]

    with Experiment(Options.resolve(options)) as experiment:
        sds = blocks.pilot(experiment, f, first, settings["n"]) if allocation == "neyman" else None
        counts = allocate(settings["n"], parts.weights, sds=sds)

        def block(rng: np.random.Generator, n: int) -> Array:
            x, plain = parts.draw(rng, 0, counts), score(whole(rng, n))
            means, sds = _within(score(x), counts)
            size, each = blocks.largest(plain), np.repeat(used / counts, counts)
            left = math.hypot(*(used * sds * np.sqrt(n / counts)))
            powers = (each @ x - 1 / 2, each @ x**2 - 1 / 3) if by_moments else ()
            return np.hstack(
                [blocks.spread(plain), left, size, used @ means - plain.mean(), *powers]
            )

        stream = blocks.start(experiment, f, block, settings["n"])
        what = "the stratified mean minus the plain one"
        claims: list[Claim] = [BlockMean("unbiased", stream, {_BIAS: 0}, what=what)]
        claims.append(BlockGain(stream, settings))
        exact = _exact_weights(parts, used)
        if exact is None and by_moments:
            slacks = dict.fromkeys(
                range(_FIRST_MOMENT, _FIRST_MOMENT + 2 * settings["dim"]), _EXACT
            )
            what = "a first or second moment of the weighted points minus the cube's"
            claims.insert(0, BlockMean("weights", stream, slacks, what=what))
        elif exact is None:
            exact = skipped("weights", "they add up to 1; only f can compare them with sample.")
        findings = [exact] if exact else []
        findings += judge(experiment, *claims, unbiased=WRONG_WEIGHTS, weights=WRONG_WEIGHTS)
        return conclude(experiment, "check_stratification", findings, settings)


def _partition(strata: Any, weights: Any, dim: int, n: int) -> tuple[Grid | Listed, Array]:
    """The strata, and the weights in use. Weights that do not add up to 1 are a finding."""
    if isinstance(strata, list | tuple) and strata and all(map(is_stratum, strata)):
        stated = np.array([arguments.positive("weight", weight) for weight, _ in strata])
        strata = [Stratum(weight / stated.sum(), sample) for weight, sample in strata]
        weights = stated if weights is None else weights
    parts = partition(strata, dim, n)
    if weights is None:
        return parts, parts.weights
    return parts, numbers("weights", weights, len(parts.weights), "stratum")


def _within(y: Array, counts: NDArray[np.int64]) -> tuple[Array, Array]:
    """The mean and the SD in each stratum."""
    z, mean, sd = standardise(y)
    starts = np.cumsum(counts) - counts
    means = np.add.reduceat(z, starts) / counts
    squares = np.add.reduceat((z - means.repeat(counts)) ** 2, starts)
    return mean + sd * means, sd * np.sqrt(squares / (counts - 1))


def _exact_weights(parts: Grid | Listed, used: Array) -> Finding | None:
    """What can be said without drawing; None if that settles nothing."""
    worst = int(np.argmax(np.abs(used / parts.weights - 1)))
    if abs(used.sum() - 1) > _EXACT:
        message = f"the weights add up to {used.sum():.10g}, not 1."
    elif isinstance(parts, Listed):
        return None
    elif abs(used[worst] / parts.weights[worst] - 1) > _EXACT:
        message = (
            f"cell {worst} has weight {used[worst]:.10g} and volume {parts.weights[worst]:.10g}."
        )
    else:
        return Finding(
            "weights", Verdict.PASS, f"the weights of all {len(used):,} cells are their volumes."
        )
    return blame(Finding("weights", Verdict.FAIL, message), WRONG_WEIGHTS)
