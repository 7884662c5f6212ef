"""The claim ``spread`` of a snapshot: the new runs vary no more than the recorded ones."""

import math
from collections.abc import Iterator
from dataclasses import replace

from vrcheck.claims._error_bar import ACCEPTED
from vrcheck.claims._lost_variation import lost_variation, outgrown_bars
from vrcheck.claims._recorded import Digest, Part, in_line, parted, round_off
from vrcheck.engine import Claim
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._permutation import Rise
from vrcheck.evidence._plan import WARNING_RATE, Plan
from vrcheck.evidence._quantities import Doubt, Fact, Withholds
from vrcheck.words import _snapshots as words

_FOR_A_FALL = 0.02  # the share of false_fail that goes to a spread that fell for a bad reason
_SURE_FALL = -math.log(1e-2)
# A rise beyond this factor, with the evidence for a warning, does not pass even if it cannot fail.
_GROSS = 3.0


def same_spread(old: Digest, new: Digest, rtol: float, plan: Plan, *, coupled: bool) -> Claim:
    edge, views = ACCEPTED[1] + rtol / 2, list(_views(old, new, coupled))
    total = sum(part.share for _, part in views) / (1 - _FOR_A_FALL)
    rises = [_doubted(rise, edge, part.share / total) for rise, part in views]
    sharpest = min(rises, key=_blur, default=None)
    parts = [
        part._replace(quantity=rise, share=part.share / total, spoken=rise is sharpest)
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
    fell = lower and (rise.of == "pairs" or reverse.log_p(1.0) >= _SURE_FALL)
    return replace(rise, doubts=tuple(doubts), facts={**rise.facts, "lower": lower, "fell": fell})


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
