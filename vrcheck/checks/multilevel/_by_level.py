"""What the moments of the levels show: their kurtosis, their rates and their plots."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from vrcheck.base._types import Array
from vrcheck.diagnosis._levels import COARSE_MISMATCH, FEW_PATHS
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._levels import Level, slope, stalled
from vrcheck.evidence._plan import DOUBT_Z
from vrcheck.report import Basis, Chart, Finding, Series, Verdict, amend, blame, skipped
from vrcheck.report._phrasing import figure

_HIGH_KURTOSIS = 100
_MARGIN = 1.25  # on a normal quantile, for an estimate that is skewed


def kurtosis(levels: Sequence[Level], n: int, false_fail: float) -> Finding:
    """A high kurtosis warns. It fails where it surely grows with the level, as a jump makes it."""
    varying = [k for k in range(1, len(levels)) if levels[k].sd]
    if not varying:
        return skipped("kurtosis", "fine − coarse does not vary.")
    z = -_MARGIN * NormalDist().inv_cdf(false_fail)
    first, last = levels[varying[0]], levels[varying[-1]]
    grows = math.log(last.kurtosis / first.kurtosis) > DOUBT_Z * math.hypot(
        first.kurtosis_error, last.kurtosis_error
    )
    spoilt = grows and last.kurtosis * math.exp(-z * last.kurtosis_error) > _HIGH_KURTOSIS
    k = varying[-1] if spoilt else max(varying, key=lambda k: levels[k].kurtosis)
    value = levels[k].kurtosis
    message = f"fine − coarse has a kurtosis of up to {figure(value)}, at level {k}."
    found = Finding("kurtosis", Verdict.PASS, message, value=value, details={"level": k})
    if value <= _HIGH_KURTOSIS:
        return found
    words = (
        f"About 1 path in {figure(value, 2 + (value >= 100))} carries that level's variance, so "
        f"{n:,} paths give it to ±{math.sqrt(value / n):.0%}."
    ) + (" Finer levels will be worse." if spoilt else "")
    verdict = Verdict.FAIL if spoilt else Verdict.WARN
    return blame(amend(replace(found, verdict=verdict), words), FEW_PATHS)


def rates(levels: Sequence[Level], seconds: Sequence[Array], paths: int) -> Finding:
    """From level 1 on, the mean goes as 2^−αl, the variance as 2^−βl and the cost as 2^γl."""
    later = [(k, level) for k, level in enumerate(levels) if k and level.sd]
    clear = {k: level for k, level in later if abs(level.mean) > DOUBT_Z * level.error}
    fitted = {
        "alpha": slope({k: (-math.log(abs(v.mean)), v.error / v.mean) for k, v in clear.items()}),
        "beta": slope(
            {k: (-2 * math.log(v.sd), math.sqrt(max(v.kurtosis - 1, 0) / paths)) for k, v in later}
        ),
        "gamma": slope({k: _log_time(times) for k, times in enumerate(seconds) if k}),
    }
    if len(levels) < 3:
        return skipped("rates", "they need 3 levels or more.")
    alpha, beta, gamma = map(_rate, fitted.values())
    message = (
        f"in powers of 2 a level, the mean falls by α = {alpha}, the variance by β = {beta}, and "
        f"the time grows by γ = {gamma}."
    )
    found = amend(
        Finding("rates", Verdict.PASS, message, basis=Basis.RULE_OF_THUMB),
        "",
        means=[level.mean for level in levels],
        variances=[level.sd * level.sd for level in levels],
        **{name: rate and rate.value for name, rate in fitted.items()},
        **{f"{name}_interval": rate and rate.interval for name, rate in fitted.items()},
    )
    before, last = levels[-2:]
    if not stalled(before, last, levels[0].sd):
        return found
    words = f"The mean correction stays near {figure(last.mean)}, and must fall to 0."
    return blame(amend(replace(found, verdict=Verdict.WARN), words), COARSE_MISMATCH)


def _log_time(seconds: Array) -> tuple[float, float]:
    logs = np.log(np.maximum(seconds, 1e-9))
    error = logs.std(ddof=1) / math.sqrt(len(logs)) if len(logs) > 1 else math.nan
    return float(logs.mean()), float(error)


def _rate(rate: Measure | None) -> str:
    if rate is None:
        return "unknown (lost in the noise)"
    interval = " ({:.2f} to {:.2f})".format(*rate.interval)
    return f"{rate.value:.2f}" + interval * math.isfinite(rate.error)


def charts(levels: Sequence[Level], fine: Array) -> list[Chart]:
    every = np.arange(len(levels))
    mean, error, sd, kurtosis, _ = np.array(levels[1:]).T
    size, name = np.abs(mean), "fine − coarse"
    with np.errstate(over="ignore"):
        plots = {
            "mean": [
                Series("line", "fine", every, np.abs(fine.mean(axis=1))),
                Series("line", f"{name} ± 2 errors", every[1:], size),
                Series("points", "", every[1:], size, size - 2 * error, size + 2 * error),
            ],
            "variance": [
                Series("line", "fine", every, fine.var(axis=1)),
                Series("line", name, every[1:], sd * sd),
                Series("points", "", every[1:], sd * sd),
            ],
            "kurtosis": [
                Series("points", name, every[1:], kurtosis),
                Series("level", "high", y=[_HIGH_KURTOSIS], role="reference"),
            ],
        }
    names = list(map(str, every))
    return [
        Chart(
            key,
            f"The {key} by level",
            "level",
            "|mean|" if key == "mean" else key,
            series,
            ylog=True,
            categories=names,
        )
        for key, series in plots.items()
    ]
