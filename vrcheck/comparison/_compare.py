"""Running every method that applies."""

import math
import zlib
from collections.abc import Sequence
from time import perf_counter
from typing import Any, Literal

import numpy as np

from vrcheck import cases
from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Integrand
from vrcheck.comparison import _candidates as candidates
from vrcheck.comparison._candidates import Candidate
from vrcheck.comparison._comparison import Comparison
from vrcheck.comparison._measure import Pooled, lacks_variance, measure, pool


def compare(
    problem: str | cases.Case | Integrand,
    *,
    dim: int | None = None,
    n: int = 50_000,
    runs: int = 40,
    truth: float | None = None,
    methods: Sequence[str] | None = None,
    cost: Literal["evaluations", "time"] = "evaluations",
    seed: int | None = None,
    bounds: tuple[float, float] | None = None,
    control: Integrand | Sequence[Integrand] | None = None,
    control_mean: Any = None,
    proposal: Any = None,
    conditional: Integrand | None = None,
) -> Comparison:
    """Run each method that applies to a problem, and rank them by their gain at equal cost.

    Args:
        problem: A reference case, its name, or an integrand over the unit cube.
        dim: The dimension of an integrand (default 1), or of a case that takes one.
        n: The evaluations in one run.
        runs: The independent runs of each method, whose spread gives the intervals.
        truth: The exact integral, if it is known.
        methods: The names of the methods to run, beside crude sampling. Default: all.
        cost: Whether labour is the count of evaluations, which repeats, or the measured time.
        seed: The seed of all runs. Default: 0.
        bounds: ``(low, high)`` for f, to add hit-or-miss.
        control: A control, or several, to add the control-variate methods.
        control_mean: Their exact means.
        proposal: To add importance sampling. Its draws outside the cube score 0.
        conditional: The mean of f given some of the coordinates, to add conditioning. It takes
            the same points as f.
    """
    n, runs = arguments.integer("n", n, minimum=100), arguments.integer("runs", runs, minimum=5)
    timed = arguments.choice("cost", cost, ("evaluations", "time")) == "time"
    seed = arguments.integer("seed", _session.current().seed if seed is None else seed, minimum=0)
    truth = None if truth is None else arguments.number("truth", truth)
    case = _case(problem, dim)
    f = case.f if case else arguments.function("problem", problem)  # type: ignore[arg-type]
    dim = case.dim if case else arguments.integer("dim", 1 if dim is None else dim)
    own = candidates.of_case(case) if case else []
    general, skipped = candidates.general(f, dim, n) if len(own) < 2 else ([], {})
    sets, unfit = candidates.point_sets(f, dim)
    skipped |= unfit
    informed = candidates.informed(
        f,
        dim,
        bounds=bounds,
        control=control,
        control_mean=control_mean,
        proposal=proposal,
        conditional=conditional,
    )
    named = {candidate.name: candidate for candidate in [*general, *own, *informed, *sets]}
    if methods is not None:
        listed = [methods] if isinstance(methods, str) else methods
        asked = {"crude", *(arguments.choice("method", m, [*named, *skipped]) for m in listed)}
        named = {name: named[name] for name in named if name in asked}
        skipped = {name: skipped[name] for name in skipped if name in asked}
    skipped |= _too_few([c for c in own if named.get(c.name) is c], n)
    chosen = [candidate for name, candidate in named.items() if name not in skipped]
    pooled = _run(chosen, n, runs, seed, timed)
    truth = case.mean if case and truth is None else truth
    infinite_variance = (
        math.isinf(case.variance) if case else lacks_variance(f, dim, n * runs // 4, seed)
    )
    measured = [
        measure(c, pooled[c.name], pooled["crude"], truth, infinite_variance, len(chosen))
        for c in chosen
    ]
    return Comparison(
        subject=case.name if case else arguments.name_of(f),
        dim=dim,
        truth=truth,
        n=n,
        runs=runs,
        cost=cost,
        seed=seed,
        methods=tuple(measured),
        skipped=skipped,
    )


def _case(problem: object, dim: int | None) -> cases.Case | None:
    if isinstance(problem, str):
        return cases.get(problem, dim=dim)
    if not isinstance(problem, cases.Case):
        return None
    if dim not in (None, problem.dim):
        raise UsageError(f"dim={dim} does not fit {problem.name}, which has {problem.dim}.")
    return problem


def _too_few(own: Sequence[Candidate], n: int) -> dict[str, str]:
    """A case's methods that refuse this n, with the reason. Their other settings are sound."""
    refused = {}
    for candidate in own if n < 10_000 else ():
        try:
            candidate.run(n=n, rng=0)
        except UsageError as error:
            refused[candidate.name] = str(error)
    return refused


def _run(chosen: list[Candidate], n: int, runs: int, seed: int, timed: bool) -> dict[str, Pooled]:
    """The methods take turns, so that a busy spell on the machine slows them alike."""
    results: dict[str, list[Estimate]] = {candidate.name: [] for candidate in chosen}
    seconds: dict[str, list[float]] = {candidate.name: [] for candidate in chosen}
    for run in range(runs):
        for name, _, estimator, *_ in chosen:
            rng = np.random.default_rng([seed, zlib.crc32(name.encode()), run])
            start = perf_counter()
            results[name].append(estimator(n=n, rng=rng))
            seconds[name].append(perf_counter() - start)
    return {c.name: pool(c, results[c.name], seconds[c.name] if timed else None) for c in chosen}
