"""``check_posterior``: simulation-based calibration."""

import math
import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError
from vrcheck.base._integrand import real_numbers
from vrcheck.base._libraries import entry_names
from vrcheck.base._types import Array
from vrcheck.checks._runner import Runner, pilot_rng
from vrcheck.engine import Keywords, Options
from vrcheck.estimators._user_calls import called
from vrcheck.evidence._plan import DOUBT_RATE, WARNING_RATE, normal_z
from vrcheck.evidence._ranks import (
    FEWEST_EFFECTIVE,
    LEVELS,
    Ranks,
    effective_draws,
    fits_needed,
    rank,
    thinned,
)
from vrcheck.report import Basis, Cause, Chart, Finding, Report, Series, Verdict, amend, blame
from vrcheck.report._finding import Caveat, Limit, Message, Step
from vrcheck.report._phrasing import first_few, listed, rough
from vrcheck.subjects._saved_runs import journal_at

Simulate = Callable[[np.random.Generator], tuple[Any, Any]]
Fit = Callable[[np.random.Generator, Any], Any]
Quantities = Callable[[Any, Any], Any]
Named = dict[str, Array]
_UNNAMED = "theta"  # parameters that come in no dict


class Table(NamedTuple):
    """Each has a row for each fit and a column for each scalar. ``kept`` counts thinned draws."""

    rank: Array
    kept: Array
    effective: Array
    truth: Array
    median: Array


class Fits:
    """The first simulation fixes the names and the shapes. ``labels`` has the parameters first."""

    def __init__(
        self, simulate: Simulate, fit: Fit, quantities: Quantities | None, rng: np.random.Generator
    ) -> None:
        self._simulate = arguments.function("simulate", simulate)
        self._fit = arguments.function("fit", fit)
        self._quantities = quantities
        parameters, data = self._simulated(rng)
        self._shapes = _shapes(_named(parameters, _UNNAMED, "simulate"))
        if not (labels := _labels(self._shapes)):
            raise EstimatorError(f"simulate returned no parameters: {arguments.show(parameters)}.")
        self.parameters = len(labels)
        self._derived: dict[str, tuple[int, ...]] = {}
        if quantities is not None:
            arguments.function("quantities", quantities)
            self._derived = _shapes(self._computed(parameters, data))
        self.labels = labels + _labels(self._derived)
        #: What the latest fit in this process returned beside the parameters.
        self.unjudged: list[str] = []

    def run(self, rng: np.random.Generator, n: int) -> Array:
        """A row of the ``Table``, flattened, and then the count of ``unjudged`` variables."""
        parameters, data = self._simulated(rng)
        named = _named(parameters, _UNNAMED, "simulate")
        truth = _flat(named, self._shapes, "simulate", finite=True)
        if self._quantities is not None:
            truth = np.append(truth, self._derive(parameters, data))
        draws = self._draws(called("fit(rng, data)", self._fit, rng, data), parameters)
        lead = next(x.shape[:2] for x in draws.values())
        columns = np.concatenate([x.reshape(*lead, -1) for x in draws.values()], axis=2)
        _refuse_unusable(columns, self.labels, "The draws of fit", finite=True)
        if self._quantities is not None:
            each = (_like(parameters, draws, index) for index in np.ndindex(lead))
            derived = np.array([self._derive(one, data) for one in each])
            columns = np.concatenate([columns, derived.reshape(*lead, -1)], axis=2)
        rows = []
        for j, chains in enumerate(np.moveaxis(columns, 2, 0)):
            kept = thinned(chains, effective := effective_draws(chains))
            located = (truth[j], np.median(chains)) if j < self.parameters else (0.0, 0.0)
            rows.append([rank(truth[j], kept, rng), len(kept), effective, *located])
        return np.append(np.transpose(rows), len(self.unjudged))

    def table(self, runs: Array) -> Table:
        return Table(*np.split(runs[:, :-1], len(Table._fields), axis=1))

    def _simulated(self, rng: np.random.Generator) -> tuple[Any, Any]:
        result = called("simulate(rng)", self._simulate, rng)
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise EstimatorError(
                f"simulate(rng) returned {arguments.show(result)}, and must return "
                "(parameters, data)."
            )
        return result[0], result[1]

    def _computed(self, parameters: Any, data: Any) -> Named:
        assert self._quantities is not None
        result = called("quantities(parameters, data)", self._quantities, parameters, data)
        return _named(result, "quantity", "quantities")

    def _derive(self, parameters: Any, data: Any) -> Array:
        """A log likelihood may be −inf, which has a rank like any other value."""
        return _flat(self._computed(parameters, data), self._derived, "quantities", finite=False)

    def _draws(self, result: Any, parameters: Any) -> Named:
        """Of each parameter, with the shape (chain, draw, ...)."""
        result = getattr(result, "posterior", result)
        if chained := hasattr(result, "data_vars"):
            variables = result.data_vars.items()
            result = {name: x.transpose("chain", "draw", ...).values for name, x in variables}
            if not isinstance(parameters, Mapping) and len(result) == 1:
                (result,) = result.values()
        found = _named(result, _UNNAMED, "fit")
        if missing := [name for name in self._shapes if name not in found]:
            has = f"It has {listed(list(found))}." if found else "It is empty."
            raise EstimatorError(
                f"fit returned no draws of {listed(missing)}. "
                + (has if isinstance(result, Mapping) else "It must return a dict of draws.")
            )
        self.unjudged = [name for name in found if name not in self._shapes]
        draws = {name: found[name] if chained else found[name][None] for name in self._shapes}
        first = next(iter(draws))
        for name, x in draws.items():
            if x.ndim < 2 or x.shape[2:] != self._shapes[name] or not x.shape[1]:
                due = ", ".join(["chains"] * chained + ["draws", *map(str, self._shapes[name])])
                raise EstimatorError(
                    f"fit returned shape {found[name].shape} for {name}, which has shape "
                    f"{self._shapes[name]}. It must return shape ({due}), with at least one draw."
                )
            if x.shape[:2] != draws[first].shape[:2]:
                raise EstimatorError(
                    f"fit returned {x.shape[1]} draws of {name}, and {draws[first].shape[1]} of "
                    f"{first}. It must return as many of each."
                )
        return draws


def _named(value: Any, default: str, source: str) -> Named:
    found = {}
    for name, part in value.items() if isinstance(value, Mapping) else [(default, value)]:
        if (x := real_numbers(part.detach() if hasattr(part, "detach") else part)) is None:
            raise EstimatorError(
                f"{source} returned {arguments.show(part)} for {name}, not real numbers."
            )
        found[str(name)] = x.copy()
    return found


def _shapes(named: Named) -> dict[str, tuple[int, ...]]:
    return {name: x.shape for name, x in named.items()}


def _labels(shapes: Mapping[str, tuple[int, ...]]) -> list[str]:
    return [label for name, shape in shapes.items() for label in entry_names(name, shape)]


def _flat(named: Named, shapes: Mapping[str, tuple[int, ...]], source: str, finite: bool) -> Array:
    if _shapes(named) != shapes:
        raise EstimatorError(
            f"{source} returned the shapes {_shapes(named)}, and at first {shapes}. They must stay."
        )
    values = np.concatenate([np.empty(0), *(named[name].ravel() for name in shapes)])
    if not np.isfinite(values).all():
        _refuse_unusable(values, _labels(shapes), f"The results of {source}", finite)
    return values


def _refuse_unusable(values: Array, labels: list[str], what: str, finite: bool) -> None:
    if (bad := ~np.isfinite(values) if finite else np.isnan(values)).any():
        where = tuple(np.argwhere(bad)[0])
        raise EstimatorError(f"{what} hold {values[where]} for {labels[where[-1]]}.")


def _like(parameters: Any, draws: Named, index: tuple[int, ...]) -> Any:
    """One draw in the form of the true parameters. Integers stay integers, so they can index."""

    def one(name: str, true: Any) -> Any:
        x = draws[name][index]
        integers = isinstance(true, int) or "int" in str(getattr(true, "dtype", ""))
        return x.astype(np.int64) if integers and np.all(x == np.rint(x)) else x.copy()

    if isinstance(parameters, Mapping):
        return {name: one(str(name), true) for name, true in parameters.items()}
    return one(_UNNAMED, parameters)


TOO_NARROW = Cause(
    "too-narrow",
    "the posterior is narrower than its own errors",
    "Look for data counted twice, a variance taken for an SD, a prior other than the simulated "
    "one, a chain that is stuck, or an approximation that drops correlations.",
)
TOO_WIDE = Cause(
    "too-wide",
    "the posterior is wider than its own errors",
    "Look for data left out, a variance taken for an SD, or a prior wider than the simulated one.",
)
SHIFTED = Cause(
    "shifted",
    "the posterior lies to one side of the true values",
    "Look for a lost Jacobian, a short burn-in, or a prior other than the simulated one.",
)
_SHAPES = {
    TOO_NARROW.code: "crowd both tails",
    TOO_WIDE.code: "crowd the centre",
    SHIFTED.code: "lean to one side",
}

# _MOST_LEFT_OUT: test_the_fits_that_are_left_of_many_slow_ones_do_not_fail
_MOST_LEFT_OUT = 0.1  # of the fits, beyond which the rest do not speak for the model
# _BY_CHANCE: test_one_short_fit_in_a_hundred_is_chance
_BY_CHANCE = 0.02  # of the fits: the effective size of a short, sound chain is that noisy
_MORE_DRAWS = Step("Return more draws, or a chain that mixes faster. Do not sort them.")
_QUANTITIES = "Give quantities=, such as the log likelihood, which a fit must get from its data."


def check_posterior(
    simulate: Simulate,
    fit: Fit,
    *,
    runs: int = 300,
    quantities: Quantities | None = None,
    save_runs: str | os.PathLike[str] | None = None,
    resume: bool = False,
    **options: Unpack[Keywords],
) -> Report:
    """Check that true parameters have uniform ranks among the draws from their posteriors.

    Each run draws parameters from the prior, simulates data, and fits them. The draws are thinned
    by their effective sample size. A pass needs enough fits to catch a normal posterior of half or
    twice its SD. If ``tolerance`` is given, it must instead put the normal scores of the ranks that
    near to a mean of 0 and a root mean square of 1.

    Args:
        simulate: ``simulate(rng)`` returns ``(parameters, data)``. The parameters are a number, an
            array, or a dict of those.
        fit: ``fit(rng, data)`` returns draws from the posterior in the order made: the form of the
            parameters with a first axis, or an ArviZ result.
        runs: How many fits to make.
        quantities: ``quantities(parameters, data)`` returns a number, an array or a dict to rank
            too. It is called for the truth and for each draw. The log likelihood is a good choice.
        save_runs: A file to write each fit's ranks to as it finishes.
        resume: Whether to go on from that file.
        **options: The shared keywords.

    Returns:
        A report with the findings ``ranks`` and ``draws``, and without ``quantities``,
        ``follows_data``.
    """
    runs = arguments.integer("runs", runs, minimum=2)
    resolved = Options.resolve(options, ["runs", "quantities", "save_runs"], max_calls=runs)
    fits = Fits(simulate, fit, quantities, pilot_rng(resolved))
    settings = {"simulate": arguments.name_of(simulate)}
    settings |= {"quantities": arguments.name_of(quantities)} if quantities else {}
    saved = {**settings, "fit": arguments.name_of(fit), "of": fits.labels, "seed": resolved.seed}
    journal = journal_at(save_runs, saved, resume=arguments.flag("resume", resume))
    with Runner("check_posterior", resolved, journal=journal) as runner:
        stream = runner.composed(fit, fits.run, 1)
        runner.grow({stream: runs})
        table = fits.table(stream.runs.values)
        usable = table.effective >= FEWEST_EFFECTIVE
        ranks = {
            j: Ranks(table.rank[used, j], table.kept[used, j])
            for j, used in enumerate(usable.T)
            if used.sum() > 1
        }
        found, shown = _uniform(
            ranks, len(usable), fits, resolved, options.get("tolerance") is not None
        )
        findings = [found, _enough_draws(table, fits.labels)]
        if quantities is None:
            findings.append(_follows_data(table))
        if (more := np.flatnonzero(stream.runs.values[:, -1])).size:
            if not fits.unjudged:  # that fit was made by a worker, or saved
                stream.subject.runs(int(more[0]), int(more[0]) + 1)
            findings.append(_unjudged(fits.unjudged))
        charts = [_chart(ranks[shown], fits.labels[shown], found)] if ranks else []
        return runner.report(findings, {**settings, "runs": runs}, charts)


_finding = partial(Finding, "ranks", basis=Basis.CALIBRATED, unit="root mean square normal score")


def _uniform(
    ranks: Mapping[int, Ranks], made: int, fits: Fits, options: Options, stated: bool
) -> tuple[Finding, int]:
    """The finding, and the column that it is about. A fault in a parameter is told there."""
    if not ranks:
        return _finding(Verdict.INCONCLUSIVE, "too few fits have enough draws to be ranked."), 0
    rate = options.false_fail / len(fits.labels)
    refuted = [j for j in ranks if ranks[j].p <= rate]
    failed = [j for j in refuted if len(ranks[j].values) >= (1 - _MOST_LEFT_OUT) * made]
    j = min([j for j in failed if j < fits.parameters] or failed or ranks, key=lambda j: ranks[j].p)
    worst, label = ranks[j], fits.labels[j]
    z = normal_z(options.false_pass / 2)
    figures = {"value": float(np.mean(worst.scores**2)) ** 0.5, "interval": worst.intervals(z)[1]}
    finding = partial(_finding, **figures, details={"parameter": label, "p": worst.p})
    if failed:
        others = [fits.labels[k] for k in failed if k != j]
        more = f"The ranks are not uniform for {first_few(others)} either." if others else ""
        found = finding(Verdict.FAIL, Message(_seen(worst, label), more))
        found = amend(found, failed=[fits.labels[k] for k in failed])
        if j >= fits.parameters:
            step = "Check how the parameters depend on each other, and that the fit uses all data."
            return amend(found, "No parameter fails alone.", Step(step)), j
        return blame(found, *_causes(worst), rivals=False), j
    if refuted:
        why = (
            "But many fits were left out, and a chain that has seen too little can look well mixed."
        )
        return finding(Verdict.INCONCLUSIVE, Message(_seen(worst, label), why, _MORE_DRAWS)), j

    means, spreads = np.transpose([each.intervals(z) for each in ranks.values()], (1, 0, 2))
    count = min(len(each.values) for each in ranks.values())
    which = label if len(ranks) == 1 else f"each of {len(ranks)} quantities"
    showed = (
        f"The ranks of {which} in {count} fits have normal scores with a mean of "
        f"{means.min():+.2f} to {means.max():+.2f} and a root mean square of {spreads.min():.2f} "
        f"to {spreads.max():.2f}, where 0 and 1 are right."
    )
    if stated:
        off = max(np.abs(means).max(), np.abs(spreads - 1).max())
        # Twice the half-width leaves room for the estimate's own error.
        enough = max((2 * z / options.tolerance) ** 2, 2 * count)
        needed, aim = count if off <= options.tolerance else enough, "meet the tolerance"
    else:
        fewest = min(ranks.values(), key=lambda each: float(np.mean(1 / each.draws)))
        needed = fits_needed(fewest.draws, rate, options.false_pass)
        aim = "catch a posterior of half or twice its SD"
    if count < needed:
        # The count depends on the draws, and so may be a little larger next time.
        runs = rough(1.1 * needed * made / count)
        step = Step(f"About runs={runs} would {aim}.")
        return finding(Verdict.INCONCLUSIVE, Message(showed, step)), j
    limit = Limit("That is an average over the prior, in which opposite errors can cancel.")
    if worst.p * len(ranks) > WARNING_RATE:
        return amend(finding(Verdict.PASS, Message(showed, limit)), showed=showed), j
    warning = f"There is a sign of a fault, too faint for a fail: {_seen(worst, label)}"
    message = Message(showed, Caveat(warning), Step("Raise runs."), limit)
    return amend(finding(Verdict.WARN, message), showed=showed, warning=warning, tolerated=True), j


def _seen(ranks: Ranks, label: str) -> str:
    """The share that shows most of the test that speaks loudest."""
    n, (near, far) = len(ranks.values), ranks.p_spread()
    if 2 * min(near, far) <= min(ranks.p_shift, len(LEVELS) * ranks.p_levels.min()):
        due = 0.9 if far < near else 0.5
        share = np.mean(np.abs(ranks.values - 0.5) < due / 2)
        place = f"within the posterior's central {due:.0%} interval"
    else:
        i = int(np.argmin(ranks.p_levels))
        share, place = ranks.below[i] / n, f"below the posterior's {LEVELS[i]:.0%} quantile"
    return f"the true value of {label} lies {place} in {share:.1%} of {n} fits."


def _causes(ranks: Ranks) -> list[Cause]:
    """A shift also moves the scores away from 0, and a large one presses them together."""
    signs = (
        (ranks.p_spread(centred=True)[1], TOO_NARROW),
        (ranks.p_spread()[0], TOO_WIDE),
        (ranks.p_shift, SHIFTED),
    )
    return [cause for p, cause in sorted(signs) if p < DOUBT_RATE]


def _enough_draws(table: Table, labels: list[str]) -> Finding:
    finding = partial(Finding, "draws", basis=Basis.RULE_OF_THUMB, unit="effective draws")
    short = np.sum(table.effective < FEWEST_EFFECTIVE, axis=0)
    j, total = int(np.argmax(short)), len(table.effective)
    if short[j] <= _BY_CHANCE * total:
        least = float(np.median(table.effective, axis=0).min())
        few = f" For {labels[j]}, {short[j]} of {total} had too few, and are left out."
        showed = f"A typical fit has {least:.0f} effective draws or more.{few * bool(short[j])}"
        return finding(Verdict.PASS, showed, value=least, details={"showed": showed})
    others = [label for k, label in enumerate(labels) if short[k] and k != j]
    message = Message(
        f"there are fewer than {FEWEST_EFFECTIVE} effective draws of {labels[j]} in {short[j]} of "
        f"{total} fits, which are left out of its ranks.",
        f"So are some fits for {first_few(others)}." if others else "",
        _MORE_DRAWS,
    )
    verdict = Verdict.INCONCLUSIVE if short[j] > _MOST_LEFT_OUT * total else Verdict.WARN
    value, details = float(np.median(table.effective[:, j])), {"parameter": labels[j]}
    return finding(verdict, message, value=value, details=details)


def _follows_data(table: Table) -> Finding:
    """The prior itself has uniform ranks. But its draws know nothing of the true values."""
    from scipy.stats import rankdata

    finding = partial(Finding, "follows_data", basis=Basis.CALIBRATED, unit="rank correlation")
    n, count = table.truth.shape
    a, b = (rankdata(x, axis=0) - (n + 1) / 2 for x in (table.truth, table.median))
    sizes = np.linalg.norm(a, axis=0) * np.linalg.norm(b, axis=0)
    best = float(np.max(np.sum(a * b, axis=0) / np.where(sizes > 0, sizes, 1)))
    if best * math.sqrt(n - 1) > normal_z(WARNING_RATE / count):
        showed = (
            f"Posterior medians follow the true values, with a correlation of up to {best:.2f}."
        )
        return finding(Verdict.PASS, showed, value=best, details={"showed": showed})
    message = Message(
        "the draws are not seen to follow the data: no posterior median correlates with its true "
        "value.",
        "A fit that returns the prior has uniform ranks too.",
        Step(_QUANTITIES),
    )
    return finding(Verdict.WARN, message, value=best)


def _unjudged(names: list[str]) -> Finding:
    message = Message(
        f"the fit also returns {first_few(names) or 'other variables'}, with no true value.",
        Step("Return those from simulate to have them judged, or leave them out of the draws."),
    )
    return Finding("unjudged", Verdict.WARN, message, details={"keys": names}, basis=Basis.EXACT)


def _chart(ranks: Ranks, label: str, found: Finding) -> Chart:
    from scipy.stats import binom

    n, x = len(ranks.values), np.linspace(0, 1, 101)
    # By Bonferroni, uniform ranks keep within it at all the tested levels.
    low, high = (end / n - x for end in binom.interval(1 - 0.05 / len(LEVELS), n, x))
    series = [
        Series("line", "ranks", x, np.sort(ranks.values).searchsorted(x, "right") / n - x),
        Series("band", "chance (95%)", x, low=low, high=high, role="reference"),
        Series("level", "uniform", y=[0], role="reference"),
    ]
    shape = _SHAPES[found.causes[0]] if found.causes else "among the posterior's draws"
    title = f"The ranks of the true {label} {shape}"
    return Chart("ranks", title, "quantile of the posterior", "excess of true values below", series)
