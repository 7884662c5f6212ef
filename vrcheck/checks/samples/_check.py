"""The check of one run's scores: its argument, its special cases and its plots."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base._arguments import flag, integer, show
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.checks.samples import _rules as largest
from vrcheck.checks.samples._order import (
    Order,
    blocking_chart,
    mean_trend,
    serial_correlation,
    series_length,
)
from vrcheck.checks.samples._scores import Scores
from vrcheck.diagnosis._tails import NOT_FINITE
from vrcheck.engine._options import delivered, is_strict
from vrcheck.evidence._series import Tally
from vrcheck.report import Basis, Chart, Finding, Report, Series, Verdict, blame, resting_on
from vrcheck.report._finding import Message, Step
from vrcheck.report._page import CURVE_POINTS
from vrcheck.report._phrasing import counted

# _FEWEST: test_too_few_scores_or_hits_are_inconclusive
_FEWEST = 30
_NOTE = (
    "These are rules of thumb, with no error rate. They cannot see what was never drawn; "
    "check_importance can, given the functions."
)


def check_samples(
    scores: ArrayLike,
    *,
    log: bool = False,
    weights: ArrayLike | None = None,
    burn_in: int = 0,
    strict: bool | None = None,
) -> Report:
    """Say whether one run's usual error bar is honest, and what it should be.

    Args:
        scores: One number for each draw, step or batch, in order and with the zeros left in.
        log: Whether they are logarithms, as log-weights are. Then −inf is a score of 0.
        weights: One for each score, such as the count of its repeats in a Markov chain. The mean
            is then the weighted one.
        burn_in: How many scores to leave out at the start, however they are weighted.
        strict: Make a report with a warning inconclusive.

    Returns:
        A report on the tail, the largest scores, serial correlation, a transient and the tally
        checks. It has no error rate. The ``details`` of ``serial_correlation`` hold the ``mean``,
        its corrected ``stderr`` and the ``autocorrelation_time``.
    """
    log, strict = flag("log", log), is_strict(strict)
    given, burn_in = _numbers("scores", scores), integer("burn_in", burn_in, minimum=0)
    if burn_in >= len(given):
        raise UsageError(f"burn_in={burn_in} leaves none of the {len(given):,} scores.")
    settings: dict[str, Any] = {"scores": len(given), "log": bool(log)}
    notes = [_NOTE]
    if weights is not None:
        weights = _weights(weights, len(given), burn_in)
        settings["weighted"] = True
    if burn_in:
        settings["burn_in"] = burn_in
        notes.insert(0, f"The first {burn_in:,} of {len(given):,} scores were left out.")
    findings = [_finite(given[burn_in:], log=log, dropped=burn_in)]
    charts: list[Chart] = []
    if findings[0].verdict == Verdict.PASS:
        with np.errstate(under="ignore", over="ignore"):
            scaled = Scores.of(given[burn_in:], log=log, weights=weights, dropped=burn_in)
            findings.append(_spread(scaled))
            if findings[-1].verdict == Verdict.PASS:
                order = Order(scaled)
                findings += [
                    largest.pareto_k(scaled),
                    largest.by_distances(largest.effective_sample_size, scaled),
                    largest.by_distances(largest.largest_share, scaled),
                    serial_correlation(order),
                    series_length(order),
                    mean_trend(order),
                    *largest.tally_checks(scaled),
                ]
                charts = _charts(order)
    report = Report(
        check="check_samples",
        subject=counted(len(given), "log-score" if log else "score"),
        findings=tuple(resting_on(Basis.RULE_OF_THUMB, findings)),
        settings=settings,
        notes=tuple(notes),
        _charts=tuple(charts),
    )
    return delivered(report, strict=strict)


def _numbers(name: str, numbers: ArrayLike) -> Array:
    try:
        given = np.asanyarray(numbers)
        if given.dtype.kind not in "biufO" or given.ndim == 0:
            raise TypeError
        values = np.ma.filled(given.astype(np.float64, copy=False), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}={show(numbers)} must be an array of real numbers.") from None
    if values.size == 0:
        raise InputError(f"{name}={show(numbers)} is empty.")
    if values.size != max(values.shape):
        raise InputError(
            f"{name} has shape {values.shape}. Pass one number for each draw: one column at a time."
        )
    return np.asarray(values).ravel()


def _weights(given: ArrayLike, count: int, burn_in: int) -> Array:
    """Those after the burn-in."""
    weights = _numbers("weights", given)
    if len(weights) != count:
        raise InputError(f"There are {len(weights):,} weights for {count:,} scores. Give one each.")
    weights = weights[burn_in:]
    bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(bad):
        raise InputError(
            f"The weights must be finite and not negative, and the one at index "
            f"{burn_in + bad[0]:,} is {weights[bad[0]]}."
        )
    if not weights.any():
        raise InputError("The weights are all 0, so the scores have no mean.")
    return weights


def _finite(given: Array, *, log: bool, dropped: int) -> Finding:
    bad = ~(given < np.inf) if log else ~np.isfinite(given)
    if not bad.any():
        return Finding("finite", Verdict.PASS, "no score is NaN or infinite.", value=0.0)
    count, first = int(bad.sum()), dropped + int(np.argmax(bad))
    logs = not log and np.all(given[bad] == -np.inf)
    message = Message(
        f"{count:,} of {len(given):,} scores are NaN or infinite; the first is {given[bad][0]} at "
        f"index {first:,}.",
        "Dropping them would bias the mean.",
        Step("If these are log-weights, say so with the log option." if logs else ""),
    )
    found = Finding("finite", Verdict.FAIL, message, value=float(count), details={"index": first})
    return blame(found, NOT_FINITE)


def _spread(scores: Scores) -> Finding:
    """That there are enough scores, and that they vary. Nothing else can be judged otherwise."""
    size = len(scores)
    if size < _FEWEST:
        message = f"these rules need at least {_FEWEST} scores, and this run has {size}."
        return Finding("spread", Verdict.INCONCLUSIVE, message)
    if scores.constant:
        chance = -math.expm1(math.log(0.05) / size)
        message = Message(
            f"every score is {scores.show(float(scores.values[0]))}.",
            "That is no proof of zero variance: they could be hiding a score of any size whose "
            f"chance is up to {chance:.2g} a draw (at 95% confidence), or a region that is never "
            "drawn.",
        )
        return Finding(
            "spread", Verdict.INCONCLUSIVE, message, value=0.0, details={"chance": chance}
        )
    mean, error = scores.mean, float(scores.tally.stderr[-1])
    details = {"mean": scores.unscaled(mean), "stderr": scores.unscaled(error)}
    if scores.from_logs:
        details["log_mean"] = math.log(mean) + scores.log_unit
    message = f"the mean is {scores.show_mean(error)}, if the scores are independent."
    deviation = scores.unscaled(error * math.sqrt(size))
    return Finding("spread", Verdict.PASS, message, value=deviation, unit="SD", details=details)


def _charts(order: Order) -> list[Chart]:
    scores, size = order.scores, len(order.scores)
    counts = np.unique(np.round(np.geomspace(max(10, size / 300), size, CURVE_POINTS)))
    tally = Tally.of(scores.values, counts)
    # Scores whose squares a float cannot hold are drawn relative to the largest.
    unit, suffix = (1.0, ", over the largest score")
    if abs(scores.log_unit) < 300:
        unit, suffix = math.exp(scores.log_unit), ""
    mean, margin = unit * tally.mean, 2 * unit * tally.stderr
    means = [
        Series(
            "band",
            "±2 standard errors, if independent",
            counts,
            low=mean - margin,
            high=mean + margin,
        ),
        Series("line", "mean", counts, mean),
        Series("level", "final mean", y=mean[-1:], role="reference"),
    ]
    variances = [Series("line", "variance", counts, unit**2 * tally.variance)]
    squared = f"{suffix} squared" if suffix else ""
    return [
        Chart("mean", "The mean against N", "N", f"mean{suffix}", means, xlog=True),
        Chart(
            "variance",
            "The variance against N",
            "N",
            f"variance of one score{squared}",
            variances,
            xlog=True,
        ),
        blocking_chart(order, unit, suffix),
    ]
