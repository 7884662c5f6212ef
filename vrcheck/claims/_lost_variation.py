"""Parts of a snapshot's ``spread``: runs that ignore their seed, and error bars that lag behind."""

import math
from collections.abc import Iterator

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._error_bar import REJECTED
from vrcheck.claims._recorded import Digest, Part, in_line, round_off
from vrcheck.evidence import _normal as normal
from vrcheck.evidence._intervals import fisher_measure
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._near_normal import FEWEST_FOR_A_SPREAD
from vrcheck.evidence._permutation import Rise
from vrcheck.evidence._plan import FACT_RATE, Plan
from vrcheck.evidence._quantities import Doubt, Fact, Withholds
from vrcheck.evidence._sample import reported, with_tails
from vrcheck.evidence._shuffles import ranks_log_p, ties_log_p
from vrcheck.words import _snapshots as words

STUCK, SHRUNK_BAR = "stuck", "shrunk-bar"
_MARGIN = REJECTED[1]  # the ratio of an error bar to the spread that counts as wrong
_BULK_RISE = 1.3  # of the bulk of the runs over their error bars; with less, a few far runs hold it


def lost_variation(old: Digest, new: Digest, plan: Plan, share: float) -> Iterator[Part]:
    """Each fail needs a permutation test, so that unchanged code keeps its rate on any shape."""
    judged = [column for column in old.kept if old.component(column)] or [old.kept[-1]]
    share /= 2 * len(judged)
    threshold = plan.fail_threshold - math.log(share)
    for column in judged:
        if found := _stuck(old, new, column, threshold) or _shrunk_bar(old, new, column, threshold):
            yield Part(found, share, old.component(column), old.place(column))


def _errors(digest: Digest, column: int) -> Array | None:
    """Of a large array only their RMS is kept, which stands for every column."""
    return None if digest.errors is None else digest.errors[:, 0 if digest.summary else column]


def _stuck(old: Digest, new: Digest, column: int, threshold: float) -> Fact | None:
    was, now, errors = old.values(column), new.values(column), _errors(new, column)
    floor = round_off(was, new.epsilon)
    if standardise(was)[2] <= floor or (against := ties_log_p(was, now)) < threshold:
        return None
    if errors is not None and errors.max() <= floor:  # it says that it is exact
        return None
    reason, remedy = "the code may ignore its seed", "If it is now exact, record it again."
    doubts = (Doubt("may-be-exact", Withholds.FAIL, reason, remedy),) if errors is None else ()
    facts = {"fault": STUCK, "seen": words.stuck(now[0], with_bar=errors is not None)}
    return Fact(against=against, value=0.0, doubts=doubts, facts=facts)


def _shrunk_bar(old: Digest, new: Digest, column: int, threshold: float) -> Fact | None:
    """It warns if the bars fell more than the spread, and fails if the new runs refute them too."""
    before, after = _errors(old, column), _errors(new, column)
    was, now = old.values(column), new.values(column)
    if before is None or after is None or old.summary or not np.ptp(was):
        return None
    if standardise(now)[2] <= round_off(was, new.epsilon):
        return None
    if ranks_log_p(after * _MARGIN, before) < threshold:
        return None
    bars, fell = reported(after), fisher_measure(reported(after), reported(before)).root()
    real = Rise(old=was, new=now, of="pairs" if in_line(was, now) else "runs").measure()
    if real.interval[0] <= fell.interval[1] * _MARGIN:
        return None
    # Skewed runs have a far one now and then, which refutes no error bar by itself.
    witnesses = with_tails(now), with_tails(np.delete(now, np.argmax(np.abs(now - np.median(now)))))
    against = min(normal.ratio_log_e(w.over(bars) / _MARGIN**2, w.dof, bars.dof) for w in witnesses)
    doubt = Doubt(
        "shrunk-bar", Withholds.SILENCE, "it may be too small now", "Run check_error_bars."
    )
    seen = words.shrunk_bar(fell.value, real.value, bars.sd / witnesses[0].sd)
    facts = {"fault": SHRUNK_BAR, "seen": seen}
    return Fact(holds=True, against=against, value=real.value, doubts=(doubt,), facts=facts)


def outgrown_bars(old: Digest, new: Digest, edge: float, plan: Plan) -> Iterator[Part]:
    """Error bars show a rise sooner than recorded runs do. That takes normal runs, so no fail."""
    singles = old.regions.scales[0].size
    if old.errors is None or new.errors is None or old.errors.shape[1] < singles:
        return
    for column in range(singles if len(new) >= FEWEST_FOR_A_SPREAD else 0):
        was, now = (with_tails(each.values(column)) for each in (old, new))
        before, bars = (reported(errors[:, column]) for errors in (old.errors, new.errors))
        if not (before.sd and bars.sd and was.sd) or normal.exceeds(was, before):
            continue
        distances = np.abs(new.values(column) - np.median(new.values(column)))
        then, ratio = was.sd / before.sd, now.sd / bars.sd
        excess = min(ratio / max(then, 1) / edge, 1e100) ** 2
        needed = max(plan.fail_threshold, -math.log(FACT_RATE)) + math.log(singles)
        bulk = 1.4826 * np.median(distances)  # the SD of normal runs with that median distance
        if bulk >= _BULK_RISE * bars.sd and normal.ratio_log_p(excess, now.dof, bars.dof) >= needed:
            found = Fact(doubts=(words.OUTGROWN,), facts={"seen": words.outgrown(ratio, then)})
            yield Part(found, 1.0, old.component(column), old.place(column))
