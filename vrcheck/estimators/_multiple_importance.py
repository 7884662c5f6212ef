"""Multiple importance sampling."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._proposal import Distribution
from vrcheck.base._types import Array, Integrand, Seed
from vrcheck.estimators._allocation import allocate
from vrcheck.estimators._blocks import average
from vrcheck.estimators._importance import weighted
from vrcheck.estimators._independent_sum import add_up
from vrcheck.estimators._inputs import distribution, generator, numbers

_POWERS = {"balance": 1, "power": 2}


def multiple_importance(
    f: Integrand,
    n: int,
    *,
    proposals: Sequence[Any],
    heuristic: Literal["balance", "power"] = "balance",
    shares: Sequence[float] | None = None,
    defensive: float | None = None,
    target: Any = None,
    domain: Any = None,
    dim: int = 1,
    rng: Seed = None,
) -> Estimate:
    """Add up, over the proposals qₖ, the average of wₖ f / qₖ on nₖ draws from qₖ.

    The weights wₖ add up to 1, so the proposals need only cover f together.

    Args:
        heuristic: wₖ is in proportion to nₖqₖ for ``"balance"``, and to its square for ``"power"``.
        shares: The proportions of the nₖ. By default they are equal.
        defensive: A share α of the draws to take from ``target`` itself. With the balance
            heuristic, the variance is then at most (σ² + (1 − α)μ²) / αn.
        target: A distribution, to estimate its mean of f in place of ∫f.
        domain: ``(low, high)``, or a pair for each axis. Draws outside it score 0.
    """
    power = _POWERS[arguments.choice("heuristic", heuristic, _POWERS)]
    p = None if target is None else distribution(target, dim, "target")
    qs, rng = techniques(proposals, p, dim), generator(rng)
    split = numbers("shares", np.ones(len(qs)) if shares is None else shares, len(qs), "proposal")
    if split.min() <= 0:
        raise UsageError(f"shares={arguments.show(shares)} must all be above 0.")
    if defensive is not None:
        alpha = arguments.positive("defensive", defensive, below=1)
        if p is None:
            raise UsageError(f"defensive={alpha:g} is the share drawn from target=, so give one.")
        qs, split = [*qs, p], np.append((1 - alpha) * split / split.sum(), alpha)
    counts = allocate(arguments.integer("n", n, minimum=2 * len(qs)), split)

    def technique(k: int) -> Estimate:
        alone = weighted(f, qs[k], p, domain)

        def score(x: Array) -> Any:
            y = alone(x)
            if (counted := y != 0).any():
                logs = log_densities(qs, x[counted]) + np.log(counts)
                y[counted] *= heuristic_weights(logs, power)[:, k]
            return y

        return average(score, counts[k], dim=qs[k].dim, rng=rng, sample=qs[k])

    return add_up([technique(k) for k in range(len(qs))], int(counts.sum()), counts=counts)


def techniques(proposals: Any, target: Distribution | None, dim: int = 1) -> list[Distribution]:
    """The proposals, if they and the target all draw points of one kind."""
    if not isinstance(proposals, list | tuple) or not proposals:
        raise UsageError(f"proposals={arguments.show(proposals)} must be a list of proposals.")
    qs = [distribution(item, dim, f"proposals[{k}]") for k, item in enumerate(proposals)]

    def kind(d: Distribution) -> str:
        where = "on the sphere" if d.on_sphere else f"with dim {d.dim}"
        return f"{'discrete' if d.discrete else 'continuous'} {where}"

    for other in [*qs[1:], *([target] if target else [])]:
        if kind(other) != kind(qs[0]):
            raise UsageError(
                f"{qs[0].name} is {kind(qs[0])}, and {other.name} is {kind(other)}. "
                "They must be alike."
            )
    return qs


def log_densities(qs: Sequence[Distribution], x: Array) -> Array:
    """A column for each proposal. A formula that is undefined out of its range gives −∞."""
    with np.errstate(all="ignore"):
        logs = np.column_stack([q.logpdf(x.copy()) for q in qs])
    return np.where(np.isnan(logs), -np.inf, logs)


def heuristic_weights(logs: Array, power: float) -> Array:
    """Rows in proportion to exp(power × logs) that add up to 1; or of 0, where all are −∞."""
    top = logs.max(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        terms = np.where(logs == top, top > -np.inf, np.exp(power * (logs - top)))
    return np.asarray(terms / np.maximum(terms.sum(axis=1, keepdims=True), 1))
