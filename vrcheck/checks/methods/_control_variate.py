"""Is a control's stated mean right, how much does it gain, and is its coefficient the best?"""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base._types import Array, Integrand
from vrcheck.checks._runner import Runner
from vrcheck.checks.methods import _blocks as blocks
from vrcheck.checks.methods._blocks import (
    POOR_COEFFICIENT,
    WRONG_CONTROL_MEAN,
    BiasProbe,
    even_sampler,
)
from vrcheck.claims._within_blocks import BIAS, block_gain, block_means, method_bias
from vrcheck.engine import Claim, Keywords, Options
from vrcheck.estimators._inputs import Integrands, checked, numbers, sampler, stacked
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._normal import ratio_measure
from vrcheck.report import Finding, Report, Verdict, amend, blame, skipped
from vrcheck.report._finding import Message, Shown
from vrcheck.report._phrasing import between, figure

# An error in one of several means is accepted if it moves an estimate by this many SDs.
# _HARMLESS: test_the_rounded_mean_of_a_minor_control_is_harmless
_HARMLESS = 0.02
# _NEAR_BEST: test_a_coefficient_near_the_best_does_not_warn
_NEAR_BEST = 1.1


@dataclass(frozen=True)
class _Fit:
    """The least-squares fit of a pilot."""

    left: float  # the SD of the residuals
    coefficients: Array
    sds: Array  # of the controls

    @staticmethod
    def statistics(y: Array, controls: Array) -> Array:
        target, _, sd = standardise(y)
        z, _, sds = map(np.array, zip(*map(standardise, controls), strict=True))
        slopes = np.linalg.lstsq(z.T, target, rcond=1e-10)[0]
        coefficients = slopes * sd / np.where(sds > 0, sds, 1)
        return np.concatenate([[sd * np.std(target - slopes @ z)], coefficients, sds])

    def leverage(self, coefficients: Array) -> Array:
        """The bias for each unit of error in a mean. A control of no use counts by its own SD."""
        with np.errstate(divide="ignore", invalid="ignore"):
            least = np.where(self.sds > 0, self.left / self.sds, 0)
        found = np.maximum(np.abs(coefficients), least)
        return np.where(found > 0, found, 1.0)


def check_control_variate(
    f: Integrand,
    control: Integrands,
    *,
    control_mean: ArrayLike,
    dim: int = 1,
    coefficient: ArrayLike | None = None,
    sample: Any = None,
    n: int = 1000,
    at_least: float = 1.2,
    cost: tuple[float, float] = (1, 1),
    **options: Unpack[Keywords],
) -> Report:
    """Check the scores f − coefficient × (control − control_mean).

    Args:
        control: A function like f, or a list of them.
        coefficient: By default the best one, fitted on a pilot. One that falls short of the best
            is a warning, as long as the gain holds.
        sample: A distribution, or ``sample(rng, m)``, to draw from in place of the unit cube.
        n: The points in one call. An error in the mean is weighed against an estimate of this size.
        cost: What a score costs with the control, and without.
    """
    settings = blocks.shared_settings(n, dim, at_least, cost)
    score, controls, draw = checked(f), stacked(control, "control"), sampler(sample, dim)
    for name, value in ("control_mean", control_mean), ("coefficient", coefficient):
        settings[name] = None if name == "coefficient" and value is None else numbers(name, value)
    even = even_sampler(sample, dim)

    def first(rng: np.random.Generator, n: int) -> Array:
        x = draw(rng, n)
        return _Fit.statistics(score(x), controls(x))

    with Runner("check_control_variate", Options.resolve(options)) as runner:
        found = blocks.pilot(runner, f, first, settings["n"])
        fit = _Fit(found[0], *np.split(found[1:], 2))
        means = numbers("control_mean", control_mean, len(fit.sds), "control")
        chosen = fit.coefficients if coefficient is None else coefficient
        used = numbers("coefficient", chosen, len(means), "control")

        leverage = fit.leverage(used)
        # The bias is in the units of the controls, as their round-off is.
        scale = float(leverage.sum())
        shares = -used / scale if len(means) > 1 else np.ones(1)

        def spreads(rng: np.random.Generator, n: int) -> list[float]:
            x = draw(rng, n)
            y, away = score(x), controls(x) - means[:, None]
            left = [
                blocks.spread(y - c @ away, blocks.largest(y)) for c in (used, fit.coefficients)
            ]
            size = float(leverage / scale @ (np.abs(away).max(axis=1) + np.abs(means)))
            return [blocks.spread(y), left[0], size, left[1]]

        def errors(rng: np.random.Generator, m: int) -> Array:
            each = (controls(even(rng, m)) - means[:, None]).mean(axis=1)
            return np.append(shares @ each, each)

        probe = BiasProbe.sized(runner, f, errors, spreads, settings, scale)

        stream = probe.stream(runner, f, spreads, settings["n"])
        gain = block_gain(stream, settings)
        name, what = "control_mean", "the control's mean minus the stated one"
        claims: list[Claim] = []
        if len(means) > 1:
            harmless = _HARMLESS * fit.left / leverage / math.sqrt(settings["n"]) / len(means)
            slacks = dict(enumerate(harmless.tolist(), BIAS + 1))
            sizes = dict(enumerate((np.abs(means) + 4 * fit.sds).tolist(), BIAS + 1))
            claims.append(block_means(name, stream, slacks, what=what, sizes=sizes))
            name, what = "unbiased", "the stated means' error, averaged by their coefficients,"
        claims.append(method_bias(name, stream, what, runner.options, probe.enough, scale))
        causes = {claim.name: WRONG_CONTROL_MEAN for claim in claims}
        findings = runner.judge(*claims, gain, **causes)
        if coefficient is None:
            fixed = f"That is with the coefficient fixed at {_listed(used)}"
            findings[-1] = amend(
                findings[-1], Shown(f"{fixed}; fitting it in each run gains less.")
            )
        findings.append(_reached(stream.runs.values, fit.coefficients))
        return runner.report(findings, settings)


def _listed(coefficients: Array) -> str:
    return ", ".join(figure(c, 4) for c in coefficients)


def _reached(table: Array, best: Array) -> Finding:
    """How the variance that is left compares with the least possible, 1 − ρ² of the whole."""
    sds = table[:, [0, 1, -1]]
    whole, left, least = (sds / (sds.max() or 1.0)).T ** 2
    if len(table) < 2 or not whole.any() or not np.isfinite(whole).all():
        return skipped("coefficient", "f does not vary, or there are too few calls.")
    share, floor = ratio_measure(left, whole), float(least.mean() / whole.mean())
    rho = math.sqrt(max(1 - floor, 0.0)) * (np.sign(best[0]) if len(best) == 1 else 1)
    symbol, listed = "ρ" if len(best) == 1 else "R", _listed(best)
    finding = Finding(
        "coefficient",
        Verdict.WARN if share.interval[0] > _NEAR_BEST * floor + 1e-12 else Verdict.PASS,
        Message(
            f"{figure(share.value)} of the variance is left {between(share)}.",
            f"With {symbol} = {rho:.4f} the least is 1 − {symbol}² = {figure(floor)}, at a "
            f"coefficient of {listed}.",
        ),
        value=share.value,
        interval=share.interval,
        unit="share of the variance that is left",
    )
    finding = amend(finding, rho=rho, least_share=floor, best_coefficient=best)
    return blame(finding, POOR_COEFFICIENT) if finding.verdict == Verdict.WARN else finding
