"""A few error bars that are far from the rest, which are right."""

import math

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.diagnosis._finite import BAD_ERROR_BAR
from vrcheck.diagnosis._inquiry import Causes, Inquiry
from vrcheck.evidence._moments import rms
from vrcheck.evidence._normal import quantile
from vrcheck.evidence._plan import WARNING_RATE
from vrcheck.report._message import Step
from vrcheck.report._phrasing import figure

STRAY_BARS = BAD_ERROR_BAR._replace(
    explanation="a few error bars that are far from the rest",
    fix="See what sets the error bar in such a run: a fallback, a flag or a divisor near 0.",
)


def ratio_by_chance(tail: float, runs: int) -> float:
    """That quantile of right error bars over the SD of so many normal runs."""
    return 1 / math.sqrt(quantile(1 - tail, max(runs - 1, 1), 1e10))


def stray_bars(case: Inquiry, *, large: bool) -> Causes:
    """A run with a right error bar that stands out is itself as far out, or as near."""
    errors, away = case.main.errors, np.abs(case.main.values - case.mean)
    assert errors is not None
    stray = errors > away.max() if large else _below_a_gap(errors)
    count = int(stray.sum())
    if not (case.sd and 0 < 2 * count < len(errors)):
        return ()
    usual = rms(errors[~stray])
    low, high = (
        ratio_by_chance(tail, len(errors)) for tail in (WARNING_RATE / 2, 1 - WARNING_RATE / 2)
    )
    ordinary = rms(away[stray]) * ratio_by_chance(WARNING_RATE / 2, count + 1) < case.sd
    if not (ordinary and low < usual / case.sd < high):
        return ()
    run = int(errors.argmax() if large else np.where(stray, errors, np.inf).argmin())
    subject = case.probes.subject
    case.note(
        f"{count:,} of {len(errors):,} error bars are about "
        f"{figure(float(np.median(errors[stray])) / usual, 2)} times the rest, which are "
        f"{figure(usual / case.sd)} times the real spread. That of run {run:,}, counted from 0, is "
        f"{figure(float(errors[run]))}.",
        Step(subject.how_to_repeat(run) if subject else ""),
        stray_bars=count,
        run=run,
    )
    return (STRAY_BARS,)


def _below_a_gap(errors: Array) -> Mask:
    """On the scale of logarithms, a gap that is wider than the range of all above it."""
    logs = np.log(np.unique(errors[errors > 0]))
    gaps = np.flatnonzero(np.diff(logs) > logs[-1:] - logs[1:])
    gaps = gaps[logs[gaps + 1] <= np.log(np.median(errors))]
    return np.asarray((errors > 0) & (np.log(errors) <= logs[gaps].max(initial=-np.inf)))
