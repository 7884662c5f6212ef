"""The claim ``mean`` of a snapshot: the new runs have the mean of the recorded ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._means import ANY_BIAS
from vrcheck.claims._recorded import Digest, Part, linear_image, parted, round_off, share_draws
from vrcheck.engine import Claim
from vrcheck.evidence._intervals import student
from vrcheck.evidence._moments import correlation, noise
from vrcheck.evidence._permutation import Shift
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Doubt, Fact, Withholds
from vrcheck.evidence._sample import Sample
from vrcheck.evidence._shuffles import summaries_log_p
from vrcheck.words import _snapshots as words

_SURELY = 3.5  # standard errors, within which runs of both signs cannot tell their mean from 0


@dataclass(frozen=True)
class Allowance:
    """A shift within half of ``atol + rtol·|recorded mean|`` does not fail."""

    atol: Array  # for each column of the regions
    rtol: float

    def half(self, level: Array | float, column: int | slice = slice(None)) -> Array:
        return np.asarray((self.atol[column] + self.rtol * np.abs(level)) / 2)


def same_mean(
    old: Digest,
    new: Digest,
    allowance: Allowance,
    plan: Plan,
    *,
    coupled: bool,
    doubts: Sequence[Doubt] = (),
) -> Claim:
    """A pass speaks of the component that it says least about, or of the whole of a large array."""
    shifts = {column: _shift(old, new, column, allowance, coupled) for column in old.kept}
    singles = [column for column in shifts if old.component(column)] or [old.kept[-1]]
    quoted = max(singles, key=lambda column: _looseness(shifts[column]))
    whole = Sample(old.values(old.kept[-1]))
    events = int(np.count_nonzero(whole.values)) if whole.sign else 0
    if events and not (new.sums.any() or shifts[quoted].allowed):
        doubts = [words.no_events(events, len(old), len(new)), *doubts]
    shifts[quoted], parts = replace(shifts[quoted], doubts=tuple(doubts)), []
    for column, shift in shifts.items():
        share, (size, error, _) = old.regions.share(column), shift.estimate
        own = replace(plan, false_fail=plan.false_fail * share)
        shift = _doubted(shift, own, share, quoted=column == quoted, single=column in singles)
        if column == quoted and old.summary is not None and shift.pairs is None:
            shift = _with_components(shift, old, new, allowance, plan)
        z = (abs(size) - shift.slack) / error if error else math.inf
        place, spoken = (old.component(column), old.place(column)), column == quoted
        parts.append(Part(shift, share, *place, z, spoken, only_fails=column not in singles))
    if old.summary is not None:
        parts += _small_block(old, new, allowance.half(old.summary.mean))
    unit = "shift of the mean, in the estimate's units"
    return parted("mean", new, parts, ANY_BIAS, words=words.mean, unit=unit)


def _looseness(shift: Shift) -> float:
    """The error of the shift, as a share of the recorded mean."""
    error, level = shift.estimate[1], abs(shift.old.mean)
    return error / level if level else math.inf if error else 0.0


def _shift(old: Digest, new: Digest, column: int, allowance: Allowance, coupled: bool) -> Shift:
    was, now = Sample(old.values(column)), Sample(new.values(column))
    blur, pairs = round_off(was.values, new.epsilon), None
    if coupled and share_draws(was.values, now.values):
        image = linear_image(was.values, now.values, blur)
        before = was.values if image is not None else was.values[: len(now)]
        changes = Sample((now.values[: len(was)] if image is None else image) - before)
        # Differences that follow the runs have their skewness, which all recorded runs show best.
        follows = correlation(changes.values, before)
        floor = np.full(len(before), blur / 4)  # as an error bar, it keeps their SD above round-off
        pairs = replace(changes, errors=floor, shared_skewness=2 * follows**3 * was.own_skewness)
    return Shift(
        old=was,
        new=now,
        allowed=float(allowance.half(was.mean, column)),
        round_off=blur,
        coupled=coupled,
        pairs=pairs,
        facts={"column": column},
    )


def _doubted(shift: Shift, plan: Plan, share: float, *, quoted: bool, single: bool) -> Shift:
    old, new, doubts, facts = shift.old, shift.new, list(shift.doubts), dict(shift.facts)
    if not old.sd and new.sd and old.values[0] not in new.values:
        doubts.append(words.ALL_RECORDED_TIE)
    low, high = shift.measure(False, 1 / share).interval
    if single and (low > shift.slack or high < -shift.slack):
        doubts.append(words.FAINT_SHIFT)
    if quoted:
        facts["ruled_out"] = size = shift.ruled_out(plan)
        near_zero = not old.sign and abs(old.mean) < _SURELY * old.sd / math.sqrt(len(old))
        if old.sd and not shift.allowed and abs(old.mean) < size < math.inf and not near_zero:
            doubts.append(words.VACUOUS)
    return replace(shift, doubts=tuple(doubts), facts=facts)


def _with_components(
    shift: Shift, old: Digest, new: Digest, allowance: Allowance, plan: Plan
) -> Shift:
    """Of a large array's components only a summary is kept."""
    was, now, singles = old.summary, new.summary, old.regions.scales[0].span
    assert was is not None and now is not None  # noqa: PT018
    if not shift.allowed:
        spreads = np.nan_to_num(was.sd[singles] / np.abs(was.mean[singles]), posinf=0.0)
        loosest = int(np.argmax(spreads))
        reach = len(old), len(new), plan.fail_threshold - math.log(old.regions.share(0) / 2)
        facts = {"components": (*reach, old.place(loosest), float(spreads[loosest]))}
        return replace(shift, facts={**shift.facts, **facts})
    errors = np.hypot(was.sd / math.sqrt(len(old)), now.sd / math.sqrt(len(new)))
    largest = np.abs(now.mean - was.mean) + student(1 - plan.false_pass, len(new) - 1) * errors
    if np.all((largest <= 2 * allowance.half(was.mean) + was.blur)[singles]):
        return shift
    reason = "in some components a shift beyond atol and rtol is not ruled out"
    doubt = Doubt("loose-components", Withholds.PASS, reason, "Raise n.")
    return replace(shift, doubts=(*shift.doubts, doubt))


def _small_block(old: Digest, new: Digest, allowed: Array) -> list[Part]:
    """Of the blocks that are known by their summaries, the one with most evidence of a shift."""
    was, now = old.summary, new.summary
    assert was is not None and now is not None  # noqa: PT018
    share, total = len(new) / (len(old) + len(new)), len(old) + len(new)
    shift = now.mean - was.mean
    slack = allowed + was.blur + noise(1, new.epsilon) * np.abs(was.mean)
    beyond = np.maximum(np.abs(shift) - slack, 0)
    unit = np.maximum(beyond, np.maximum(was.sd, now.sd))
    gap, old_sd, new_sd = beyond / unit, was.sd / unit, now.sd / unit
    within = ((len(old) - 1) * old_sd**2 + (len(new) - 1) * new_sd**2) / total
    old_end, new_end = (np.where(shift > 0, each.above, each.below) / unit for each in (was, now))
    reach = np.maximum(old_end - share * gap, new_end + (1 - share) * gap)
    variance = within + share * (1 - share) * gap**2
    evidence = summaries_log_p(len(new), (1 - share) * gap, variance, reach) - math.log(2)
    for scale in old.regions.scales:
        evidence[scale.span] += math.log(old.regions.share(scale.start))
    # Recorded runs that all tie may lack a rare event, which their larger blocks have.
    evidence[(was.sd == 0) & (now.sd > 0)] = 0.0
    evidence = evidence[: old.kept.start]
    z = gap / np.sqrt(old_sd**2 / len(old) + new_sd**2 / len(new))
    parts = []
    for column in {
        int(np.argmax(evidence)),
        int(np.argmax(np.where(evidence > 0, z[: len(evidence)], 0))),
    }:
        facts = {"column": column, "means": (float(now.mean[column]), float(was.mean[column]))}
        found = Fact(against=float(evidence[column]), facts=facts)
        place = old.component(column), old.place(column)
        parts.append(Part(found, 1.0, *place, float(z[column]), only_fails=True))
    return parts


def pooled_z(old: Digest, new: Digest) -> Array:
    """Of the shift in every component and block."""
    (was, old_sd), (now, new_sd) = (
        (d.summary.mean, d.summary.sd)
        if d.summary
        else np.array([(runs.mean, runs.sd) for runs in map(Sample, d.sums.T)]).T
        for d in (old, new)
    )
    with np.errstate(all="ignore"):
        errors = np.hypot(old_sd / math.sqrt(len(old)), new_sd / math.sqrt(len(new)))
        return np.asarray((now - was) / errors)
