"""The rules on the largest scores, and the checks of a tally that MCNP users know.

They only warn, because sound runs often miss one by chance. The tenth, on the mean, is in _order.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.samples._scores import FEW_SCORES, Scores
from vrcheck.diagnosis._tails import HEAVY_TAILS
from vrcheck.evidence import _series as tally
from vrcheck.evidence._series import Tally, exponent, monotone
from vrcheck.evidence._shape import NO_VARIANCE, TailIndex, tail_size
from vrcheck.report import Finding, Verdict, blame, skipped
from vrcheck.report._finding import Message, placed
from vrcheck.report._phrasing import capitalised, figure

# FEWEST_FOR_TAILS: test_no_tail_is_fitted_to_a_short_run
FEWEST_FOR_TAILS = 100  # scores, for the rules that fit a tail or follow a tally
# A tail moves the mean if the farthest score has this share of all distances, over √N.
# _WEIGHTY: test_sound_runs_pass
_WEIGHTY = 1.2
# _FEW: test_short_independent_series_pass
_FEW = 6  # a short run counts as too few if its effective size is this many times smaller
# _NEARLY_ALL: test_no_offset_or_sign_lets_a_few_scores_pass
_NEARLY_ALL = 0.9  # of the variance; one of 30 exponential scores can hold over half


def pareto_k(scores: Scores) -> Finding:
    """A large k alone only warns: it is large for many sound runs whose tail carries nothing."""
    k, size = scores.k, len(scores)
    if size < FEWEST_FOR_TAILS:
        return skipped("pareto_k", f"it needs {FEWEST_FOR_TAILS} scores.")
    if math.isnan(k):
        return skipped("pareto_k", "the extreme scores are tied, so there is no tail to fit.")
    error = TailIndex(k, tail_size(min(size, max(scores.hits, FEWEST_FOR_TAILS)))).error
    message = f"Pareto k is {k:.2f} ± {error:.2f}"
    weighty = k > NO_VARIANCE and _tail_moves_the_mean(scores)
    if k <= NO_VARIANCE:
        verdict, message = Verdict.PASS, f"{message}: the tail seen has a finite variance."
    elif not weighty and scores.tally.vov[-1] < 0.1:
        verdict = Verdict.WARN
        message += ", which suggests an infinite variance, though the tail holds little."
    elif k > max(0.7, 0.6 + error) and weighty:
        verdict = Verdict.FAIL
        message += f", above 0.7: the {'mean' if k >= 1 else 'variance'} may not exist."
    else:
        verdict = Verdict.INCONCLUSIVE
        message = Message(f"{message}, and the tail holds much.", "The variance may be infinite.")
    found = Finding("pareto_k", verdict, message, value=k, accepted=(-math.inf, 0.7))
    return found if verdict == Verdict.PASS else blame(found, HEAVY_TAILS)


def _tail_moves_the_mean(scores: Scores) -> bool:
    return bool(scores.distances.sum() * _WEIGHTY <= math.sqrt(len(scores)))


def by_distances(rule: Callable[[Scores, Array], Finding], scores: Scores) -> Finding:
    """The distances from the median give the verdict. The usual figure is shown if it agrees."""
    usual, found = rule(scores, np.abs(scores.values)), rule(scores, scores.distances)
    if usual.verdict == found.verdict:
        found = usual
    else:
        origin = f"measured from their median of {scores.show(scores.median, 3)}"
        found = placed(found, f"{origin}, ")
    return found if found.verdict == Verdict.PASS else blame(found, FEW_SCORES)


def effective_sample_size(scores: Scores, sizes: Array) -> Finding:
    size = tally.effective_size(sizes)
    message = f"the {len(scores):,} scores count as {size:,.{int(size < 100)}f} of equal size."
    if (zeros := len(scores) - np.count_nonzero(sizes)) > 1:
        message = Message(message, f"{zeros:,} of them add nothing.")
    if scores.weights is not None and (even := tally.effective_size(scores.weights)) < size:
        size, message = even, f"the {len(scores):,} weights count as {figure(even)} of equal size."
    if size < min(10, scores.hits / 10):
        verdict = Verdict.FAIL
    elif size < min(25, len(scores) / _FEW):
        verdict = Verdict.INCONCLUSIVE
        few = f"That is too few to judge; 100 would take {100 / size:.0f} times as many."
        message = Message(message, few)
    else:
        verdict = Verdict.PASS if size >= min(100, len(scores) / _FEW) else Verdict.WARN
    return Finding("effective_sample_size", verdict, message, value=size, unit="scores")


def largest_share(scores: Scores, sizes: Array) -> Finding:
    count = max(1, len(scores) // 100)
    top = float(np.partition(sizes, -count)[-count:].sum() / sizes.sum())
    share, unusual = float(sizes.max() / sizes.sum()), 30 / max(scores.hits, 1)
    message = (
        f"the largest score holds {100 * share:.3g}% of the total, and the largest 1% of them "
        f"hold {100 * top:.3g}%."
    )
    verdict = Verdict.PASS
    if share > max(0.01, unusual):
        verdict = Verdict.FAIL if share > max(0.1, 2 * unusual) else Verdict.WARN
    of_squares = 1 / float(scores.distances @ scores.distances)
    if of_squares > _NEARLY_ALL and verdict != Verdict.FAIL:
        verdict, sizes = Verdict.INCONCLUSIVE, scores.distances
        message = Message(
            f"one score holds {100 * of_squares:.3g}% of the variance, so the error bar rests on "
            "one draw.",
            capitalised(message),
        )
    details = {"index": scores.dropped + int(np.argmax(sizes)), "top_percent": top}
    unit = "share of Σ|score|"
    return Finding("largest_share", verdict, message, value=share, unit=unit, details=details)


# _NEGLIGIBLE: test_the_ups_and_downs_of_a_tiny_variance_of_the_variance_do_not_warn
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
