"""The findings on Σwf / Σw. Both sums must be sound, and the variance is that of w·(f − μ)."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vrcheck.checks.importance import _charts as charts
from vrcheck.checks.importance._biasing import biasing
from vrcheck.checks.importance._finite_moments import finite_variance, fourth_moment
from vrcheck.checks.importance._problem import Problem
from vrcheck.checks.importance._support import integrand, support
from vrcheck.report import Chart, Finding, Verdict, amend, skipped
from vrcheck.report._finding import placed, worst_first

_LATER = ("support", "finite_variance", "fourth_moment", "biasing")


def self_normalised(
    problem: Problem, n: int, plots: list[Chart], *, trusted: bool
) -> Iterator[Finding]:
    weights = replace(problem, f=lambda x: np.ones(len(x)), log=False)
    below = weights.survey(trusted=trusted)
    if (exists := integrand(below)).verdict == Verdict.PASS:
        problem = replace(problem, log_total=below.nodes.log_size)
        above = problem.survey(trusted=trusted)
        exists = integrand(above, "the target's mean of f")
    else:
        exists = placed(exists, "with the target alone for f, ")
    yield exists
    if exists.verdict != Verdict.PASS:
        yield from (skipped(name, "it needs the answer.") for name in _LATER)
        return

    covered = support(weights, below.nodes, n, integrable=True, whole="the target")
    if covered.verdict != Verdict.PASS:
        covered = amend(covered, "The sum of the weights needs all of it, also where f is 0.")
    yield min(covered, support(problem, above.nodes, n, integrable=True), key=worst_first)
    if -math.inf in (below.nodes.log_reached, above.nodes.log_reached):
        yield from (skipped(name, "every score is 0.") for name in _LATER[1:])
        return

    centred = replace(problem, centre=exists.value or 0.0).survey(trusted=trusted)
    if centred.nodes.log_size < above.nodes.log_size - 12:
        message = "f is constant, so the variance is 0."
        yield Finding("finite_variance", Verdict.PASS, message, value=0.0)
        yield from (skipped(name, "f is constant.") for name in _LATER[2:])
        return
    variance = finite_variance(centred, n)
    variance = amend(variance, "Here f stands for the target times f less its mean.")
    yield amend(variance, integral=exists.value) if variance.verdict == Verdict.PASS else variance
    yield fourth_moment(centred, variance)
    plots.insert(0, charts.concentration(below.nodes, n))
    starved = biasing(weights, below.nodes, n, of_weights=True)[0]
    yield min(starved, biasing(problem, above.nodes, n)[0], key=worst_first)
