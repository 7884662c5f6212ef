"""The draws of a sampler's test, its findings, and the doubts that withhold a fail."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.checks.importance import _words as words
from vrcheck.checks.importance._problem import Problem, Sampler, Work, where
from vrcheck.checks.importance._words import (
    DEPENDENT_DRAWS,
    LOST_DRAWS,
    ROUNDED_DENSITY,
    SAMPLER_MISMATCH,
)
from vrcheck.densities._draw_shape import atoms, inflation, on_surface, on_unit_sphere
from vrcheck.densities._field import centre_and_scale, finite, log_sum, within
from vrcheck.densities._fit import Fit, draws_needed, worst_set
from vrcheck.densities._rounding import DOUBLE, Precision, common_step
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.report import Chart, Finding, Verdict, amend, blame
from vrcheck.report._finding import Message, Step

MOST_DRAWS = 2**24
SAY_LOSSY = Step("If the sampler is meant to lose such draws, pass Proposal(lossy=True).")


class Examined(NamedTuple):
    sampler: Finding
    normalisation: Finding
    charts: tuple[Chart, ...] = ()


class Drawn:
    """Draws for a test. It counts those that are lost, and the strays, which cannot occur.

    ``first`` is the first batch, in the order drawn. ``overflows`` says whether a sound draw can
    round to −inf, and to inf.
    """

    def __init__(self, sampler: Sampler, work: Work, false_fail: float):
        self.sampler, self.work, self.false_fail = sampler, work, false_fail
        self.total = self.lost = self.strays = 0
        self.first = sampler.pilot[:0]
        self.overflows = False, False
        self._example: Array | None = None

    def plan(self, error: float = 0.0) -> tuple[float, int]:
        """The gap in probability that a pass rules out, and the draws that this takes.

        ``error`` is that of the density's integral.
        """
        options = self.work.options
        gap = options.tolerance / 10
        room = max(gap - self.sampler.slack - error, gap / 2)
        count = draws_needed(room, self.false_fail, options.false_pass) / self.sampler.kept
        return gap, min(int(count), MOST_DRAWS)

    def batches(self, count: int) -> Iterator[Array]:
        """The draws among ``count`` that are finite, or have rightly overflowed."""
        for x in self.work.batches(self.sampler.distribution, count):
            known = finite(x)
            lost = ~known & self.sampler.distribution.lossy
            stray = self._strays(x, known) & ~lost
            for infinity, possible in zip((-np.inf, np.inf), self.overflows, strict=True):
                if possible:
                    known, stray = known | (x == infinity), stray & (x != infinity)
            self.total, self.lost = self.total + len(x), self.lost + int(lost.sum())
            self.strays += int(stray.sum())
            self._example = x[np.argmax(stray)] if stray.any() else self._example
            self.first = self.first if len(self.first) else x[known]
            yield x[known]

    def _strays(self, x: Array, known: Mask) -> Mask:
        """One that rounding has put just over an edge is no stray."""
        sampler = self.sampler
        stray = ~(where(known, sampler.logpdf, x, np.nan) > -np.inf)
        if np.any(stray & known) and not sampler.distribution.discrete:
            doubtful = np.flatnonzero(stray & known)
            beside = [sampler.logpdf(points) for points in self._nudged(x[doubtful])]
            stray[doubtful] = ~(np.fmax.reduce(beside) > -np.inf)
        if sampler.inferred:
            stray &= ~known | within(sampler.distribution.support, x)
        return stray

    def _nudged(self, x: Array) -> list[Array]:
        """Points within rounding of x: along the axes, and inward across a slanted edge."""
        pilot, play = self.sampler.pilot, self.sampler.precision.play
        centre, scale = centre_and_scale(pilot)
        step = np.where(centre < x, -1, 1) * (SINGLE_ROUND_OFF * scale + play(x))
        inward = max(SINGLE_ROUND_OFF, 4 * float(play(np.ones(1))[0])) * (pilot.mean(axis=0) - x)
        return [x + step, x - step, x + inward] if x.ndim > 1 else [x + step, x - step]

    def finding(self, fit: Fit, gap: float, place: str, measure: str) -> Finding:
        """``place`` is where the fit is worst, and ``measure`` what its gap is an error in."""
        if self._example is not None:
            return self._impossible(self._example)
        drawn = f"{self.total - self.lost:,} draws" + (" that were not lost" if self.lost else "")
        if fit.refuted:
            verdict = Verdict.FAIL
            message = (
                f"{words.percent(fit.seen)} of {drawn} lie {place}, where the density puts "
                f"{words.percent(fit.expected)}."
            )
        elif fit.bound <= gap:
            verdict = Verdict.PASS
            kind = self.sampler.precision
            rounding = "" if kind == DOUBLE else f", to the precision of {kind.name}"
            message = (
                f"{drawn} follow the density{rounding}: an error of {gap:.2g} in {measure} is "
                "ruled out."
            )
        else:
            verdict = Verdict.INCONCLUSIVE
            message = Message(
                f"{drawn} show no mismatch, but leave room for an error of {min(fit.bound, 1):.2g} "
                f"in {measure}.",
                f"A pass needs {gap:.2g}; a larger tolerance allows more.",
            )
        found = Finding(
            "sampler",
            verdict,
            message,
            value=fit.gap,
            interval=(max(0.0, 2 * fit.gap - fit.bound), fit.bound)
            if math.isfinite(fit.bound)
            else None,
            accepted=(0.0, 0.0),
            rejected=(-math.inf, gap),
            unit="probability",
            details={"draws": self.total},
        )
        return blame(found, SAMPLER_MISMATCH) if fit.refuted else found

    def _impossible(self, example: Array) -> Finding:
        message = (
            f"{self.strays:,} of {self.total:,} draws, such as x = {words.point(example)}, lie "
            "where the density is 0, negative or undefined."
        )
        found = Finding("sampler", Verdict.FAIL, message, details={"impossible_draws": self.strays})
        distribution = self.sampler.distribution
        if not distribution.lossy and (distribution.on_sphere or np.isnan(example).any()):
            found = amend(found, SAY_LOSSY)
        return blame(found, SAMPLER_MISMATCH)

    def normalisation(self, log_total: float, error: float) -> Finding:
        """From the density's integral by quadrature, and the relative error of that."""
        total = words.exp(log_total)
        verb = "sums" if self.sampler.distribution.discrete else "integrates"
        message = f"the density {verb} to {words.from_log(log_total, 6)}{self.range()}"
        wrong, vague = abs(log_total) > 1e-4 + 3 * error, error > 5e-3
        if lossy := self.sampler.distribution.lossy:
            lacks, lost = np.array([1 - total]), np.array([self.lost])
            allowed = 1e-4 + 3 * error
            wrong = worst_set(lost, lacks, allowed, self.total, self.false_fail)[0]
            wrong |= log_total > allowed
            margin = math.sqrt(-math.log(self.work.options.false_pass) / (2 * self.total))
            vague |= abs(self.lost / self.total - lacks[0]) + margin + error > self.plan()[0]
            message += f", and {self.losses()}"
        verdict = Verdict.FAIL if wrong else Verdict.INCONCLUSIVE if vague else Verdict.PASS
        rough = f"The integral may be off by {words.percent(min(error, 1))}."
        message = Message(f"{message}.", rough if verdict == Verdict.INCONCLUSIVE else "")
        details = {"error": error} | ({"lost": self.lost / self.total} if lossy else {})
        found = Finding(
            "normalisation",
            verdict,
            message,
            value=total,
            unit="total probability",
            details=details,
        )
        return blame(found, LOST_DRAWS if lossy else SAMPLER_MISMATCH) if wrong else found

    def losses(self) -> str:
        share = self.lost / self.total
        return f"{words.percent(share)} of the draws are lost, which leaves {1 - share:.4f}"

    def range(self) -> str:
        if not self.sampler.inferred:
            return ""
        axes = " × ".join(words.point(ends) for ends in self.sampler.distribution.support[:8])
        return f" over {axes}, the range of the draws (pass Proposal(support=) to state it)"


# _MILD: test_mild_dependence_hides_no_clear_fault
_MILD = 3  # an inflation, as of mirrored pairs, that cannot explain a gap beyond the tolerance
# A constant such as log Γ(a) is up to log a times the terms that vary, and has as much more
# round-off. With a under 2²⁴, four such constants that are off by half a float make 32 steps.
# _STEPS: test_a_density_whose_terms_cancel_in_float32_passes_or_is_blamed_on_rounding
_STEPS = 32
_SURFACE = Message("the draws lie on a surface.", Step("Give them in its own coordinates."))


def evident_surface(sampler: Sampler) -> str:
    """Why the density cannot be one of volume, if that shows before any test."""
    distribution, pilot = sampler.distribution, sampler.pilot
    if distribution.discrete or distribution.dim == 1 or distribution.on_sphere:
        return ""
    if on_unit_sphere(pilot) and distribution.dim == 3:
        step = Step('Pass Proposal(support="sphere"), with a density by solid angle.')
        return Message("the draws are unit vectors.", step)
    simplex = np.all(np.abs(pilot.sum(axis=1) - 1) < 1e-5) and pilot.min() >= 0
    return _SURFACE if on_unit_sphere(pilot) or simplex or sampler.thin else ""


def with_dependence(examined: Examined, drawn: Drawn) -> Examined:
    found = examined.sampler
    if drawn.strays or len(drawn.first) < 64 or (factor := inflation(drawn.first)) == 1:
        return examined
    gap = found.value or 0.0
    if found.verdict == Verdict.FAIL and factor < _MILD and gap > drawn.plan()[0]:
        return examined
    fact = (
        f"the draws are dependent: their means vary at least {factor:.2g} times as much as those "
        "of independent draws, which the test assumes."
    )
    # Strata in order are dependent too, and fit at least as closely as independent draws.
    if found.verdict == Verdict.PASS and (factor < _MILD or gap * drawn.total**0.5 < 1):
        verdict, seen = Verdict.WARN, "They show no mismatch, but the error rates do not hold."
    else:
        verdict, seen = Verdict.INCONCLUSIVE, f"Their gap of {gap:.2g} decides nothing."
    doubted = Finding("sampler", verdict, Message(fact, seen), value=gap, unit=found.unit)
    doubted = blame(amend(doubted, **found.details, inflation=factor), DEPENDENT_DRAWS)
    return examined._replace(sampler=doubted)


def with_round_off(examined: Examined, drawn: Drawn) -> Examined:
    """The density as computed is off all the same, so only the cause changes."""
    found, whole = examined.sampler, examined.normalisation
    if drawn.strays or SAMPLER_MISMATCH.code not in (*found.causes, *whole.causes):
        return examined
    sampler, total = drawn.sampler, whole.value or 0.0
    logs = sampler.logpdf(sampler.pilot)
    off = max(found.value or 0.0, abs(float(np.log(total / sampler.kept))))
    if off <= _STEPS * (step := common_step(logs)) and _rough(sampler):
        seen = f"The log density moves in steps of {step:.2g}, so round-off can be this large."
        causes = [ROUNDED_DENSITY]
    elif off <= drawn.plan()[0] and (x := sampler.pilot[np.isfinite(logs)]).size:
        kind = Precision.named(sampler.distribution.density_type(x))
        if kind == DOUBLE:
            return examined
        seen, causes = f"The density is in {kind.name}.", [SAMPLER_MISMATCH, ROUNDED_DENSITY]
    else:
        return examined
    found, whole = (
        blame(amend(each, seen), *causes) if each.causes == (SAMPLER_MISMATCH.code,) else each
        for each in (found, whole)
    )
    return examined._replace(sampler=found, normalisation=whole)


def _rough(sampler: Sampler) -> bool:
    """On whole numbers, an exact −k²/2 has steps too, but its third differences are 0."""
    if not sampler.distribution.discrete:
        return True
    thirds = np.diff([sampler.logpdf(sampler.pilot + k) for k in range(4)], 3, axis=0)
    return bool(np.mean(np.isfinite(thirds) & (np.abs(thirds) > 1e-6)) > 0.5)


def with_other_measure(examined: Examined, drawn: Drawn) -> Examined:
    sampler = drawn.sampler
    failed = Verdict.FAIL in (examined.sampler.verdict, examined.normalisation.verdict)
    if not failed or sampler.distribution.discrete or sampler.distribution.on_sphere:
        return examined
    if not (reason := _point_mass(sampler) or _surface(sampler, drawn.work)):
        return examined
    undecided = Finding("sampler", Verdict.INCONCLUSIVE, reason, details={"other_measure": True})
    return Examined(undecided, replace(undecided, name="normalisation"))


def _point_mass(sampler: Sampler) -> str:
    """An atom is a fault, as of clipping, unless the density has a value of its own for it."""
    x = atoms(sampler.pilot)[:8]
    if len(x) == 0:
        return ""
    step = 1e-9 * centre_and_scale(sampler.pilot)[1] + 4 * np.spacing(np.abs(x))
    here, *beside = (sampler.logpdf(x + way) for way in (0, step, -step))
    shares = [np.mean((sampler.pilot == atom).reshape(len(sampler.pilot), -1).all(1)) for atom in x]
    own = np.all(~(np.abs(here - beside) < 1e-3), axis=0) & (np.abs(here - np.log(shares)) < 1)
    if not own.any():
        return ""
    return Message(
        f"the density gives x = {words.point(x[np.argmax(own)])} a probability of its own, so it "
        "is partly discrete.",
        Step("Check the continuous part alone."),
    )


def _surface(sampler: Sampler, work: Work) -> str:
    """Draws on a surface are a fault if the density integrates to 1 over the volume around it."""
    if sampler.distribution.dim == 1 or not on_surface(sampler.pilot):
        return ""
    around = Problem(
        sampler, work, lambda x: np.exp(sampler.logpdf(x)), None, sampler.distribution.support
    )
    nodes = around.survey().nodes
    of_volume = nodes.error(1) < 0.03 and abs(log_sum(nodes.g)) < 0.01 + 4 * nodes.error(1)
    return "" if of_volume else _SURFACE
