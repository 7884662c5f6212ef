"""The check of one run's scores: its argument, its special cases and its plots."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.checks.samples import _weights as weights
from vrcheck.checks.samples._scores import Scores
from vrcheck.checks.samples._tallies import ten_checks
from vrcheck.diagnosis._finite import NOT_FINITE
from vrcheck.evidence._tally import Tally
from vrcheck.report import Chart, Finding, Report, Series, Verdict, blame

_FEWEST = 100
_NOTE = (
    "These are rules of thumb, with no error rate. They cannot see what was never drawn; "
    "check_importance can, given the functions."
)


def check_samples(scores: ArrayLike, *, log: bool = False) -> Report:
    """Apply the usual rules of thumb to the scores or weights of one run.

    Args:
        scores: One number for each draw, in the order drawn and with the zeros left in.
        log: Whether they are logarithms, as log-weights are. Then −inf is a score of 0.

    Returns:
        A report on the tail, the effective sample size, the largest scores, serial correlation
        and the ten tally checks. It has no error rate.
    """
    if not isinstance(log, bool | np.bool_):
        raise UsageError(f"log={show(log)} must be True or False.")
    given = _numbers(scores)
    findings, charts = [_finite(given, log=log)], []
    if findings[0].verdict == Verdict.PASS:
        with np.errstate(under="ignore", over="ignore"):
            scaled = Scores.of(given, log=log)
            findings.append(_spread(scaled))
            if findings[-1].verdict == Verdict.PASS:
                findings += [
                    weights.pareto_k(scaled),
                    weights.effective_sample_size(scaled),
                    weights.largest_share(scaled),
                    weights.serial_correlation(scaled),
                    *ten_checks(scaled),
                ]
                charts = _charts(scaled)
    return Report(
        check="check_samples",
        subject=f"{len(given):,} {'log-' if log else ''}score{'s' * (len(given) != 1)}",
        findings=tuple(findings),
        settings={"scores": len(given), "log": bool(log)},
        notes=(_NOTE,),
        _charts=tuple(charts),
    )


def _numbers(scores: ArrayLike) -> Array:
    try:
        given = np.asanyarray(scores)
        if given.dtype.kind not in "biufO" or given.ndim == 0:
            raise TypeError
        values = np.ma.filled(given.astype(np.float64, copy=False), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"scores={show(scores)} must be an array of real numbers.") from None
    if values.size == 0:
        raise InputError(f"scores={show(scores)} is empty.")
    if values.size != max(values.shape):
        raise InputError(
            f"scores has shape {values.shape}. Pass one number for each draw: one column at a time."
        )
    return np.asarray(values).ravel()


def _finite(given: Array, *, log: bool) -> Finding:
    bad = ~(given < np.inf) if log else ~np.isfinite(given)
    if not bad.any():
        return Finding("finite", Verdict.PASS, "no score is NaN or infinite.", value=0.0)
    count, first = int(bad.sum()), int(np.argmax(bad))
    message = (
        f"{count:,} of {len(given):,} scores are NaN or infinite; the first is {given[first]} at "
        f"index {first:,}. Dropping them would bias the mean."
    )
    if not log and np.all(given[bad] == -np.inf):
        message += " If these are log-weights, say so with the log option."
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
        message = (
            f"every score is {scores.show(float(scores.values[0]))}. That is no proof of zero "
            f"variance: they could be hiding a score of any size whose chance is up to "
            f"{chance:.2g} a draw (at 95% confidence), or a region that is never drawn."
        )
        return Finding(
            "spread", Verdict.INCONCLUSIVE, message, value=0.0, details={"chance": chance}
        )
    mean, error = float(scores.tally.mean[-1]), float(scores.tally.stderr[-1])
    digits = int(np.clip(3 + math.log10(max(abs(mean) / error, 1)), 3, 16))
    details = {"mean": scores.unscaled(mean), "stderr": scores.unscaled(error)}
    if scores.from_logs:
        details["log_mean"] = math.log(mean) + scores.log_unit
    message = f"the mean is {scores.show(mean, digits)} ± {scores.show(error, 2)}."
    deviation = scores.unscaled(error * math.sqrt(size))
    return Finding("spread", Verdict.PASS, message, value=deviation, unit="SD", details=details)


def _charts(scores: Scores) -> list[Chart]:
    size = len(scores)
    counts = np.unique(np.round(np.geomspace(max(10, size / 300), size, 400)))
    tally = Tally.of(scores.values, counts)
    # Scores whose squares a float cannot hold are drawn relative to the largest.
    unit, suffix = (1.0, ", over the largest score")
    if abs(scores.log_unit) < 300:
        unit, suffix = math.exp(scores.log_unit), ""
    mean, margin = unit * tally.mean, 2 * unit * tally.stderr
    means = [
        Series("band", "±2 standard errors", counts, low=mean - margin, high=mean + margin),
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
    ]
