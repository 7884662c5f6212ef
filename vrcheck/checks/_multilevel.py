"""``check_multilevel``: do the levels of a sampler add up, and does their variance fall?"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._types import Array
from vrcheck.checks._runner import Pooled, Runner
from vrcheck.claims._levels import Level, coupling, decay, limit, slope, stalled, telescoping
from vrcheck.engine import Claim, Keywords, Options
from vrcheck.estimators._multilevel import LevelSampler, level_scores
from vrcheck.evidence._normal import Measure
from vrcheck.evidence._plan import DOUBT_Z, normal_z
from vrcheck.report import (
    Basis,
    Cause,
    Chart,
    Finding,
    Report,
    Series,
    Verdict,
    amend,
    blame,
    skipped,
)
from vrcheck.report._finding import follows, not_asked
from vrcheck.report._phrasing import figure
from vrcheck.subjects._seeds import MAX_SIZES, Role
from vrcheck.subjects._subject import Composed

UNCOUPLED_LEVELS = Cause(
    "uncoupled-levels",
    "a coarse path that is drawn afresh",
    "Build the coarse path from the fine path's own random numbers. If you do, try finer levels.",
)
TOO_COARSE = Cause(
    "too-coarse",
    "first levels whose steps are too long to follow the path, as with a stiff equation",
    "Make the level that is named your level 0.",
)
COARSE_MISMATCH = Cause(
    "coarse-mismatch",
    "a coarse score that is not made as the level below makes its fine one: increments that are "
    "averaged or rescaled, or a payoff that differs between the two roles",
    "Add up the fine increments for each coarse step, and use one payoff for both roles.",
)
LOOSE_COUPLING = Cause(
    "loose-coupling",
    "fine and coarse paths that do not come together, as when increments are averaged, rescaled "
    "or skipped",
    "Add up all the fine increments for each coarse step. If you do, try finer levels.",
)
FEW_PATHS = Cause(
    "few-paths",
    "a payoff with a jump, or a rare event, so that fine and coarse differ on few paths",
    "Smooth the payoff by conditioning on the last step, or take the variances from more paths.",
)
WRONG_LIMIT = Cause(
    "wrong-limit",
    "levels that converge to another value, or too few to show where they converge",
    "Check the model and the payoff that all levels share, and then add a level.",
)


def diagnose_weak_level(finding: Finding) -> Finding:
    """``coupling`` warns of a level that is weakly coupled although the finest is sound."""
    weak = finding.name == "coupling" and finding.verdict == Verdict.WARN
    return blame(finding, TOO_COARSE, UNCOUPLED_LEVELS) if weak else finding


def trace_levels(findings: Sequence[Finding]) -> list[Finding]:
    """Uncoupled or mismatched levels upset the later findings, which then share their cause."""
    roots = ("coupling", "telescoping")
    if any(f.name == "rates" and f.causes for f in findings):
        # Loose paths with the right means would not keep the mean correction from falling.
        findings = [
            blame(f, COARSE_MISMATCH) if f.name == "decay" and f.causes else f for f in findings
        ]
    failed = [f for f in findings if f.name in roots and f.verdict == Verdict.FAIL]
    later = "decay", "unbiased", "rates"
    return [follows(f, failed) if f.causes and f.name in later else f for f in findings]


# _HIGH_KURTOSIS: test_a_jump_fails_and_a_rare_smooth_payoff_only_warns
_HIGH_KURTOSIS = 100
# _MARGIN: test_a_kurtosis_just_under_the_limit_fails_within_the_rate
_MARGIN = 1.25  # on a normal quantile, for an estimate that is skewed


def kurtosis(levels: Sequence[Level], n: int, false_fail: float) -> Finding:
    """A high kurtosis warns. It fails where it surely grows with the level, as a jump makes it."""
    varying = [k for k in range(1, len(levels)) if levels[k].sd]
    if not varying:
        return skipped("kurtosis", "fine − coarse does not vary.")
    z = _MARGIN * normal_z(false_fail)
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


def _rates(levels: Sequence[Level], seconds: Sequence[Array], paths: int) -> Finding:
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


def _charts(levels: Sequence[Level], fine: Array) -> list[Chart]:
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


_CAUSES = {
    "telescoping": COARSE_MISMATCH,
    "coupling": UNCOUPLED_LEVELS,
    "decay": LOOSE_COUPLING,
    "unbiased": WRONG_LIMIT,
}


def check_multilevel(
    sample: LevelSampler,
    *,
    levels: int,
    n: int,
    truth: float | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Check the levels of a multilevel Monte Carlo sampler, and measure its rates.

    A pass rules out a gap between two levels of ``tolerance / 5`` SDs of the difference of two
    paths, and says what that is in the estimate's units. That takes some 80,000 paths a level.

    Args:
        sample: ``sample(rng, n, level)`` returns ``(fine, coarse)``, the scores of n independent
            paths. The coarse scores of level 0 are ignored.
        levels: How many levels to run: from 0 to ``levels - 1``.
        n: The paths in one call.
        truth: The value that the levels converge to.
        **options: The shared keywords.

    Returns:
        A report with the findings ``telescoping``, ``coupling``, ``decay``, ``unbiased``,
        ``kurtosis`` and ``rates``. The rate γ is timed, so it alone does not repeat.
    """
    resolved = Options.resolve(options)
    arguments.function("sample", sample)
    levels, n = arguments.integer("levels", levels, minimum=2), arguments.integer("n", n, minimum=2)
    arguments.positive("levels", levels, below=MAX_SIZES)
    truth = None if truth is None else arguments.number("truth", truth)
    with Runner("check_multilevel", resolved) as runner:
        streams = [
            runner.stream(Composed(sample, partial(_paths, sample, k)), n, Role.SIZES + k)
            for k in range(levels)
        ]
        runner.begin(*streams)
        paths = Pooled(runner, streams, n)
        claims: list[Claim] = [telescoping(paths), coupling(paths)]
        claims += [decay(paths)] if levels > 2 else []
        claims += [] if truth is None else [limit(paths, truth)]
        # A fifth of false_fail is left for the kurtosis.
        rates = replace(
            resolved, tolerance=resolved.tolerance / 5, false_fail=0.8 * resolved.false_fail
        )
        findings = paths.judge(rates, *claims, **_CAUSES)
        findings += [skipped("decay", "it needs 3 levels or more.")] if levels == 2 else []
        findings += [not_asked("unbiased", "truth")] if truth is None else []
        scores = paths.runs.values.T
        moments = [Level.of(*scores[2 * k : 2 * k + 2]) for k in range(levels)]
        findings += [
            kurtosis(moments, n, 0.2 * resolved.false_fail),
            _rates(moments, [stream.runs.seconds for stream in streams], len(paths.runs)),
        ]
        settings = {"levels": levels, "n": n, "truth": truth}
        charts = _charts(moments, scores[::2])
        findings = trace_levels([diagnose_weak_level(f) for f in findings])
        return runner.report(findings, settings, charts)


def _paths(sample: LevelSampler, level: int, rng: np.random.Generator, n: int) -> Array:
    return level_scores(sample, rng, n, level).T
