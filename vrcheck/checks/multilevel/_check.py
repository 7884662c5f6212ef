"""Do the levels of a multilevel sampler add up, and does their variance fall?"""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._types import Array
from vrcheck.checks._pooled_scores import Pooled
from vrcheck.checks._runner import Runner
from vrcheck.checks.multilevel import _by_level as by_level
from vrcheck.claims._levels import coupling, decay, limit, telescoping
from vrcheck.diagnosis import _levels as faults
from vrcheck.engine import Claim, Keywords, Options
from vrcheck.estimators._multilevel import LevelSampler, level_scores
from vrcheck.evidence._levels import Level
from vrcheck.report import Report, skipped
from vrcheck.report._finding import not_asked
from vrcheck.subjects._seeds import MAX_SIZES, Role
from vrcheck.subjects._subject import Composed

_CAUSES = {
    "telescoping": faults.COARSE_MISMATCH,
    "coupling": faults.UNCOUPLED_LEVELS,
    "decay": faults.LOOSE_COUPLING,
    "unbiased": faults.WRONG_LIMIT,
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
            by_level.kurtosis(moments, n, 0.2 * resolved.false_fail),
            by_level.rates(moments, [stream.runs.seconds for stream in streams], len(paths.runs)),
        ]
        settings = {"levels": levels, "n": n, "truth": truth}
        charts = by_level.charts(moments, scores[::2])
        findings = faults.trace_levels([faults.diagnose_weak_level(f) for f in findings])
        return runner.report(findings, settings, charts)


def _paths(sample: LevelSampler, level: int, rng: np.random.Generator, n: int) -> Array:
    return level_scores(sample, rng, n, level).T
