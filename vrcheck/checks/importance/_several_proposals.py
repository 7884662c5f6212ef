"""Whether several proposals give the same answer."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.importance import _number_format as words
from vrcheck.checks.importance._problem import Problem
from vrcheck.densities._field import defined, log_sum
from vrcheck.densities._fit import clipped_mean
from vrcheck.densities._nodes import Nodes, quantiles
from vrcheck.diagnosis._importance import MISSING_SUPPORT, SAMPLER_MISMATCH
from vrcheck.report import Finding, Verdict, blame

_CLIPPED = 1e-4  # the chance of a score beyond each limit
_SEEN = 0.8  # the least share of the answer that the draws must show


class _Answer(NamedTuple):
    """One proposal's answer over a common unit, with a margin for a fail and one for a pass."""

    name: str
    value: float
    spread: float
    to_fail: float
    to_pass: float
    computed: float  # the share of it that comes from the nodes and not from the draws
    lost: float  # the share that the proposal cannot reach


def agreement(surveyed: Sequence[tuple[Problem, Nodes]], false_fail: float) -> Finding:
    options = surveyed[0][0].work.options
    log_unit = max(nodes.log_size for _, nodes in surveyed)
    rates = false_fail / len(surveyed), options.false_pass / 2
    answers = [_answer(problem, nodes, log_unit, rates) for problem, nodes in surveyed]
    pairs = list(itertools.combinations(answers, 2))
    a, b = max(pairs, key=lambda ab: abs(ab[0].value - ab[1].value) - ab[0].to_fail - ab[1].to_fail)
    unit = words.exp(log_unit)
    details = {"answers": [answer.value * unit for answer in answers]}

    def finding(verdict: Verdict, message: str) -> Finding:
        gap = (a.value - b.value) * unit
        return Finding("agreement", verdict, message, value=gap, unit="difference", details=details)

    if abs(a.value - b.value) > a.to_fail + b.to_fail:
        first, second = (
            f"{x.name} gives {x.value * unit:.5g} ± {x.to_fail * unit:.2g}" for x in (a, b)
        )
        unreached = abs(a.lost - b.lost) > abs(a.value - b.value) / 2
        found = finding(Verdict.FAIL, f"the answers differ: {first}, and {second}.")
        return blame(found, MISSING_SUPPORT if unreached else SAMPLER_MISMATCH)
    if (starved := max(answers, key=lambda answer: answer.computed)).computed > 1 - _SEEN:
        message = (
            f"the draws of {starved.name} show too little of the answer to compare: "
            f"{words.percent(min(1, starved.computed))} of it lies in its rarest scores."
        )
        return finding(Verdict.INCONCLUSIVE, message)
    bounds = [abs(x.value - y.value) + x.to_pass + y.to_pass for x, y in pairs]
    allowed = [options.tolerance * max(x.spread, y.spread, 0.1) for x, y in pairs]
    within = f"{max(bounds) * unit:.2g} ({words.percent(max(bounds))})"
    if all(bound <= most for bound, most in zip(bounds, allowed, strict=True)):
        return finding(Verdict.PASS, f"the {len(answers)} answers agree to within {within}.")
    return finding(Verdict.INCONCLUSIVE, f"the answers may differ by as much as {within}.")


def _answer(problem: Problem, nodes: Nodes, log_unit: float, rates: tuple[float, float]) -> _Answer:
    """Average real scores, clipped so that the bound holds whatever their tails.

    What the clipping removes is added back from the nodes.
    """

    def scores(x: Array) -> Array:
        logs = problem.field(x)
        return np.nan_to_num(logs.sign) * np.exp(defined(logs.g - logs.q) - log_unit)

    signed = np.nan_to_num(nodes.logs.sign) * np.exp(np.minimum(nodes.score - log_unit, 600))
    low, high = quantiles(signed, nodes.q, [_CLIPPED, 1 - _CLIPPED])
    if problem.proposal.distribution.lossy:
        low, high = min(low, 0), max(high, 0)
    parts = nodes.parts * math.exp(nodes.log_size - log_unit)
    excess = np.where(nodes.drawn, parts - np.clip(signed, low, high) * np.exp(nodes.q), 0)
    error = 1e-6 + (
        7 * math.sqrt(excess @ excess)
        if nodes.random
        else 3 * nodes.error(1) + problem.proposal.slack
    )
    work, distribution = problem.work, problem.proposal.distribution
    draws = (
        2**12
        if problem.proposal.derived
        else min(int(2**18 * (0.1 / work.options.tolerance) ** 2), 2**24)
    )
    batches = map(scores, work.batches(distribution, max(draws, 2**12)))
    mean, spread, (to_fail, to_pass) = clipped_mean(batches, (low, high), rates)
    lost = words.exp(log_sum(nodes.g[~nodes.drawn]) - log_unit)
    value, computed = mean + float(excess.sum()), float(np.abs(excess).sum())
    return _Answer(
        distribution.name, value, spread, to_fail + error, to_pass + error, computed, lost
    )
