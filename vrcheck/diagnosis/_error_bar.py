"""Why error bars are the wrong size. Each cause predicts something, and is named if that holds."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.diagnosis import _scaling as scaling
from vrcheck.diagnosis._bias import CONSTANT_FACTOR
from vrcheck.diagnosis._dependence import Dependence, against_dependence
from vrcheck.diagnosis._inquiry import Causes, Inquiry
from vrcheck.diagnosis._probes import Probes
from vrcheck.diagnosis._scaling import closest
from vrcheck.diagnosis._seeding import (
    CANCELLATION,
    REPEATED_STREAMS,
    cancelled,
    few_streams,
    same_answer,
)
from vrcheck.diagnosis._tails import BAD_ERROR_BAR, RARE_RUNS, who_carries
from vrcheck.evidence._moments import noise, rms, standardise
from vrcheck.evidence._normal import Measure, quantile
from vrcheck.evidence._plan import WARNING_RATE, WARNING_Z
from vrcheck.evidence._shape import carriers
from vrcheck.report import Cause, Finding
from vrcheck.report._finding import Step
from vrcheck.report._phrasing import figure, listed
from vrcheck.words._finding import Worded

STRAY_BARS = BAD_ERROR_BAR._replace(
    explanation="a few error bars that are far from the rest",
    fix="See what sets the error bar in such a run: a fallback, a flag or a divisor near 0.",
)


def ratio_by_chance(tail: float, runs: int) -> float:
    """That quantile of right error bars over the SD of so many normal runs."""
    return 1 / math.sqrt(quantile(1 - tail, max(runs - 1, 1)))


def stray_bars(case: Inquiry, *, large: bool) -> Causes:
    """A run with a right error bar that stands out is itself as far out, or as near."""
    errors, away = case.main.errors, np.abs(case.main.values - case.mean)
    assert errors is not None
    stray = errors > away.max() if large else _below_a_gap(errors)
    count = int(stray.sum())
    if not (case.sd and 0 < 2 * count < len(errors)):
        return ()
    usual = rms(errors[~stray])
    low, high = (
        ratio_by_chance(tail, len(errors)) for tail in (WARNING_RATE / 2, 1 - WARNING_RATE / 2)
    )
    ordinary = rms(away[stray]) * ratio_by_chance(WARNING_RATE / 2, count + 1) < case.sd
    if not (ordinary and low < usual / case.sd < high):
        return ()
    run = int(errors.argmax() if large else np.where(stray, errors, np.inf).argmin())
    subject = case.probes.subject
    case.note(
        f"{count:,} of {len(errors):,} error bars are about "
        f"{figure(float(np.median(errors[stray])) / usual, 2)} times the rest, which are "
        f"{figure(usual / case.sd)} times the real spread. That of run {run:,}, counted from 0, is "
        f"{figure(float(errors[run]))}.",
        Step(subject.how_to_repeat(run) if subject else ""),
        stray_bars=count,
        run=run,
    )
    return (STRAY_BARS,)


def _below_a_gap(errors: Array) -> Mask:
    """On the scale of logarithms, a gap that is wider than the range of all above it."""
    logs = np.log(np.unique(errors[errors > 0]))
    gaps = np.flatnonzero(np.diff(logs) > logs[-1:] - logs[1:])
    gaps = gaps[logs[gaps + 1] <= np.log(np.median(errors))]
    return np.asarray((errors > 0) & (np.log(errors) <= logs[gaps].max(initial=-np.inf)))


SQRT_N = Cause(
    "off-by-sqrt-n",
    "an error bar off by √n, as when the SD of the scores is reported, or is divided by n",
    "Report the SD of the scores divided by √n.",
)
SQRT_2 = Cause(
    "off-by-sqrt-2",
    "an error bar off by √2, as when pairs are counted as draws, draws as pairs, or two errors "
    "are added without squaring",
    "Divide each variance by its number of independent scores, and add variances, not errors.",
)
WRONG_POWER = Cause(
    "wrong-power",
    "an error bar that falls at the wrong power of n",
    "Check what the SD is divided by: √n for independent scores.",
)
CAPPED_SAMPLE = WRONG_POWER._replace(
    explanation="a sample that stops growing, under an error bar that counts all n",
    fix="Check that n reaches the sampler, and divide by the number of scores that were made.",
)
WRONG_FORMULA = Cause(
    "wrong-variance-formula",
    "a variance of something other than the scores that are averaged, as with w for w², a lost "
    "scale, no mean subtracted, or a ratio without the delta method",
    "Put the scores in one array, and take both the mean and the SD from it.",
)
FORMULA_FOR_LARGE_N = WRONG_FORMULA._replace(
    explanation="a formula for large samples, such as the delta method's, at too small an n",
    fix="Raise n, or compute the error from independent replicates.",
)
NO_PLAIN_MEAN = WRONG_FORMULA._replace(
    explanation="an error bar that does not fit an estimate which is no plain mean: a threshold, a "
    "denominator or a coefficient that is estimated from the draws has noise of its own",
    fix="Compute the error from independent replicates, or bootstrap the whole computation.",
)
DEPENDENT_DRAWS = Cause(
    "dependent-draws",
    "dependent draws (antithetic pairs, strata, a low-discrepancy set) counted as independent",
    "Compute the error from independent pairs or replicates. conservative=True only silences it.",
)
CORRELATED_DRAWS = DEPENDENT_DRAWS._replace(
    explanation="dependent draws (a Markov chain, shared or resampled ones) counted as independent",
    fix="Compute the error from independent replicates, or from batches far longer than the "
    "chain's memory.",
)
HALF_WIDTH = CONSTANT_FACTOR._replace(
    explanation="the half-width of a 95% interval reported as the error",
    fix="Divide it by 1.96.",
)
VARIANCE_AS_ERROR = Cause(
    "variance-as-error", "the variance reported as the error", "Take its square root."
)
RELATIVE_ERROR = Cause(
    "relative-error", "the relative error reported as the error", "Multiply it by the estimate."
)
ZERO_ERROR_BAR = Cause(
    "zero-error-bar",
    "error bars of 0, as from a one-pass variance on a large offset, or from stopping on ties",
    "Compute the variance from deviations, and do not stop on a small error after a few draws.",
)

_TEST_THE_SCORES = (
    "Pass one run's scores to check_samples, which tests their independence. An error bar from "
    "independent replicates holds either way."
)
_CLOSE = 0.07  # between two powers of n
_NEARLY = 0.9  # the ratio of an error bar that is about right


class _Powers(NamedTuple):
    """The p in 1/nᵖ of the reported error and of the real spread."""

    bar: Measure
    spread: Measure
    straight: bool  # whether the reported error follows its power at every size

    def differ_by(self, gap: float) -> bool:
        error = math.hypot(self.bar.error, self.spread.error)
        return abs(self.bar.value - self.spread.value - gap) < _CLOSE + WARNING_Z * error


def _near(power: Measure, value: float) -> bool:
    return power.interval[0] - _CLOSE < value < power.interval[1] + _CLOSE


def diagnose_error_bar(judged: Worded, probes: Probes, ratio: Measure | None = None) -> Finding:
    """``ratio`` is that of the reported errors to the spread, if the claim measures another."""
    case = _Case(judged, probes, ratio or judged.measure)
    return case.settle(
        case.no_size,
        lambda: stray_bars(case, large=case.ratio.value > 1),
        lambda: few_streams(case, math.log(case.ratio.value) * math.sqrt(2)),
        case.wrong_root,
        case.by_size,
        case.dependent,
        case.wrong_scale,
        otherwise=f"{probes.how_to_scale('the ratio')} {_TEST_THE_SCORES}".strip(),
    )


class _Case(Inquiry):
    def __init__(self, judged: Worded, probes: Probes, ratio: Measure) -> None:
        super().__init__(judged, probes)
        assert self.main.errors is not None
        self.ratio, self.errors = ratio, self.main.errors
        self._draws = DEPENDENT_DRAWS if ratio.value > 1 else CORRELATED_DRAWS
        self._doubted = False  # whether an experiment spoke against dependence

    @cached_property
    def powers(self) -> _Powers | None:
        if not self.others:
            return None
        rungs = self.rungs
        kurtosis = float(np.mean(standardise(self.main.values)[0] ** 4))
        bar, straight = scaling.power([scaling.log_bar(rung) for rung in rungs])
        spread, _ = scaling.power([scaling.log_spread(rung, kurtosis) for rung in rungs])
        if not math.isfinite(bar.value + spread.value):
            return None
        self.note(
            f"Over n={listed([f'{rung.n:,}' for rung in rungs])} the reported error goes as "
            f"n^{-bar.value + 0:.2f}, and the spread as n^{-spread.value + 0:.2f}.",
            error_power=-bar.value,
            spread_power=-spread.value,
        )
        return _Powers(bar, spread, straight)

    @cached_property
    def dependence(self) -> Dependence:
        found = Dependence(self, self.ratio.value)
        self.note(found.words)
        return found

    def _matches(self, value: float) -> bool:
        """The ratio is that value, which chance would seldom match. Most faults are small ones."""
        low, high = self.ratio.interval
        return low <= value <= high and math.log(high / low) < 0.12 * (1 + abs(math.log(value)))

    def no_size(self) -> Causes:
        """The error bars or the spread are 0, or round-off."""
        if words := cancelled(self.main.values, self.errors, self.n):
            self.note(words)
            return (CANCELLATION,)
        if self.sd <= noise(abs(self.mean)) or self.ratio.value == math.inf:
            if np.ptp(self.errors):
                self.note("The error bars vary, and the estimates do not.")
                return (DEPENDENT_DRAWS,)
            return same_answer(self) or (REPEATED_STREAMS,)
        if self.ratio.value < 1 and np.mean(self.errors == 0) > 0.1 and not self._others_short():
            return (
                ZERO_ERROR_BAR,
                *([RARE_RUNS] if carriers(self.main.values).share < 0.1 else []),
            )
        return ()

    def _others_short(self) -> bool:
        """Whether the error bars above 0 are too small as well, for the spread of their runs."""
        others = self.errors > 0
        if others.sum() < 2:
            return False
        bars, sd = rms(self.errors[others]), standardise(self.main.values[others])[2]
        return bars * self.ratio.interval[1] < _NEARLY * sd * self.ratio.value

    def wrong_root(self) -> Causes:
        """A lost or spare root changes the ratio with n, by a known power."""
        root, powers, causes = math.sqrt(self.n or 1), self.powers, []
        if self._matches(rms(np.sqrt(self.errors)) * rms(self.errors) / np.mean(self.errors)):
            squared = (
                _near(powers.bar, 2 * powers.spread.value) if powers else not 0.1 < self.sd < 10
            )
            if squared or (powers and _near(powers.bar, 1) and _near(powers.spread, 0.5)):
                self.note("The root of the reported error fits the real spread.")
                causes.append(VARIANCE_AS_ERROR)
        for factor, gap in (root, -0.5), (1 / root, 0.5):
            if root > 1.5 and self._matches(factor) and (not powers or powers.differ_by(gap)):
                self.note(f"The ratio fits {'1/' if gap > 0 else ''}√n, with √n = {root:.3g}.")
                causes.append(SQRT_N)
        return tuple(causes)

    def by_size(self) -> Causes:
        """The ratio changes with n: either the error bar or the spread leaves 1/√n."""
        if not (powers := self.powers) or powers.differ_by(0):
            return ()
        catching_up = self.ratio.value < 1 and powers.bar.value < powers.spread.value
        if not _near(powers.bar, 0.5):
            if catching_up and (self.dependence.found or self.dependence.suspected):
                self.note("The error bar gains on the spread, as when batches outgrow a memory.")
                return self._draws_or_formula()
            if powers.straight:
                return (WRONG_POWER,) if _near(powers.spread, 0.5) or not catching_up else ()
        unordered = self.ratio.value < 1 and self.replays.order_matters is False
        if _near(powers.bar, 0.5) and not _near(powers.spread, 0.5) and not unordered:
            self.note("Independent scores would give n^-0.5 for both.")
            capped = self._capped() if powers.spread.value < 0.5 else False
            if capped:
                return (CAPPED_SAMPLE,)
            doubt = against_dependence(self, self.ratio.value)
            if self.ratio.value < 1 and (rare := who_carries(self.main.values)):
                doubt = f"But {rare}."
            self.note(doubt)
            self._doubted = bool(doubt)
            # One draw that all scores share also stops the spread from falling.
            rival = capped is None and _near(powers.spread, 0)
            return () if doubt else (self._draws, *([CAPPED_SAMPLE] if rival else []))
        return ()

    def _capped(self) -> bool | None:
        """Whether a run draws no more at four times the size, and enough to give its spread."""
        n = self.main.n
        here, there = self.replays.numbers, self.replays.numbers_at(4 * n)
        if not (here and there):
            return None
        if capped := there < 1.5 * here and here > 0.8 * n * self.ratio.value**2:
            self.note(f"A replay draws {here:,} numbers, and {there:,} at n={4 * n:,}.")
        return capped

    def dependent(self) -> Causes:
        if self._doubted or not self.dependence.found:
            return ()
        copies = self.dependence.copies
        if copies == 2 and self._root_two():
            return (SQRT_2, self._draws)
        if copies > 2 and self._about(copies**-0.5):
            self.note(f"The ratio is as if each draw came {copies} times.")
            return (REPEATED_STREAMS, self._draws)
        return self._draws_or_formula()

    def _draws_or_formula(self) -> Causes:
        """Short runs that vary too little fit both a chain and a nonlinear function of a mean."""
        if self.ratio.value < 1 and self.dependence.suspected and not self.replays.order_matters:
            return self._draws, FORMULA_FOR_LARGE_N
        return (self._draws,)

    def _about(self, value: float) -> bool:
        """For a value that an experiment has predicted, so that chance is no concern."""
        return abs(math.log(self.ratio.value / value)) < 1.5 * math.log(
            self.ratio.interval[1] / self.ratio.value
        )

    def _root_two(self) -> bool:
        return self._matches(math.sqrt(2)) or self._matches(math.sqrt(0.5))

    def wrong_scale(self) -> Causes:
        """The ratio is the same at every n, and dependence does not account for it."""
        if self.powers and not self.powers.differ_by(0):
            self.note("So the ratio changes with n, and is no constant factor.")
            return ()
        if self.powers and not (self.powers.straight and _near(self.powers.bar, 0.5)):
            self.note(
                "So the ratio shows no change with n."
                if self.powers.straight and self.powers.bar.value > 0.5
                else "Neither has settled to 1/√n, so n may be too small for this error bar."
            )
            return ()
        independent = self.dependence.found is False
        if independent and (causes := self._exact_scale()):
            return causes
        causes = ()
        far = not 0.25 < self.ratio.value < 4
        if self.mean and self._matches(1 / abs(self.mean)) and (independent or far):
            self.note(f"The ratio fits 1 over the mean, {figure(abs(self.mean))}.")
            causes = (RELATIVE_ERROR,)
        # Other estimates have formulas that can be off by any factor, so a loose fit means nothing.
        plain = independent and self.replays.is_mean() is not False
        if plain and self._root_two():
            self.note("The ratio fits a factor of √2.")
            causes += (SQRT_2,)
        if self._matches(1.96):
            self.note("The ratio fits 1.96, as the half-width of a 95% interval would.")
            causes += (HALF_WIDTH,) if plain else ()
        if independent:
            self.note("" if plain else "The estimate is no sum of one term for each draw.")
            causes += (WRONG_FORMULA if plain else NO_PLAIN_MEAN,)
        # Copies of scores give such ratios too: 1/2, if each comes four times.
        if not (causes or self.dependence.suspected) and (match := closest(self.ratio)):
            self.note(f"The ratio fits {match.name}.")
            return (CONSTANT_FACTOR,)
        return causes

    def _exact_scale(self) -> Causes:
        """From replays whose right error bar is known, but for a divisor of n or n - 1."""
        seen, within = self.replays.bar_ratios(), 1e-4 + 0.6 / self.main.n
        if len(seen) < 2:
            return ()
        if all(abs(ratio * abs(mean) - 1) < within for mean, ratio in seen):
            self.note("On arranged draws, the error bar is the right one over the estimate.")
            return (RELATIVE_ERROR,)
        ratio = seen[0][1]
        if not (math.isclose(ratio, seen[1][1], rel_tol=1e-4) and ratio and self._about(ratio)):
            return ()
        self.note(f"On arranged draws, the error bar is {figure(ratio, 4)} times the right one.")
        if abs(abs(math.log2(ratio)) - 0.5) < 1.5 * within:
            return (SQRT_2,)
        return (HALF_WIDTH if abs(ratio / 1.96 - 1) < within else WRONG_FORMULA,)
