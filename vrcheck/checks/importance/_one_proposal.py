"""The work on one proposal: its arguments in coordinates of volume, and its findings in order."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._proposal import Distribution, Proposal, as_distribution, box
from vrcheck.base._types import Array, Integrand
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
from vrcheck.checks.importance._problem import Problem, Sampler, Work, where
from vrcheck.checks.importance._sampler import examine_sampler
from vrcheck.densities._field import overlap
from vrcheck.densities._nodes import Nodes
from vrcheck.densities._sphere import angles
from vrcheck.engine._options import OutOfBudgetError
from vrcheck.report import Basis, Chart, Finding, Verdict, amend, resting_on, skipped
from vrcheck.report._finding import Message, Step, placed, worst_first


def on_simplex(distribution: Distribution) -> bool:
    return type(distribution.source).__name__ == "dirichlet_frozen"


def without_last_axis(distribution: Distribution) -> Distribution:
    """A Dirichlet distribution, in the coordinates in which its density is one of volume."""
    parts = Proposal(
        lambda rng, m: distribution.sample(rng, m)[:, :-1],
        logpdf=with_last_axis(distribution.logpdf, -np.inf),
        support=(0, 1),
        discrete=False,
    )
    return Distribution(parts, distribution.name)


def with_last_axis(function: Integrand, outside: float) -> Integrand:
    def on_free_axes(x: Array) -> Array:
        x = x.reshape(len(x), -1)
        full = np.column_stack([x, 1 - x.sum(axis=1)])
        return where(np.all(full > 0, axis=1), function, full, outside)

    return on_free_axes


class Unrolled(Distribution):
    """Unit vectors as (z, azimuth). That map keeps areas, so the density is the same."""

    BOX = ((-1, 1), (-math.pi, math.pi))

    def __init__(self, directions: Distribution):
        def sample(rng: np.random.Generator, m: int) -> Array:
            polar, azimuth = angles(directions.sample(rng, m))
            return np.column_stack([np.cos(polar), azimuth])

        density = of_directions(directions.logpdf, -np.inf)
        parts = Proposal(
            sample, logpdf=density, support=self.BOX, discrete=False, lossy=directions.lossy
        )
        super().__init__(parts, directions.name, dim=2)
        self.directions = directions


def of_directions(function: Integrand, outside: float) -> Integrand:
    def unrolled(x: Array) -> Array:
        z, azimuth = x.T
        across = np.sqrt((1 - z) * (1 + z))
        full = np.column_stack([across * np.cos(azimuth), across * np.sin(azimuth), z])
        return where(np.abs(z) <= 1, function, full, outside)

    return unrolled


def on_circle(distribution: Distribution) -> bool:
    """SciPy's von Mises density repeats without end, and its draws lie between −π and π."""
    family = getattr(distribution.source, "dist", None)
    return type(family).__name__ == "vonmises_gen" and np.isinf(distribution.support).all().item()


def one_turn(distribution: Distribution) -> Distribution:
    if not on_circle(distribution):
        return distribution
    parts = replace(distribution.parts, support=(-math.pi, math.pi))
    return Distribution(parts, distribution.name, distribution.source, dim=1)


@dataclass(frozen=True)
class Question:
    """What is to be estimated from n draws. ``log`` says that f returns a logarithm."""

    f: Integrand
    n: int
    domain: Array
    target: Distribution | None
    log_target: Integrand | None
    log: bool
    self_normalised: bool


def pose(
    f: Integrand,
    proposal: Any,
    n: int,
    target: Any,
    log_target: Integrand | None,
    domain: Any,
    log: bool,
    self_normalised: bool,
) -> tuple[Question, list[Distribution]]:
    n = arguments.integer("n", n)
    log = arguments.flag("log", log)
    self_normalised = arguments.flag("self_normalised", self_normalised)
    _check_targets(target, log_target, self_normalised)
    proposals, goal = _distributions(proposal, target)
    first = proposals[0]
    if on_simplex(first) or first.on_sphere:
        if domain is not None:
            kind = "proposal on the sphere" if first.on_sphere else "Dirichlet proposal"
            raise UsageError(
                f"domain={arguments.show(domain)} cannot restrict a {kind}. Let f be 0 outside it."
            )
        lift = of_directions if first.on_sphere else with_last_axis
        flatten = Unrolled if first.on_sphere else without_last_axis
        f, log_target = lift(f, -np.inf if log else 0.0), log_target and lift(log_target, -np.inf)
        proposals, goal = [flatten(q) for q in proposals], goal and flatten(goal)
        domain = Unrolled.BOX if first.on_sphere else (0, 1)
    circular = on_circle(goal or first)
    proposals = [one_turn(q) for q in proposals]
    if circular and domain is None and np.isfinite(proposals[0].support).all():
        domain = proposals[0].support[0, 0] + np.array([0, math.tau])
    limits = limits_of(domain, proposals[0], goal)
    return Question(f, n, limits, goal, log_target, log, self_normalised), proposals


def limits_of(domain: Any, q: Distribution, target: Distribution | None) -> Array:
    limits = box("domain", (-np.inf, np.inf) if domain is None else domain, q.dim)
    low, high = (overlap(limits, target.support) if target else limits).T
    if np.any(low > high) or (np.any(low == high) and not q.discrete):
        within = f" within the support of target={target.name}" if target else ""
        raise UsageError(f"domain={arguments.show(domain)} is empty{within}.")
    return limits


def _check_targets(target: Any, log_target: Any, self_normalised: bool) -> None:
    if log_target is not None:
        arguments.function("log_target", log_target)
        if not self_normalised:
            raise UsageError(
                "log_target= need not integrate to 1, so it needs self_normalised=True. "
                "Otherwise pass a distribution as target=."
            )
    if self_normalised and (target is None) == (log_target is None):
        raise UsageError(
            "self_normalised=True needs one target for its weights: a distribution as target=, or "
            "a log density, give or take a constant, as log_target=."
        )


def _distributions(proposal: Any, target: Any) -> tuple[list[Distribution], Distribution | None]:
    given = proposal if isinstance(proposal, list | tuple) else [proposal]
    if not given:
        raise UsageError("proposal=[] must hold at least one proposal.")
    proposals = [as_distribution(item) for item in given]
    goal = None if target is None else as_distribution(target, "target")

    def kind(d: Distribution) -> str:
        where = (" on a simplex" if on_simplex(d) else "") + (
            " on the sphere" if d.on_sphere else ""
        )
        return f"{'discrete' if d.discrete else 'continuous'}{where} with dim {d.dim}"

    for other in [*proposals[1:], *([goal] if goal else [])]:
        if kind(other) != kind(proposals[0]):
            raise UsageError(
                f"proposal={proposals[0].name} is {kind(proposals[0])}, and "
                f"{'target' if other is goal else 'proposal'}={other.name} is {kind(other)}. "
                "They must be alike."
            )
    return proposals, goal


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
