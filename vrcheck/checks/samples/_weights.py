"""The rules on the largest scores."""

import math
from collections.abc import Callable

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.samples._scores import Scores
from vrcheck.diagnosis._samples import FEW_SCORES
from vrcheck.diagnosis._tails import HEAVY_TAILS
from vrcheck.evidence import _tally as tally
from vrcheck.evidence._shape import NO_VARIANCE, TailIndex, tail_size
from vrcheck.report import Finding, Verdict, blame, skipped
from vrcheck.report._finding import placed
from vrcheck.report._message import Message
from vrcheck.report._phrasing import capitalised, figure

FEWEST_FOR_TAILS = 100  # scores, for the rules that fit a tail or follow a tally
# A tail moves the mean if the farthest score has this share of all distances, over √N.
_WEIGHTY = 1.2
_FEW = 6  # a short run counts as too few if its effective size is this many times smaller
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


def _by_distances(rule: Callable[[Scores, Array], Finding], scores: Scores) -> Finding:
    """The distances from the median give the verdict. The usual figure is shown if it agrees."""
    usual, found = rule(scores, np.abs(scores.values)), rule(scores, scores.distances)
    if usual.verdict == found.verdict:
        found = usual
    else:
        origin = f"measured from their median of {scores.show(scores.median, 3)}"
        found = placed(found, f"{origin}, ")
    return found if found.verdict == Verdict.PASS else blame(found, FEW_SCORES)


def effective_sample_size(scores: Scores) -> Finding:
    return _by_distances(_effective_sample_size, scores)


def _effective_sample_size(scores: Scores, sizes: Array) -> Finding:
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


def largest_share(scores: Scores) -> Finding:
    return _by_distances(_largest_share, scores)


def _largest_share(scores: Scores, sizes: Array) -> Finding:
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
