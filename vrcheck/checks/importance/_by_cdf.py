"""``check_sampler`` against a distribution function, for a law with atoms and a continuum."""

import math
from collections.abc import Iterator

import numpy as np

from vrcheck.base._errors import UsageError
from vrcheck.base._integrand import evaluate
from vrcheck.base._proposal import Distribution
from vrcheck.base._types import Array
from vrcheck.checks.importance import _words as words
from vrcheck.checks.importance._drawn import MOST_DRAWS
from vrcheck.checks.importance._problem import AT_ONCE, Work
from vrcheck.checks.importance._sampler import cdf_chart
from vrcheck.checks.importance._words import DEPENDENT_DRAWS, SAMPLER_MISMATCH
from vrcheck.densities._draw_shape import inflation
from vrcheck.densities._fit import Fit, choose_cells, compare_cells, draws_needed
from vrcheck.densities._rounding import Precision
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.report import Chart, Finding, Verdict, blame, skipped
from vrcheck.report._finding import Message, Step
from vrcheck.report._phrasing import digits_apart

_MISMATCH = SAMPLER_MISMATCH._replace(
    explanation="the cdf is not that of the draws",
    fix="Check that both have the same parameters, the same range and the same atoms.",
)


def against_cdf(q: Distribution, work: Work, charts: list[Chart]) -> Iterator[Finding]:
    """A cell ends just below and just above each of the pilot's quantiles, so an atom has one."""
    if q.dim > 1:
        raise UsageError(f"cdf= is for numbers, and {q.name} draws vectors of {q.dim}.")
    assert q.parts.cdf is not None
    options, precision = work.options, Precision.named(q.number_type)
    pilot = np.concatenate(list(work.batches(q, AT_ONCE)))
    if not np.isfinite(pilot).all():
        yield from _not_finite(pilot)
        return
    centres = np.unique(np.sort(pilot)[choose_cells(np.arange(1.0, len(pilot) + 1))])
    play = precision.play(centres)
    cuts = np.unique([centres - 2 * play, centres + 2 * play])
    points = np.column_stack([cuts - precision.play(cuts), cuts, cuts + precision.play(cuts)])
    work.spend()
    values = evaluate(q.parts.cdf, points.flatten())
    yield (whole := _is_cdf(points.ravel(), values))
    if whole.verdict == Verdict.FAIL:
        yield skipped("sampler", "it needs a distribution function.")
        return
    least, below, most = np.clip(values, 0, 1).reshape(-1, 3).T
    chances = np.diff(below, prepend=0, append=1)
    # Within a cell, other than one that is as narrow as rounding, nothing is tested.
    unseen = float(np.delete(chances, cuts.searchsorted(centres)).max())
    gap = options.tolerance / 10
    count = draws_needed(max(gap - unseen, gap / 2), options.false_fail, options.false_pass)
    counts = np.zeros(len(chances))
    for x in work.batches(q, min(count, MOST_DRAWS)):
        if not np.isfinite(x).all():
            yield next(_not_finite(x))
            return
        counts += np.bincount(cuts.searchsorted(x), minlength=len(counts))
    rates = options.false_fail, options.false_pass
    fit = compare_cells(counts, chances, SINGLE_ROUND_OFF, *rates, limits=(least, most))
    charts.append(cdf_chart(counts, chances, "cdf"))
    if inflation(pilot) > 1:
        message = "the draws are dependent, and the test needs independent ones."
        yield blame(Finding("sampler", Verdict.INCONCLUSIVE, message), DEPENDENT_DRAWS)
    else:
        yield _finding(fit._replace(bound=fit.bound + unseen), cuts, int(counts.sum()), gap)


def _not_finite(x: Array) -> Iterator[Finding]:
    bad = x[~np.isfinite(x)]
    message = f"{len(bad):,} of {len(x):,} draws are not finite, such as {bad[0]}."
    yield blame(Finding("sampler", Verdict.FAIL, message), _MISMATCH)
    yield skipped("normalisation", "it needs finite draws.")


def _is_cdf(x: Array, values: Array) -> Finding:
    order = np.argsort(x)
    x, values = x[order], values[order]
    highest = np.maximum.accumulate(values)
    if (outside := ~(np.abs(values - 0.5) <= 0.5 + SINGLE_ROUND_OFF)).any():
        i = int(np.argmax(outside))
        message = f"the cdf is {values[i]:.7g} at x = {x[i]:.6g}, and must lie from 0 to 1."
    elif (highest - values).max() > SINGLE_ROUND_OFF:
        i = int(np.argmax(highest - values))
        message = f"the cdf falls from {highest[i]:.7g} to {values[i]:.7g}, at x = {x[i]:.6g}."
    else:
        message = f"The cdf rises from {values[0]:.3g} to {values[-1]:.3g} over the draws' range."
        return Finding("normalisation", Verdict.PASS, message, details={"showed": message})
    return Finding("normalisation", Verdict.FAIL, message)


def _finding(fit: Fit, cuts: Array, draws: int, gap: float) -> Finding:
    details: dict[str, object] = {"draws": draws}
    if fit.refuted:
        low, high = np.concatenate([[-np.inf], cuts, [np.inf]])[list(fit.worst)]
        digits = digits_apart(low, [high], 6)
        place = f"between {low:.{digits}g} and {high:.{digits}g}"
        place = place if digits < 12 else f"at {high:.6g}"
        if high - low < 1e-300:  # around an atom at 0
            place = "at 0"
        if math.isinf(low) or math.isinf(high):
            place = f"below {high:.9g}" if math.isinf(low) else f"above {low:.9g}"
        verdict = Verdict.FAIL
        message = (
            f"{words.percent(fit.seen)} of {draws:,} draws lie {place}, where the cdf puts "
            f"{words.percent(fit.expected)}."
        )
    else:
        verdict = Verdict.PASS if fit.bound <= gap else Verdict.INCONCLUSIVE
        message = f"{draws:,} draws follow the cdf to within {fit.bound:.2g}."
        if verdict == Verdict.PASS:
            details["showed"] = message
        else:
            message = Message(message, f"A pass needs {gap:.2g}.", Step("Raise tolerance."))
    found = Finding("sampler", verdict, message, value=fit.gap, unit="probability", details=details)
    return blame(found, _MISMATCH) if fit.refuted else found
