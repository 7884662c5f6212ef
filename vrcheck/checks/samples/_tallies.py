"""The checks of a tally that MCNP users know, over the last half of the run.

They only warn, because sound runs often miss one by chance. The tenth, on the mean, is in _order.
"""

import math
from collections.abc import Iterator

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.samples._scores import Scores
from vrcheck.checks.samples._weights import FEWEST_FOR_TAILS
from vrcheck.evidence._tally import Tally, exponent, monotone
from vrcheck.report import Finding, Verdict, skipped

_NEGLIGIBLE = 1e-3  # a variance of the variance whose ups and downs mean nothing


def tally_checks(scores: Scores) -> Iterator[Finding]:
    tally = scores.tally
    with np.errstate(all="ignore"):
        relative = tally.stderr / np.abs(tally.mean)
        # A mean that may be 0 has no relative error, and the error itself stands in.
        near_zero = scores.values.min() < 0 < scores.values.max() and not relative[-1] < 0.1
        error, label = (tally.stderr, "standard") if near_zero else (relative, "relative")
        merit = 1 / (error / error[-1]) ** 2 / (tally.count / tally.count[-1])
        yield _relative_error(float(relative[-1]), near_zero=bool(near_zero))
        if len(scores) < FEWEST_FOR_TAILS:
            return
        yield _falls("relative_error", f"the {label} error", error, 0.02)
        yield _rate("relative_error", f"the {label} error", tally.count, error, -0.5)
        yield from _variance_of_variance(tally)
        yield from _figure_of_merit(merit)
        yield _pareto_slope(scores.k)


def _rule(name: str, met: object, message: str, value: float | None = None) -> Finding:
    return Finding(name, Verdict.PASS if met else Verdict.WARN, message, value=value)


def _relative_error(value: float, *, near_zero: bool) -> Finding:
    if near_zero:
        reason = "the scores have both signs and a mean near 0, so it has no useful meaning."
        return skipped("relative_error", reason)
    message = f"the relative error is {value:.2g}, {'under' if value < 0.1 else 'not under'} 0.1."
    return _rule("relative_error", value < 0.1, message, value)


def _falls(name: str, label: str, values: Array, allowed: float) -> Finding:
    rise = float(np.max(values[1:] / values[:-1])) - 1
    if not math.isfinite(rise):
        return _rule(f"{name}_falls", False, f"{label} is undefined in part of the last half.")
    state = "falls steadily" if rise <= allowed else f"jumps by {100 * rise:,.0f}%"
    return _rule(f"{name}_falls", rise <= allowed, f"{label} {state} in the last half.", rise)


def _rate(name: str, label: str, counts: Array, values: Array, wanted: float) -> Finding:
    power = exponent(counts, values)
    if math.isnan(power):
        return _rule(f"{name}_rate", False, f"{label} has no rate over the last half.")
    message = f"{label} goes as N^{power:.2f}; it should go as N^{wanted:g}."
    return _rule(f"{name}_rate", abs(power / wanted - 1) <= 0.5, message, power)


def _variance_of_variance(tally: Tally) -> Iterator[Finding]:
    name, label, vov = "variance_of_variance", "the variance of the variance", float(tally.vov[-1])
    message = f"{label} is {vov:.2g}, {'under' if vov < 0.1 else 'not under'} 0.1."
    yield _rule(name, vov < 0.1, message, vov)
    for found in (
        _falls(name, label, tally.vov, 0.1),
        _rate(name, label, tally.count, tally.vov, -1),
    ):
        if found.verdict == Verdict.WARN and np.max(tally.vov) < _NEGLIGIBLE:
            yield _rule(found.name, True, f"{label} stays under {_NEGLIGIBLE}.", found.value)
        else:
            yield found


def _figure_of_merit(merit: Array) -> Iterator[Finding]:
    """1/(R²N), relative to its last value: every score is taken to cost the same."""
    label, change = "the figure of merit", float(np.max(np.abs(merit - 1)))
    message = f"{label} is up to {100 * change:,.1f}% off its last value; the limit is 10%."
    if not math.isfinite(change):
        message = f"{label} is undefined in part of the last half."
    yield _rule("figure_of_merit", change <= 0.1, message, change)
    trend = monotone(merit) and change > 0.05
    state = "moves one way throughout" if trend else "has no trend in"
    yield _rule("figure_of_merit_trend", not trend, f"{label} {state} the last half.")


def _pareto_slope(k: float) -> Finding:
    if math.isnan(k):
        return skipped("pareto_slope", "there is no tail to fit.")
    slope = 1 + 1 / k if k > 1 / 9 else 10.0
    shown = "10 or more" if slope == 10 else f"{slope:.2g}"
    message = (
        f"the density of the largest scores has slope {shown}; a finite variance needs over 3."
    )
    return _rule("pareto_slope", slope > 3, message, slope)
