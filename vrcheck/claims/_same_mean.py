"""The finding ``mean`` of a snapshot: the new runs have the mean of the recorded ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._bias_words import margin
from vrcheck.claims._recorded import Digest, linear_image, round_off, share_draws
from vrcheck.claims._same_blocks import reach_in_components, shifted_block, within_everywhere
from vrcheck.evidence import _permutation as permutation
from vrcheck.evidence._bias import Deviations
from vrcheck.evidence._few_bias import FewRuns
from vrcheck.evidence._few_runs import bias_caught, crossing
from vrcheck.evidence._intervals import normal_measure, student, widened
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._sequential import Rules
from vrcheck.evidence._shape import skewness
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, digits_for, figure

PAIRED, FRESH = "paired", "fresh"


@dataclass(frozen=True)
class Allowance:
    """A shift within half of ``atol + rtol·|recorded mean|`` does not fail."""

    atol: Array  # for each column of the regions
    rtol: float

    def half(self, level: Array | float, column: int | slice = slice(None)) -> Array:
        return np.asarray((self.atol[column] + self.rtol * np.abs(level)) / 2)


@dataclass(frozen=True)
class Shift:
    """The runs of one column. If ``coupled``, new run i had the seed of recorded run i."""

    old: Array
    new: Array
    coupled: bool
    allowed: float
    round_off: float
    rules: Rules

    @property
    def slack(self) -> float:
        return self.allowed + self.round_off

    @property
    def paired(self) -> bool:
        return self.coupled and share_draws(self.old, self.new)

    def pairs(self) -> FewRuns:
        image = linear_image(self.old, self.new, self.round_off)
        old, new = (
            (self.old[: len(self.new)], self.new[: len(self.old)])
            if image is None
            else (self.old, image)
        )
        z, mean, sd = standardise(new - old)
        # Differences that follow the runs have their skewness, which all recorded runs show best.
        follows = float(z @ standardise(old)[0]) / (len(z) - 1)
        skew = follows**3 * skewness(standardise(self.old)[0])
        runs = Deviations(z, mean, max(sd, self.round_off / 4), self.slack)
        return FewRuns.of(runs, None, math.inf, {1: 2 * skew, -1: -2 * skew})

    def surprise(self, shift: float = 0.0) -> float:
        """Of the permutation test, on either side, if the new runs were moved by ``shift``.

        Runs that share seeds are not exchangeable, so the test is against the other recorded runs.
        Those may lack a rare event that the first ones have, so it must hold against all too.
        """
        new = self.new + shift
        sign = 1 if standardise(new)[1] > standardise(self.old)[1] else -1
        sets = [self.old, self.old[len(new) :]] if self.apart else [self.old]
        return min(
            permutation.surprise(sign * old, sign * new - self.slack) for old in sets
        ) - math.log(2)

    @property
    def apart(self) -> bool:
        """Whether enough recorded runs are left that share no seed with a new one."""
        return self.coupled and len(self.old) >= 2 * len(self.new)

    def evidence(self) -> float:
        """The log-evidence for a fail, beyond what the rate asks for."""
        found = self.surprise()
        if self.paired:
            pairs = self.pairs()
            found = max(
                found, pairs.weigh(replace(self.rules, runs=pairs.count), 1.0, 0.0).for_fail
            )
        return found - self.rules.to_fail

    def measured(self) -> tuple[float, float, int]:
        """The shift, its standard error, and the runs that the error rests on."""
        if self.paired:
            pairs = self.pairs()
            return pairs.runs.mean, pairs.runs.sd / math.sqrt(pairs.count), pairs.count
        (_, was, old_sd), (_, now, new_sd) = map(standardise, (self.old, self.new))
        error = math.hypot(old_sd / math.sqrt(len(self.old)), new_sd / math.sqrt(len(self.new)))
        return now - was, error, min(len(self.old), len(self.new))

    def ruled_out(self) -> float:
        """The shift that would fail, but for a chance of ``false_pass``."""
        shift, error, count = self.measured()
        if self.paired:
            return self.slack + error * math.sqrt(count) * bias_caught(count, count - 1, self.rules)
        unit = error or self.slack or 1.0

        def toward(sign: int) -> float:
            return crossing(
                lambda k: self.surprise(sign * k * unit - shift), self.rules.to_fail, 1e-2
            )

        seen = max(toward(1), toward(-1))
        return seen * unit + float(student(1 - self.rules.false_pass, count - 1)) * error


def same_mean(
    old: Digest, new: Digest, allowance: Allowance, rules: Rules, *, coupled: bool
) -> Finding:
    """Each column's share of ``false_fail`` is split between its two tests."""

    def shift(column: int) -> Shift:
        values = old.values(column)
        allowed = float(allowance.half(standardise(values)[1], column))
        own = replace(rules, false_fail=rules.false_fail * old.regions.share(column) / 2)
        return Shift(
            values, new.values(column), coupled, allowed, round_off(values, new.epsilon), own
        )

    shifts = {column: shift(column) for column in old.kept}
    evidence = {column: one.evidence() for column, one in shifts.items()}
    failed = [column for column in shifts if evidence[column] >= 0]
    found = []
    if failed:
        column = max(failed, key=lambda c: _z(shifts[c]))
        found.append((_finding(old, column, shifts[column], Verdict.FAIL), _z(shifts[column])))
    if old.summary is not None:
        found += filter(None, [shifted_block(old, new, allowance.half(old.summary.mean), rules)])
    if found:
        return max(found, key=lambda pair: (pair[0].verdict == Verdict.FAIL, pair[1]))[0]
    # A pass is stated for the component that is least sure, or for the whole of a large array.
    singles = [column for column in shifts if old.component(column)] or [old.kept[-1]]
    column = max(singles, key=lambda c: (not _within(shifts[c]), evidence[c]))
    finding = _finding(old, column, shifts[column], Verdict.PASS)
    if old.summary is None or finding.verdict == Verdict.INCONCLUSIVE or shifts[column].paired:
        return finding
    if shifts[column].allowed and not within_everywhere(
        old, new, allowance.half(old.summary.mean), rules
    ):
        words = "But in some components a shift beyond atol and rtol is not ruled out. Raise n."
        return amend(replace(finding, verdict=Verdict.INCONCLUSIVE), words)
    return amend(finding, "" if shifts[column].allowed else reach_in_components(old, new, rules))


def _z(one: Shift) -> float:
    shift, error, _ = one.measured()
    return (abs(shift) - one.slack) / error if error else math.inf


def _within(one: Shift) -> bool:
    """Whether a shift beyond atol and rtol, if there are any, is ruled out."""
    shift, error, count = one.measured()
    reach = abs(shift) + float(student(1 - one.rules.false_pass, count - 1)) * error
    return not one.allowed or reach <= 2 * one.allowed + one.round_off


def _finding(old: Digest, column: int, one: Shift, verdict: Verdict) -> Finding:
    (shift, error, count), (_, level, sd) = one.measured(), standardise(one.old)
    everywhere = -math.inf, math.inf
    measure = widened(
        normal_measure(shift, error, count), 1 / old.regions.share(column), count, everywhere
    )
    digits = digits_for(level, max(abs(shift), error))
    now, was = figure(level + shift, digits), figure(level, digits)
    message = f"{old.place(column)}the mean is {now}, and was {was}: a shift of {figure(shift)}"
    # One far run widens Student's interval, but does not weaken the permutation test.
    shown = verdict != Verdict.FAIL or not measure.holds(0)
    message += f" {between(measure)}" * (shown and error > one.round_off)
    message += f", or {figure(shift / sd, 2)} SD of one run." if sd else "."
    finding = Finding(
        "mean",
        verdict,
        message,
        value=shift,
        interval=measure.interval if shown else None,
        accepted=(-one.slack, one.slack),
        unit="shift of the mean, in the estimate's units",
        component=old.component(column),
        details={"comparison": PAIRED if one.paired else FRESH, "column": column},
    )
    return _passed(finding, one, level) if verdict == Verdict.PASS else _failed(finding, one)


def _failed(finding: Finding, one: Shift) -> Finding:
    if np.ptp(one.old) or not np.ptp(one.new) or one.old[0] in one.new:
        return finding
    words = "But all recorded runs tie, so they may lack a rare event that the new runs allow for."
    return amend(replace(finding, verdict=Verdict.INCONCLUSIVE), words)


def _passed(finding: Finding, one: Shift, level: float) -> Finding:
    if not _within(one):
        shift, error, _ = one.measured()
        room = max(2 * one.allowed - max(abs(shift) - 3 * error, 0), one.allowed)
        factor = math.ceil((6 * error / room) ** 2)
        words = "That does not rule out a shift beyond atol and rtol. "
        words += f"Record it with n about {factor:,} times as large."
        return amend(replace(finding, verdict=Verdict.INCONCLUSIVE), words)
    size = 2 * one.allowed or one.ruled_out()
    if size == math.inf:
        words = f"{len(one.old)} recorded runs and {len(one.new)} new ones can show no shift."
        return amend(replace(finding, verdict=Verdict.INCONCLUSIVE), words)
    if not np.ptp(one.old) and not np.ptp(one.new):
        rarity = max(len(one.new) / one.rules.to_pass, 1)
        return amend(
            finding, f"All runs tie, so an event rarer than 1 run in {rarity:.0f} could be missed."
        )
    words = f"This rules out a shift of {margin(size, level, 'the recorded mean')}."
    if finding.interval and (finding.interval[0] > one.slack or finding.interval[1] < -one.slack):
        words += " But a smaller one shows, too faintly to fail. More runs would tell."
        finding = replace(finding, verdict=Verdict.WARN)
    return amend(replace(finding, rejected=(-size, size)), words, ruled_out=size)


def pooled_z(old: Digest, new: Digest) -> Array:
    """Of the shift in every component and block."""
    (was, old_sd), (now, new_sd) = (
        (d.summary.mean, d.summary.sd)
        if d.summary
        else np.array([standardise(c)[1:] for c in d.sums.T]).T
        for d in (old, new)
    )
    with np.errstate(all="ignore"):
        return np.asarray(
            (now - was) / np.hypot(old_sd / math.sqrt(len(old)), new_sd / math.sqrt(len(new)))
        )
