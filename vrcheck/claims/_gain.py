"""The claim ``variance_reduction``: at equal cost, a method has less variance than its baseline."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array
from vrcheck.claims._components import Components
from vrcheck.claims._tallies import running, tally_of
from vrcheck.claims._truth import sample_of
from vrcheck.engine import Claim, Judgement, Said, Source, abreast
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._normal import Variance, exceeds, normal_measure
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Doubt, Ratio, Squares, Withholds
from vrcheck.evidence._shape import Sample, with_tails
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED, Limit, Message
from vrcheck.report._phrasing import between, counted, figure
from vrcheck.subjects._runs import Runs
from vrcheck.words._finding import shown

Cost = tuple[float, float] | Literal["time"] | None

#: The gain that a method must have, unless the user claims another.
# LEAST_GAIN: corpus "multilevel/averaged"
LEAST_GAIN = 1.2
# _MARGIN: corpus "gain/antithetic, runs=5"
_MARGIN = 1.2  # a gain this many times below the claim cannot pass
#: For a baseline that has not seen the event that its mean depends on.
BLIND = Doubt(
    "blind-baseline",
    Withholds.FAIL | Withholds.PASS,
    "the baseline has never seen the event, so its variance is unknown",
    "Raise n.",
)
_UNSEEN = Doubt(
    "unseen-scores",
    Withholds.FAIL,
    "the gain is lost to scores that the runs miss, and the baseline was not steered for its own",
    "Mend the estimator's tails first.",
    lasting=True,
)
_MOST_UNSEEN = 1e100  # stands for an infinite ratio, which leaves no figure to work with


def gain_claim(
    sources: Sequence[Source], quantity: Callable[[int, Plan], Ratio], at_least: float, **more: Any
) -> Claim:
    usual: dict[str, Any] = {"words": say_gain, "unit": "gain at equal cost", "kind": "gain"}
    regions = (at_least, math.inf), (at_least / _MARGIN, math.inf)
    name = more.pop("name", "variance_reduction")
    return Claim(name, sources, quantity, *regions, strict=True, stated=True, **(usual | more))


def gain_of(baseline: Array, method: Array, cost: float | None = None, **more: Any) -> Ratio:
    """From each run's unbiased score of the two variances. The method costs so many baselines."""
    facts = {"cost": cost, "varies": bool(baseline.any()), **more.pop("facts", {})}
    if not baseline.any() and not method.any():  # nothing to gain: a ratio of 1
        baseline = method = np.ones(len(method))
    costly = Squares(method * (cost or 1.0))
    return Ratio(top=Squares(baseline), bottom=costly, facts=facts, **{"needs_sd": False, **more})


def squares_of(*samples: Sample) -> list[Array]:
    """The squared deviations of each, on one scale; all 0 where the spread is only round-off."""
    sds = [sample.sd if sample.sd > sample.noise else 0.0 for sample in samples]
    scaled = (sample.z * (sd and sd / max(sds)) for sample, sd in zip(samples, sds, strict=True))
    return [moments.squared_deviations(z) for z in scaled]


class Gains(Components):
    """The components of a method and of its baseline."""

    cost: Cost = None
    unseen: Mapping[int, float] = {}

    def gains(self) -> Array:
        """At equal cost; NaN where either has too few events for a variance."""
        own, plain = (self._borne_out(source) for source in (0, 1))
        gains = (plain / own) ** 2 / (_cost_ratio(self.cost, *abreast(self.sources)) or 1.0)
        gains[list(self.unseen)] /= list(self.unseen.values())
        gains[self.unjudged()[: self.size]] = np.nan
        gains[list(self.outcome.left_out if self.outcome else ())] = np.nan
        return np.asarray(gains)

    def in_total(self, part: slice) -> float:
        """The gain in the sum of those components' variances."""
        own, plain = (moments.rms(self._borne_out(source)[part]) for source in (0, 1))
        cost = _cost_ratio(self.cost, *abreast(self.sources)) or 1.0
        return Variance(plain, 0).over(Variance(own, 0)) / cost

    def looseness(self, column: int) -> float:
        """A pass is stated for the least gain."""
        return -float(np.nan_to_num(self.gains()[column], nan=math.inf)) if self.size > 1 else 0.0

    def _borne_out(self, source: int) -> Array:
        sd, by_bars = self.tallies[source].values.sd[: self.size], self.spreads(source)
        return np.where((sd / 2 < by_bars) & (by_bars < 2 * sd), by_bars, sd)


def variance_reduction(
    method: Source,
    baseline: Source,
    *,
    at_least: float,
    cost: Cost,
    allowed: Array | None = None,
    few: bool = False,
    unseen: Mapping[int, float] = {},
) -> Claim:
    """Between two estimators. ``allowed`` is how far apart their means may be, in each column.

    ``unseen`` has, by column, the factor by which scores that runs miss raise the variance.
    A pass must hold with that factor. A fail must hold without it, since it has no error rate.
    """
    sources = method, baseline
    stated = [source.runs.costs is not None for source in sources]
    if cost is None and any(stated) and not all(stated):
        one, other = ("estimator", "baseline") if stated[0] else ("baseline", "estimator")
        raise UsageError(
            f"The {one} states its cost, and the {other} does not, so they have no equal footing. "
            "Let both state it, or give cost=."
        )

    def quantity(column: int, plan: Plan) -> Ratio:
        both = abreast(sources)
        own, plain = (
            sample_of(runs, column, abs(float(runs.values[:, column].mean())), name=name)
            for runs, name in zip(both, ("the estimator", "the baseline"), strict=True)
        )
        ratio, doubts = _cost_ratio(cost, *both), []
        slack = 0.0 if allowed is None else float(allowed[column])
        if apart := _apart(own, plain, slack, max(runs.epsilon for runs in both)):
            blind = plain.sd <= plain.noise and own.sd > own.noise
            doubts.append(BLIND if blind else different_means(apart))
        top, bottom = squares_of(plain, own)
        times = min(unseen.get(column, 1.0), _MOST_UNSEEN)
        if times > 1 and top.sum() >= at_least * (ratio or 1.0) * bottom.sum():
            withheld = Withholds.FAIL if bottom.any() else Withholds.FAIL | Withholds.PASS
            doubts.append(_UNSEEN._replace(withholds=withheld))
        else:
            doubts += [_UNSEEN._replace(withholds=Withholds.PASS)] * (times > _MARGIN)
            times = 1.0
        bars = _borne_out(plain, 1.0, plan), _borne_out(own, (ratio or 1.0) * times, plan)
        return gain_of(
            top,
            bottom * times,
            ratio,
            samples=(own, plain),
            by_bars=bars if all(bars) else None,
            doubts=tuple(doubts),
            needs_sd=True,
            facts={"apart": apart, "unseen": times},
        )

    def suspicion() -> Iterator[Array]:
        singles = slice(method.runs.values.shape[1])
        own, plain = (tally_of(source).values for source in sources)
        yield own.sd[singles] / plain.sd[singles]
        yield (np.abs(own.mean - plain.mean) / np.hypot(own.sd, plain.sd))[singles]

    columns = Gains(sources, suspicion, few=few)
    columns.cost, columns.unseen = cost, unseen
    return gain_claim(sources, quantity, at_least, columns=columns)


def common_gain(first: Source, second: Source, *, at_least: float, few: bool = False) -> Claim:
    """Of common random numbers. Apart, the variance of a difference is the sum of the two."""
    sources = first, second
    paired = running(sources, lambda rows: first.runs.values[rows] - second.runs.values[rows])

    def quantity(column: int, plan: Plan) -> Ratio:
        one, two = (runs.values[:, column] for runs in abreast(sources))
        noise = moments.noise(max(abs(float(one.mean())), abs(float(two.mean()))))
        named = (one - two, "the difference"), (one, "the first"), (two, "the second")
        samples = tuple(Sample(values, noise=noise, name=name) for values, name in named)
        difference, *apart = squares_of(*samples)
        return gain_of(apart[0] + apart[1], difference, 1.0, samples=samples[1:])

    def suspicion() -> Iterator[Array]:
        apart = np.hypot(*(tally_of(source).values.sd for source in sources))
        yield paired().sd / apart[: first.runs.values.shape[1]]

    columns = Components(sources, suspicion, few=few)
    return gain_claim(sources, quantity, at_least, columns=columns, kind="common_gain")


def _apart(method: Sample, baseline: Sample, allowed: float, epsilon: float) -> float:
    """The difference of the two means, if it is far beyond chance; else 0."""
    runs = Sample(method.values - baseline.values)
    chance = 2 * normal_measure(0, runs.sd / math.sqrt(len(runs)), len(runs)).interval[1]
    slack = allowed + moments.round_off(abs(baseline.values[0]), runs.sd, epsilon)
    return runs.mean if len(runs) > 1 and abs(runs.mean) > chance + slack else 0.0


def _borne_out(sample: Sample, cost: float, plan: Plan) -> Variance | None:
    """The variance × cost by the error bars, unless the spread refutes them."""
    if sample.errors is None or not plan.runs:
        return None
    bars, spread = sample.reported(), with_tails(sample.values)
    if exceeds(bars, spread) or exceeds(spread, bars):
        return None
    return Variance(bars.sd * math.sqrt(cost), sample.surely_reported(plan.false_pass).dof)


def _cost_ratio(cost: Cost, method: Runs, baseline: Runs) -> float | None:
    """None if nothing says what the runs cost."""
    if isinstance(cost, tuple):
        return cost[0] / cost[1]
    if cost == "time":
        return typical_time(method.seconds) / typical_time(baseline.seconds)
    if method.costs is not None and baseline.costs is not None:
        return float(method.costs.mean() / baseline.costs.mean())
    ratio = float(method.evaluations.mean() / baseline.evaluations.mean())
    return ratio if math.isfinite(ratio) else None


def typical_time(seconds: Array) -> float:
    """The mean without the slowest twentieth, which holds the warm-up and the machine's pauses."""
    return float(np.sort(seconds)[: math.ceil(0.95 * len(seconds)) - 1 or 1].mean())


def checked_cost(cost: Cost) -> Cost:
    if cost is None or (isinstance(cost, str) and cost == "time"):
        return cost
    return checked_pair(cost, '"time", or a pair')


def checked_pair(cost: Any, expected: str = "a pair") -> tuple[float, float]:
    if not isinstance(cost, tuple | list | np.ndarray) or np.shape(cost) != (2,):
        raise UsageError(
            f"cost={arguments.show(cost)} must be {expected}: what the method costs, and what its "
            "baseline costs."
        )
    return arguments.positive("cost[0]", cost[0]), arguments.positive("cost[1]", cost[1])


def different_means(apart: float) -> Doubt:
    reason = f"the two means differ by {figure(apart)}, so this is no gain on the same answer"
    return Doubt("different-means", Withholds.PASS, reason, lasting=True)


def say_gain(j: Judgement) -> Said:
    q, measure = j.quantity, shown(j)
    if j.verdict == Verdict.SKIPPED:
        return Said(f"{counted(j.look.plan.runs, 'run')} cannot compare two variances.")
    cost, doubts = q.facts["cost"] or 1.0, [doubt.name for doubt in q.doubts]
    details: dict[str, Any] = {"variance_ratio": measure.value * cost, "cost_ratio": cost}
    if measure.value == math.inf:
        seen = "no variance is left, so the gain is infinite"
    elif not q.facts["varies"]:
        seen = "the baseline's runs do not vary, so no gain shows"
    else:
        footing = "n" if q.facts["cost"] is None else "cost"
        seen = f"the gain at equal {footing} is {figure(measure.value)} {between(measure)}"
        if cost != 1:
            ratio = figure(measure.value * cost)
            seen += f", from a variance ratio of {ratio} at {figure(cost)} times the cost"
        if (unseen := float(f"{q.facts.get('unseen', 1.0):.2g}")) > 1:
            seen += (
                f", with the variance that steering found, {figure(unseen, 2)} times that of runs"
            )
    claimed = f", and the claim is at least {j.claim.accepted[0]:g}"
    words = [f"{seen}." if j.verdict in PASSED else f"{seen}{claimed}."]
    if "different-means" in doubts:
        details["difference_of_means"] = q.facts["apart"]
        if j.verdict == Verdict.FAIL:
            words.append(f"The two means differ by {figure(q.facts['apart'])} as well.")
    elif j.look.near_normal and q.by_bars and measure.value < math.inf:
        words.append(Limit("That rests on the error bars, which the spread does not refute."))
        if j.verdict == Verdict.INCONCLUSIVE and measure.interval[1] < j.claim.accepted[0]:
            words.append("Error bars can be somewhat wrong, so the spread must show this loss too.")
    return Said(Message(*words), details)
