"""Whether the score's variance and fourth moment are finite."""

import math
from typing import Any

import numpy as np

from vrcheck.checks.importance import _number_format as words
from vrcheck.densities._field import log_sum
from vrcheck.densities._nodes import UNDERFLOW, Nodes, Survey, sampling_error
from vrcheck.densities._paths import PathEnd, worst
from vrcheck.densities._search import FEW_DIMENSIONS
from vrcheck.densities._trend import Fate
from vrcheck.diagnosis._importance import INFINITE_FOURTH_MOMENT, INFINITE_VARIANCE
from vrcheck.report import Finding, Verdict, amend, blame, skipped
from vrcheck.report._message import Message, Step

_NAME = "finite_variance"
_ROUGH = 0.25  # a relative error in ∫f²/q beyond which a pole or a tail may have been missed


def finite_variance(survey: Survey, n: int, *, lossy: bool = False) -> Finding:
    endings = []
    for ending in survey.endings(2):
        if ending.fate == Fate.DIVERGES:
            return _infinite(ending)
        endings.append(ending)
    if unclear := worst(endings):
        underflow = "If f underflows there, return log f and pass log=True."
        message = Message(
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
