"""Several proposals with their weights: what they draw, what they score, and their mixture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._arguments import name_of, show
from vrcheck.base._errors import EstimatorError
from vrcheck.base._integrand import real_numbers
from vrcheck.base._proposal import Distribution, Proposal
from vrcheck.base._types import Array, Integrand
from vrcheck.estimators._importance import weighted
from vrcheck.estimators._multiple_importance import heuristic_weights, log_densities
from vrcheck.estimators._user_calls import called

HEURISTICS = {"balance": 1.0, "power": 2.0, "maximum": np.inf}


class Draws(NamedTuple):
    """The draws of one technique at which f is not 0, and which of all its draws they are."""

    x: Array
    kept: Any
    alone: Array  # f p / q, for this technique
    logs: Array  # a column for each technique
    weights: Array


@dataclass(frozen=True)
class Techniques:
    """``stated`` are the proposals as given. In ``actual``, a density is 0 beyond its draws."""

    f: Integrand
    stated: Sequence[Distribution]
    actual: Sequence[Distribution]
    own_weights: Callable[[Array], Any] | None
    target: Distribution | None
    domain: Any

    def weights(self, x: Array) -> Array:
        if self.own_weights is None:
            return heuristic_weights(log_densities(self.stated, x), 1)
        if len(x) == 1:  # SciPy's multivariate densities drop the axis of a single point
            return self.weights(np.concatenate([x, x]))[:1]
        name, shape = f"{name_of(self.own_weights)}(x)", (len(x), len(self.stated))
        whole = self.stated[0].discrete and np.array_equal(x, np.rint(x))
        with np.errstate(all="ignore"):
            result = called(name, self.own_weights, x.astype(np.int64 if whole else float))
        if (found := real_numbers(result)) is None or found.shape != shape:
            seen = show(result) if found is None else f"shape {found.shape}"
            raise EstimatorError(
                f"{name} returned {seen}. It must return shape {shape}: a row for each point, and "
                "a column for each proposal."
            )
        return found

    def draw(self, k: int, rng: np.random.Generator, m: int) -> Draws:
        x = self.stated[k].sample(rng, m)
        alone = weighted(self.f, self.stated[k], self.target, self.domain)(x.copy())
        x = x[kept := alone != 0]
        if not len(x):
            return Draws(x, kept, alone[kept], *np.empty((2, 0, len(self.stated))))
        return Draws(x, kept, alone[kept], log_densities(self.actual, x), self.weights(x))

    def scores(self, rng: np.random.Generator, m: int, heuristics: Sequence[str]) -> Array:
        """A column for the weights in use, and then one for each heuristic."""
        totals = np.zeros((m, 1 + len(heuristics)))
        for k in range(len(self.stated)):
            draws = self.draw(k, rng, m)
            usual = [heuristic_weights(draws.logs, HEURISTICS[name]) for name in heuristics]
            shares = np.column_stack([weights[:, k] for weights in (draws.weights, *usual)])
            totals[draws.kept] += shares * draws.alone[:, None]
        return totals

    def mixture(self) -> Distribution:
        """Drawing from it, in equal shares, is the balance heuristic."""
        parts, count = self.actual, len(self.actual)

        def sample(rng: np.random.Generator, m: int) -> Array:
            sizes = rng.multinomial(m, np.full(count, 1 / count))
            drawn = [q.sample(rng, max(k, 2))[:k] for q, k in zip(parts, sizes, strict=True)]
            return rng.permutation(np.concatenate(drawn))

        def logpdf(x: Array) -> Any:
            return np.logaddexp.reduce(log_densities(parts, x), axis=1) - np.log(count)

        ends = np.array([q.support for q in parts])
        hull = np.column_stack([ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)])
        support: Any = "sphere" if parts[0].on_sphere else hull
        lossy = any(q.lossy for q in parts)
        mixed = Proposal(
            sample, logpdf=logpdf, support=support, discrete=parts[0].discrete, lossy=lossy
        )
        return Distribution(mixed, "the mixture", dim=parts[0].dim)
