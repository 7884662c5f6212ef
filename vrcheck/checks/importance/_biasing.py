"""Over-biasing and under-biasing: a part of the answer that a run of n draws will miss."""

import math
from typing import Any

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.checks.importance import _words as words
from vrcheck.checks.importance._problem import Problem
from vrcheck.densities._field import log_sum
from vrcheck.densities._nodes import Nodes, quantiles
from vrcheck.densities._starvation import PROBABLY, LevelSets, Region, overshoots, typical_run
from vrcheck.diagnosis._tails import OVER_BIASED, UNDER_BIASED
from vrcheck.report import Cause, Chart, Finding, Series, Verdict, blame
from vrcheck.report._finding import Message, Step
from vrcheck.report._page import CURVE_POINTS
from vrcheck.report._phrasing import rough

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
    enough = rough(math.exp(log_enough)) if log_enough < 700 else math.inf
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


_DECADES = 12  # shown on each side of the height of |f|


def densities(nodes: Nodes, starved: Mask | None, *, discrete: bool) -> Chart:
    """|f|, q and f²/q along a line, each scaled as if |f| integrated to 1."""
    ends = [quantiles(nodes.x, logs, [1e-3, 1 - 1e-3]) for logs in (nodes.q, nodes.g)]
    usual = quantiles(nodes.x, nodes.q, [0.05, 0.95])
    middle = quantiles(nodes.x, nodes.g, [0.25, 0.75])
    core = np.concatenate(
        [usual, middle if np.ptp(middle) < 1e6 * np.ptp(usual) + discrete else []]
    )
    room = 3 * np.ptp(core) + discrete
    low, high = max(np.min(ends), core.min() - room), min(np.max(ends), core.max() + room)
    margin = 0.3 * (high - low)
    grid = np.linspace(low - margin, high + margin, CURVE_POINTS)
    real = nodes.volume > np.median(nodes.volume[nodes.q > nodes.q.max() - 20]) - 100
    near = np.flatnonzero((nodes.x >= grid[0]) & (nodes.x <= grid[-1]) & real)
    shown = near[np.unique(np.minimum(np.searchsorted(nodes.x[near], grid), len(near) - 1))]
    logs, x = nodes.logs, nodes.x[shown]
    curves = {
        "|f|, the answer": logs.g[shown] - nodes.log_size,
        "q, the draws": logs.q[shown],
        "f²/q, the variance": logs.moment(2)[shown] - 2 * nodes.log_size,
    }
    level = -np.log(max(high - low, 1e-300))
    series = [
        Series("points" if discrete else "line", label, x, _heights(y, level))
        for label, y in curves.items()
    ]
    missing = ~nodes.drawn & (nodes.g > nodes.log_size - 30)
    for label, members in ("starved", starved), ("never drawn", missing):
        if members is not None and members.any():
            spans = np.clip(nodes.extent(members, nodes.g), grid[0], grid[-1])
            pad = 0.2 if discrete else (high - low) / 500
            series.append(
                Series("span", label, low=spans[:, 0] - pad, high=spans[:, 1] + pad, role="alert")
            )
    title = "Where the answer, the draws and the variance lie"
    return Chart("densities", title, "x", "density, with ∫|f| as 1", series, ylog=True)


def concentration(nodes: Nodes, n: int) -> Chart:
    """The share of the answer held by the largest scores, against their probability."""
    order = np.flatnonzero(nodes.drawn)
    order = order[np.argsort(-nodes.score[order], kind="stable")]
    chance = np.cumsum(np.exp(nodes.q[order] - log_sum(nodes.q)))
    share = np.cumsum(np.exp(nodes.g[order] - nodes.log_size))
    least = max(
        min(0.01 / n, chance[min(int(np.searchsorted(share, 0.01)), len(share) - 1)]), 1e-30
    )
    x = np.geomspace(least, 1, CURVE_POINTS)
    y = np.interp(x, np.append(0, chance), np.append(0, share))
    missed = Series(
        "span", f"missed by half of runs of {n:,}", low=[least], high=[0.693 / n], role="alert"
    )
    return Chart(
        "starvation",
        "How much of the answer lies in rare draws",
        "chance of a draw with one of the largest scores",
        "share of the answer that they hold",
        [Series("line", "share", x, y), missed],
        xlog=True,
    )


def _heights(logs: Array, level: float) -> Array:
    visible = np.abs(logs - level) < _DECADES * np.log(10)
    return np.where(visible, np.exp(logs), np.nan)
