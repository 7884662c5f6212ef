"""``check_interval``: whether a confidence interval covers as often as it says."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Estimator, Mask
from vrcheck.checks._runner import Runner
from vrcheck.claims._coverage import ends_of, interval_coverage
from vrcheck.claims._seeding import seeding
from vrcheck.claims._truth import Target, Truth
from vrcheck.claims._usable_runs import finite_ends
from vrcheck.diagnosis._coverage import diagnose_interval
from vrcheck.diagnosis._seeding import IGNORES_DRAWS, NO_EVENTS
from vrcheck.engine import Keywords, Options
from vrcheck.report import Chart, Finding, Report, Series, amend, blame
from vrcheck.report._page import CURVE_POINTS
from vrcheck.subjects._intervals import IntervalProgram, ReturnsEnds, unpacked
from vrcheck.subjects._per_component import PerComponent, Where, stated
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._subject import size_for
from vrcheck.subjects.functions._labels import Labels
from vrcheck.subjects.programs._program import Program


class _BothEnds(Where):
    def over(self, shape: tuple[int, ...], labels: Labels | None) -> Mask:
        return np.tile(super().over(shape[1:], None), 2)


def check_interval(
    estimator: Estimator,
    *,
    truth: ArrayLike,
    n: int | None = None,
    level: float = 0.95,
    conservative: bool = False,
    runs: int | None = None,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Check that a confidence interval holds the truth as often as its level says.

    A 95% interval that covers 94% to 96% does not fail. One that covers 92% does not pass, nor
    does one that covers 97.5%. Other levels scale with their rate of misses. Coverage is a count,
    so the error rates assume nothing about the runs.

    Args:
        estimator: A callable of ``rng`` or ``seed``, and ``n``, that returns ``(low, high)``, or
            SciPy's ``ConfidenceInterval`` or ``BootstrapResult``; or a :class:`Program` that
            prints the two ends. An end may be infinite, and both may be arrays.
        truth: The exact answer.
        n: The sample size of one run, if the code takes one.
        level: The share of intervals that should hold the truth.
        conservative: Accept intervals that cover more often than that.
        runs: The most calls to make. The report then says what so few could rule out.
        where: For arrays of ends, True in the components that matter.
        **options: seed, false_fail, false_pass, max_calls, max_seconds and jobs.
    """
    if truth is None:
        raise UsageError("truth=None must be a number: an interval is judged against the truth.")
    if options.get("tolerance") is not None:
        raise UsageError("tolerance has no use here: what is accepted follows from the level.")
    known, level = Truth.checked(truth), checked_level(level)
    settings: dict[str, Any] = {
        "n": (n := size_for(n, estimator)),
        "truth": known.value,
        "level": level,
    }
    settings["conservative"] = arguments.flag("conservative", conservative)
    chosen = Where.checked(where)
    settings |= stated(chosen)
    both = chosen and _BothEnds(chosen.mask)
    with Runner(
        "check_interval", Options.with_runs(options, runs), repeats=True, where=both
    ) as runner:
        stream = runner.stream(reading_ends(estimator), n)
        runner.begin(stream)
        shape = stream.runs.shape[1:]
        targets = known.for_runs(Runs.from_arrays(np.zeros((1, *shape)), None))
        claim = interval_coverage(stream, targets, level=level, conservative=conservative)
        seeds = seeding(runner, stream, [Target(None)] * 2 * len(targets), named=False)
        findings = runner.judge(seeds, claim)
        broken = next((other for other in runner.streams if other.broken), stream)
        low, high = np.split(unpacked(broken.runs.values), 2, axis=1)
        usable = finite_ends(low, high, broken.subject.how_to_repeat(max(len(low) - 1, 0)))
        findings = [diagnose_interval(finding) for finding in (usable, *findings)]
        if len(low) > 1 and np.all(low == low[0]) and np.all(high == high[0]):
            findings = [_of_one_interval(finding, low, high) for finding in findings]
        worst = next((f.component for f in findings if f.component), None)
        column = int(np.ravel_multi_index(worst, shape)) if worst else claim.columns.indices[0]
        plot = zip_plot(*ends_of(stream.runs, column), targets[column].value, level)
        return runner.report(findings, settings, [plot])


def _of_one_interval(finding: Finding, low: Array, high: Array) -> Finding:
    """One finite interval always covers or never does, whatever its width."""
    if finding.name != "coverage" or not finding.causes or np.isinf([low[0], high[0]]).all():
        return finding
    finding = amend(finding, "Every interval is the same.")
    # Counts that are all 0 give one interval too, and it reaches 0.
    return blame(finding, *([NO_EVENTS] if np.any(low[0] == 0) else []), IGNORES_DRAWS)


def reading_ends(estimator: Estimator) -> Estimator:
    if isinstance(estimator, Program):
        return IntervalProgram(estimator)
    return ReturnsEnds(arguments.function("estimator", estimator))


def checked_level(level: float) -> float:
    if 1 < arguments.number("level", level) < 100:
        raise UsageError(f"level={level} must be a share below 1. Did you mean {level / 100:g}?")
    return arguments.positive("level", level, below=1)


def zip_plot(low: Array, high: Array, truth: float, level: float, group: str = "") -> Chart:
    """Intervals in the order of how badly they miss. The misses should begin at the level."""
    with np.errstate(all="ignore"):
        beyond, width = np.maximum(low - truth, truth - high), high - low
        scaled = np.where(np.isfinite(width), beyond / width, beyond / np.abs(beyond).max())
    order = np.argsort(np.nan_to_num(scaled, nan=-0.5), kind="stable")
    ranks = np.unique(np.linspace(0, len(order) - 1, CURVE_POINTS).round().astype(int))
    rows, centiles = order[ranks], 100 * (ranks + 0.5) / len(order)
    hit = beyond[rows] <= 0
    series = [
        Series("ranges", "covers", (), centiles[hit], low[rows][hit], high[rows][hit]),
        Series("ranges", "misses", (), centiles[~hit], low[rows][~hit], high[rows][~hit], "alert"),
        Series("line", "truth", [truth, truth], [0, 100], role="reference"),
        Series("level", f"{100 * level:.6g}%", y=[100 * level], role="reference"),
    ]
    title = f"Intervals of {group}" if group else "Intervals, from the best centred up"
    return Chart(f"zip {group}".strip(), title, "interval", "centile", series)
