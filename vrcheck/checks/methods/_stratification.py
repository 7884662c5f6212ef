"""Do a user's strata and their weights match, and what do they gain?"""

import math
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Integrand
from vrcheck.checks._runner import Runner
from vrcheck.checks.methods import _blocks as blocks
from vrcheck.checks.methods._blocks import WRONG_WEIGHTS, BiasProbe, even_sampler
from vrcheck.claims._within_blocks import BIAS, block_gain, block_means, method_bias
from vrcheck.engine import Claim, Keywords, Options
from vrcheck.estimators import stratified
from vrcheck.estimators._allocation import LEAST, allocate
from vrcheck.estimators._inputs import checked, numbers, sampler
from vrcheck.estimators._strata import Grid, Listed, Stratum, is_stratum, partition
from vrcheck.evidence._moments import noise
from vrcheck.report import Basis, Finding, Report, Verdict, blame, skipped

# _EXACT: test_weights_that_are_the_volumes_up_to_round_off_pass
_EXACT = 1e-9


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
        allocation: ``"proportional"``, or ``"neyman"`` from a pilot that each run pays for, as
            in the reference estimator. With under four points a stratum there is no room for one.
        sample: The whole that listed strata divide, if it is not the unit cube: a distribution, or
            ``sample(rng, m)``.
        n: The points in one call, at least two for each stratum.
        cost: What a stratified point costs, and a plain one.
    """
    settings = blocks.shared_settings(n, dim, at_least, cost)
    settings["allocation"] = arguments.choice("allocation", allocation, ("proportional", "neyman"))
    score, whole = checked(f), sampler(sample, dim)
    strata, parts, used = _partition(strata, weights, settings["dim"], settings["n"])
    if sample is not None and isinstance(parts, Grid):
        raise UsageError("sample= needs strata=[(weight, sample), ...]: a grid divides the cube.")
    by_moments = sample is None and isinstance(parts, Listed)
    piloted = allocation == "neyman" and settings["n"] >= 2 * LEAST * len(used)
    reference = whole if isinstance(parts, Grid) else even_sampler(sample, dim)

    def spreads(rng: np.random.Generator, n: int) -> list[float]:
        plain, way = score(whole(rng, n)), "neyman" if piloted else None
        run = stratified(f, n, strata=strata, allocation=way, dim=dim, rng=rng)  # type: ignore[arg-type]
        left, size = float(run.stderr or 0) * math.sqrt(n), blocks.largest(plain)
        return [blocks.spread(plain), left if left > noise(size) else 0.0, size]

    def errors(rng: np.random.Generator, m: int) -> Array:
        counts = allocate(m, parts.weights)
        each = np.repeat(used / counts, counts)
        x, plain = parts.draw(rng, 0, counts), score(reference(rng, m))
        bias = (
            each @ (score(x) - plain[0]) + (used.sum() - 1) * plain[0] - np.mean(plain - plain[0])
        )
        return np.hstack([bias, *((each @ x - 1 / 2, each @ x**2 - 1 / 3) if by_moments else ())])

    with Runner("check_stratification", Options.resolve(options)) as runner:
        # The cells of a grid are unbiased if their weights are right, and that is known exactly.
        probe = BiasProbe(errors, settings["n"], settings["n"])
        if isinstance(parts, Listed):
            probe = BiasProbe.sized(runner, f, errors, spreads, settings)

        stream = probe.stream(runner, f, spreads, settings["n"])
        what = "the stratified mean minus the plain one"
        claims: list[Claim] = [
            method_bias("unbiased", stream, what, runner.options, probe.enough)
            if isinstance(parts, Listed)
            else block_means("unbiased", stream, {BIAS: 0}, what=what)
        ]
        claims.append(block_gain(stream, settings))
        exact = _exact_weights(parts, used)
        if exact is None and by_moments:
            slacks = dict.fromkeys(range(BIAS + 1, BIAS + 1 + 2 * settings["dim"]), _EXACT)
            what = "a first or second moment of the weighted points minus the cube's"
            claims.insert(0, block_means("weights", stream, slacks, what=what))
        elif exact is None:
            exact = skipped("weights", "they add up to 1; only f can compare them with sample.")
        findings = [exact] if exact else []
        findings += runner.judge(*claims, unbiased=WRONG_WEIGHTS, weights=WRONG_WEIGHTS)
        return runner.report(findings, settings)


def _partition(strata: Any, weights: Any, dim: int, n: int) -> tuple[Any, Grid | Listed, Array]:
    """The strata as an argument and as parts, and the weights in use. Their sum is judged later."""
    if isinstance(strata, list | tuple) and strata and all(map(is_stratum, strata)):
        stated = np.array([arguments.positive("weight", weight) for weight, _ in strata])
        strata = [Stratum(weight / stated.sum(), sample) for weight, sample in strata]
        weights = stated if weights is None else weights
    parts = partition(strata, dim, n)
    if weights is None:
        return strata, parts, parts.weights
    return strata, parts, numbers("weights", weights, len(parts.weights), "stratum")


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
        message = f"the weights of all {len(used):,} cells are their volumes."
        return Finding("weights", Verdict.PASS, message, basis=Basis.NUMERICAL)
    return blame(Finding("weights", Verdict.FAIL, message, basis=Basis.NUMERICAL), WRONG_WEIGHTS)
