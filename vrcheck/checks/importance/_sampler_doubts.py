"""What the test of a sampler assumes. Where the draws put that in doubt, it cannot fail."""

from dataclasses import replace

import numpy as np

from vrcheck.checks.importance import _number_format as words
from vrcheck.checks.importance._drawn import Drawn, Examined
from vrcheck.checks.importance._problem import Problem
from vrcheck.checks.importance._safe_functions import Sampler, Work
from vrcheck.densities._draw_shape import atoms, inflation, on_surface, on_unit_sphere
from vrcheck.densities._field import centre_and_scale, log_sum
from vrcheck.densities._rounding import DOUBLE, Precision, common_step
from vrcheck.diagnosis._importance import DEPENDENT_DRAWS, ROUNDED_DENSITY, SAMPLER_MISMATCH
from vrcheck.report import Finding, Verdict, amend, blame
from vrcheck.report._message import Message, Step

_MILD = 3  # an inflation, as of mirrored pairs, that cannot explain a gap beyond the tolerance
# A constant such as log Γ(a) is up to log a times the terms that vary, and has as much more
# round-off. With a under 2²⁴, four such constants that are off by half a float make 32 steps.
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
