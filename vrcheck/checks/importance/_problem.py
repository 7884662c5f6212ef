"""An integrand, a target and a proposal, as the logarithms that a survey reads."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array, Integrand, Mask
from vrcheck.checks.importance._safe_functions import Sampler, Work, tolerant, where
from vrcheck.densities._field import Frame, Logs, defined, denormal, finite, overlap, within
from vrcheck.densities._lattice import survey_atoms
from vrcheck.densities._line import survey_line
from vrcheck.densities._nodes import Nodes, Survey, quantiles
from vrcheck.densities._space import survey_space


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
        self.work.spend()
        known = finite(x)
        inside = known & within(self.frame.domain, x) & (self.f is not None)
        q = where(known, self.proposal.logpdf, x, np.nan)
        p = np.zeros(len(x))
        if self.target is not None:
            p = where(known, self.target.logpdf, x, np.nan)
        elif self.log_target is not None:
            p = where(
                inside, self._log_target if strict else tolerant(self._log_target), x, -np.inf
            )
        inside &= p > -np.inf
        f = self._integrand if strict else tolerant(self._integrand)
        values = where(inside, f, x, -np.inf if self.log else 0.0)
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
        source = _Source(distribution.sample, self.proposal.logpdf)
        return survey_space(self.field, self.frame, [source] if trusted else [], rng)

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

    def _log_target(self, x: Array) -> Array:
        assert self.log_target is not None
        return self.proposal.distribution.evaluate(self.log_target, x)

    def _integrand(self, x: Array) -> Array:
        assert self.f is not None
        return self.proposal.distribution.evaluate(self.f, x)


@dataclass(frozen=True)
class _Source:
    sample: Callable[[np.random.Generator, int], Array]
    logpdf: Callable[[Array], Array]
