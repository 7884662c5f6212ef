"""The claim ``coverage``: intervals hold the truth as often as their level says.

Intervals that are given by their ends fail outside the ``nominal`` shares. Those made from an error
bar are only meant to be near their level, so they warn there, and fail below 90%.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vrcheck.base._types import Array, Interval, Mask
from vrcheck.claims._components import Components
from vrcheck.claims._tallies import running, tally_of
from vrcheck.claims._truth import Target, Targets, sample_of
from vrcheck.engine import Claim, Columns, Judgement, Said, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._assumptions import saw_little
from vrcheck.evidence._normal import LEVEL, half_width
from vrcheck.evidence._plan import RARE_AMONG_TIES, Plan
from vrcheck.evidence._quantities import Doubt, Share, Withholds
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED, Message
from vrcheck.report._phrasing import counted, figure
from vrcheck.subjects._intervals import unpacked
from vrcheck.subjects._runs import Runs
from vrcheck.words._finding import shown
from vrcheck.words._means import in_each, span


def percent(share: float, level: float) -> str:
    """With enough digits to show a change in the misses at that ``level``."""
    return f"{share:.{max(math.ceil(-math.log10(1 - level) - 1e-9) - 1, 1)}%}"


def _too_few(j: Judgement) -> Said:
    return Said(f"{counted(j.look.plan.runs, 'run')} cannot confirm a share of intervals.")


def _showed(j: Judgement, level: float, what: str) -> dict[str, str]:
    if j.verdict not in PASSED or not j.look.supported:
        return {}
    low, high = (percent(share, level) for share in span(j))
    clause = f"{100 * level:.6g}% intervals {what} the truth in {low} to {high} of runs"
    return {"showed": in_each(j, clause)}


def _say_moot(count: int, size: int) -> str:
    where = "" if size == 1 else f"in {count:,} of {size:,} components "
    return f"{where}the bias that is allowed is wider than the error bars, so any would do."


def of_error_bars(j: Judgement) -> Said:
    if j.verdict == Verdict.SKIPPED:
        return _too_few(j)
    measure, exact = shown(j), j.quantity.facts["exact"] / j.quantity.runs
    share = f"{measure.value:.1%}"
    ends = "({:.1%} to {:.1%})".format(*measure.interval)
    if exact > measure.value - 0.01:
        seen = f"95% intervals cover the truth in {share} of runs {ends}."
        return Said(seen, _showed(j, LEVEL, "cover"))
    return Said(
        f"95% intervals cover the truth in {exact:.1%} of runs, and reach the allowance around it "
        f"in {share} {ends}.",
        _showed(j, LEVEL, "reach the allowance around"),
    )


def of_ends(j: Judgement) -> Said:
    if j.verdict == Verdict.SKIPPED:
        return _too_few(j)
    facts, measure = j.quantity.facts, shown(j)
    level, ends = facts["level"], facts["ends"]
    misses = (facts[side] / j.quantity.runs for side in ("below", "above"))
    shares = measure.value, *measure.interval, *misses
    share, low, high, below, above = (percent(share, level) for share in shares)
    width = float(np.median(np.where(ends[0] == ends[1], 0.0, ends[1] - ends[0])))
    what = "reach the allowance around" if facts["slack"] else "cover"
    sentences = [
        f"{100 * level:.6g}% intervals {what} the truth in {share} of runs ({low} to {high}).",
        f"The interval is too low in {below}, and too high in {above}.",
        f"Its median width is {figure(width)}.",
    ]
    if j.look.plan.runs and j.verdict == Verdict.PASS:
        lowest, highest = j.look.evidence.rejected
        wide = ", but not intervals that are too wide" if j.claim.accepted[1] < 1 else ""
        wide = f" or above {percent(highest, level)}" if highest < 1 else wide
        sentences.append(f"This rules out a share below {percent(lowest, level)}{wide}.")
    two_sided = all(bool(np.isfinite(end).any()) for end in ends)
    details = {key: facts[key] for key in ("level", "below", "above")}
    details |= {"two_sided": two_sided, "width": width} | _showed(j, level, what)
    return Said(Message(*sentences), details)


#: Of intervals from an error bar: the coverage that is accepted, and that which is rejected.
# LEAST_COVERAGE: corpus "given runs/3000, bias=0, error=1, as a budget"
# _REJECTED: test_coverage_uses_students_interval_given_the_dof
LEAST_COVERAGE, _REJECTED = 0.90, 0.85
# The rates of misses that are nominal, and those that are rejected, in stated rates.
# _NOMINAL_MISSES: test_the_regions_scale_with_the_rate_of_misses
# _REJECTED_MISSES: corpus "interval/share=0.8, below=0.5"
_NOMINAL_MISSES, _REJECTED_MISSES = (1.2, 0.8), (1.6, 0.5)


def _shares(level: float, misses: Interval, conservative: bool) -> Interval:
    low, high = (1 - rate * (1 - level) for rate in misses)
    return max(low, 1e-9), math.inf if conservative else high


def _share(
    low: Array, high: Array, target: Target, round_off: float, nominal: Interval, **more: Any
) -> Share:
    """Where the truth has slack, a hit reaches some of it, and a sure hit holds all of it."""
    assert target.value is not None
    truth = target.value

    def misses(slack: float) -> tuple[int, int]:
        middle = truth + (target.offset if slack else 0.0)
        below = high < middle - slack - round_off
        return int(below.sum()), int(np.sum((low > middle + slack + round_off) & ~below))

    runs, (below, above) = len(low), misses(target.slack)
    hits = exact = sure = runs - below - above
    if target.slack:
        exact, sure = runs - sum(misses(0.0)), runs - sum(misses(-target.slack))
    facts = {
        "below": below,
        "above": above,
        "exact": exact,
        "truth": truth,
        **more.pop("facts", {}),
    }
    return Share(runs=runs, hits=hits, sure_hits=sure, nominal=nominal, facts=facts, **more)


def coverage(
    source: Source,
    targets: Sequence[Target],
    *,
    conservative: bool = False,
    dof: float | None = None,
    few: bool = False,
) -> Claim:
    """Of the 95% intervals that the error bars give."""
    known = Targets.of(targets)

    def half_widths(runs: Runs, rows: slice, columns: int | slice) -> Array:
        assert runs.errors is not None
        stated = dof is None and not np.isnan(runs.dofs[rows]).all()
        each = np.nan_to_num(runs.dofs[rows], nan=math.inf) if stated else [dof or math.inf]
        distinct, which = np.unique(each, return_inverse=True)
        return np.asarray(runs.errors[rows, columns].T * half_width(distinct)[which]).T

    def quantity(column: int, plan: Plan) -> Share:
        runs, target = source.runs, targets[column]
        size = target.magnitude(runs.values[:, column], source.n)
        sample, half = sample_of(runs, column, size), half_widths(runs, slice(None), column)
        nominal = _shares(LEVEL, _NOMINAL_MISSES, conservative or sample.constant)
        doubts = []
        if plan.few and sample.constant:
            doubts.append(Doubt("no-sd", Withholds.FAIL, *saw_little(sample, [sample])))
        ends = sample.values - half, sample.values + half
        round_off = moments.round_off(size, sample.sd, runs.epsilon)
        return _share(*ends, target, round_off, nominal, samples=(sample,), doubts=tuple(doubts))

    def missed(rows: slice) -> Array:
        runs = source.runs
        slack = known.slack + moments.round_off(1, 0, runs.epsilon) * np.abs(known.centre)
        reach = half_widths(runs, rows, slice(None)) + slack
        return (np.abs(runs.values[rows] - known.centre - known.offset) > reach).astype(np.float64)

    def some_empty() -> Mask:
        """An interval of 0 ± 0 misses for lack of events, and not for a fault."""
        return np.asarray(tally_of(source).events[: len(known)] < len(source.runs))

    def moot() -> str:
        if not (allowance := known.slack + np.abs(known.offset)).any():
            return ""
        count = int(np.count_nonzero(allowance > tally_of(source).errors.rms))
        return _say_moot(count, len(known)) if count else ""

    misses = running([source], missed)
    return Claim(
        "coverage",
        [source],
        quantity,
        (LEAST_COVERAGE, math.inf),
        (_REJECTED, math.inf),
        words=of_error_bars,
        unit="share of 95% intervals that cover",
        columns=Components(
            [source], lambda: [misses().mean], truth=known.value, few=few, sparse=some_empty
        ),
        kind="coverage",
        moot=moot,
        exact=True,
    )


class _Intervals(Columns):
    """The runs hold all the lower ends, and then all the upper ones."""

    def __init__(self, runs: Runs) -> None:
        columns = range(runs.values.shape[1] // 2)
        super().__init__(columns if runs.where is None else [c for c in columns if runs.where[c]])
        self._runs = runs

    def component(self, column: int) -> tuple[int, ...] | None:
        index = self._runs.component(column)
        return index and (index[1:] or None)


def ends_of(runs: Runs, column: int) -> tuple[Array, Array]:
    upper = runs.values.shape[1] // 2 + column
    return unpacked(runs.values[:, column]), unpacked(runs.values[:, upper])


def interval_coverage(
    source: Source, targets: Sequence[Target], *, level: float, conservative: bool
) -> Claim:
    nominal = _shares(level, _NOMINAL_MISSES, conservative)

    def quantity(column: int, plan: Plan) -> Share:
        (low, high), target = ends_of(source.runs, column), targets[column]
        doubts = []
        if np.all(low == low[0]) and np.all(high == high[0]):
            reason = "every interval is the same, as if the seed were ignored"
            lasting = len(low) >= plan.pass_threshold / RARE_AMONG_TIES
            doubts.append(Doubt("all-alike", Withholds.PASS, reason, lasting=lasting))
        round_off = moments.round_off(abs(target.value or 0.0), 0, source.runs.epsilon)
        facts = {"level": level, "ends": (low, high), "slack": target.slack}
        return _share(low, high, target, round_off, nominal, doubts=tuple(doubts), facts=facts)

    return Claim(
        "coverage",
        [source],
        quantity,
        nominal,
        _shares(level, _REJECTED_MISSES, conservative),
        words=of_ends,
        unit="share of intervals that cover",
        columns=_Intervals(source.runs),
        exact=True,
        main=True,
    )
