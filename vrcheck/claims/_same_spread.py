"""The claim ``spread`` of a snapshot: the new runs vary no more than the recorded ones."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims import _recorded as words
from vrcheck.claims._error_bar import ACCEPTED, REJECTED
from vrcheck.claims._recorded import Digest, Part, in_line, parted, round_off
from vrcheck.engine import Claim
from vrcheck.evidence import _normal as normal
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._normal import fisher_measure
from vrcheck.evidence._permutation import Rise, ranks_log_p, ties_log_p
from vrcheck.evidence._plan import FACT_RATE, FEWEST_FOR_A_SPREAD, HINT_RATE, WARNING_RATE, Plan
from vrcheck.evidence._quantities import Doubt, Fact, Withholds
from vrcheck.evidence._shape import reported, with_tails

STUCK, SHRUNK_BAR = "stuck", "shrunk-bar"
# _BULK_RISE: test_one_far_run_has_not_outgrown_its_error_bars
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
    wrong = REJECTED[1]  # the ratio of an error bar to the spread that counts as wrong
    if ranks_log_p(after * wrong, before) < threshold:
        return None
    bars, fell = reported(after), fisher_measure(reported(after), reported(before)).root()
    real = Rise(old=was, new=now, of="pairs" if in_line(was, now) else "runs").measure()
    if real.interval[0] <= fell.interval[1] * wrong:
        return None
    # Skewed runs have a far one now and then, which refutes no error bar by itself.
    witnesses = with_tails(now), with_tails(np.delete(now, np.argmax(np.abs(now - np.median(now)))))
    against = min(normal.ratio_log_e(w.over(bars) / wrong**2, w.dof, bars.dof) for w in witnesses)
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


# _FOR_A_FALL: corpus "snapshot/the seed ignored"
_FOR_A_FALL = 0.02  # the share of false_fail that goes to a spread that fell for a bad reason
# A rise beyond this factor, with the evidence for a warning, does not pass even if it cannot fail.
# _GROSS: test_a_gross_rise_in_a_few_runs_does_not_pass
_GROSS = 3.0


def same_spread(old: Digest, new: Digest, rtol: float, plan: Plan, *, coupled: bool) -> Claim:
    edge, views = ACCEPTED[1] + rtol / 2, list(_views(old, new, coupled))
    total = sum(part.share for _, part in views) / (1 - _FOR_A_FALL)
    rises = [_doubted(rise, edge, part.share / total) for rise, part in views]
    quoted = _quoted(rises, [part.component for _, part in views])
    parts = [
        part._replace(quantity=rise, share=part.share / total, spoken=rise is quoted)
        for rise, (_, part) in zip(rises, views, strict=True)
    ] or [Part(Fact(holds=True, facts={"seen": "the runs do not vary, now as then."}), 1.0)]
    if (old.errors is None) != (new.errors is None):
        reason = f"the error bar is {'gone' if new.errors is None else 'new'}"
        doubt = Doubt("other-form", Withholds.SILENCE, reason)
        parts = [
            p._replace(quantity=replace(p.quantity, doubts=(*p.quantity.doubts, doubt)))
            for p in parts
        ]
    parts += [*lost_variation(old, new, plan, _FOR_A_FALL), *outgrown_bars(old, new, edge, plan)]
    accepted, unit = (-math.inf, edge), "new SD / recorded SD"
    return parted("spread", new, parts, accepted, words=words.spread, unit=unit)


def _doubted(rise: Rise, edge: float, share: float) -> Rise:
    measure, doubts = rise.measure(), []
    if measure.value == math.inf and rise.old[0] not in rise.new:
        doubts.append(words.ALL_RECORDED_TIE)
    if measure.value > _GROSS * edge and rise.log_p(_GROSS * edge) + math.log(share) >= -math.log(
        WARNING_RATE
    ):
        reason = "too few runs show that rise for a fail, and too many for a pass"
        doubts.append(Doubt("gross-rise", Withholds.PASS, reason, "Raise runs."))
    # One large recorded run lowers the ratio too, so a fall needs evidence of its own.
    lower, reverse = (
        measure.interval[1] < 1 / ACCEPTED[1],
        replace(rise, old=rise.new, new=rise.old),
    )
    fell = lower and (rise.of == "pairs" or reverse.log_p(1.0) >= -math.log(HINT_RATE))
    return replace(rise, doubts=tuple(doubts), facts={**rise.facts, "lower": lower, "fell": fell})


def _quoted(rises: list[Rise], components: list[tuple[int, ...] | None]) -> Rise | None:
    """A pass speaks of the component that it says least about, by its sharpest view of that."""
    views: dict[tuple[int, ...] | None, list[Rise]] = {}
    for rise, component in zip(rises, components, strict=True):
        views.setdefault(component, []).append(rise)
    sharpest = [min(own, key=_blur) for at, own in views.items() if at or len(views) == 1]
    return max(sharpest, key=_blur, default=None)


def _blur(rise: Rise) -> float:
    low, high = rise.measure().interval
    if rise.facts["lower"] and not rise.facts["fell"]:
        return math.inf
    return math.log(high / low) if 0 < low <= high < math.inf else math.inf if high else 0.0


def _views(old: Digest, new: Digest, coupled: bool) -> Iterator[tuple[Rise, Part]]:
    """Each way to see the spread, with its place and its weight."""

    def view(rise: Rise, what: str, share: float, column: int | None) -> tuple[Rise, Part]:
        place = (None, "") if column is None else (old.component(column), old.place(column))
        return replace(rise, facts={"what": what}), Part(rise, share, *place)

    regions, singles = old.regions, old.regions.scales[0].size
    floors = {column: round_off(old.values(column), new.epsilon) for column in old.kept}
    for column in old.kept:
        was, now = old.values(column), new.values(column)
        if max(standardise(was)[2], standardise(now)[2]) > floors[column]:
            paired = coupled and in_line(was, now)
            rise = Rise(old=was, new=now, of="pairs" if paired else "runs")
            yield view(rise, "the SD is", regions.share(column), column)
    varies = max(old.steps.max(), new.steps.max()) > max(floors.values()) / singles
    if len(regions.scales) > 1 and len(new) >= 4 and varies:
        rise = Rise(old=old.steps[1::2], new=new.steps[1::2], of="sizes")
        yield view(rise, "over all components, the SD is", 1.0, None)
    if old.errors is None or new.errors is None:
        return
    whole = old.errors.shape[1] < singles
    for column, (was, now) in enumerate(zip(old.errors.T, new.errors.T, strict=True)):
        if max(was.max(), now.max()) > (0.0 if whole else floors[column]):
            rise, share = Rise(old=was, new=now, of="sizes"), 1 / old.errors.shape[1]
            yield view(rise, "the reported errors are", share, None if whole else column)
