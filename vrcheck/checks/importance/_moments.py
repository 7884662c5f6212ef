"""Whether the integral exists, the proposal reaches it all, and the score's moments are finite."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vrcheck.checks.importance import _words as words
from vrcheck.checks.importance._problem import Problem
from vrcheck.checks.importance._words import INFINITE_FOURTH_MOMENT, INFINITE_VARIANCE
from vrcheck.densities._field import defined, log_sum
from vrcheck.densities._nodes import UNDERFLOW, Nodes, Survey, sampling_error
from vrcheck.densities._paths import PathEnd, worst
from vrcheck.densities._search import FEW_DIMENSIONS
from vrcheck.densities._trend import Fate
from vrcheck.evidence._moments import DOUBLE_ROUND_OFF, SINGLE_ROUND_OFF
from vrcheck.report import Finding, Verdict, amend, blame, skipped
from vrcheck.report._finding import Message, Step

# ROUGH: test_moments_that_could_not_be_computed_give_no_figure
ROUGH = 0.1  # a relative error in ∫|f| beyond which its shares are not known


def integrand(survey: Survey, answer: str = "the integral") -> Finding:
    """That f is a number wherever it is drawn, and that its integral exists."""
    name, nodes = "integrand", survey.nodes
    broken = ~(nodes.logs.f < np.inf)
    chances = np.where(broken, nodes.q, -np.inf)
    if (chance := words.exp(log_sum(chances))) > 100 * DOUBLE_ROUND_OFF:
        example = nodes.x[np.argmax(chances)]
        message = (
            f"f is NaN or infinite, or raises, at {words.percent(min(chance, 1))} of the draws, "
            f"such as x = {words.point(example)}."
        )
        found = Finding(name, Verdict.FAIL, message, details={"chance": chance})
        return blame(found, words.UNDEFINED_INTEGRAND)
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
        return blame(Finding(name, Verdict.FAIL, message, value=math.inf), words.DIVERGENT_INTEGRAL)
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
    return blame(replace(found, verdict=Verdict.WARN), words.SAMPLER_MISMATCH)


def support(
    problem: Problem, nodes: Nodes, n: int, *, integrable: bool, whole: str = "the answer"
) -> Finding:
    """``integrable`` says whether ∫|f| is known, so that a share of it means something."""
    missing = ~nodes.drawn & (nodes.g > -np.inf)
    share = min(1.0, float(np.abs(nodes.parts[missing]).sum()))
    if share <= DOUBLE_ROUND_OFF:
        if not integrable:
            return Finding("support", Verdict.SKIPPED, "it needs the integral.")
        message = "the proposal can draw wherever f was found to have weight."
        return Finding("support", Verdict.PASS, message, value=0.0, unit="share of the answer")
    lost = float(nodes.parts[missing].sum())
    spread = words.exp(log_sum(nodes.spread_terms()) / 2 - nodes.log_size) / math.sqrt(n)
    matters = share > SINGLE_ROUND_OFF or abs(lost) > problem.work.options.tolerance * spread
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
    return blame(found, words.MISSING_SUPPORT)


def _undefined_nearby(nodes: Nodes) -> bool:
    """Whether f is NaN at ordinary points, and not only where its formula overflows."""
    drawn = nodes.x[defined(nodes.q) > -30]
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    near = np.abs(nodes.x - (low + high) / 2) < high - low
    return bool(np.any(np.isnan(nodes.logs.f) & ~nodes.drawn & near.reshape(len(near), -1).all(1)))


_NAME = "finite_variance"
# _ROUGH: test_moments_that_could_not_be_computed_give_no_figure
_ROUGH = 0.25  # a relative error in ∫f²/q beyond which a pole or a tail may have been missed


def finite_variance(survey: Survey, n: int, *, lossy: bool = False) -> Finding:
    endings = []
    for ending in survey.endings(2):
        if ending.fate == Fate.DIVERGES:
            return _infinite(ending)
        endings.append(ending)
    if unclear := worst(endings):
        underflow = "If f underflows there, return log f and pass log=True."
        message: str = Message(
            f"∫f²/q is too near the boundary to call {words.place(unclear)}, as far as floating "
            "point can follow it.",
            Step("A proposal with more weight there would settle it."),
            Step("" if unclear.path.inward else underflow),
        )
        return Finding(_NAME, Verdict.INCONCLUSIVE, message, details=_located(unclear))
    if doubt := _doubt(survey, endings):
        message = f"no divergence of ∫f²/q was found, but {doubt}."
        return Finding(_NAME, Verdict.INCONCLUSIVE, message)
    found = _finite(survey.nodes, endings, n, lossy)
    return amend(found, f"The search covered {survey.searched}.") if survey.searched else found


def fourth_moment(survey: Survey, variance: Finding) -> Finding:
    name = "fourth_moment"
    if variance.verdict != Verdict.PASS:
        return skipped(name, "it needs a finite variance.")
    ending = worst(survey.endings(4))
    if ending is None:
        return Finding(name, Verdict.PASS, "the fourth moment is finite, so error bars settle.")
    state = "is infinite: ∫f⁴/q³ diverges"
    if ending.fate == Fate.UNCLEAR:
        state = "may be infinite: ∫f⁴/q³ is too near the boundary to call"
    message = f"the fourth moment {state} {words.place(ending)}."
    found = Finding(name, Verdict.WARN, message, details=_located(ending))
    return blame(found, INFINITE_FOURTH_MOMENT) if ending.fate == Fate.DIVERGES else found


def _infinite(ending: PathEnd) -> Finding:
    how = ""
    if np.ndim(ending.path.origin) == 0 and ending.trend.steady:
        inward, slope = ending.path.inward, ending.trend.slope
        power = -slope - 1 if inward else slope - 1
        how = f", where f²/q goes as {'the distance' if inward else '|x|'} to the power {power:.4g}"
    elif ending.trend.slope > 10:
        how = ", where f²/q grows without bound"
    message = f"the variance is infinite: ∫f²/q diverges {words.place(ending)}{how}."
    found = Finding(_NAME, Verdict.FAIL, message, value=math.inf, details=_located(ending))
    return blame(found, INFINITE_VARIANCE)


def _located(ending: PathEnd) -> dict[str, Any]:
    if ending.path.inward:
        return {"at": ending.path.origin.tolist()}
    return {"direction": words.heading(ending).tolist()}


def _doubt(survey: Survey, endings: list[PathEnd]) -> str:
    """Why the lack of a divergence proves too little, or nothing."""
    nodes = survey.nodes
    if not survey.complete:
        if nodes.x[0].size > FEW_DIMENSIONS:
            return (
                f"a sum is searched in at most {FEW_DIMENSIONS} dimensions, not {nodes.x[0].size}"
            )
        return "not all of the proposal's values could be listed"
    terms = nodes.terms(2)
    coarse = log_sum(terms[(nodes.logs.coarse > 0) | (nodes.logs.q == UNDERFLOW)])
    followed = any(end.log_rest > coarse - 10 and not end.path.inward for end in endings)
    if coarse > log_sum(terms) - 4 and not followed:
        return "much of it lies where f or a density underflows, and more may lie beyond"
    if nodes.error(2) > _ROUGH:
        return "it could not be computed: a few points rule it, as near a pole or a ridge"
    return ""


def _finite(nodes: Nodes, endings: list[PathEnd], n: int, lossy: bool) -> Finding:
    terms = nodes.spread_terms()
    log_variance = log_sum(terms)
    error = sampling_error(terms) if nodes.random else nodes.error(2)
    if lossy and (kept := words.exp(log_sum(nodes.q))) < 1:
        # The scores of 0 from lost draws add μ²(1/kept − 1).
        log_mean = nodes.log_size + np.log(abs(nodes.parts[nodes.drawn].sum()))
        log_variance = float(np.logaddexp(log_variance, 2 * log_mean + np.log(1 / kept - 1)))
    for ending in endings:
        if nodes.x.ndim == 1 and not ending.path.inward:
            # Add what lies beyond the point where f underflows.
            beyond = (nodes.x - ending.point) * words.heading(ending) > 0
            seen = log_sum(nodes.terms(2)[beyond])
            if ending.log_rest > seen:
                rest = ending.log_rest + math.log(-math.expm1(seen - ending.log_rest))
                log_variance = float(np.logaddexp(log_variance, rest))
                error += 0.1 * math.exp(rest - log_variance)
    if log_variance < 2 * nodes.log_reached - 55:  # round-off
        log_variance, error = -math.inf, 0.0
    about = "about " if error > 1e-3 else ""
    log_error = (log_variance - math.log(n)) / 2
    message = (
        f"the variance of one score is {about}{words.from_log(log_variance, 3 if about else 5)}, "
        f"so the standard error at n = {n:,} is {words.from_log(log_error, 3)}."
    )
    variance = words.exp(log_variance)
    return Finding(
        _NAME,
        Verdict.PASS,
        message,
        value=variance,
        interval=(variance / (1 + 3 * error), variance * (1 + 3 * error)) if about else None,
        unit="variance of one score",
        details={
            "integral": float(nodes.parts.sum()) * words.exp(nodes.log_size),
            "stderr": words.exp(log_error),
            "log_variance": log_variance,
        },
    )
