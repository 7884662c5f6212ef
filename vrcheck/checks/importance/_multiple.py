"""``check_multiple_importance``: do several proposals, with their weights, make one estimator?"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._arguments import name_of, show
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._integrand import real_numbers
from vrcheck.base._proposal import Distribution, Proposal, as_distribution, box
from vrcheck.base._types import Array, Integrand
from vrcheck.checks._runner import Pooled, Runner, pilot_rng
from vrcheck.checks.importance._checks import NOTE, check_importance, check_sampler
from vrcheck.checks.importance._one_proposal import SAMPLER
from vrcheck.checks.importance._problem import AT_ONCE, Sampler, Work, quietly
from vrcheck.claims._within_blocks import heuristic_variance
from vrcheck.engine import Keywords, Options
from vrcheck.engine._options import OutOfBudgetError
from vrcheck.estimators._importance import weighted
from vrcheck.estimators._multiple_importance import heuristic_weights, log_densities, techniques
from vrcheck.estimators._user_calls import called
from vrcheck.report import (
    Basis,
    Cause,
    Chart,
    Finding,
    Report,
    Series,
    Verdict,
    amend,
    blame,
    skipped,
)
from vrcheck.report._finding import Message, placed, worst_first
from vrcheck.report._page import MOST_DOTS

UNREACHABLE_WEIGHT = Cause(
    "unreachable-weight",
    "a technique has weight where it never draws, so that part of the integral is lost",
    "Make a technique's density, and so its weight, 0 wherever it cannot draw.",
)
SELECTION_CHANCE = Cause(
    "selection-chance",
    "the chance of picking a technique, or its count of draws, is in only one side of the weights",
    "Use cₖqₖ / Σcⱼqⱼ as the weight, and divide the score by cₖqₖ.",
)
WEIGHTS_NOT_A_PARTITION = Cause(
    "weights-not-a-partition",
    "weights that do not share each point out among the techniques",
    "Compute all the weights at a point from the same densities, and divide by their sum.",
)
MIXED_MEASURES = Cause(
    "mixed-measures",
    "weights that do not follow the densities, as when one is by area and one by solid angle",
    "Convert all densities to one measure before weighting. The mean is right either way.",
)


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


# _ROUND_OFF: test_the_usual_heuristics_pass
_ROUND_OFF = 1e-5

_weights = partial(Finding, "weights", basis=Basis.NUMERICAL)


@dataclass(frozen=True)
class Weighted:
    """All the draws at which f is not 0. ``parts`` are their shares of ∫|f|."""

    x: Array
    logs: Array
    weights: Array
    parts: Array

    @classmethod
    def of(cls, draws: Sequence[Draws]) -> "Weighted":
        parts = np.concatenate(
            [np.abs(d.alone) * heuristic_weights(d.logs, 1)[:, k] for k, d in enumerate(draws)]
        )
        x, _, _, logs, weights = (np.concatenate(field) for field in zip(*draws, strict=True))
        return cls(x, logs, weights, parts / (parts.sum() or 1))

    def finding(self, names: Sequence[str], drawn: int, unsure: float) -> Finding:
        """``unsure`` is the share of draws that an inferred end of a support may misplace."""
        weights, total = self.weights, self.weights.sum(axis=1)
        if not len(weights):
            return _weights(Verdict.INCONCLUSIVE, "f is 0 at every draw.")
        if (bad := ~np.all((weights >= -_ROUND_OFF) & (weights < np.inf), axis=1)).any():
            words = f"the weights are negative or undefined, such as {_point(weights[bad][0])},"
            return self._failed(words, bad, WEIGHTS_NOT_A_PARTITION)
        if (bad := np.abs(total - 1) > _ROUND_OFF).any():
            low, high = total[bad].min(), total[bad].max()
            steady = high - low <= _ROUND_OFF * high
            words = f"the weights add up to {low:.6g}" + (f" to {high:.6g}" if not steady else "")
            scaled = steady and bad.all() and low > 0
            cause = SELECTION_CHANCE if scaled else WEIGHTS_NOT_A_PARTITION
            return self._failed(f"{words}, not 1,", bad, cause)
        lost = np.where(self.logs == -np.inf, weights, 0)
        k = int(np.argmax(self.parts @ lost))
        bad = lost[:, k] > _ROUND_OFF
        if bad.any() and self.parts[bad].sum() >= unsure:
            share = float(self.parts @ lost[:, k])
            words = f"proposal {k}, {names[k]}, never draws but has a weight"
            more = f"That loses {share:.2%} of ∫|f|."
            return self._failed(words, bad, UNREACHABLE_WEIGHT, more, proposal=k, lost=share)
        message = (
            f"at {drawn:,} draws of each proposal, the weights add up to 1 wherever f is not 0, "
            "and each is 0 where its proposal cannot draw."
        )
        return _weights(Verdict.PASS, message)

    def _failed(
        self, words: str, bad: Any, cause: Cause, more: str = "", **details: Any
    ) -> Finding:
        x, share = self.x[bad], float(self.parts[bad].sum())
        place = f"around x = {_point(x[np.argmax(self.parts[bad])])}"
        if x.ndim == 1:
            place = f"from x = {x.min():.4g} to {x.max():.4g}"
        message = Message(f"{words} in a region {place} that holds {share:.2%} of ∫|f|.", more)
        found = _weights(Verdict.FAIL, message, value=share, unit="share of ∫|f|", details=details)
        return blame(found, cause)

    def follow_densities(self) -> bool:
        """Whether the technique of the greatest density has the greatest weight, and alone."""
        logs, weights = (np.sort(values, axis=1) for values in (self.logs, self.weights))
        clear = logs[:, -1] > logs[:, -2] + 0.01
        best = np.take_along_axis(self.weights, self.logs.argmax(axis=1)[:, None], axis=1)[:, 0]
        return bool(np.all(best[clear] > weights[clear, -2]))

    def chart(self) -> Chart:
        shown = slice(None, None, max(len(self.x) // MOST_DOTS, 1))
        x, weights = (self.x if self.x.ndim == 1 else self.x[:, 0])[shown], self.weights[shown]
        series = [Series("points", f"proposal {k}", x, w) for k, w in enumerate(weights.T)]
        series.append(Series("points", "sum", x, weights.sum(axis=1), role="reference"))
        xlabel = "x" if self.x.ndim == 1 else "x[0]"
        return Chart("weights", "The weights at the draws", xlabel, "weight", series)


def _point(x: Array) -> str:
    return show([float(f"{value:.4g}") for value in np.ravel(x)])


_NEEDED = ("integrand", "sampler", "normalisation")


def check_multiple_importance(
    f: Integrand,
    proposals: Sequence[Any],
    *,
    n: int,
    weights: Callable[[Array], Any] | None = None,
    target: Any = None,
    domain: Any = None,
    **options: Unpack[Keywords],
) -> Report:
    """Examine the estimator Σₖ mean(wₖ f / qₖ), which takes n draws from each proposal qₖ.

    Args:
        f: The integrand.
        proposals: Two or more SciPy distributions or :class:`~vrcheck.Proposal` objects.
        n: The draws from each proposal in one run.
        weights: ``weights(x)`` returns the wₖ, with a row for each point and a column for each
            proposal. By default they are the balance heuristic, qₖ / Σqⱼ.
        target: A distribution, if the answer is E_target[f]. Otherwise it is the integral of f.
        domain: ``(low, high)``, or one such pair for each axis. By default, all of space.
        **options: The shared keywords.

    Returns:
        A report with the finding ``weights``; ``variance``, which fails weights that give over 1.5
        times the variance of the usual heuristics; those of :func:`check_importance` on the mixture
        of the proposals; and ``sampler`` and ``normalisation`` for the worst proposal.
    """
    resolved, n = Options.resolve(options), arguments.integer("n", n)
    arguments.function("f", f)
    goal = None if target is None else as_distribution(target, "target")
    stated = techniques(proposals, goal)
    if len(stated) < 2:
        raise UsageError("proposals must hold two or more. For one, use check_importance.")
    own = None if weights is None else arguments.function("weights", weights)
    limits = box("domain", (-np.inf, np.inf) if domain is None else domain, stated[0].dim)
    names = [q.name for q in stated]
    share = replace(resolved, false_fail=resolved.false_fail / (len(stated) + 1))
    work, charts = Work(resolved), []
    try:
        with quietly():
            samplers = [Sampler.of(q, limits, work) for q in stated]
    except OutOfBudgetError as limit:
        findings = [Finding("weights", Verdict.INCONCLUSIVE, f"the work stopped at {limit}.")]
        calls = work.calls
    else:
        parts = Techniques(f, stated, [s.distribution for s in samplers], own, goal, domain)
        reports = _as_importance(parts, n, share)
        findings, calls = _merged(reports, names), work.calls + sum(r.calls for r in reports)
        charts = list(reports[0]._charts)
        if any(found.verdict == Verdict.FAIL for found in findings if found.name in _NEEDED):
            unjudged = "it needs a sound integrand and sound samplers."
            findings = [skipped("weights", unjudged), skipped("variance", unjudged), *findings]
        else:
            # Enough that a region which a proposal draws in once in 10,000 is seen.
            drawn = max(math.ceil(-1e4 * math.log(resolved.false_pass)), 2)
            rng = pilot_rng(resolved)
            seen = Weighted.of([parts.draw(k, rng, drawn) for k in range(len(stated))])
            sound = seen.finding(names, drawn, 10 * sum(s.slack for s in samplers))
            variance, spent = _variance(parts, seen, sound, share)
            findings, calls = [sound, variance, *findings], calls + len(stated) + spent
            charts.insert(0, seen.chart())
    return resolved.report(
        "check_multiple_importance",
        f"{arguments.name_of(f)} from {', '.join(names)}",
        findings,
        calls=calls,
        settings={"n": n, "target": goal and goal.name, "domain": domain},
        notes=[NOTE],
        charts=charts,
    )


def _as_importance(parts: Techniques, n: int, share: Options) -> list[Report]:
    """The report on the mixture, and one on each sampler. The session hears only of the whole."""
    keywords: Any = {
        key: getattr(share, key)
        for key in ("seed", "false_fail", "false_pass", "tolerance", "max_calls", "max_seconds")
    }
    problem = {"target": parts.target, "domain": parts.domain, **keywords}
    with _session.using(_session.Session()):
        mixed = check_importance(parts.f, parts.mixture(), n=n * len(parts.stated), **problem)
        return [mixed, *(check_sampler(q, **keywords) for q in parts.stated)]


def _merged(reports: Sequence[Report], names: Sequence[str]) -> list[Finding]:
    findings = [_of_mixture(f) for f in reports[0].findings if f.name not in SAMPLER]
    for name in SAMPLER:
        each = [report[name] for report in reports[1:]]
        k = min(range(len(each)), key=lambda k: worst_first(each[k]))
        worst = placed(replace(each[k], component=(k,)), f"proposal {k}, {names[k]}: ")
        others = "So do the others." if name == "normalisation" else "The others pass too."
        findings.append(
            amend(worst, others if all(f.verdict == Verdict.PASS for f in each) else "")
        )
    return findings


def _of_mixture(finding: Finding) -> Finding:
    if finding.name != "finite_variance" or finding.verdict != Verdict.PASS:
        return finding
    return amend(
        placed(finding, "for draws from the mixture, "),
        "Equal draws from each proposal, with the balance heuristic, give at most that error.",
    )


def _variance(
    parts: Techniques, seen: Weighted, sound: Finding, share: Options
) -> tuple[Finding, int]:
    """The finding, and the calls that it took."""
    if parts.own_weights is None:
        return skipped("variance", "the weights are the balance heuristic."), 0
    if sound.verdict != Verdict.PASS:
        return skipped("variance", "it needs sound weights."), 0
    # The maximum heuristic is often much the worst, and excuses only weights of its own kind.
    rivals = [name for name in HEURISTICS if name != "maximum" or seen.follow_densities()]
    with Runner("check_multiple_importance", share) as runner:
        stream = runner.composed(parts.f, lambda rng, m: parts.scores(rng, m, rivals), AT_ONCE)
        scores = Pooled(runner, [stream], AT_ONCE)
        (found,) = scores.judge(share, heuristic_variance(scores, rivals), variance=MIXED_MEASURES)
        return found, runner.calls
