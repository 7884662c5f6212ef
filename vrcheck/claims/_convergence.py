"""The claim ``convergence``: the error falls at least as fast as n to the power −rate.

The rate is the least-squares slope of log RMS error on log n, over the given sizes.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._components import Components
from vrcheck.claims._means import plain_mean
from vrcheck.claims._tallies import tally_of
from vrcheck.claims._truth import Target, Targets
from vrcheck.engine import Claim, Judgement, Said, Source, abreast
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._moments import rms
from vrcheck.evidence._normal import Measure
from vrcheck.evidence._plan import FACT_Z, FEWEST_FOR_A_SPREAD, RARE, WARNING_Z, Plan
from vrcheck.evidence._quantities import Average, Doubt, Fact, Mean, Quantity, Withholds
from vrcheck.evidence._shape import NO_VARIANCE, Sample, carriers, tail_index
from vrcheck.report import Verdict
from vrcheck.report._finding import Message
from vrcheck.report._phrasing import between, counted, figure
from vrcheck.words._finding import shown


def _say_convergence(j: Judgement) -> Said:
    q, facts = j.quantity, j.quantity.facts
    if j.verdict == Verdict.SKIPPED:
        if isinstance(q, Fact) and not facts["known"]:
            return Said("the runs at the largest size never vary, as if none saw an event.")
        return Said(f"{counted(j.look.plan.runs, 'run')} cannot fit a rate.")
    sizes, errors = facts["sizes"], facts["errors"]
    details = {"rms_errors": [rms(error) for error in errors]}
    if isinstance(q, Fact):
        seen = f"at n = {sizes[-1]:,} no error is left, but for round-off."
        if errors[-1].any():
            seen = "only the largest size shows any error, so no rate can be fitted."
        return Said(seen, details, {"value": math.inf, "interval": (-math.inf, math.inf)})
    measure = facts["rate"].measure(False, j.look.among) if isinstance(q, Mean) else shown(j)
    if abs(measure.value) + measure.error < 1e-9:  # errors that stay as they are, but for round-off
        measure = Measure(0.0, 0.0, (0.0, 0.0))
    seen = (
        f"from n = {sizes[0]:,} to {sizes[-1]:,} the {'error' if facts['known'] else 'spread'} "
        f"falls at the rate {figure(measure.value)} {between(measure)}"
    )
    claimed = facts["claimed"]
    seen += "." if j.verdict == Verdict.PASS else f", and the claim is {claimed:g}."
    more = ""
    if isinstance(q, Mean):
        more = "It is reaching a floor, as a bias no longer falls."
    elif facts["capped"]:
        more = "A few runs hold much of it at every size, so the largest errors were capped."
    elif j.verdict == Verdict.INCONCLUSIVE and carriers(errors[0]).few:
        more = "Rare runs carry the error at the smallest size, so it is slow to measure."
    figures = {"value": measure.value, "interval": measure.interval, "rejected": j.claim.rejected}
    return Said(Message(seen, more), details, figures)


# _ACCEPTED: corpus "convergence/crude"
# _REJECTED: test_runs_that_miss_a_long_tail_are_not_blamed_on_a_bias_alone
_ACCEPTED, _REJECTED = 0.05, 0.1  # shortfalls of the rate
# The largest errors are capped, in this share of runs, if that takes off so much of a mean square.
# _CAPPED: corpus "convergence/infinite variance"
# _HEAVY: test_convergence
_CAPPED, _HEAVY = 4 * RARE, 0.3
# Capped errors fall more slowly than all of them do, until the runs are near normal.
_LIGHT_TAIL = Doubt(
    "light-tail",
    Withholds.FAIL,
    "the runs may have a variance all the same, which the capped errors leave out",
    "Give larger sizes.",
)


def convergence(
    sources: Sequence[Source],
    sizes: Sequence[int],
    targets: Sequence[Target],
    *,
    rate: float,
    few: bool = False,
) -> Claim:
    def quantity(column: int, plan: Plan) -> Quantity:
        target, all_runs = targets[column], abreast(sources)
        errors = [
            _errors(runs.values[:, column], target, n, runs.epsilon)
            for runs, n in zip(all_runs, sizes, strict=True)
        ]
        last = all_runs[-1].values[:, column]
        facts = {
            "errors": errors,
            "sizes": sizes,
            "claimed": rate,
            "known": target.value is not None,
            "empty": not last.any(),
        }
        used = {n: error for n, error in zip(sizes, errors, strict=True) if error.any()}
        if not errors[-1].any():
            enough = not 0 < plan.runs < FEWEST_FOR_A_SPREAD  # fewer counts can all be exact
            size = target.magnitude(last, sizes[-1])
            sure = enough and target.is_exact_for(last, size, all_runs[-1].epsilon, few=plan.few)
            return Fact(holds=True, passable=sure, facts=facts)
        if len(used) < 2:
            return Fact(facts=facts)
        scores, capped = _rate_scores(used)
        found = Average(
            scores=scores,
            slack=_REJECTED - _ACCEPTED if capped else 0.0,  # capping lowers the rate somewhat
            samples=tuple(
                Sample(error, name=f"the estimator at n={n:,}")
                for n, error in used.items()
                if not capped
            ),
            doubts=(_LIGHT_TAIL,)
            if capped and not tail_index(errors[-1]).low > NO_VARIANCE
            else (),
            needs_sd=False,
            facts=facts | {"capped": capped},
        )
        return _floor(used, rate, facts | {"rate": found}) or found

    def suspicion() -> Iterator[Array]:
        known, singles = Targets.of(targets), slice(len(targets))
        first, last = (
            np.hypot(v.sd[singles], 0 if known.value is None else v.mean[singles] - known.value)
            for v in (tally_of(sources[0]).values, tally_of(sources[-1]).values)
        )
        yield last / first

    return Claim(
        "convergence",
        sources,
        quantity,
        (rate - _ACCEPTED, math.inf),
        (rate - _REJECTED, math.inf),
        words=_say_convergence,
        unit="rate: the error falls as n^-rate",
        columns=Components(sources[-1:], suspicion, truth=Targets.of(targets).value, few=few),
        kind="convergence",
        strict=True,
    )


def _errors(values: Array, target: Target, n: int, epsilon: float) -> Array:
    """From the truth or else from the mean; all 0 where they are just round-off."""
    z, mean, sd = moments.standardise(values - (target.value or 0.0))
    errors = sd * z + (0.0 if target.value is None else mean)
    slack = moments.round_off(target.magnitude(values, n), sd, epsilon)
    return errors if moments.rms(errors) > slack else np.zeros(len(errors))


def _rate_scores(errors: dict[int, Array]) -> tuple[Array, bool]:
    """Scores whose mean is the fitted rate, and whose spread is that of its estimate.

    The rate is linear in the logs of the mean squares, each of which is linear in its own runs to
    first order. Where a few runs hold much of every mean square, it may be infinite, and cannot be
    measured. The largest errors are then capped at a quantile, whose own noise the scores carry.
    """
    units = {n: moments.rms(error) for n, error in errors.items()}
    squares = {n: (error / units[n]) ** 2 for n, error in errors.items()}
    caps = {n: float(np.quantile(y, 1 - _CAPPED)) for n, y in squares.items()}
    kept = {n: np.minimum(y, caps[n]) for n, y in squares.items()}
    enough = len(next(iter(squares.values()))) * _CAPPED >= 10
    continuous = not any(map(moments.mostly_tied, squares.values()))
    if capped := enough and continuous and all(y.mean() < 1 - _HEAVY for y in kept.values()):
        over = {n: (y > caps[n]) - np.mean(y > caps[n]) for n, y in squares.items()}
        squares = {n: kept[n] + 1.5 * caps[n] * over[n] for n in kept}
    centred = np.log(list(errors)) - np.log(list(errors)).mean()
    logs = [
        math.log(units[n]) + (math.log(y.mean()) + y / y.mean() - 1) / 2 for n, y in squares.items()
    ]
    return np.asarray(-centred @ logs / (centred @ centred)), capped


def _floor(errors: dict[int, Array], rate: float, facts: dict[str, Any]) -> Mean | None:
    """A bias at the largest size that has not fallen, and is large enough to slow the error.

    One slope over all sizes can hide it. Beside a bias of b SDs that stays, the error falls at
    1 / (1 + b²) of the rate of the spread.
    """
    (small, before), (large, last) = ((n, Sample(e)) for n, e in list(errors.items())[-2:])
    if not (before.sd and last.sd):
        return None
    count, steps = math.sqrt(len(last)), math.log(large / small)
    fallen = (abs(before.mean) + FACT_Z * before.sd / count) * math.exp(-steps * (rate - _REJECTED))
    spread_rate = max(math.log(before.sd / last.sd) / steps, rate)
    harmless = last.sd * math.sqrt(spread_rate / max(rate - _REJECTED, 0.01) - 1 + 1e-9)
    allowed = max(fallen, harmless)
    if abs(last.mean) - allowed < WARNING_Z * last.sd / count:
        return None
    doubt = Doubt("floor", Withholds.PASS, "a bias that does not fall may be left")
    return plain_mean(last.values, Target(0.0, allowed), 0.0, 0.0, doubts=(doubt,), facts=facts)
