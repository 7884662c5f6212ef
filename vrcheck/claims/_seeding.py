"""The claim ``seeding``: the same seed repeats, and other seeds give other, uncorrelated runs.

Generators of different runs are independent by construction; integer seeds need not be. Some code
gives one and the same run for all seeds above a limit. Seeds are scattered at random, so without a
limit the runs that tie are no likelier to have the largest seeds than any others.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.claims._components import MANY, Components
from vrcheck.claims._truth import Target, sample_of
from vrcheck.engine import Claim, Experiment, Judgement, Said
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.evidence._plan import FEWEST_FOR_A_SPREAD, RARE, Plan
from vrcheck.evidence._quantities import Average, Doubt, Fact, Quantity, Withholds
from vrcheck.evidence._shape import Sample
from vrcheck.evidence._ties import recycled, shared_period
from vrcheck.report import Verdict
from vrcheck.report._finding import Message, Step
from vrcheck.report._phrasing import between, figure, option
from vrcheck.subjects._seeds import Role
from vrcheck.subjects._stream import Stream
from vrcheck.subjects.functions._row import Row
from vrcheck.words._finding import shown

# _SMALL_SEEDS: corpus "fault/float16 sum"
_SMALL_SEEDS = 8  # enough to refute hundreds of ties, at the default false_fail


class SeedLimit(NamedTuple):
    """The ``ties`` runs with a seed of ``above`` or more equal ``run``. Seed ``below`` differs."""

    evidence: float  # the log of a likelihood ratio
    below: int
    above: int
    ties: int
    run: int
    only: bool  # no run with a smaller seed is the same


def evidence_of_limit(tied: Mask, most: float = 1.0) -> float:
    """Against runs that each tie with one chance, of at ``most`` that much, whatever their seed.

    ``tied`` says which runs are the same as the first, from the largest seed down.
    """
    runs, ties, top = len(tied), int(tied.sum()), int(np.argmin(tied))
    chance = min(ties / runs, most)
    values = math.floor(1 / chance)  # so many could be that common
    by_chance = math.log(values) + ties * math.log(chance) + (runs - ties) * math.log1p(-chance)
    # Starker patterns than this one add to its chance, about as much again.
    evidence = -by_chance - math.log(2)
    if ties > top:  # counts tie below the limit too, in any number and any order
        rest = runs - top
        orders = math.lgamma(rest + 2) - math.lgamma(ties - top + 1) - math.lgamma(runs - ties + 1)
        evidence -= orders + math.log(runs)
    return evidence


def repeats_run(stream: Stream, run: int, seed: int) -> bool | None:
    """Whether a call with that seed gives that run. None if it gives no estimate."""
    row, runs = stream.subject.with_seed(seed), stream.runs
    if not isinstance(row, Row) or np.shape(row.value) != runs.shape:
        return None
    row = row.in_order(runs.labels) if row.labels and runs.labels else row
    same = np.ravel(row.value).astype(runs.values.dtype) == runs.values[run]
    return bool(np.all(same if runs.where is None else same[runs.where.ravel()]))


class LimitSearch:
    """``most_chance`` bounds the chance that a given run comes again, where others never tie."""

    def __init__(
        self, experiment: Experiment, main: Stream, most_chance: Callable[[int, Mask], float]
    ) -> None:
        self._experiment, self._main, self._most_chance = experiment, main, most_chance
        self._small: list[bool] | None = None
        self._last: tuple[int, SeedLimit | None] = 0, None

    def found(self) -> SeedLimit | None:
        """From the runs so far. All components ask, and get one answer."""
        count = len(self._main.runs)
        if count != self._last[0] and self._main.subject.takes("seed"):
            self._last = count, self._search()
        return self._last[1]

    def _search(self) -> SeedLimit | None:
        values = self._main.runs.values
        seeds = np.array(self._main.subject.seeds(0, len(values)))
        order = np.argsort(-seeds)
        run, seeds = int(order[0]), seeds[order]
        if len(values) < 2 or np.any(values[order[1]] != values[run]):
            return None
        same = np.all(values == values[run], axis=1)
        tied, most = same[order], self._most_chance(run, same)
        if np.count_nonzero(~tied) < _SMALL_SEEDS and tied[: tied.sum()].all():
            small = self._small_seeds(run)  # few seeds, or none, fall below a low limit
            if small and seeds[-1] > len(small):
                tied, seeds = (
                    np.append(tied, small[::-1]),
                    np.append(seeds, range(len(small), 0, -1)),
                )
        if tied.all():
            return None
        top = int(np.argmin(tied))
        ends = int(seeds[top]), int(seeds[top - 1])
        return SeedLimit(evidence_of_limit(tied, most), *ends, top, run, not tied[top:].any())

    def _small_seeds(self, run: int) -> list[bool]:
        """Whether seeds 1, 2, ... tie with that run, up to the first that does."""
        if self._small is None:
            self._small = []
            while len(self._small) < _SMALL_SEEDS and self._experiment.spare_call():
                same = repeats_run(self._main, run, len(self._small) + 1)
                self._small.append(same is not False)
                if self._small[-1]:
                    break
        return self._small


_NO_FIGURES = dict.fromkeys(("value", "interval", "accepted", "rejected")) | {"unit": ""}
_COMMON_LIMIT = 900_000_000


def _say_seeding(j: Judgement) -> Said:
    facts = j.quantity.facts
    if "unrepeated" in facts:
        twice = "{} gave {}, then {}.".format(*facts["unrepeated"])
        return Said(Message("the same seed does not repeat.", twice))
    if "limit" in facts:
        return _limit(facts["limit"], sure=j.verdict == Verdict.FAIL)
    if "period" in facts:
        return Said(f"seeds that differ by a multiple of {facts['period']:,} give the same run.")
    if j.verdict == Verdict.SKIPPED:
        return Said("one run has nothing to be compared with.")
    measure, figures = shown(j).within((-1, 1)), {}
    if "stuck" in facts:
        seen = "every run is the same, though its error bar says that runs vary."
    elif "identical" in facts:
        fault = "ignored or too large" if facts["integer"] else "ignored"
        seen = f"every run is the same, as in a zero-variance scheme, or where the seed is {fault}."
    elif j.look.plan.few and j.verdict == Verdict.PASS:
        seen, figures = "the runs differ from each other.", _NO_FIGURES
    else:
        who = "neighbouring seeds" if facts["neighbours"] else "successive runs"
        value = min(max(measure.value, -1.0), 1.0)
        seen = f"{who} have a correlation of {figure(value, 2)} {between(measure)}."
        figures = {"value": value, "interval": measure.interval}
    if j.verdict == Verdict.FAIL:
        return Said(seen, {"identical": "identical" in facts}, figures)
    repeat = "The same seed repeats." if facts["repeated"] else "No call was spent on a repeat."
    repeat = repeat if facts["seeded"] else "It takes no seed, so no run repeats."
    return Said(Message(seen, repeat if j.verdict == Verdict.PASS else ""), {}, figures)


def _limit(limit: Any, *, sure: bool) -> Said:
    seen = (
        f"the {limit.ties:,} runs with a seed of {limit.above:,} or more are all the same, and "
        f"seed {limit.below:,} gives another."
    )
    if limit.below <= _COMMON_LIMIT < limit.above:
        seen = Message(seen, f"Pythia and LAMMPS take seeds only up to {_COMMON_LIMIT:,}.")
    if not sure:
        keyword = option("max_seed", limit.below)
        step = Step(f"If the code limits its seeds, give {keyword}.")
        seen = Message(seen, "That is short of a fail.", step)
    return Said(seen, {"seed_limit": limit.below}, _NO_FIGURES)


# _REPEATS: corpus "held-out fault/log_outside_support"
_REPEATS = 8  # runs that are made again, unless calls are dear
# _FEW_EVENTS: corpus "runs=30/fixed_seed"
_FEW_EVENTS = 2.0  # −log of the chance that a count comes again, below which it may await an event
_CHANCE_TIES = 20  # ties whose seeds may share a divisor by chance, beyond what the rate allows


class _Seeded(Components):
    """Seeds reach all components alike, so a few that vary stand for a large array."""

    def __init__(self, main: Stream, repeats: Stream, *, named: bool) -> None:
        super().__init__([main])
        self._main, self._repeats, self._named = main, repeats, named

    def component(self, column: int) -> tuple[int, ...] | None:
        return super().component(column) if self._named else None

    def keep_up(self) -> None:
        pass

    def left_out(self) -> Sequence[int]:
        return ()

    def optional(self, column: int) -> bool:
        return False

    def shortlist(self) -> Sequence[int]:
        if self.size <= MANY:
            return self.indices
        first, again = self._main.runs.values[:4], self._repeats.runs.values[:1]
        varying = np.flatnonzero(np.ptp(first, axis=0))
        spaced = varying[:: len(varying) // 8 + 1].tolist() if len(varying) else [0]
        return [*spaced, int(np.argmax(np.abs(again - first[0])))] if len(again) else spaced


def seeding(
    experiment: Experiment, main: Stream, targets: Sequence[Target], *, named: bool = True
) -> Claim:
    """It makes the first runs again at once. Code that takes ``seed`` gets neighbouring ones."""
    subject, source, budget = main.subject, main, experiment.planned
    if subject.takes("seed") and not budget:
        source = experiment.stream(subject.estimator, subject.n, Role.NEIGHBOURS)
    repeats = experiment.stream(subject.estimator, subject.n, Role.REPEATS)
    count = experiment.options.runs - budget if budget else _REPEATS
    # Each comes again after an odd number of calls, since kept state often repeats in two.
    if subject.seeded and count and experiment.grow({repeats: 1}):
        experiment.grow({main: max(count, 2)}, more=True)
        experiment.grow({repeats: count})
    columns = _Seeded(main, repeats, named=named)
    limits = LimitSearch(experiment, main, functools.partial(_most_chance_of_a_tie, main))

    def quantity(column: int, plan: Plan) -> Quantity:
        if (run := _unrepeated(main, repeats, column)) is not None:
            twice = (float(each.runs.values[run, column]) for each in (main, repeats))
            return Fact(against=math.inf, facts={"unrepeated": (subject.label(run), *twice)})
        if limit := limits.found():
            against = limit.evidence - math.log(columns.share(column))  # one test serves them all
            if against >= plan.fail_threshold or (budget and limit.evidence >= plan.pass_threshold):
                return Fact(against=against, facts={"limit": limit, "main": main})
        if period := _period(main, column, plan):
            return Fact(against=math.inf, facts={"period": period})
        facts = {"repeated": len(repeats.runs), "seeded": subject.seeded}
        facts["integer"] = subject.takes("seed")
        runs, target = source.runs, targets[column]
        sample = sample_of(runs, column, target.magnitude(runs.values[:, column], None))
        if not sample.sd:
            return _all_the_same(sample, target, subject.n, facts | {"identical": True})
        doubts = []
        if streams := recycled(main.runs.values[:, column]):
            reason = f"only {streams:,} distinct values occur, evenly and on no lattice"
            doubts.append(Doubt("recycled", Withholds.SILENCE, reason))
        tie_breakers = np.random.default_rng([subject.seed, column]).random(len(sample))
        return Average(
            scores=serial_scores(sample.values, tie_breakers),
            bounds=(-3.0, 3.0),
            rare=None,
            guard=True,
            doubts=tuple(doubts),
            facts=facts | {"neighbours": source is not main},
        )

    return Claim(
        "seeding",
        [source],
        quantity,
        (-0.03, 0.03),
        (-0.3, 0.3),
        words=_say_seeding,
        unit="rank correlation of neighbouring runs",
        columns=columns,
        kind="seeding",
        exact=True,
        incidental=True,
    )


def serial_scores(values: Array, tie_breakers: Array) -> Array:
    """Scores within ±3 whose mean is the rank correlation between each run and the next.

    With ties broken at random, independent runs rank as a random permutation, whatever their
    distribution. Its own correlation, −1/runs, is taken out.
    """
    runs = len(values)
    ranks = np.empty(runs)
    ranks[np.lexsort((tie_breakers, values))] = (np.arange(runs) + 0.5) / runs - 0.5
    return 12 * ranks[:-1] * ranks[1:] + 1 / runs


def _all_the_same(sample: Sample, target: Target, n: int, facts: dict[str, int]) -> Fact:
    """That is a fault if their error bar says that runs vary, and they are not the truth."""
    errors, value, count = sample.errors, sample.mean, len(sample)
    on_truth = target.value is not None and abs(value - target.value) <= sample.noise
    if (
        errors is None
        or not sample.has_bars
        or np.ptp(errors)
        or on_truth
        or count < FEWEST_FOR_A_SPREAD
    ):
        return Fact(holds=True, value=0.0, passable=count > 1, facts=facts)
    each = _against_a_tie(value, errors[0], n)
    return Fact(
        against=(count - 1) * each,
        value=1.0,
        rare=RARE if each < _FEW_EVENTS else None,
        doubts=(Doubt("few-ties", Withholds.PASS, "so few counts may tie by chance"),),
        facts=facts | {"stuck": True},
    )


def _against_a_tie(value: float, error: float, n: int) -> float:
    """A count of k hits, or of k misses among n, comes again with a chance near 1/√(2πk)."""
    sharpness = min(abs(value) / error, 1e100) or 1.0
    return max(math.log(math.sqrt(math.tau) * min(sharpness, n / sharpness)), 1.0)


def _most_chance_of_a_tie(main: Stream, run: int, same: Mask) -> float:
    """That run is no common one if its error bar says that runs vary, and all the others do."""
    values, errors = main.runs.values, main.runs.errors
    if errors is None or min(same.sum(), (~same).sum()) < FEWEST_FOR_A_SPREAD:
        return 1.0
    column = int(np.argmax(errors[run]))
    others, bars = values[~same, column], errors[same, column]
    if not bars[0] or np.ptp(bars) or len(np.unique(others)) < len(others):
        return 1.0
    return math.exp(-_against_a_tie(float(values[run, column]), float(bars[0]), main.subject.n))


def _unrepeated(main: Stream, repeats: Stream, column: int) -> int | None:
    """The first run that came out otherwise, beyond what the order of a sum can change."""
    if not (count := len(repeats.runs)):
        return None
    first, again = (each.runs.values[:count, column] for each in (main, repeats))
    spread = np.ptp(main.runs.values[: max(count, 4), column])
    margin = SINGLE_ROUND_OFF * spread + moments.noise(np.abs(first).max(), main.runs.epsilon)
    differ = np.flatnonzero(np.abs(first - again) > margin)
    return int(differ[0]) if len(differ) else None


def _period(main: Stream, column: int, plan: Plan) -> int:
    """The modulus to which the estimator cuts its seed, if ties show one; else 0."""
    subject, values = main.subject, main.runs.values[:, column]
    if not subject.takes("seed") or len(np.unique(values)) == len(values):
        return 0
    seeds = subject.seeds(0, len(values))
    ties, period = shared_period(values, seeds)
    return period if period > 1 and ties > 2 * plan.fail_threshold + _CHANCE_TIES else 0
