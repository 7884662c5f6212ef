"""The draws of a sampler's test, and the findings that every kind of that test ends in."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.checks.importance import _number_format as words
from vrcheck.checks.importance._safe_functions import Sampler, Work, where
from vrcheck.densities._field import centre_and_scale, finite, within
from vrcheck.densities._fit import Fit, draws_needed, worst_set
from vrcheck.densities._rounding import DOUBLE
from vrcheck.diagnosis._importance import LOST_DRAWS, SAMPLER_MISMATCH
from vrcheck.report import Chart, Finding, Verdict, amend, blame
from vrcheck.report._message import Message, Step

MOST_DRAWS = 2**24
_NUDGE = 1e-6  # of the draws' spread: how far over an edge a draw may lie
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
        step = np.where(centre < x, -1, 1) * (_NUDGE * scale + play(x))
        inward = max(_NUDGE, 4 * float(play(np.ones(1))[0])) * (pilot.mean(axis=0) - x)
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
