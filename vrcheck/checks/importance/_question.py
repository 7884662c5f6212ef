"""The arguments of check_importance, checked and put in coordinates of volume."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._proposal import Distribution, Proposal, as_distribution, box
from vrcheck.base._types import Array, Integrand
from vrcheck.checks.importance._problem import where
from vrcheck.densities._field import overlap
from vrcheck.densities._sphere import angles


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
