"""The work on one proposal: the order in which its findings are made."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vrcheck.base._proposal import Distribution
from vrcheck.base._types import Array
from vrcheck.checks.importance import _biasing as charts
from vrcheck.checks.importance._biasing import biasing
from vrcheck.checks.importance._drawn import evident_surface
from vrcheck.checks.importance._moments import (
    finite_variance,
    fourth_moment,
    integrand,
    support,
    with_target_total,
)
from vrcheck.checks.importance._problem import Problem, Sampler, Work
from vrcheck.checks.importance._question import Question, Unrolled
from vrcheck.checks.importance._sampler import examine_sampler
from vrcheck.densities._field import overlap
from vrcheck.densities._nodes import Nodes
from vrcheck.engine._options import OutOfBudgetError
from vrcheck.report import Basis, Chart, Finding, Verdict, amend, resting_on, skipped
from vrcheck.report._finding import placed, worst_first
from vrcheck.report._message import Message, Step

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


SAMPLER = ("sampler", "normalisation")
ALL = ("integrand", *_LATER, *SAMPLER)
_MOST_AXES = 100


class _OutOfReachError(Exception):
    """The proposal is of a kind that cannot be examined. The message says why."""


@dataclass
class Examination:
    """What is not reached within the budget stays inconclusive."""

    names: Sequence[str]
    findings: dict[str, Finding] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    proposal: Sampler | None = None
    surveyed: tuple[Problem, Nodes] | None = None

    def run(self, steps: Iterator[Finding]) -> None:
        reason = ""
        try:
            for finding in steps:
                self.findings[finding.name] = finding
        except OutOfBudgetError as limit:
            reason = f"the work stopped at {limit}, before this was decided."
        except _OutOfReachError as why:
            (reason,) = why.args
        for name in self.names:
            found = self.findings.get(name, Finding(name, Verdict.INCONCLUSIVE, reason))
            basis = Basis.EXACT if name == "sampler" else Basis.NUMERICAL
            (self.findings[name],) = resting_on(basis, [found])

    def sampler(
        self,
        q: Distribution,
        limits: Array,
        work: Work,
        false_fail: float,
        *,
        any_total: bool = False,
    ) -> Iterator[Finding]:
        """With ``any_total``, the density need only be in proportion to that of the draws."""
        if q.dim > _MOST_AXES:
            raise _OutOfReachError(f"{q.dim} dimensions are too many: the most is {_MOST_AXES}.")
        self.proposal = tested = Sampler.of(q, limits, work)
        if isinstance(q, Unrolled):
            tested = Sampler.of(q.directions, limits, work)
        elif tested.blurred and not q.on_sphere:
            step = Step("Move their origin nearer.")
            raise _OutOfReachError(Message("too few floats span the draws.", step))
        if reason := evident_surface(tested):
            raise _OutOfReachError(reason)
        false_fail /= 1 + any_total
        found, total, plots = examine_sampler(tested, work, false_fail)
        if "other_measure" in found.details:
            raise _OutOfReachError(found.message)
        if any_total and total.verdict == Verdict.FAIL and 0 < (total.value or 0) < np.inf:
            scale = (total.value or 1.0) / tested.kept, total.details["error"]
            self.proposal = self.proposal.rescaled(*scale)
            found, _, plots = examine_sampler(tested.rescaled(*scale), work, false_fail)
            message = Message(
                total.message, "A constant factor cancels in self-normalised weights."
            )
            total = replace(total, verdict=Verdict.PASS, message=message, causes=(), advice="")
        self.charts += plots
        yield from (found, total)

    def importance(
        self, asked: Question, q: Distribution, work: Work, false_fail: float
    ) -> Iterator[Finding]:
        goal, domain, n = asked.target, asked.domain, asked.n
        target = Sampler.of(goal, domain, work) if goal else None
        limits = overlap(domain, target.distribution.support) if target else domain
        yield from self.sampler(q, limits, work, false_fail, any_total=asked.self_normalised)
        assert self.proposal is not None
        problem = Problem(self.proposal, work, asked.f, target, domain, asked.log, asked.log_target)
        problem.field(self.proposal.pilot[:256], strict=True)
        trusted = self.findings["sampler"].verdict == Verdict.PASS
        if asked.self_normalised:
            yield from self_normalised(problem, n, self.charts, trusted=trusted)
            return
        survey = problem.survey(trusted=trusted)
        nodes = survey.nodes
        exists = integrand(survey)
        integrable = exists.verdict == Verdict.PASS
        whole_target = goal is not None and goal.source is None and np.isinf(domain).all()
        yield with_target_total(exists, nodes) if integrable and whole_target else exists
        yield support(problem, nodes, n, integrable=integrable)
        if nodes.log_reached == -np.inf:
            yield from (skipped(name, "every score is 0.") for name in ALL[2:5])
            self.surveyed = (problem, nodes) if integrable and nodes.drawn.any() else None
            return
        yield (variance := finite_variance(survey, n, lossy=q.lossy))
        yield fourth_moment(survey, variance)
        starved = None
        if integrable:
            found, region = biasing(problem, nodes, n)
            starved = region.members if region.starved else None
            self.surveyed = problem, nodes
            self.charts.insert(0, charts.concentration(nodes, n))
        yield found if integrable else skipped("biasing", "it needs the integral.")
        if q.dim == 1:
            self.charts.insert(0, charts.densities(nodes, starved, discrete=q.discrete))
