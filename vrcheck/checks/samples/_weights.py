"""The rules on the largest scores."""

import math

import numpy as np

from vrcheck.checks.samples._scores import Scores
from vrcheck.diagnosis._samples import FEW_SCORES
from vrcheck.diagnosis._tails import HEAVY_TAILS
from vrcheck.evidence import _tally as tally
from vrcheck.evidence._pareto import tail_size
from vrcheck.report import Finding, Verdict, blame, skipped
from vrcheck.report._phrasing import figure

FEWEST_FOR_TAILS = 100  # scores, for the rules that fit a tail or follow a tally


def pareto_k(scores: Scores) -> Finding:
    """A large k alone only warns: it is large for many sound runs whose tail carries nothing."""
    k, size = scores.k, len(scores)
    if size < FEWEST_FOR_TAILS:
        return skipped("pareto_k", f"it needs {FEWEST_FOR_TAILS} scores.")
    if math.isnan(k):
        return skipped("pareto_k", "the extreme scores are tied, so there is no tail to fit.")
    error = (1 + max(k, 0)) / math.sqrt(tail_size(min(size, max(scores.hits, 100))))
    message = f"Pareto k is {k:.2f} ± {error:.2f}"
    weighty = k > 0.5 and _tail_moves_the_mean(scores)
    if k <= 0.5:
        verdict, message = Verdict.PASS, f"{message}: the tail seen has a finite variance."
    elif not weighty and scores.tally.vov[-1] < 0.1:
        verdict = Verdict.WARN
        message += ", which suggests an infinite variance, though the tail holds little."
    elif k > max(0.7, 0.6 + error) and weighty:
        verdict = Verdict.FAIL
        message += f", above 0.7: the {'mean' if k >= 1 else 'variance'} may not exist."
    else:
        verdict = Verdict.INCONCLUSIVE
        message += ", and the tail holds much. The variance may be infinite."
    found = Finding("pareto_k", verdict, message, value=k, accepted=(-math.inf, 0.7))
    return found if verdict == Verdict.PASS else blame(found, HEAVY_TAILS)


def _tail_moves_the_mean(scores: Scores) -> bool:
    deviations = np.abs(scores.values - np.median(scores.values))
    share = max(scores.largest_share, float(deviations.max() / deviations.sum()) / 5)
    return share * math.sqrt(len(scores)) >= 1


def effective_sample_size(scores: Scores) -> Finding:
    size = tally.effective_size(np.abs(scores.values))
    message = f"the {len(scores):,} scores count as {size:,.{int(size < 100)}f} of equal size."
    if scores.hits < len(scores):
        message += f" {len(scores) - scores.hits:,} of them are 0."
    if scores.weights is not None and (even := tally.effective_size(scores.weights)) < size:
        size, message = even, f"the {len(scores):,} weights count as {figure(even)} of equal size."
    if size < min(10, scores.hits / 10):
        verdict = Verdict.FAIL
    elif size < min(25, len(scores) / 4):
        verdict = Verdict.INCONCLUSIVE
        message += f" That is too few to judge; 100 would take {100 / size:.0f} times as many."
    else:
        verdict = Verdict.PASS if size >= min(100, len(scores) / 4) else Verdict.WARN
    found = Finding("effective_sample_size", verdict, message, value=size, unit="scores")
    return found if verdict == Verdict.PASS else blame(found, FEW_SCORES)


def largest_share(scores: Scores) -> Finding:
    sizes, count = np.abs(scores.values), max(1, len(scores) // 100)
    top = float(np.partition(sizes, -count)[-count:].sum() / sizes.sum())
    share, unusual = scores.largest_share, 30 / scores.hits
    verdict = Verdict.PASS
    if share > max(0.01, unusual):
        verdict = Verdict.FAIL if share > max(0.1, 2 * unusual) else Verdict.WARN
    found = Finding(
        "largest_share",
        verdict,
        f"the largest score holds {100 * share:.3g}% of the total, and the largest 1% of them "
        f"hold {100 * top:.3g}%.",
        value=share,
        unit="share of Σ|score|",
        details={"index": scores.dropped + int(np.argmax(sizes)), "top_percent": top},
    )
    return found if verdict == Verdict.PASS else blame(found, FEW_SCORES)
