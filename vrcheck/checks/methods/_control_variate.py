"""Is a control's stated mean right, how much does it gain, and is its coefficient the best?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base._types import Array, Integrand
from vrcheck.checks._judging import conclude, judge
from vrcheck.checks.methods import _block_runs as blocks
from vrcheck.claims._within_blocks import BlockGain, BlockMean
from vrcheck.diagnosis._pieces import POOR_COEFFICIENT, WRONG_CONTROL_MEAN
from vrcheck.engine import Experiment, Keywords, Options
from vrcheck.estimators._inputs import Integrands, checked, numbers, sampler, stacked
from vrcheck.evidence._intervals import ratio_measure
from vrcheck.evidence._moments import standardise
from vrcheck.report import Finding, Report, Verdict, amend, blame, skipped
from vrcheck.report._phrasing import between, figure

# An error in the stated mean is accepted if it moves an estimate from n points by this many SDs.
_HARMLESS = 0.02
_NEAR_BEST = 1.1
_BEST, _FIRST_MEAN = 3, 4  # columns of a block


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

    def harmless(self, coefficients: Array, n: int) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            moves = np.fmin(self.left / np.abs(coefficients), self.sds)
        return np.asarray(_HARMLESS * moves / math.sqrt(n) / len(moves))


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
    spread_out = draw if sample is not None else _hypercube(settings["dim"])

    def first(rng: np.random.Generator, n: int) -> Array:
        x = draw(rng, n)
        return _Fit.statistics(score(x), controls(x))

    with Experiment(Options.resolve(options)) as experiment:
        found = blocks.pilot(experiment, f, first, settings["n"])
        fit = _Fit(found[0], *np.split(found[1:], 2))
        means = numbers("control_mean", control_mean, len(fit.sds), "control")
        chosen = fit.coefficients if coefficient is None else coefficient
        used = numbers("coefficient", chosen, len(means), "control")

        def block(rng: np.random.Generator, n: int) -> Array:
            x = draw(rng, n)
            y, away = score(x), controls(x) - means[:, None]
            left = [
                blocks.spread(y - c @ away, blocks.largest(y)) for c in (used, fit.coefficients)
            ]
            errors = (controls(spread_out(rng, n)) - means[:, None]).mean(axis=1)
            size = blocks.largest(away) + blocks.largest(means)
            return np.array([blocks.spread(y), left[0], size, left[1], *errors])

        stream = blocks.start(experiment, f, block, settings["n"])
        gain = BlockGain(stream, settings)
        stated = BlockMean(
            "control_mean",
            stream,
            dict(enumerate(fit.harmless(used, settings["n"]).tolist(), _FIRST_MEAN)),
            what="the control's mean minus the stated one",
        )
        findings = judge(experiment, stated, gain, control_mean=WRONG_CONTROL_MEAN)
        findings.append(_reached(gain, fit.coefficients))
        return conclude(experiment, "check_control_variate", findings, settings)


def _hypercube(dim: int) -> Callable[[np.random.Generator, int], Array]:
    """Latin hypercube points: their mean is unbiased, and shows a far smaller error than crude."""

    def draw(rng: np.random.Generator, n: int) -> Array:
        cells = rng.permuted(np.tile(np.arange(n), (dim, 1)), axis=1).T
        points = np.minimum((cells + rng.random((n, dim))) / n, np.nextafter(1, 0))
        return np.asarray(points[:, 0] if dim == 1 else points)

    return draw


def _reached(gain: BlockGain, best: Array) -> Finding:
    """How the variance that is left compares with the least possible, 1 − ρ² of the whole."""
    (whole, left), (whole_again, least) = gain.variances(1), gain.variances(_BEST)
    if gain.count < 2 or not whole.any() or not np.isfinite(whole).all():
        return skipped("coefficient", "f does not vary, or there are too few calls.")
    share, floor = ratio_measure(left, whole), float(least.mean() / whole_again.mean())
    rho = math.sqrt(max(1 - floor, 0.0)) * (np.sign(best[0]) if len(best) == 1 else 1)
    symbol, listed = "ρ" if len(best) == 1 else "R", ", ".join(figure(c, 4) for c in best)
    finding = Finding(
        "coefficient",
        Verdict.WARN if share.interval[0] > _NEAR_BEST * floor + 1e-12 else Verdict.PASS,
        f"{figure(share.value)} of the variance is left {between(share)}. With {symbol} = "
        f"{rho:.4f} the least is 1 − {symbol}² = {figure(floor)}, at a coefficient of {listed}.",
        value=share.value,
        interval=share.interval,
        unit="share of the variance that is left",
    )
    finding = amend(finding, rho=rho, least_share=floor, best_coefficient=best)
    return blame(finding, POOR_COEFFICIENT) if finding.verdict == Verdict.WARN else finding
