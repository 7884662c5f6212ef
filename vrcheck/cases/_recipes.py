"""How to run each kind of method on a case. What it should give is in reference_cases/exact/."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vrcheck import estimators
from vrcheck.base._estimate import Estimate
from vrcheck.base._integrand import uniform
from vrcheck.base._proposal import as_distribution
from vrcheck.base._types import Array, Integrand
from vrcheck.estimators._stratified_antithetic import group_score


class Recipe(NamedTuple):
    """``run(n, rng=rng)`` is the estimator, and ``scores(rng, m)`` draws what it averages.

    For a ratio of two sums, ``terms(rng, m)`` draws the terms below and above.
    """

    run: Callable[..., Estimate]
    scores: Callable[[np.random.Generator, int], Array] | None = None
    cost: int = 1
    terms: Callable[[np.random.Generator, int], Array] | None = None


class Setup(NamedTuple):
    """The code of one case. Its crude method goes without saying."""

    cube: "Cube"
    recipes: Mapping[str, Recipe]


class Cube(NamedTuple):
    """An integrand over the unit cube, and the methods that apply to any such."""

    f: Integrand
    dim: int = 1

    def using(self, estimator: Callable[..., Estimate], **options: Any) -> Recipe:
        return Recipe(partial(estimator, self.f, dim=self.dim, **options))

    def _scored(self, recipe: Recipe, score: Integrand, cost: int = 1) -> Recipe:
        return Recipe(recipe.run, lambda rng, m: score(uniform(rng, m, self.dim)), cost)

    def crude(self) -> Recipe:
        return self._scored(self.using(estimators.crude), self.f)

    def conditioning(self) -> Recipe:
        return self._scored(self.using(estimators.conditioning), self.f)

    def hit_or_miss(self, high: float) -> Recipe:
        def scores(rng: np.random.Generator, m: int) -> Any:
            return high * (self.f(uniform(rng, m, self.dim)) > high * rng.random(m))

        return Recipe(self.using(estimators.hit_or_miss, bounds=(0, high)).run, scores)

    def antithetic(self) -> Recipe:
        recipe = self.using(estimators.antithetic)
        return self._scored(recipe, lambda u: (self.f(u) + self.f(1 - u)) / 2, cost=2)

    def t(self, k: int) -> Recipe:
        recipe = self.using(estimators.stratified_antithetic, strata=k)
        return self._scored(recipe, lambda u: group_score(self.f, u, k), cost=2 * k**self.dim)

    def control(self, control: Integrand, mean: float, coefficient: float = 1.0) -> Recipe:
        recipe = self.using(
            estimators.control_variate, control=control, control_mean=mean, coefficient=coefficient
        )
        return self._scored(recipe, lambda u: self.f(u) - coefficient * (control(u) - mean))

    def weighted_uniform(self, control: Integrand, mean: float) -> Recipe:
        def terms(rng: np.random.Generator, m: int) -> Any:
            u = uniform(rng, m, self.dim)
            return np.array([control(u) / mean, self.f(u)])

        recipe = self.using(estimators.weighted_uniform, control=control, control_mean=mean)
        return recipe._replace(terms=terms)

    def fitted(self, control: Any, mean: Any) -> Recipe:
        return self.using(estimators.fitted_control, control=control, control_mean=mean)

    def huber(self, control: Any, mean: Any) -> Recipe:
        return self.using(estimators.huber_control, control=control, control_mean=mean)

    def stratified(self, strata: Any, sds: Any = None) -> Recipe:
        return self.using(estimators.stratified, strata=strata, sds=sds)


def importance(f: Integrand, proposal: Any) -> Recipe:
    """∫f, or Σf, by draws from ``proposal``."""
    q = as_distribution(proposal)

    def scores(rng: np.random.Generator, m: int) -> Any:
        x = q.sample(rng, m)
        return f(x) / q.pdf(x)

    return Recipe(partial(estimators.importance, f, proposal=proposal), scores)


def drawn(f: Integrand, sample: Callable[[np.random.Generator, int], Any]) -> Recipe:
    """The plain average of f over the draws of ``sample``."""
    return Recipe(partial(estimators.crude, f, sample=sample), lambda rng, m: f(sample(rng, m)))
