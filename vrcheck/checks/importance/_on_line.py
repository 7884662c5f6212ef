"""The test of a sampler in one dimension, to the precision of the type of its draws."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.importance import _number_format as words
from vrcheck.checks.importance._drawn import Drawn
from vrcheck.densities._cumulative import Cumulative
from vrcheck.densities._fit import Fit, choose_cells, compare_cells
from vrcheck.densities._nodes import Survey
from vrcheck.densities._rounding import DOUBLE, SINGLE
from vrcheck.diagnosis._importance import SAMPLER_MISMATCH, SAMPLER_UNDERFLOW
from vrcheck.report import Chart, Finding, Series, amend, blame

_PILES = 4  # of the commonest values, whose counts are kept
_CHANCE = 1e-9  # under which an overflow, or so many draws of one value, cannot happen
_NEAR = 1e-6  # a distance, as a share of the draws' range, that only rounding would lose


def on_line(drawn: Drawn, survey: Survey, log_unit: float) -> tuple[Finding, Chart]:
    sampler, precision = drawn.sampler, drawn.sampler.precision
    table = Cumulative.of(survey, sampler.logpdf, log_unit)
    if sampler.distribution.discrete:
        chosen = choose_cells(table.below)
        cuts, below, limits, unseen = table.x[chosen], table.below[chosen], None, 0.0
    else:
        cuts, below = table.cells(precision)
        limits = table.at(cuts - precision.play(cuts)), table.at(cuts + precision.play(cuts))
        unseen = table.unresolved(precision)
        lowest, highest = table.at(np.array([-precision.largest, precision.largest]))
        drawn.overflows = bool(lowest > _CHANCE), bool(table.total - highest > _CHANCE)
    chances = np.diff(below, prepend=0, append=table.total)
    gap, count = drawn.plan(survey.nodes.error(0))
    counts, piles, piled = np.zeros(len(chances)), None, np.zeros(1)
    for x in drawn.batches(count):
        counts += np.bincount(np.searchsorted(cuts, x), minlength=len(counts))
        piles = _commonest(x) if piles is None else piles
        piled = piled + np.sum(x == piles[:, None], axis=1)
    slack = sampler.slack + survey.nodes.error(0)
    if not survey.complete:
        slack += min(0.01, abs(1 - table.total))
    rates = drawn.false_fail, drawn.work.options.false_pass
    fit = compare_cells(counts, chances, slack, *rates, limits=limits)
    fit = fit._replace(bound=fit.bound + unseen)
    found = drawn.finding(fit, gap, _place(drawn, cuts, fit), "its distribution function")
    if fit.refuted and limits is not None and piles is not None and not drawn.strays:
        found = _with_pile(found, drawn, table, fit, piles, piled)
    return found, _chart(counts, chances)


def _commonest(x: Array) -> Array:
    values, counts = np.unique(x, return_counts=True)
    return np.asarray(values[np.argsort(-counts)[:_PILES]])


def _place(drawn: Drawn, cuts: Array, fit: Fit) -> str:
    ends = np.concatenate([[-np.inf], cuts, [np.inf]])
    edges, width = drawn.sampler.distribution.support[0], float(np.ptp(drawn.sampler.pilot))
    low, high = (words.beside(ends[i], edges, width) for i in fit.worst)
    if high == "inf":
        return "within their own range" if low == "-inf" else f"above {low}"
    return f"at or below {high}" if low == "-inf" else f"between {low} and {high}"


def _with_pile(
    found: Finding, drawn: Drawn, table: Cumulative, fit: Fit, piles: Array, piled: Array
) -> Finding:
    """The finding, told anew if too many draws have one value and that explains the mismatch."""
    from scipy.special import gammainc

    precision, kept = drawn.sampler.precision, drawn.total - drawn.lost
    finite = np.clip(piles, -precision.largest, precision.largest)
    low, high = (table.at(finite + side * precision.play(finite)) for side in (-1, 1))
    allowed = np.where(piles == np.inf, table.total, high) - np.where(piles == -np.inf, 0, low)
    i = int(np.argmax(piled / kept - allowed))
    value, share, excess = float(piles[i]), piled[i] / kept, piled[i] / kept - allowed[i]
    # Some value had to come first, so only its repeats count.
    chance = gammainc(piled[i] - 1, kept * allowed[i]) * kept if piled[i] >= _PILES else 1
    if chance > _CHANCE or excess < abs(fit.seen - fit.expected) / 3:
        return found
    message = (
        f"{words.percent(share)} of {kept:,} draws are exactly {value + 0.0:.9g}, where the "
        f"density and rounding to {precision.name} put at most {words.percent(allowed[i])}."
    )
    found = amend(replace(found, message=message), exactly=value, share=float(share))
    first = drawn.first[np.isfinite(drawn.first)]
    if precision == DOUBLE and np.array_equal(SINGLE.rounded(first), first):
        hint = "Every draw is a float32 number. If that precision is meant, return them as float32."
        found = amend(found, hint)
    near = _NEAR * float(np.ptp(np.quantile(first, [0.01, 0.99])))
    others = first[first != value]
    if np.ptp(table.at(np.array([value - near, value + near]))) < share / 2 or not len(others):
        return found
    # Underflow empties the stretch beside the pile. Without that, a parameter may be wrong.
    ends = (
        np.max(others[others < value], initial=-np.inf),
        np.min(others[others > value], initial=np.inf),
    )
    if np.ptp(table.at(np.array(ends))) > allowed[i] + excess / 2:
        return blame(found, SAMPLER_UNDERFLOW)
    return blame(found, SAMPLER_UNDERFLOW, SAMPLER_MISMATCH)


def _chart(counts: Array, chances: Array) -> Chart:
    claimed, drawn = (
        np.append(0, np.cumsum(chances)),
        np.append(0, np.cumsum(counts / counts.sum())),
    )
    noise = np.full(2, 1.36 / math.sqrt(counts.sum()))  # Kolmogorov's 95% limit
    return Chart(
        "sampler",
        "The draws against the density",
        "probability below x, by the density",
        "excess of draws below x",
        [
            Series("line", "draws", claimed, drawn - claimed),
            Series("band", "chance (95%)", [0, 1], low=-noise, high=noise, role="reference"),
        ],
    )
