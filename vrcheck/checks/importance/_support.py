"""Whether the integral exists, and whether the proposal can reach all of it."""

import math
from dataclasses import replace

import numpy as np

from vrcheck.checks.importance import _number_format as words
from vrcheck.checks.importance._problem import Problem
from vrcheck.densities._field import defined, log_sum
from vrcheck.densities._nodes import Nodes, Survey, sampling_error
from vrcheck.densities._paths import worst
from vrcheck.densities._search import FEW_DIMENSIONS
from vrcheck.densities._trend import Fate
from vrcheck.diagnosis import _importance as faults
from vrcheck.report import Finding, Verdict, amend, blame
from vrcheck.report._message import Message, Step

ROUGH = 0.1  # a relative error in ∫|f| beyond which its shares are not known
_NOTHING = 1e-12  # a share or a probability that round-off can explain
_TOO_MUCH = 1e-6  # a share of the answer that may not be left out, whatever the error bar


def integrand(survey: Survey, answer: str = "the integral") -> Finding:
    """That f is a number wherever it is drawn, and that its integral exists."""
    name, nodes = "integrand", survey.nodes
    broken = ~(nodes.logs.f < np.inf)
    chances = np.where(broken, nodes.q, -np.inf)
    if (chance := words.exp(log_sum(chances))) > 100 * _NOTHING:
        example = nodes.x[np.argmax(chances)]
        message = (
            f"f is NaN or infinite, or raises, at {words.percent(min(chance, 1))} of the draws, "
            f"such as x = {words.point(example)}."
        )
        found = Finding(name, Verdict.FAIL, message, details={"chance": chance})
        return blame(found, faults.UNDEFINED_INTEGRAND)
    if nodes.log_size == -math.inf:
        step = (
            "If it has a narrow peak, pass a domain= around it; if it underflows, return log f and "
            "pass log=True."
        )
        message = Message("f is 0 at every point tried.", Step(step))
        return Finding(name, Verdict.INCONCLUSIVE, message)
    suspect = not nodes.random or nodes.error(1) > (
        0.01 if nodes.x[0].size <= FEW_DIMENSIONS else 0.05
    )
    if suspect and (ending := worst(survey.endings(1))) and ending.fate == Fate.DIVERGES:
        message = f"there is no answer to estimate: ∫|f| diverges {words.place(ending)}."
        return blame(
            Finding(name, Verdict.FAIL, message, value=math.inf), faults.DIVERGENT_INTEGRAL
        )
    if nodes.error(1) > ROUGH:
        message = "the integral could not be computed to 10%, so its shares are not known."
        return Finding(name, Verdict.INCONCLUSIVE, message)
    total = float(nodes.parts.sum())
    if abs(total) <= max(1e-13, nodes.error(1) * (not nodes.random)):
        total = 0.0
    digits = int(np.clip(-math.log10(nodes.error(1) + 1e-9), 2, 7))
    size = words.from_log(nodes.log_size + float(np.log(abs(total))), digits)
    message = f"{answer} is {'about ' if nodes.random else ''}{'-' if total < 0 else ''}{size}."
    if survey.reach:
        message = Message(message, f"Its mass was sought {survey.reach}.")
    if broken.any() and _undefined_nearby(nodes):
        message = Message(message, "Where f is NaN and the proposal never draws, it is taken as 0.")
    value = total * words.exp(nodes.log_size) if total else 0.0
    return Finding(name, Verdict.PASS, message, value=value, unit="integral")


def with_target_total(found: Finding, nodes: Nodes) -> Finding:
    """Warn if a target's density, which the nodes cover, does not integrate to 1."""
    terms = defined(nodes.logs.p + nodes.volume)
    error = sampling_error(terms) if nodes.random else nodes.error(0)
    if abs(log_sum(terms)) <= 0.01 + 6 * error:
        return found
    total = words.from_log(log_sum(terms))
    found = amend(found, f"The target's density integrates to {total}, which scales the answer.")
    return blame(replace(found, verdict=Verdict.WARN), faults.SAMPLER_MISMATCH)


def support(
    problem: Problem, nodes: Nodes, n: int, *, integrable: bool, whole: str = "the answer"
) -> Finding:
    """``integrable`` says whether ∫|f| is known, so that a share of it means something."""
    missing = ~nodes.drawn & (nodes.g > -np.inf)
    share = min(1.0, float(np.abs(nodes.parts[missing]).sum()))
    if share <= _NOTHING:
        if not integrable:
            return Finding("support", Verdict.SKIPPED, "it needs the integral.")
        message = "the proposal can draw wherever f was found to have weight."
        return Finding("support", Verdict.PASS, message, value=0.0, unit="share of the answer")
    lost = float(nodes.parts[missing].sum())
    spread = words.exp(log_sum(nodes.spread_terms()) / 2 - nodes.log_size) / math.sqrt(n)
    matters = share > _TOO_MUCH or abs(lost) > problem.work.options.tolerance * spread
    if integrable or share < 0.5:
        whole = whole if abs(nodes.parts.sum()) > 0.999 else "∫|f|"
        place = words.region(nodes, missing, problem.inside(nodes, missing))
        message = (
            f"the proposal never draws {place}, which holds {words.percent(share)} of {whole}."
        )
    else:
        message = "most of the weight of f lies where the proposal never draws."
    message = Message(
        message, "" if matters else f"At n = {n:,} that is small beside the error bar."
    )
    found = Finding(
        "support",
        Verdict.FAIL if matters else Verdict.WARN,
        message,
        value=share,
        unit="share of the answer",
        details={"share": share, "bias": -lost * words.exp(nodes.log_size)},
    )
    return blame(found, faults.MISSING_SUPPORT)


def _undefined_nearby(nodes: Nodes) -> bool:
    """Whether f is NaN at ordinary points, and not only where its formula overflows."""
    drawn = nodes.x[defined(nodes.q) > -30]
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    near = np.abs(nodes.x - (low + high) / 2) < high - low
    return bool(np.any(np.isnan(nodes.logs.f) & ~nodes.drawn & near.reshape(len(near), -1).all(1)))
