"""The methods that apply to a problem."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vrcheck import estimators
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Integrand
from vrcheck.cases import Case
from vrcheck.estimators._inputs import numbers

_FEWEST_SCORES = 25  # for a method that spends many evaluations, or fits many numbers
_MOST_COORDINATES = 100  # as controls; the work of the fit grows as their square
_MOST_SCRAMBLED = 1000


class Candidate(NamedTuple):
    """``run(n=n, rng=rng)`` is the estimator, and ``cost`` is the evaluations in one score."""

    name: str
    description: str
    run: Callable[..., Estimate]
    cost: int = 1
    exact_variance: float | None = None
    weighted: bool = False  # its draws may miss a part of f that crude sampling sees
    blind: bool = False  # it knows no more than crude sampling does of where f is large


def of_case(case: Case) -> list[Candidate]:
    return [
        Candidate(method.name, method.description, method, method.cost, method.variance)
        for method in case.methods.values()
        if not (method.mistake or method.part)
    ]


def general(f: Integrand, dim: int, n: int) -> tuple[list[Candidate], dict[str, str]]:
    """The methods that need nothing but f, and why any of them is left out."""
    use = partial(_candidate, f, dim, blind=True)
    found = [
        use("crude", "independent uniform points", estimators.crude),
        use("antithetic", "pairs u and 1 − u", estimators.antithetic, cost=2),
    ]
    skipped = {}
    if (group := 2 * 2**dim) * _FEWEST_SCORES <= n:
        words = "mirrored pairs in each half of every axis, from one u"
        found.append(use("t2", words, estimators.stratified_antithetic, cost=group))
    else:
        skipped["t2"] = f"A score takes 2^{dim + 1} evaluations, which is too many for n={n}."
    if dim <= min(n // _FEWEST_SCORES, _MOST_COORDINATES):
        coordinates: dict[str, Any] = {"control": np.positive, "control_mean": [0.5] * dim}
        words = "the coordinates as controls, fitted coefficients"
        found.append(use("linear-control", words, estimators.fitted_control, **coordinates))
    else:
        skipped["linear-control"] = f"dim={dim} is too many coefficients to fit."
    found += [
        use("stratified", "the default grid, proportional allocation", estimators.stratified),
        use(
            "neyman",
            "the default grid, Neyman's allocation from a pilot",
            estimators.stratified,
            allocation="neyman",
        ),
    ]
    return found, skipped


def point_sets(f: Integrand, dim: int) -> tuple[list[Candidate], dict[str, str]]:
    """Randomised sets of points, which serve any f over the cube, and why one is left out."""
    use = partial(_candidate, f, dim, blind=True)
    found = [
        use("latin-hypercube", "one point in each cell of every axis", estimators.latin_hypercube)
    ]
    if dim > _MOST_SCRAMBLED:
        reason = f"dim={dim} is too many axes to scramble for every set."
        return found, {"randomised-qmc": reason}
    found.append(use("randomised-qmc", "scrambled Sobol points", estimators.randomised_qmc))
    return found, {}


def informed(
    f: Integrand,
    dim: int,
    *,
    bounds: Any,
    control: Any,
    control_mean: Any,
    proposal: Any,
    conditional: Integrand | None,
) -> list[Candidate]:
    """The methods that need something more from the user."""
    use, found = partial(_candidate, f, dim), []
    if bounds is not None:
        words = "hit-or-miss within your bounds"
        found.append(use("hit-or-miss", words, estimators.hit_or_miss, bounds=bounds))
    if (control is None) != (control_mean is None):
        raise UsageError("control and control_mean go together: a control needs its exact mean.")
    if control is not None:
        if isinstance(control, list | tuple) and len(control) == 1:
            (control,) = control
        found += _controlled(partial(use, control=control), numbers("control_mean", control_mean))
    if proposal is not None:
        options = {"proposal": proposal, "domain": (0, 1)}
        weighted = use("importance", "your proposal", estimators.importance, **options)
        found.append(weighted._replace(weighted=True))
    if conditional is not None:
        words = "your conditional expectation"
        found.append(_candidate(conditional, dim, "conditioning", words, estimators.conditioning))
    return found


def _controlled(use: Callable[..., Candidate], means: Any) -> list[Candidate]:
    kinds: list[tuple[str, str, Callable[..., Estimate]]] = [
        ("control", "coefficient 1", estimators.control_variate),
        ("fitted-control", "fitted coefficient", estimators.fitted_control),
        ("cross-fitted-control", "cross-fitted coefficient", estimators.cross_fitted_control),
        ("huber-control", "Huber coefficient", estimators.huber_control),
    ]
    if len(means) == 1 and means[0]:
        kinds.append(("weighted-uniform", "as the φ in Φ Σf / Σφ", estimators.weighted_uniform))
    mean = means[0] if len(means) == 1 else means.tolist()
    return [use(name, f"your control, {how}", run, control_mean=mean) for name, how, run in kinds]


def _candidate(
    f: Integrand,
    dim: int,
    name: str,
    description: str,
    estimator: Callable[..., Estimate],
    cost: int = 1,
    blind: bool = False,
    **options: Any,
) -> Candidate:
    return Candidate(
        name, description, partial(estimator, f, dim=dim, **options), cost, blind=blind
    )
