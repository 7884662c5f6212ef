"""The claim ``mean`` of a snapshot: the new runs have the mean of the recorded ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.claims import _recorded as words
from vrcheck.claims._means import ANY_BIAS
from vrcheck.claims._recorded import Digest, Part, linear_image, parted, round_off, share_draws
from vrcheck.engine import Claim
from vrcheck.evidence._moments import correlation, noise
from vrcheck.evidence._near_normal import against_mean
from vrcheck.evidence._normal import CONFIDENCE, crossing, normal_measure
from vrcheck.evidence._permutation import Group, Shift, summaries_log_p
from vrcheck.evidence._plan import WARNING_RATE, WARNING_Z, Plan, normal_z
from vrcheck.evidence._quantities import Doubt, Fact, Mean
from vrcheck.evidence._shape import Sample, reach
from vrcheck.report._phrasing import first_few


@dataclass(frozen=True)
class Allowance:
    """A shift within half of ``atol + rtol·|recorded mean|`` does not fail."""

    atol: Array  # for each column of the regions
    rtol: float

    def half(self, level: Array | float, column: int | slice = slice(None)) -> Array:
        return np.asarray((self.atol[column] + self.rtol * np.abs(level)) / 2)


class Standing(NamedTuple):
    """Of each component: the interval of its shift, its recorded mean, and how it was judged."""

    ends: tuple[Array, Array]
    levels: Array
    alone: Mask
    suspect: Mask  # it seems to have moved


def same_mean(
    old: Digest,
    new: Digest,
    allowance: Allowance,
    plan: Plan,
    *,
    coupled: bool,
    chosen: int,
    doubts: Sequence[Doubt] = (),
) -> tuple[Claim, Standing]:
    """A pass speaks of the component that it says least about, or of the whole of a large array."""
    shifts = {
        column: _shift(old.values(column), new.values(column), new.epsilon, coupled)
        for column in old.kept
    }
    for column, shift in shifts.items():
        allowed = float(allowance.half(shift.old.mean, column))
        shifts[column] = replace(shift, allowed=allowed, facts={"column": column})
    singles = [column for column in shifts if old.component(column)] or [old.kept[-1]]
    quoted = max(singles, key=lambda column: _looseness(shifts[column]))
    own = replace(plan, false_fail=plan.false_fail * old.regions.share(quoted))
    size, small, found = shifts[quoted].ruled_out(own), [], []
    facts: dict[str, Any] = {"column": quoted, "ruled_out": size}
    if old.summary is None:
        standing = _standing([shifts[column] for column in singles], shifts[quoted], size)
    else:
        moved = coupled and not shifts[quoted].allowed and _probes_moved(old, new, plan)
        small = _small_blocks(old, new, allowance.half(old.summary.mean), plan, moved=moved)
        standing, facts["caught"] = _summarised(old, new, allowance, plan)
        found += _of_summaries(old, standing, allowance, moved=moved)
    # Where the first runs repeat, the caller's doubt says more than the reach of fresh runs does.
    found += doubts or _on_precision(old, new, standing, shifts[old.kept[-1]], shifts[quoted], size)
    facts |= {"standing": standing, "chosen": chosen, "name": old.name}
    facts["whole"] = shifts[old.kept[-1]] if old.regions.scales[1:] else None
    shifts[quoted], parts = replace(shifts[quoted], doubts=tuple(found), facts=facts), []
    for column, shift in shifts.items():
        share, (moved_by, error, _) = old.regions.share(column), shift.estimate
        shift = _doubted(shift, share, single=column in singles)
        z = (abs(moved_by) - shift.slack) / error if error else math.inf
        place, spoken = (old.component(column), old.place(column)), column == quoted
        parts.append(Part(shift, share, *place, z, spoken, only_fails=column not in singles))
    unit = "shift of the mean, in the estimate's units"
    return parted("mean", new, parts + small, ANY_BIAS, words=words.mean, unit=unit), standing


def _looseness(shift: Shift) -> float:
    """The error of the shift, as a share of the recorded mean."""
    error, level = shift.estimate[1], abs(shift.old.mean)
    return error / level if level else math.inf if error else 0.0


def _shift(before: Array, after: Array, epsilon: float, coupled: bool) -> Shift:
    was, now = Sample(before), Sample(after)
    blur, pairs = round_off(was.values, epsilon), None
    if coupled and share_draws(was.values, now.values):
        image = linear_image(was.values, now.values, blur)
        before = was.values if image is not None else was.values[: len(now)]
        changes = Sample((now.values[: len(was)] if image is None else image) - before)
        # Differences that follow the runs have their skewness, which all recorded runs show best.
        follows = correlation(changes.values, before)
        floor = np.full(len(before), blur / 4)  # as an error bar, it keeps their SD above round-off
        pairs = replace(changes, errors=floor, pooled_skewness=2 * follows**3 * was.shape.skewness)
    return Shift(old=was, new=now, allowed=0.0, round_off=blur, coupled=coupled, pairs=pairs)


def _seems_moved(shift: Shift, among: float) -> bool:
    """Student's interval is very wide on a handful of runs, where the permutation test is not."""
    low, high = shift.measure(False, among).interval
    outside = bool(low > shift.slack or high < -shift.slack)
    return outside or shift.log_p() > math.log(among / WARNING_RATE)


def _doubted(shift: Shift, share: float, *, single: bool) -> Shift:
    old, new, doubts = shift.old, shift.new, list(shift.doubts)
    if not old.sd and new.sd and old.values[0] not in new.values:
        doubts.append(words.ALL_RECORDED_TIE)
    if single and _seems_moved(shift, 1 / share):
        doubts.append(words.FAINT_SHIFT)
    return replace(shift, doubts=tuple(doubts))


def _is_vacuous(size: float | Array, mean: Any, sd: Any, one_sign: Any, runs: int) -> Mask:
    """Whether a shift of that ``size`` is more than the mean, unless that may be 0."""
    nonzero = np.logical_or(one_sign, np.abs(mean) >= WARNING_Z * sd / math.sqrt(runs))
    return np.asarray((sd > 0) & (np.abs(mean) < size) & nonzero)


def _standing(shifts: Sequence[Shift], quoted: Shift, size: float) -> Standing:
    """The ``size`` that is ruled out in one component is taken to go with the standard errors."""
    levels, sds, signs = np.array([(s.old.mean, s.old.sd, s.old.sign) for s in shifts]).T
    errors = np.array([shift.estimate[1] for shift in shifts])
    sizes = 0.0 if quoted.allowed else size * errors / (quoted.estimate[1] or 1.0)
    empty = np.array([not (shift.old.values.any() or shift.new.values.any()) for shift in shifts])
    alone = ~empty & ~_is_vacuous(sizes, levels, sds, signs != 0, len(quoted.old))
    low, high = np.array([shift.measure(False, 1).interval for shift in shifts]).T
    suspect = np.array([_seems_moved(shift, len(shifts)) for shift in shifts])
    return Standing((low, high), levels, alone, suspect)


def _summarised(
    old: Digest, new: Digest, allowance: Allowance, plan: Plan
) -> tuple[Standing, float]:
    """Of a large array's components; and the shift, in SDs, that a normal one would show."""
    was, now, singles = old.summary, new.summary, old.regions.scales[0].span
    assert was is not None and now is not None  # noqa: PT018
    levels, sds, shifts = was.mean[singles], was.sd[singles], (now.mean - was.mean)[singles]
    errors = np.hypot(sds / math.sqrt(len(old)), now.sd[singles] / math.sqrt(len(new)))
    half = reach(errors, 1, len(new) - 1, 0.0)
    before, after = (Group(len(d), 1.0, normal_z(1 / (2 * len(d)))) for d in (old, new))
    goal = plan.fail_threshold - math.log(old.regions.share(0) / 2)
    caught = crossing(partial(summaries_log_p, before, after), goal, 1e-2)
    allowed = allowance.half(was.mean)[singles]
    one_sign = (was.below[singles] <= levels + sds / 8) | (was.above[singles] <= sds / 8 - levels)
    alone = ~_is_vacuous(np.where(allowed > 0, 0.0, caught * sds), levels, sds, one_sign, len(old))
    alone &= (levels != 0) | (sds > 0) | (shifts != 0)
    # Of skewed runs the smaller SD may just lack a large value, so the larger serves for both.
    beyond = np.abs(shifts) - allowed - was.blur[singles] - noise(1, new.epsilon) * np.abs(levels)
    error = np.maximum(sds, now.sd[singles]) * math.sqrt(1 / len(old) + 1 / len(new))
    suspect = beyond > normal_measure(0.0, 1.0, len(new), len(levels)).interval[1] * error
    return Standing((shifts - half, shifts + half), levels, alone, suspect), caught


def _of_summaries(old: Digest, s: Standing, allowance: Allowance, *, moved: bool) -> list[Doubt]:
    assert old.summary is not None
    singles, doubts = old.regions.scales[0].span, []
    allowed = 2 * allowance.half(old.summary.mean)[singles]
    if allowed.any() and np.any(
        np.maximum(-s.ends[0], s.ends[1]) > allowed + old.summary.blur[singles]
    ):
        doubts.append(words.LOOSE_COMPONENTS)
    if suspects := np.flatnonzero(s.suspect).tolist():
        doubts.append(words.faint_shift_in(first_few(suspects, old.place)))
    elif moved:
        doubts.append(words.MOVED_SOMEWHERE)
    return doubts


def _on_precision(
    old: Digest, new: Digest, standing: Standing, whole: Shift, quoted: Shift, size: float
) -> list[Doubt]:
    """``size`` is the shift that is ruled out in the ``quoted`` column."""
    events = int(np.count_nonzero(whole.old.values)) if whole.old.sign else 0
    if events and not (new.sums.any() or quoted.allowed):
        return [words.no_events(events, len(old), len(new))]
    vague = np.flatnonzero(~standing.alone & (standing.levels != 0)).tolist()
    if not vague or size == math.inf:
        return []
    size, runs = size * whole.estimate[1] / (quoted.estimate[1] or 1.0), whole.old
    blocks = len(old.regions.scales) > 1
    if standing.alone.any() or (
        blocks and not _is_vacuous(size, runs.mean, runs.sd, runs.sign, len(old))
    ):
        return [words.unjudged(first_few(vague, old.name))]
    return [words.vacuous((2 * size / abs(runs.mean)) ** 2 if runs.mean else math.inf)]


def _probes_moved(old: Digest, new: Digest, plan: Plan) -> bool:
    """Whether runs on the same draws differ in a probe, which weighs all components alike."""
    shift = _shift(old.marks[:, -1], new.marks[:, -1], new.epsilon, coupled=True)
    if shift.pairs is None:
        return False
    return against_mean(Mean(samples=(shift.pairs,), allowed=shift.slack)) >= plan.fail_threshold


def _small_blocks(
    old: Digest, new: Digest, allowed: Array, plan: Plan, *, moved: bool
) -> list[Part]:
    """Of the blocks that are known by their summaries, the one at each scale that moved most.

    If the probes show that something has ``moved``, it need only be named, as a warning would be.
    """
    was, now = old.summary, new.summary
    assert was is not None and now is not None  # noqa: PT018
    shift = now.mean - was.mean
    beyond = np.abs(shift) - allowed - was.blur - noise(1, new.epsilon) * np.abs(was.mean)
    # Recorded runs that all tie may lack a rare event, which their larger blocks have.
    beyond[(beyond < 0) | ((was.sd == 0) & (now.sd > 0))] = 0.0
    z = np.nan_to_num(beyond / np.maximum(was.sd, now.sd)) / math.sqrt(1 / len(old) + 1 / len(new))
    shown = max(plan.fail_threshold + math.log1p(-CONFIDENCE), 0.0) if moved else 0.0
    parts = []
    for scale in (scale for scale in old.regions.scales if scale.start < old.kept.start):
        column = scale.start + int(np.argmax(z[scale.span]))
        before, after = (
            Group(len(d), s.sd[column], (s.above if shift[column] > 0 else s.below)[column])
            for d, s in ((old, was), (new, now))
        )
        evidence = summaries_log_p(before, after, beyond[column]) - math.log(2)
        facts = {"column": column, "means": (float(now.mean[column]), float(was.mean[column]))}
        found = Fact(against=evidence + math.log(old.regions.share(column)) + shown, facts=facts)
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
