"""Over-biasing and under-biasing: a part of the answer that a run of n draws will miss."""

import math
from typing import Any

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.importance import _number_format as words
from vrcheck.checks.importance._problem import Problem
from vrcheck.densities._nodes import Nodes, quantiles
from vrcheck.densities._starvation import PROBABLY, LevelSets, Region, overshoots, typical_run
from vrcheck.diagnosis._importance import OVER_BIASED, UNDER_BIASED
from vrcheck.report import Cause, Finding, Verdict, blame
from vrcheck.report._message import Message, Step

_MOVES = {
    "up": "Move the proposal toward larger x",
    "down": "Move the proposal toward smaller x",
    "wider": "Widen the proposal",
    "narrower": "Narrow the proposal",
    "inward": "Give the proposal more weight near x = {}",
    "toward": "Move the proposal toward x = {}",
}


def biasing(
    problem: Problem, nodes: Nodes, n: int, *, of_weights: bool = False
) -> tuple[Finding, Region]:
    """``of_weights`` says that g is the target alone, whose integral is taken as 1."""
    whole, result = ("target", "has a mean weight of") if of_weights else ("answer", "returns")
    levels = LevelSets.of(nodes)
    region = levels.worst(n)
    unit = 1.0 if of_weights else words.exp(nodes.log_size)
    typical, answer = typical_run(nodes, n, problem.work.rng), float(nodes.parts.sum())
    figures = {"share": region.share, "typical_run": typical * unit, "answer": answer * unit}
    if not region.starved:
        message = f"no region that matters is starved at n = {n:,}."
        if region.share:
            missed = (
                f"What half of all runs miss holds {words.percent(region.share)} of the {whole}."
            )
            message = Message(message, missed)
        return _finding(Verdict.PASS, message, figures), region

    log_enough = levels.log_enough(region)
    enough = _rounded_up(log_enough)
    point = problem.inside(nodes, region.members)
    direction, toward = _direction(nodes, region, point)
    width = float(np.max(np.ptp(problem.proposal.pilot, axis=0)))
    message = Message(
        f"at n = {n:,}, {words.percent(region.miss)} of runs never draw "
        f"{words.region(nodes, region.members, point)}, which holds "
        f"{words.percent(region.share)} of the {whole}.",
        f"A typical run {result} {typical * unit:.3g} against {answer * unit:.3g}.",
        Step(
            f"{_MOVES[direction].format(words.point(toward, 10 * width))}, or raise n to "
            f"{f'{enough:,}' if enough < 1e9 else words.from_log(log_enough, 2)}."
        ),
    )
    found = _finding(
        Verdict.FAIL if region.miss >= PROBABLY else Verdict.WARN,
        message,
        {
            **figures,
            "miss_chance": region.miss,
            "enough_n": enough,
            "direction": direction,
            "toward": toward.tolist(),
        },
    )
    return blame(found, *_causes(problem, nodes, region)), region


def _finding(verdict: Verdict, message: str, details: dict[str, Any]) -> Finding:
    share = details["share"]
    return Finding(
        "biasing", verdict, message, value=share, unit="share of the answer", details=details
    )


def _causes(problem: Problem, nodes: Nodes, region: Region) -> tuple[Cause, ...]:
    """Without a target, crude sampling is uniform, which needs a bounded domain."""
    aimless = problem.target is None and problem.log_target is None
    if aimless and not np.isfinite(problem.frame.domain).all():
        return UNDER_BIASED, OVER_BIASED
    return (OVER_BIASED if overshoots(nodes, region) else UNDER_BIASED,)


def _direction(nodes: Nodes, region: Region, toward: Array) -> tuple[str, Array]:
    """Which way to move the proposal, and that point of the region in the draws' own shape."""
    weights = np.where(region.members, nodes.g, -np.inf)
    if nodes.x.ndim > 1:
        return _reshaping(nodes, weights), toward
    centre = nodes.middle(nodes.q)
    low, high = quantiles(nodes.x, weights, [0.1, 0.9])
    usual = quantiles(nodes.x, nodes.q, [0.2, 0.8])
    if usual[0] < toward[0] < usual[1] and usual[0] < low and high < usual[1]:
        return "inward", toward[0]
    return "wider" if low < centre[0] < high else "up" if high > centre[0] else "down", toward[0]


def _reshaping(nodes: Nodes, weights: Array) -> str:
    """A change of width, if the region surrounds the draws' middle and a shift would gain less."""
    (low, _, high), (least, centre, most) = (
        np.array([quantiles(x, logs, [0.1, 0.5, 0.9]) for x in nodes.x.T]).T
        for logs in (weights, nodes.q)
    )
    if not np.all((low < centre) & (centre < high)):
        return "toward"
    # What each would take off the divergence between two normals with those quantiles.
    sd = np.where(most > least, most - least, 1) / 2.56
    shift = np.mean((((low + high) / 2 - centre) / sd) ** 2)
    ratio = np.mean(((high - low) / 2.56 / sd) ** 2)
    if shift > ratio - 1 - np.log(ratio):
        return "toward"
    return "wider" if ratio > 1 else "narrower"


def _rounded_up(log: float) -> float:
    """exp(log) to two digits, as a whole number if a float can hold it."""
    if log > 700:
        return math.inf
    unit = 10 ** max(0, math.floor(log / math.log(10)) - 1)
    return int(math.ceil(math.exp(log) / unit) * unit)
