"""``check_same_distribution``: do two samplers, or two arrays of draws, follow one law?"""

import math
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError, InputError, UsageError
from vrcheck.base._integrand import real_numbers
from vrcheck.base._libraries import BATCH, entry_names, law_of
from vrcheck.base._proposal import Proposal
from vrcheck.base._types import Array
from vrcheck.checks._runner import Runner, pilot_rng
from vrcheck.claims._invariance import crossings
from vrcheck.claims._same_distribution import (
    RESIDUE,
    DrawRegions,
    SameDistribution,
    same_distribution,
)
from vrcheck.densities._draw_shape import inflation
from vrcheck.engine import Keywords, Options
from vrcheck.estimators._user_calls import called
from vrcheck.report import Basis, Chart, Finding, Report, Series, Verdict, amend
from vrcheck.report._finding import Limit, Message, Step
from vrcheck.report._phrasing import rounded_up

_NAME, _CHECK = "same_distribution", "check_same_distribution"
# _PILOT: test_arrays_say_what_they_rule_out
_PILOT = 8 * BATCH  # draws of each
# _PILOT_SHARE: test_a_short_array_is_enough_beside_a_sampler
_PILOT_SHARE = 8  # one draw in so many of an array places the regions
# _OUTNUMBERS: test_a_short_array_is_enough_beside_a_sampler
_OUTNUMBERS = 10  # a sampler makes so many draws for each of an array's, which leaves little noise
_MOST_DRAWS = 2**20
# _VACUOUS: test_arrays_say_what_they_rule_out
_VACUOUS = 0.25  # a gap that cannot tell a chance of a quarter from twice that
_MOST_AXES = 1000


class Draws:
    """One side of the comparison. Its draws are flattened, and ``shape`` is that of one."""

    def __init__(self, side: str, given: Any, rng: np.random.Generator) -> None:
        self.fixed, self.single, self._given = False, False, given
        self.law = law_of(given)
        self.name = self.law.name if self.law else arguments.name_of(getattr(given, "dist", given))
        if isinstance(given, Proposal):
            self._given, self.name = given.sample, arguments.name_of(given.sample)
        elif hasattr(given, "rvs"):
            kind = type(getattr(given, "dist", given)).__name__
            self.name = kind.removesuffix("_gen").removesuffix("_frozen")
        elif not (self.law or callable(given) or hasattr(given, "icdf")):
            self.fixed, self.name = True, "an array"
        self._label = f"{side}={self.name}" if not self.fixed else side
        self.shape: tuple[int, ...] | None = None
        if self.fixed:
            self.first = self._checked(given, None)
            return
        self.first = self.sample(rng, _PILOT)
        a, b = self.first[:BATCH], self.first[BATCH : 2 * BATCH]
        if np.array_equal(a, b) and np.mean(np.any(a[1:] != a[:-1], axis=1)) > _VACUOUS:
            raise EstimatorError(f"{self._label} repeats its draws. Draw from the given rng.")

    def sample(self, rng: np.random.Generator, m: int) -> Array:
        """Every call asks for one size, so that compiled code is compiled once."""
        calls = range(-(-m // BATCH))
        batches = (called(self._label, self._batch, rng) for _ in calls)
        return np.concatenate([self._checked(batch, BATCH) for batch in batches])[:m]

    def _batch(self, rng: np.random.Generator) -> Any:
        if self.law:
            return self.law.sample(rng, BATCH)
        if hasattr(self._given, "rvs"):
            return self._given.rvs(size=BATCH, random_state=rng)
        if hasattr(self._given, "icdf"):
            return self._given.sample(BATCH, rng=rng)
        return self._given(rng, BATCH)

    def _checked(self, drawn: Any, m: int | None) -> Array:
        error = InputError if self.fixed else EstimatorError
        drawn = drawn.detach() if hasattr(drawn, "detach") else drawn
        if np.ma.is_masked(drawn):
            raise error(f"The draws of {self._label} are masked. Pass only those that count.")
        if (x := real_numbers(drawn)) is None or not x.ndim or not x.size:
            raise error(
                f"{self._label} gave {arguments.show(drawn)}, not an array of draws. Each side is "
                "sample(rng, m), a distribution, or an array with a row for each draw."
            )
        self.shape = x.shape[1:] if self.shape is None else self.shape
        if x.shape != (due := (m or len(x), *self.shape)):
            hint = f"shape {due}" if x.shape[1:] != self.shape else f"a first axis of {m}"
            raise error(f"{self._label} returned shape {x.shape} for {m} draws, and needs {hint}.")
        self.single |= np.asarray(drawn).dtype.name == "float32"
        if np.isnan(x := x.reshape(len(x), -1)).any():
            name = entry_names("x", self.shape)[np.argwhere(np.isnan(x))[0, 1]]
            raise error(f"The draws of {self._label} hold nan for {name}.")
        return x.copy()


def check_same_distribution(new: Any, old: Any, **options: Unpack[Keywords]) -> Report:
    """Check that two samplers draw from one distribution. Neither needs a density.

    They are compared on half-lines of each axis, on corners of pairs of axes, along slanted
    directions and by distance from the centre. For two samplers, a pass rules out a difference of
    ``tolerance / 10`` in the chance of any such region, and less in the tails. With an array, a
    pass says what its draws rule out, and must meet that bound only if ``tolerance`` is given.

    Args:
        new: A function ``sample(rng, m)``, a distribution of SciPy, PyTorch or NumPyro, a
            :class:`~vrcheck.Proposal`, or an array with a row for each independent draw. One draw
            is a number or an array.
        old: The same, for the code to compare with.
        **options: The shared keywords. One call is 1,024 draws of each sampler, and ``max_calls``
            is 10,000 by default.

    Returns:
        A report with the finding ``same_distribution``.
    """
    resolved = Options.resolve(options, max_calls=10_000)
    rng = pilot_rng(resolved)
    ours, theirs = Draws("new", new, rng), Draws("old", old, rng)
    shape, other = ours.shape or (), theirs.shape or ()
    if [size for size in shape if size > 1] != [size for size in other if size > 1]:
        raise UsageError(f"One draw of new has shape {shape}, and one of old has shape {other}.")
    if math.prod(shape) > _MOST_AXES:
        raise UsageError(
            f"One draw has shape {shape}, and may have at most {_MOST_AXES} numbers. The first "
            "axis must count the draws. Compare a part or a summary of larger ones."
        )
    place = partial(DrawRegions, names=entry_names("x", shape), single=ours.single or theirs.single)
    if ours.fixed or theirs.fixed:
        return _on_arrays(ours, theirs, place, resolved, options.get("tolerance") is not None)
    regions = place(np.concatenate([ours.first, theirs.first]))

    def run(rng: np.random.Generator, m: int) -> Array:
        return crossings(regions, theirs.sample(rng, m), ours.sample(rng, m))

    run.__name__ = f"{ours.name} against {theirs.name}"
    with Runner(_CHECK, resolved) as runner:
        stream = runner.composed(run, run, BATCH)
        claim = SameDistribution(stream, regions)
        findings = runner.judge(claim.claim(_NAME, same_distribution))
        (before, after), error = claim.shares(), claim.means().scores.error
        named = None if findings[0].verdict == Verdict.PASS else claim.worst()
        return runner.report(findings, {}, [_chart(regions, named, after, before, error)])


def _on_arrays(
    new: Draws, old: Draws, place: "partial[DrawRegions]", options: Options, stated: bool
) -> Report:
    """Some draws place the regions, and the rest meet Fisher's exact test in each."""
    from scipy.stats import hypergeom

    rng, calls = pilot_rng(options, 1), 0
    size = min(len(side.first) for side in (new, old) if side.fixed)
    pilots, rests, dependent = [], [], []
    for name, side in ("new", new), ("old", old):
        x = side.first
        if not side.fixed:
            calls = min(-(-min(_OUTNUMBERS * size, _MOST_DRAWS) // BATCH), options.max_calls)
            x = side.sample(rng, calls * BATCH)
        finite = x[np.isfinite(x).all(axis=1)]
        if len(finite) >= 64 and inflation(finite) > 1:  # it needs as many
            dependent.append(name)
        pilot, rest = np.split(rng.permutation(x), [min(len(x) // _PILOT_SHARE, _PILOT)])
        pilots.append(pilot)
        rests.append(rest)
    if size < _PILOT_SHARE:
        raise InputError(f"An array has {size} draws, which are too few. It needs a row for each.")
    regions, (n, m) = place(np.concatenate(pilots)), map(len, rests)
    a, b = (
        sum(regions.inside(x[i : i + _PILOT]).sum(axis=1) for i in range(0, len(x), _PILOT))
        for x in rests
    )
    p = 2 * np.minimum(hypergeom.cdf(a, n + m, a + b, n), hypergeom.sf(a - 1, n + m, a + b, n))
    gaps, chance = np.asarray(a / n - b / m), (a + b) / (n + m)
    error = np.sqrt(chance * (1 - chance) * (1 / n + 1 / m))
    order = np.lexsort([-np.abs(gaps) / np.maximum(error, 1e-300), p])
    refuted = [int(i) for i in order if p[i] <= options.false_fail / len(p)]
    worst = regions.plainest(refuted or [int(order[0])])
    if dependent:
        message = Message(
            f"the draws of {' and '.join(dependent)} depend on their order, and the test needs "
            "independent ones.",
            Step("Thin a chain. Shuffle independent draws that were grouped."),
        )
        found = Finding(_NAME, Verdict.INCONCLUSIVE, message)
    elif refuted:
        share = np.asarray(b)[worst] / m
        seen, details, _ = regions.difference(worst, share + gaps[worst], share)
        found = Finding(_NAME, Verdict.FAIL, seen, details=details)
        if regions.only_round_off(refuted):
            doubt = Message(
                seen, f"There is no verdict, since {RESIDUE.reason}.", Step(RESIDUE.remedy)
            )
            found = replace(found, verdict=Verdict.INCONCLUSIVE, message=doubt)
    else:
        found = _ruled_out(gaps, n, m, options, stated)
        found = amend(found, *regions.limits())
    aside = Limit(f"Another {sum(map(len, pilots)):,} draws served only to place the regions.")
    found = replace(amend(found, aside, draws=[n, m]), value=float(np.abs(gaps).max()))
    named = worst if found.verdict == Verdict.FAIL else None
    return options.report(
        _CHECK,
        f"{new.name} against {old.name}",
        [replace(found, unit="probability")],
        calls=calls,
        settings={},
        charts=[_chart(regions, named, np.asarray(a / n), np.asarray(b / m), error)],
        basis=Basis.EXACT,
    )


def _ruled_out(gaps: Array, n: int, m: int, options: Options, stated: bool) -> Finding:
    """By Hoeffding's bound. Whether a pass is vacuous depends on the sizes, and not on luck."""
    unit = math.sqrt((1 / n + 1 / m) / 2)
    margin = unit * math.sqrt(-math.log(options.false_pass))
    planned = margin + unit * math.sqrt(math.log(2 * len(gaps) / options.false_fail))
    bound = min(float(np.abs(gaps).max()) + margin, 1.0)
    showed = (
        f"The chances of {len(gaps)} regions differ by under {bound:.2g}, in {n:,} and {m:,} draws."
    )
    aim = options.tolerance / 10 if stated else _VACUOUS
    if (bound if stated else planned) <= aim:
        found = Finding(_NAME, Verdict.PASS, showed, details={"showed": showed})
    else:
        enough = (planned / unit / aim) ** 2 / (1 - 1 / _PILOT_SHARE)
        step = Step(f"About {rounded_up(1.1 * enough)} draws of each would decide.")
        why = f"So few are not sure to fail a difference of {aim:.2g}, as a pass requires."
        found = Finding(_NAME, Verdict.INCONCLUSIVE, Message(showed, why, step))
    return replace(found, interval=(0.0, bound))


def _chart(regions: DrawRegions, named: int | None, new: Array, old: Array, error: Array) -> Chart:
    """The regions of the kind that a fail has ``named``, or else of the axis that differs most."""
    every, gaps = regions.regions, new - old

    def kind(i: int) -> list[tuple[int, bool]]:
        return [(side.view, side.below) for side in every[i]]

    axes = [i for i, sides in enumerate(every) if len(sides) == 1 and sides[0].view < regions.dim]
    worst = max(axes, key=lambda i: abs(gaps[i])) if named is None else named
    shown = [i for i in range(len(every)) if kind(i) == kind(worst)]
    if len(every[worst]) > 1:
        return _corner_chart(regions, shown[::-1], new, old, error)
    x, y, half = [every[i][0].value for i in shown], gaps[shown], 2 * error[shown]
    series = [
        Series("points", "new less old ± 2 standard errors", x, y, y - half, y + half),
        Series("level", "no difference", y=[0], role="reference"),
    ]
    if named is not None:
        at = [every[named][0].value]
        series.append(Series("points", "named in the finding", at, gaps[[named]], role="alert"))
    chosen = named is None and regions.dim > 1
    title = "New against old, on the axis that differs most" if chosen else "New against old draws"
    name = regions.names[every[worst][0].view]
    return Chart(_NAME, title, name, "excess of new draws below", series)


def _corner_chart(
    regions: DrawRegions, shown: list[int], new: Array, old: Array, error: Array
) -> Chart:
    """On a logarithmic scale, since a corner in the tails holds few draws."""
    corners = [regions.regions[i] for i in shown]
    x, y, half = np.arange(len(shown)), new[shown], 2 * error[shown]
    series = [
        Series("points", "old", x - 0.1, old[shown], role="reference"),
        Series("points", "new ± 2 standard errors of the gap", x + 0.1, y, y - half, y + half),
    ]
    ends = " and ".join(
        f"{regions.names[view]} {'below' if below else 'above'} {letter}"
        for (view, _, below), letter in zip(corners[0], "ab", strict=True)
    )
    cuts = [", ".join(f"{side.value:.3g}" for side in corner) for corner in corners]
    title = f"The draws with {ends}"
    return Chart(_NAME, title, "a, b", "share of the draws", series, ylog=True, categories=cuts)
