"""Steering one subject: a search of each component, and the proof of what it finds."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._types import Interval, Mask
from vrcheck.engine import Options
from vrcheck.evidence._moments import noise
from vrcheck.report import Chart, Finding, Verdict
from vrcheck.report._finding import PASSED, Message, Step
from vrcheck.steering import _findings as findings
from vrcheck.steering._calls import Caller, OutOfBudget, Spent, guarded
from vrcheck.steering._findings import Fault, Tail, harmful_draws
from vrcheck.steering._scores import (
    SMALLER_N,
    Scores,
    Unreachable,
    averages,
    follows_its_draws,
    one_run,
    one_score,
    refuse_unsteerable,
    whole_runs,
)
from vrcheck.steering._splitting import (
    ERROR,
    Met,
    Route,
    Search,
    Target,
    search_faults,
    search_tails,
)
from vrcheck.steering._unseen import (
    ACCEPTED,
    REJECTED,
    SEEN,
    Figures,
    Sample,
    exceeds,
    in_a_run,
    reaches,
    root_mean_square,
)
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._subject import Subject
from vrcheck.subjects._workers import count_workers
from vrcheck.subjects.functions._row import Row

MAX_CALLS = 500_000
_MOST_COMPONENTS = 16  # each has a search of its own
_CLEAR = 30.0  # the excess of an SD over its bound at which two or three repeats prove it
_CLOSE = 1.5  # a ratio of the two bounds on the reach, from which more plain runs gain little
_LARGE = 0.5  # SDs of a run: an unseen part of the mean from which its size is not known


@dataclass(frozen=True)
class Component:
    """What steering found of one column of the runs. Its figures are good to a factor of 5.

    Attributes:
        variance: The whole variance of a run, unseen scores included.
        variance_ratio: That variance, over the one without them.
        fill: What unseen scores could add to a typical run's mean. An end is infinite on a side
            where they hold much, since a search may then have found only a part.
    """

    column: int
    verdict: Verdict
    variance: float
    variance_ratio: float
    fill: Interval


@dataclass(frozen=True)
class Steering:
    """``components`` leaves out those that steering could not judge, and ``tails`` says why."""

    tails: Finding
    finite: Finding
    charts: tuple[Chart, ...]
    calls: int
    components: tuple[Component, ...]


class _NoAverage(Exception):
    """An extreme score did not move a run as it would move an average."""


def steer(
    subject: Subject,
    runs: Runs,
    options: Options,
    *,
    false_fail: float | None = None,
    max_calls: int = MAX_CALLS,
) -> Steering:
    """Steer the subject, of which ``runs`` are some plain ones that are all finite.

    ``options`` gives ``jobs`` and ``max_seconds``, which starts now, and ``false_fail`` unless a
    share of it is given. Code that cannot be steered raises UsageError.
    """
    refuse_unsteerable(subject)
    spent = Spent(max_calls, time.time() + (options.max_seconds or math.inf))
    wanted = np.ones(runs.values.shape[1], bool) if runs.where is None else runs.where
    chosen = _chosen(runs, wanted)
    # Each component can fail in two findings.
    rate = (false_fail or options.false_fail) / (2 * int(chosen.sum()))
    work = _Work(subject, runs, chosen, spent, rate, count_workers(options.jobs))
    obstacle = ""
    try:
        work.run()
    except OutOfBudget as limit:
        stopped = f"steering stopped at {limit}, after {spent.calls:,} calls."
        lost = f"Of those, {spent.dropped:,} ran on or asked for a huge array." * bool(
            spent.dropped
        )
        obstacle = Message(stopped, lost, Step(f"Raise {limit}."))
    except Unreachable as reason:
        obstacle = Message(*reason.args)
    except MemoryError:
        obstacle = Message("the search's draws do not fit in memory.", SMALLER_N)
    limits = findings.Limits(obstacle, spent.dropped, spent.unsteered, int(wanted.sum()))
    tails, charts = findings.tails(work.tails, runs, subject.n, limits)
    # A search whose check the budget cut short has shown harm, or else nothing.
    judged = [t for t in work.tails if t.verdict in PASSED or t.figures.variance_ratio > ACCEPTED]
    return Steering(
        tails,
        findings.finite(work.faults, runs, limits, spent.fault),
        charts,
        spent.calls,
        tuple(_component(tail) for tail in judged if not tail.doubt),
    )


def _chosen(runs: Runs, wanted: Mask) -> Mask:
    """Of too many, those whose runs are least like normal ones: constant, or with an outlier."""
    columns = np.flatnonzero(wanted)
    values = runs.values[:, columns]
    distances = np.abs(values - np.median(values, axis=0))
    with np.errstate(all="ignore"):
        evenness = np.nan_to_num(distances.mean(axis=0) / distances.max(axis=0))
    chosen = np.zeros(len(wanted), bool)
    chosen[columns[np.argsort(evenness, kind="stable")[:_MOST_COMPONENTS]]] = True
    return chosen


def _suspect(figures: Figures) -> bool:
    """Whether the true ratio may be a rejected one."""
    return not figures.variance_ratio < REJECTED / ERROR


def _component(tail: Tail) -> Component:
    figures = tail.figures
    suspect = tail.verdict not in PASSED
    largest = max(map(abs, figures.sides))
    low, high = (
        math.copysign(math.inf, part)
        if abs(part) > _LARGE * figures.seen_sd or (suspect and abs(part) == largest > 0)
        else ERROR * part
        for part in figures.sides
    )
    variance = figures.whole_sd * figures.whole_sd
    return Component(tail.column, tail.verdict, variance, figures.variance_ratio, (low, high))


def _unproved(chance: float) -> Verdict:
    if chance >= findings.FAULT_FAILS:
        return Verdict.INCONCLUSIVE
    return Verdict.WARN if chance >= findings.FAULT_WARNS else Verdict.PASS


def _suggested(column: int, met: Met, count: float, smooth: bool) -> Fault:
    """What stands if no search for faults finds that one again."""
    chance = float(in_a_run(met.chance, count))
    return Fault(column, _unproved(chance), chance, met.fault, followed=smooth)


class _Work:
    """It holds what has been found so far, which a budget may cut short."""

    def __init__(
        self, subject: Subject, runs: Runs, chosen: Mask, spent: Spent, rate: float, workers: int
    ) -> None:
        self._runs, self._chosen, self._rate, self._workers = runs, chosen, rate, workers
        first = Row(runs.values[0], labels=runs.labels, epsilon=runs.epsilon)
        self._whole = Caller(subject.at(subject.n, subject.stream), first, spent, math.inf)
        self._fresh = np.random.default_rng([subject.seed, subject.stream, subject.n])
        self.tails: list[Tail] = []
        self.faults: list[Fault] = []

    def run(self) -> None:
        spent, chosen, fresh = self._whole.spent, self._chosen, self._fresh
        with guarded(memory=False):
            whole, numbers = whole_runs(self._whole, fresh)
            scores = one_score(whole, chosen, fresh)
        try:
            if scores is not None:
                spent.dropped = 0  # those were calls at sizes, or on draws, that do not fit
                return self._judge(scores)
        except _NoAverage:
            self.tails, self.faults = [], []
        spent.dropped = 0
        with guarded(memory=False):
            scores = one_run(whole, numbers, chosen, fresh)
        return self._judge(scores)

    def _judge(self, scores: Scores) -> None:
        with guarded():
            smooth = follows_its_draws(scores, self._chosen, self._fresh)
        for column in map(int, np.flatnonzero(self._chosen)):
            centre = float(np.median(scores.values[:, column]))
            target = Target(scores.caller, column, centre, ERROR * SEEN / scores.count)
            search = self._search(scores, target)
            self.faults.append(_suggested(column, search.met, scores.count, smooth))
            if search.met.fault:
                self.faults[-1] = self._fault(scores, target) or self.faults[-1]
            self.tails.append(tail := self._undecided(scores, search))
            self.tails[-1] = tail = self._decided(tail, scores, search)
            if tail.verdict != Verdict.FAIL and (doubt := self._doubt(tail, smooth)):
                self.tails[-1] = replace(tail, verdict=Verdict.INCONCLUSIVE, doubt=doubt)
            elif tail.verdict == Verdict.INCONCLUSIVE and tail.branches and not search.met.fault:
                # Such a search mixes slowly. Another spends the rate that no test of a fault did.
                again = self._search(scores, target)
                if again.met.fault:
                    self.faults[-1] = _suggested(column, again.met, scores.count, smooth)
                tail = self._decided(self._undecided(scores, again), scores, again)
                if tail.verdict == Verdict.FAIL:
                    self.tails[-1] = tail

    def _search(self, scores: Scores, target: Target) -> Search:
        with guarded():
            rounding = noise(abs(target.centre), self._runs.epsilon)
            search = search_tails(target, self._fresh, rounding)
        self._verify(scores, search)
        return search

    def _undecided(self, scores: Scores, search: Search) -> Tail:
        column, centre = search.route.target.column, search.route.target.centre
        rounding, size = noise(abs(centre), self._runs.epsilon), scores.caller.subject.n
        sample = Sample.of(search.chances, search.values, centre, scores.count, rounding)
        tail = Tail(column, Verdict.INCONCLUSIVE, sample, sample.figures(), search.depth, size)
        return replace(tail, branches=len(scores.caller.counts) > 1)

    def _verify(self, scores: Scores, search: Search) -> None:
        """Code may average ordinary scores, and clip or drop the extreme ones."""
        if scores.count == 1 or search.example is None:
            return
        points, spent = [search.example.point, *scores.points[:2]], scores.whole.spent
        dropped, column = spent.dropped, np.arange(len(self._chosen)) == search.route.target.column
        with guarded(memory=False):
            if not averages(scores, points, column, self._fresh):
                raise _NoAverage
        spent.dropped = dropped

    def _seed(self) -> int:
        return int(self._fresh.integers(2**63))

    def _draws(self, search: Search) -> str:
        with guarded():
            return harmful_draws(search.route.target, search.example, self._fresh)

    def _fault(self, scores: Scores, target: Target) -> Fault | None:
        least = findings.FAULT_WARNS / scores.count
        with guarded():
            search = search_faults(target, self._fresh, least / ERROR)
        found = float(search.chances[np.isnan(search.values)].sum())
        if not found or search.example is None:
            return None
        self._verify(scores, search)
        chance = float(in_a_run(found, scores.count))
        verdict, what = _unproved(chance), search.example.fault
        self.faults[-1] = fault = Fault(target.column, verdict, chance, what, self._draws(search))
        test = math.sqrt(least), self._rate, self._seed(), self._workers
        if verdict == Verdict.INCONCLUSIVE and exceeds(search.route, 0.0, *test)[0]:
            return fault._replace(verdict=Verdict.FAIL)
        return fault

    def _decided(self, tail: Tail, scores: Scores, search: Search) -> Tail:
        """A score may be unseen although the search gives it ``ERROR`` times the chance."""
        column, sample, figures = tail.column, tail.sample, tail.figures
        worst = sample.figures(ERROR)
        if not (_suspect(figures) or _suspect(worst)):
            return self._unsuspected(tail, figures, search)
        centre = float(np.median(self._runs.values[:, column]))
        test = self._rate / 2, self._seed(), self._workers
        for reach in reaches(scores.whole, column, centre, *test):
            # The other scores of a run can hide so much of a large one.
            seen = scores.count * (reach.low + 2 * worst.seen_sd + sample.rounding)
            if not _suspect(sample.figures(ERROR, seen)):
                return self._unsuspected(tail, sample.figures(1.0, seen), search)
            # The SD without unseen scores is at most the reach, and so is the centre's error.
            high = max(reach.high, noise(abs(centre), self._runs.epsilon))
            bound = math.sqrt(ACCEPTED + 1) * high
            if figures.whole_sd > _CLEAR * bound or reach.high < _CLOSE * reach.low:
                break
        figures = figures if _suspect(figures) else worst
        tail = replace(tail, figures=figures, draws=self._draws(search), plain_runs=reach.runs)
        if not figures.whole_sd > bound:
            return tail
        root = bound * math.sqrt(scores.count)
        test = self._rate / 2, self._seed(), self._workers
        proved, repeats = exceeds(_shortened(search.route, sample, root), centre, root, *test)
        return replace(tail, verdict=Verdict.FAIL if proved else tail.verdict, repeats=repeats)

    def _unsuspected(self, tail: Tail, figures: Figures, search: Search) -> Tail:
        if figures.variance_ratio <= ACCEPTED:
            return replace(tail, verdict=Verdict.PASS, figures=figures)
        verdict = Verdict.INCONCLUSIVE if tail.branches else Verdict.WARN
        return replace(tail, verdict=verdict, figures=figures, draws=self._draws(search))

    def _doubt(self, tail: Tail, smooth: bool) -> str:
        """Why a search that found no harm cannot be trusted, if it cannot."""
        values, sample = self._runs.values[:, tail.column], tail.sample
        if not smooth:
            return findings.ROUGH
        if not (sample.values.any() or values.any()):
            return findings.ALL_ZERO
        # Plain runs that vary far more than the search allows have met something that it has not.
        mean = tail.figures.seen_mean + tail.figures.unseen_mean
        spread = root_mean_square(np.full(len(values), 1 / len(values)), values - np.median(values))
        allowed = ERROR * tail.figures.whole_sd + noise(abs(mean), self._runs.epsilon)
        return findings.MISSED if tail.verdict == Verdict.PASS and spread > allowed else ""


def _shortened(route: Route, sample: Sample, root: float) -> Route:
    """Without the stages beyond those that hold ample evidence against ``root``."""
    sizes = np.abs(sample.values - sample.centre)
    first = route.stages[0].level if route.stages else 0.0
    for count, stage in enumerate(route.stages, 1):
        held = (first < sizes) & (sizes <= stage.level)
        ample = root_mean_square(sample.chances[held], sizes[held]) > _CLEAR * root
        if ample and stage.stretch == 1:
            return route._replace(stages=route.stages[:count])
    return route
