"""The status of each setting. Whether its mean disagrees is left to the claims of ``validate``."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.checks._judging import judge_given
from vrcheck.checks.sweep._survey import Draws, Survey, survey
from vrcheck.checks.sweep._trend import steepest
from vrcheck.claims._means import agreement, unbiased
from vrcheck.claims._truth import Truth
from vrcheck.engine import Given, Options
from vrcheck.evidence._regions import Regions
from vrcheck.report import Finding, Verdict
from vrcheck.report._finding import PASSED
from vrcheck.report._phrasing import component_name, region_name
from vrcheck.report._sweep import Status
from vrcheck.subjects._runs import Runs

# The share of an array's components at which a sound setting may be unsteady, though not starved.
# Among many, some always lie at the edge of what can be judged.
_FRINGE = 0.1
# The common answer stands if this many settings hold it for each one that does not.
_MAJORITY = 2
# The share of false_fail that goes to trends, where there can be one.
_FOR_TRENDS = 0.5
# Evidence that is too weak for a fail can still withhold the pass. Its p-value must be within the
# first factor of false_fail, or its e-value within the second, which comes to about the same.
# Neither rate is let above the third.
_P_LEEWAY, _E_LEEWAY, _MOST_RATE = 10, 1000, 0.01
_WORTH_A_TEST = 3.0  # standard errors, below which a trend is no evidence at any rate


class Objection(NamedTuple):
    """Evidence against any common answer, though no single setting is shown to disagree.

    ``kind`` is a trend along the ``rows``, or one mean that lies above the answer, or apart.
    """

    kind: Literal["trend", "above", "apart"]
    rows: list[int]
    column: int
    fails: bool = False


class Standing(NamedTuple):
    """A status, the reason for it and the column that shows it.

    ``tested`` is the finding of the claim on its mean. An ``alarming`` doubt may be a fault.
    """

    status: Status
    why: str = ""
    column: int = 0
    tested: Finding | None = None
    alarming: bool = False

    @property
    def refuted(self) -> bool:
        return self.tested is not None and self.tested.verdict == Verdict.FAIL


def _none_sound(standings: Sequence[Standing], why: str) -> list[Standing]:
    """So that none is the best."""
    doubtful = Standing(Status.DOUBTFUL, why)
    return [doubtful if each.status == Status.SOUND else each for each in standings]


class Panel:
    """The settings that have enough runs, judged together."""

    def __init__(
        self,
        runs: Sequence[Runs],
        lines: Sequence[Sequence[int]],
        n: int,
        known: Truth,
        dof: float | None,
        options: Options,
    ) -> None:
        self.runs, self.has_truth = runs, known.value is not None
        #: Whether the settings turned out to have no common answer.
        self.disputed = False
        self.objection: Objection | None = None
        self._lines, self._n, self._dof, self._options = lines, n, dof, options
        self.regions = regions = Regions(runs[0].shape)
        targets = known.for_runs(runs[0])
        self._allowed, self._atol = regions.sums(np.array([targets.allowed, targets.atol]))
        self._rtol = known.rtol
        draws = [
            Draws(r.values, r.errors, dof or np.fmin.reduce(r.dofs, initial=np.inf), r.epsilon)
            for r in runs
        ]
        truth = None if targets.value is None else regions.sums(targets.value[None])[0]
        level = np.median([r.values.mean(axis=0) for r in runs], axis=0)
        sizes = regions.sums(np.abs(level if targets.value is None else targets.value)[None])[0]
        self._tolerance = self._atol + (known.rtol or 0.0) * sizes
        self.survey: Survey = survey(
            draws, regions, lines, truth, self._allowed + self._tolerance / 2
        )

    def place(self, column: int) -> str:
        """Where in an array, to end a phrase; nothing for a plain number."""
        runs = self.runs[0]
        if not runs.shape:
            return ""
        if column < runs.values.shape[1]:
            return f" in {component_name(runs.component(column) or (), runs.labels)}"
        return f" in {region_name(self.regions.box(column), runs.shape, runs.labels)}"

    def checked(self) -> Mask:
        """The columns in which a steady mean has something to be compared with."""
        return np.asarray(self.survey.steady.sum(axis=0) >= (1 if self.has_truth else 2))

    def standings(self, among: int) -> list[Standing]:
        """``false_fail`` is split ``among`` all settings; or all pairs, as runs chose the pairs."""
        tests = among if self.has_truth else math.comb(among, 2)
        lines = [line for line in self._lines if len(line) > 2]
        share = (1 - _FOR_TRENDS if lines else 1) / max(tests, 1)
        rate = self._options.false_fail * share
        standings = [self._standing(row, rate) for row in range(len(self.runs))]
        if all(each.status != Status.DISAGREES for each in standings):
            self.objection = trend = self._trend(lines)
            if not (trend and trend.fails):
                self.objection = self._above() or trend or self._apart(standings, share)
        if self.objection:
            return self._overruled(standings, self.objection)
        sound = np.array([each.status == Status.SOUND for each in standings])
        outvoted = False
        for row, each in enumerate(standings):
            if not each.refuted:
                continue
            steady, suspect = (m[:, each.column] for m in (self.survey.steady, self.survey.suspect))
            needed = _MAJORITY * max(suspect.sum(), 1)
            if not self.has_truth and np.sum(steady & ~suspect) < needed:
                self.disputed = True
                return self._without_answer(standings)
            holders = np.sum(sound & self.survey.could_show(row, each.column))
            outvoted |= each.status == Status.DISAGREES and bool(holders < needed)
        if outvoted:
            return _none_sound(standings, "too few settings hold the answer to trust any")
        return standings

    def _doubting(self, leeway: float) -> float:
        return min(leeway * self._options.false_fail, _MOST_RATE)

    def _trend(self, lines: Sequence[Sequence[int]]) -> Objection | None:
        """Two means that may each be off the truth by the slack may differ by twice that."""
        found, slacks = self.survey, 2 if self.has_truth else 1
        slack = slacks * (self._allowed + self._tolerance / 2)
        trends = [each for line in lines if (each := steepest(found, line, slack))]
        if not trends or (trend := max(trends, key=lambda each: each.z)).z < _WORTH_A_TEST:
            return None
        rows, column = trend.rows, trend.column
        sides = trend.sides([self.column(row, column) for row in rows])

        def refuted(rate: float) -> bool:
            share = _FOR_TRENDS / len(lines)
            return self._judge(sides, column, rate * share, slacks).verdict == Verdict.FAIL

        trusted = found.vouched[rows, column].all() and self._unbroken(rows[0], rows[-1:], column)
        if trusted and refuted(self._options.false_fail):
            return Objection("trend", rows, column, fails=True)
        return Objection("trend", rows, column) if refuted(self._doubting(_E_LEEWAY)) else None

    def _above(self) -> Objection | None:
        """Missed rare scores make a mean low in size, so it is the answer that may be starved."""
        above = self.survey.above
        row, column = map(int, np.unravel_index(above.argmin(), above.shape))
        if above[row, column] * above.size < self._doubting(_P_LEEWAY):
            return Objection("above", [row], column)
        return None

    def _apart(self, standings: Sequence[Standing], share: float) -> Objection | None:
        """A steady mean that nearly fails, and that starvation does not explain."""
        for row, each in enumerate(standings):
            if each.alarming and each.tested and not self.excuse(row, each.column):
                rate = self._doubting(_E_LEEWAY) * share
                if self._test(row, each.column, rate).verdict == Verdict.FAIL:
                    return Objection("apart", [row], each.column)
        return None

    def _overruled(self, standings: list[Standing], objection: Objection) -> list[Standing]:
        kind, rows, column, fails = objection
        self.disputed = True
        found = _none_sound(standings, "the settings may have no common answer")
        why = {
            "trend": "its mean is part of a trend",
            "above": "its mean lies beyond the answer",
            "apart": "its mean seems off",
        }[kind] + self.place(column)
        for row in rows:
            found[row] = Standing(Status.DISAGREES if fails else Status.DOUBTFUL, why, column)
        return found

    def _without_answer(self, standings: list[Standing]) -> list[Standing]:
        """Neither side has a majority, so both disagree."""
        unknown = Standing(Status.DOUBTFUL, "the settings have no common answer")
        found = [each if each.refuted else unknown for each in standings]
        for each in (each for each in standings if each.status == Status.DISAGREES):
            source = self.survey.source[each.column]
            if found[source].status != Status.DISAGREES:
                found[source] = each._replace(tested=None)
        return found

    def _standing(self, row: int, rate: float) -> Standing:
        found = self.survey
        tests = {column: self._test(row, column, rate) for column in self._shortlist(row)}
        if failed := [c for c, finding in tests.items() if finding.verdict == Verdict.FAIL]:
            column = min(failed, key=lambda each: bool(self.excuse(row, each)))
            whose = "the truth" if self.has_truth else "others"
            why = f"its mean differs from {whose}{self.place(column)}"
            if not self.excuse(row, column):
                return Standing(Status.DISAGREES, why, column, tests[column])
            return Standing(Status.DOUBTFUL, why, column, tests[column], alarming=True)
        judged = found.source >= 0
        if (starved := found.starved[row] & (judged | ~judged.any())).any():
            return self._missing(Status.STARVED, row, starved)
        if (misses := found.misses[row] & judged).any():
            return self._missing(Status.DOUBTFUL, row, misses)._replace(alarming=True)
        if (where := self._unsteady(row)) is not None:
            how = "most runs are the same" if found.tied[row, where] else "its runs are not steady"
            if found.isolated[row, where]:
                how = "it lies beyond unsteady settings, and is low"
            return Standing(Status.DOUBTFUL, how + self.place(where), where)
        for column, finding in tests.items():
            if found.suspect[row, column]:
                why = f"its mean seems off{self.place(column)}, by too little to fail"
                return Standing(Status.DOUBTFUL, why, column, finding, alarming=True)
            if finding.verdict not in PASSED:
                why = f"its mean is not shown to agree{self.place(column)}"
                return Standing(Status.DOUBTFUL, why, column, finding)
        return Standing(Status.SOUND, tested=next(iter(tests.values()), None))

    def excuse(self, row: int, column: int) -> str:
        """Why a steady mean that differs may yet be starved, and what would tell; or nothing."""
        found, source = self.survey, int(self.survey.source[column])
        if not found.vouched[self._compared(row, column), column].all():
            return "so few runs may look steady by luck. Raise runs."
        others = [source]
        if self.has_truth:
            right = found.steady[:, column] & ~found.suspect[:, column]
            others = np.flatnonzero(right).tolist()
        if not self._unbroken(row, others, column):
            return "unsteady settings lie between, so one side may be starved. Add settings there."
        return ""

    def _unbroken(self, row: int, others: Sequence[int], column: int) -> bool:
        """Whether steady settings lead to one of the others, or no line does."""
        unbroken = [
            self.survey.steady[
                [each for each in line if min(row, other) < each < max(row, other)], column
            ].all()
            for line in self._lines
            if row in line
            for other in others
            if other in line
        ]
        return not unbroken or any(unbroken)

    def _missing(self, status: Status, row: int, columns: Mask) -> Standing:
        """It names a single component if it can, and of those the worst."""
        coverage = self.survey.coverage[row]
        single = np.arange(len(columns)) < self.runs[row].values.shape[1]
        column = int(np.lexsort((coverage, ~single, ~columns))[0])
        count = len(self.runs[row])
        held = f"{round(coverage[column] * count)} of {count}"
        if self.runs[row].errors is None or not single[column]:
            why = f"{held} runs come near the answer"
        else:
            why = f"{held} intervals hold the answer"
        others = int(np.sum(columns & single)) - 1
        more = f", and too few in {others:,} more" if others > 0 else ""
        return Standing(status, why + self.place(column) + more, column)

    def _unsteady(self, row: int) -> int | None:
        """A column that it should be steady in and is not, if there are too many of those."""
        steady = self.survey.steady & ~self.survey.isolated
        rivals = steady.sum(axis=0)
        wanted = np.flatnonzero(rivals >= np.clip(rivals.max(), 1, 2))
        if not len(wanted):
            return 0
        finest = wanted[wanted < self.regions.scale_of(int(wanted[0])).span.stop]
        lacking = finest[~steady[row, finest]]
        return int(lacking[0]) if len(lacking) > _FRINGE * len(finest) else None

    def _shortlist(self, row: int) -> list[int]:
        """The columns nearest to a fail, with and without error bars, and furthest from a pass."""
        found = self.survey
        columns = np.flatnonzero(found.steady[row] & ((found.source != row) | self.has_truth))
        singles = columns[columns < self.runs[row].values.shape[1]]
        z = found.z[row]
        scores = [(part, z[part]) for part in (singles, columns[len(singles) :])]
        if self._options.own_units:
            with np.errstate(divide="ignore"):
                reach = (found.gap[row] + 3 * found.gap_error[row])[singles]
                scores.append((singles, reach / self._tolerance[singles]))
        worst = {int(part[score.argmax()]) for part, score in scores if len(part)}
        return sorted(worst, key=lambda column: -z[column])

    def _compared(self, row: int, column: int) -> list[int]:
        return [row] if self.has_truth else [row, int(self.survey.source[column])]

    def _test(self, row: int, column: int, rate: float) -> Finding:
        """Whether that mean is the truth, or that of the setting which gives the common answer."""
        runs = [self.column(each, column) for each in self._compared(row, column)]
        return self._judge(runs, column, rate)

    def _judge(self, runs: Sequence[Runs], column: int, rate: float, slacks: int = 1) -> Finding:
        """One set of runs against the truth, or two against each other."""
        count = min(map(len, runs))
        sources = [Given(each.first(count), self._n) for each in runs]
        truth = np.asarray(self.survey.answer[column]) if len(runs) == 1 else None
        atol = np.asarray(slacks * self._atol[column]) if self._options.own_units else None
        allowed = np.asarray(slacks * self._allowed[column])
        known = Truth(truth, np.zeros(()), allowed, None, atol, self._rtol and slacks * self._rtol)
        targets = known.for_runs(sources[0].runs)
        if truth is not None:
            claim = unbiased(sources[0], targets, dof=self._dof)
        else:
            claim = agreement(sources[0], sources[1], targets, dof=self._dof)
        rate *= self.regions.share(column)
        return judge_given([claim], replace(self._options, false_fail=rate, runs=count))[0]

    def column(self, row: int, column: int) -> Runs:
        """As the runs of a plain number. A block has no error bars."""
        runs = self.runs[row]
        errors: Array | None = None
        if runs.errors is not None and column < runs.errors.shape[1]:
            errors = runs.errors[:, [column]]
        values = self.regions.column(runs.values, column)[:, None]
        return replace(runs, values=values, errors=errors, shape=(), labels=None)
