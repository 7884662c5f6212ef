"""``compare``: run every method that applies, and measure it against crude sampling."""

import math
import zlib
from collections.abc import Sequence
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np

from vrcheck import cases
from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._integrand import uniform
from vrcheck.base._types import Integrand, Interval
from vrcheck.comparison import _candidates as candidates
from vrcheck.comparison._candidates import Candidate
from vrcheck.comparison._comparison import Comparison, Measurement
from vrcheck.estimators._accumulation import norm
from vrcheck.estimators._blocks import blocks
from vrcheck.estimators._inputs import checked
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._normal import half_width, student
from vrcheck.evidence._plan import FACT_RATE
from vrcheck.evidence._shape import NO_VARIANCE, tail_index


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
        math.isinf(case.variance) if case else _lacks_variance(f, dim, n * runs // 4, seed)
    )
    measured = [
        _measure(c, pooled[c.name], pooled["crude"], truth, infinite_variance, len(chosen))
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


class _Pooled(NamedTuple):
    """What the runs of one method say together."""

    first: Estimate
    runs: int
    mean: float
    stderr: float  # of one run, root mean square
    sd: float  # of one score
    variance_error: float  # the relative standard error of its variance
    labour: float  # of one run
    scores: float  # in one run

    @property
    def mean_error(self) -> float:
        return self.stderr / math.sqrt(self.runs)


def _run(chosen: list[Candidate], n: int, runs: int, seed: int, timed: bool) -> dict[str, _Pooled]:
    """The methods take turns, so that a busy spell on the machine slows them alike."""
    results: dict[str, list[Estimate]] = {candidate.name: [] for candidate in chosen}
    seconds: dict[str, list[float]] = {candidate.name: [] for candidate in chosen}
    for run in range(runs):
        for name, _, estimator, *_ in chosen:
            rng = np.random.default_rng([seed, zlib.crc32(name.encode()), run])
            start = perf_counter()
            results[name].append(estimator(n=n, rng=rng))
            seconds[name].append(perf_counter() - start)
    return {c.name: _pool(c, results[c.name], seconds[c.name] if timed else None) for c in chosen}


_UNSETTLED = 1.5  # an interval for a variance whose ends are further apart than this factor
_ERRATIC = 0.3  # a relative error of a variance, which shows that a few runs carry it


def _pool(
    candidate: Candidate, runs: Sequence[Estimate], seconds: Sequence[float] | None
) -> _Pooled:
    values, stderrs = np.array([tuple(run) for run in runs]).T
    evaluations, root = runs[0].evaluations or 0, math.sqrt(len(runs))
    stderr, scores = norm(stderrs) / root, evaluations / candidate.cost
    return _Pooled(
        first=runs[0],
        runs=len(runs),
        mean=float(values[0] + np.mean(values - values[0])),
        stderr=stderr,
        sd=stderr * math.sqrt(scores),
        variance_error=float(np.std((stderrs / stderr) ** 2, ddof=1)) / root if stderr else 0.0,
        labour=evaluations if seconds is None else float(np.median(seconds)),
        scores=scores,
    )


def _measure(
    candidate: Candidate,
    own: _Pooled,
    crude: _Pooled,
    truth: float | None,
    infinite_variance: bool,
    among: int,
) -> Measurement:
    """Of one ``among`` so many methods. ``infinite_variance`` is said of crude sampling."""

    def around(value: float, *variance_errors: float) -> Interval:
        """Welch's interval, on a log scale."""
        variance_error = math.hypot(*variance_errors)
        dof = (
            (own.runs - 1) / sum((part / variance_error) ** 4 for part in variance_errors)
            if variance_error
            else 1
        )
        factor = math.exp(half_width(dof) * variance_error)
        return value / factor, value * factor

    round_off = moments.round_off(max(abs(own.mean), crude.sd), math.inf)
    sd = own.sd if own.sd > round_off else 0.0
    gap = own.mean - (crude.mean if truth is None else truth)
    chance = math.hypot(own.mean_error, crude.mean_error if truth is None else 0)
    # The engine excuses any gap beside skewed runs, as of scrambled points. Advice must not.
    biased = (
        abs(gap) > -float(student(FACT_RATE / 2 / among, own.runs - 1)) * chance + 16 * round_off
    )
    bias = gap if biased else 0.0
    doubts = {
        "bias": biased,
        "weights": candidate.weighted and own.variance_error > _ERRATIC,
        "crude": infinite_variance,
        "missed": candidate.blind and own is not crude and crude.variance_error > _ERRATIC,
    }
    no_ratio = next((reason for reason, holds in doubts.items() if holds), "")
    s = _over(crude.sd, sd) if crude.sd and not no_ratio else math.nan
    s = 1.0 if own is crude else s
    low, high = around(sd * sd, own.variance_error)
    # An error bar from a few replicates varies by this much, however light the tails.
    usual = math.sqrt(2 / (own.first.dof or math.inf) / own.runs)
    variance_errors = () if own is crude else (own.variance_error, crude.variance_error)
    labour = _over(crude.labour / crude.scores, own.labour / own.scores)
    rmse = math.hypot(own.stderr if sd else 0, bias)
    return Measurement(
        name=candidate.name,
        description=candidate.description,
        estimate=own.first.value,
        stderr=own.first.stderr,
        fsd=float(own.first.fsd),
        variance=sd * sd,
        variance_interval=(low, high),
        exact_variance=candidate.exact_variance,
        evaluations_per_score=candidate.cost,
        variance_ratio=s * s,
        variance_ratio_interval=around(s * s, *variance_errors),
        labour_ratio=labour,
        efficiency_ratio=s * s * labour,
        efficiency_ratio_interval=around(s * s * labour, *variance_errors),
        sd_efficiency_ratio=s * labour,
        efficiency=_over(1, rmse * rmse * own.labour),
        bias=bias,
        settled=bool(high <= _UNSETTLED * low or own.variance_error < 2 * usual),
        no_ratio=no_ratio,
        points_per_set=own.first.details.get("points"),
    )


def _over(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf


_MOST_POINTS = 2**18
_LARGEST_SHARE = 0.01  # of the sum of squares. A bounded peak has a heavy flank, but many tops


def _lacks_variance(f: Integrand, dim: int, points: int, seed: int) -> bool:
    """From the tails of f at new points."""
    rng, score = np.random.default_rng(seed), checked(f)
    y = np.concatenate(
        [score(uniform(rng, m, dim)) for m in blocks(min(points, _MOST_POINTS), dim)]
    )
    z = standardise(y)[0]
    if np.max(z * z) <= _LARGEST_SHARE * len(z):
        return False
    tail = tail_index(y)
    return tail.k + tail.error > NO_VARIANCE  # so near the limit, it cannot be measured
