"""An integrand, a target and a proposal, made safe to evaluate anywhere."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from vrcheck.base._errors import EstimatorError
from vrcheck.base._proposal import Distribution
from vrcheck.base._types import Array, Integrand, Mask
from vrcheck.densities._edges import find_walls, infer_support
from vrcheck.densities._field import (
    Frame,
    Logs,
    centre_and_scale,
    defined,
    denormal,
    finite,
    overlap,
    within,
)
from vrcheck.densities._lattice import survey_atoms
from vrcheck.densities._line import survey_line
from vrcheck.densities._nodes import Nodes, Survey, quantiles
from vrcheck.densities._rounding import DOUBLE, SINGLE, Precision
from vrcheck.densities._space import survey_space
from vrcheck.engine import Options
from vrcheck.engine._options import Budget

# _PILOT: test_a_tail_probability_from_a_good_shift
_PILOT = 2**12
#: The draws that are made at once, and those that place the edges of a support or of cells.
# AT_ONCE: test_a_sound_sampler_on_a_line_or_in_space_passes
AT_ONCE = 2**16


class Work(Budget):
    """The random numbers and the budget of one check. A call is one evaluation on an array."""

    def __init__(self, options: Options):
        super().__init__(options.max_calls, options.max_seconds)
        self.options, self.rng = options, np.random.default_rng(options.seed)

    def batches(self, distribution: Distribution, total: int) -> Iterator[Array]:
        size = min(AT_ONCE, 2**21 // distribution.dim)
        for done in range(0, total, size):
            self.spend()
            yield distribution.sample(self.rng, max(2, min(size, total - done)))


@contextmanager
def quietly() -> Iterator[None]:
    """Overflow and NaN are expected at the extremes, in the user's functions and in ours."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        yield


@dataclass(frozen=True)
class Sampler:
    """A distribution and its first draws.

    ``slack`` is how much probability an inferred end of the support may have misplaced.
    ``kept`` is the share of the draws that were not lost.
    """

    distribution: Distribution
    pilot: Array
    inferred: bool = False
    slack: float = 0.0
    kept: float = 1.0

    @classmethod
    def of(cls, distribution: Distribution, limits: Array, work: Work) -> "Sampler":
        """``limits`` are the likely ends of the support, if the density does not show its own."""
        open_ended = distribution.source is None and distribution.parts.support is None
        size = AT_ONCE if open_ended else 64 if _inverts_density(distribution) else _PILOT
        size = AT_ONCE if distribution.lossy else size
        draws = np.concatenate(list(work.batches(distribution, size)))
        draws = draws[finite(draws)]
        if len(draws) < (size / 128 if distribution.lossy else size / 2):
            hint = "" if distribution.lossy else " If it loses draws, pass Proposal(lossy=True)."
            what = (
                "loses nearly all draws"
                if distribution.lossy
                else "draws mostly NaN or infinite values"
            )
            raise EstimatorError(f"{distribution.name} {what}.{hint}")
        distribution.logpdf(draws[:64])  # an error here is the user's, and is raised
        kept = len(draws) / size if distribution.lossy else 1.0
        if not open_ended:
            return cls(distribution, draws[:_PILOT], slack=distribution.slack, kept=kept)
        density, discrete = tolerant(distribution.logpdf), distribution.discrete
        box, slack = infer_support(density, draws, limits, discrete=discrete)
        pilot = draws if discrete else draws[:_PILOT]
        inferred = not np.isinf(box).all()
        if distribution.dim > 1 and not discrete:
            box = find_walls(density, draws, box)
        if np.isinf(box).all():
            return cls(distribution, pilot, slack=distribution.slack, kept=kept)
        parts = replace(distribution.parts, support=box, discrete=discrete)
        slack += distribution.slack
        return cls(Distribution(parts, distribution.name), pilot, inferred, slack, kept)

    def rescaled(self, total: float, error: float) -> "Sampler":
        """With its density divided by ``total``, which has that relative error."""
        old, shift = self.distribution, float(np.log(total))
        parts = replace(old.parts, pdf=None, logpdf=lambda x: old.logpdf(x) - shift)
        new = Distribution(parts, old.name, old.source, old.dim)
        return replace(self, distribution=new, slack=self.slack + 2 * error)

    @property
    def derived(self) -> bool:
        """Whether SciPy makes each draw by inverting the density numerically, which is slow."""
        return _inverts_density(self.distribution)

    @cached_property
    def precision(self) -> Precision:
        if self.distribution.discrete:
            return DOUBLE
        return Precision.named(self.distribution.number_type)

    @cached_property
    def density_precision(self) -> Precision:
        """A density in float32, as JAX's are, cannot tell a point from a pole that is very near."""
        x = self.pilot[:64][np.isfinite(self.logpdf(self.pilot[:64]))]
        if self.distribution.discrete or self.distribution.dim > 1 or len(x) < 2:
            return DOUBLE
        return SINGLE if self.distribution.density_type(x) == SINGLE.name else DOUBLE

    @cached_property
    def logpdf(self) -> Callable[[Array], Array]:
        return tolerant(self.distribution.logpdf)

    def sample(self, rng: np.random.Generator, m: int) -> Array:
        return self.distribution.sample(rng, m)

    @cached_property
    def atoms(self) -> Array:
        """The pilot draws, and every value of a SciPy distribution given as a table."""
        source = self.distribution.source
        table = getattr(getattr(source, "dist", source), "xk", None)
        if table is None:
            return self.pilot
        return np.append(self.pilot, table + (source.support()[0] - table[0]))

    @property
    def blurred(self) -> bool:
        """Whether the draws lie so far from 0 that few floats span them."""
        centre, scale = centre_and_scale(self.pilot)
        return not self.distribution.discrete and bool(
            np.any(scale < 3e4 * np.spacing(abs(centre)))
        )

    @cached_property
    def thin(self) -> bool:
        """Whether the draws lie on a surface, so that the density is not one of volume."""
        if self.distribution.discrete or self.distribution.dim == 1:
            return False
        x = self.pilot[:64]
        nudges = np.cos(np.arange(x.size)).reshape(x.shape) * centre_and_scale(self.pilot)[1]
        inward = x + 0.1 * (self.pilot.mean(axis=0) - x)  # draws may crowd the rim of a volume
        tried = x, x + 1e-3 * nudges, inward + 1e-3 * nudges
        alive = [np.mean(self.logpdf(points) > -np.inf) for points in tried]
        return bool(max(alive[1:]) < 0.2 * alive[0])


def tolerant(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The function, with NaN at the points where it raises, as ``math.exp`` does on overflow."""

    def fails(x: Array) -> bool:
        try:
            function(x)
        except EstimatorError:
            return True
        return False

    def guarded(x: Array) -> Array:
        try:
            return function(x)
        except EstimatorError as error:
            if error.__cause__ is None:
                raise
        # Points on a line come in order, so a short run that fails at both ends fails throughout.
        short = len(x) <= (256 if x.ndim == 1 else 8)
        if len(x) == 1 or (short and all(fails(x[[i]]) for i in (0, len(x) // 2, -1))):
            return np.full(len(x), np.nan)
        return np.concatenate([guarded(half) for half in np.array_split(x, 2)])

    return guarded


def where(mask: Mask, function: Callable[[Array], Array], x: Array, otherwise: float) -> Array:
    values = np.full(len(x), otherwise)
    if mask.any():
        values[mask] = function(x[mask])
    return values


def _inverts_density(distribution: Distribution) -> bool:
    family = getattr(distribution.source, "dist", distribution.source)
    methods = (getattr(family, name, None) for name in ("_rvs", "_ppf"))
    owners = {getattr(method, "__qualname__", "").partition(".")[0] for method in methods}
    return owners <= {"rv_generic", "rv_continuous"} and not distribution.discrete


@dataclass(frozen=True)
class Problem:
    """∫ f·p over the domain, from a proposal. Without f, it is the proposal alone.

    p is the density of ``target``, or exp(``log_target``), over exp(``log_total``). A ``centre``
    is taken from f.
    """

    proposal: Sampler
    work: Work
    f: Integrand | None = None
    target: Sampler | None = None
    domain: Array | None = None
    log: bool = False
    log_target: Integrand | None = None
    log_total: float = 0.0
    centre: float = 0.0

    @cached_property
    def frame(self) -> Frame:
        support = self.proposal.distribution.support
        domain = support if self.domain is None else self.domain
        precision = self.proposal.density_precision
        if self.target is None:
            return Frame(domain, support, (self.proposal.pilot,), precision)
        domain = overlap(domain, self.target.distribution.support)
        return Frame(domain, support, (self.proposal.pilot, self.target.pilot), precision)

    def field(self, x: Array, *, strict: bool = False) -> Logs:
        """The logs at any points. Where a function raises it is NaN, unless ``strict``."""

        def safe(function: Any) -> Callable[[Array], Array]:
            plain = partial(self.proposal.distribution.evaluate, function)
            return plain if strict else tolerant(plain)

        self.work.spend()
        known = finite(x)
        inside = known & within(self.frame.domain, x) & (self.f is not None)
        q = where(known, self.proposal.logpdf, x, np.nan)
        p = np.zeros(len(x))
        if self.target is not None:
            p = where(known, self.target.logpdf, x, np.nan)
        elif self.log_target is not None:
            p = where(inside, safe(self.log_target), x, -np.inf)
        inside &= p > -np.inf
        values = where(inside, safe(self.f), x, -np.inf if self.log else 0.0)
        values[~known] = np.nan
        p[np.isnan(p) & known] = -np.inf
        size, sign = (
            (values, np.ones(len(x))) if self.log else (np.log(np.abs(values)), np.sign(values))
        )
        faint = (
            [q]
            + ([p] if self.target is not None else [])
            + ([size] if not self.log and not self.centre else [])
        )
        if self.centre:
            top = np.maximum(size, np.log(abs(self.centre)))
            rest = sign * np.exp(size - top) - np.sign(self.centre) * np.exp(
                np.log(abs(self.centre)) - top
            )
            size, sign = np.where(inside, top + np.log(np.abs(rest)), size), np.sign(rest)
        return Logs(size, sign, p - self.log_total, q, denormal(*faint))

    def survey(self, *, trusted: bool = False) -> Survey:
        """``trusted`` says that the proposal's draws are known to follow its density."""
        distribution, rng = self.proposal.distribution, self.work.rng
        if distribution.discrete:
            samplers = [self.proposal, *([self.target] if self.target else [])]
            atoms = np.concatenate([sampler.atoms for sampler in samplers])
            return survey_atoms(self.field, self.frame, atoms, rng)
        if distribution.dim == 1:
            return survey_line(self.field, self.frame)
        return survey_space(self.field, self.frame, [self.proposal] if trusted else [], rng)

    def inside(self, nodes: Nodes, members: Mask) -> Array:
        """A point of a region: its middle, unless it is hollow there, as a shell or two lobes are.

        The region is one where g/q is high, or infinite.
        """
        weights = np.where(members, nodes.g, -np.inf)
        middle = nodes.middle(weights)
        if nodes.x.ndim == 1:
            return middle
        ratios = np.where(nodes.drawn, nodes.score, np.inf)
        logs = self.field(middle[None])
        if logs.g[0] > -np.inf and logs.g[0] - defined(logs.q)[0] >= ratios[members].min():
            return middle
        # The densest of the typical members, which keeps clear of the region's rim.
        typical = members & (ratios >= quantiles(ratios, weights, [0.5])[0])
        return np.asarray(nodes.x[np.argmax(np.where(typical, defined(nodes.logs.g), -np.inf))])
