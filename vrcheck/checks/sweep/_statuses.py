"""The status of each setting. Whether its mean disagrees is left to the claims of ``validate``."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.checks._judging import judge_given
from vrcheck.checks.sweep._survey import Draws, Survey, survey
from vrcheck.claims._means import agreement, unbiased
from vrcheck.claims._truth import Truth
from vrcheck.engine import Given, Options
from vrcheck.evidence._regions import Regions
from vrcheck.report import Finding, Verdict
from vrcheck.report._phrasing import component_name, region_name
from vrcheck.report._sweep import Status
from vrcheck.subjects._runs import Runs

# The share of an array's components at which a sound setting may be unsteady, though not starved.
# Among many, some always lie at the edge of what can be judged.
_FRINGE = 0.1
# The common answer stands if this many settings hold it for each one that does not.
_MAJORITY = 2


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
        standings = [self._standing(row, 1 / tests) for row in range(len(self.runs))]
        if self.has_truth:
            return standings
        for each in (each for each in standings if each.refuted):
            steady, suspect = (m[:, each.column] for m in (self.survey.steady, self.survey.suspect))
            if np.sum(steady & ~suspect) < _MAJORITY * max(suspect.sum(), 1):
                self.disputed = True
                return self._without_answer(standings)
        return standings

    def _without_answer(self, standings: list[Standing]) -> list[Standing]:
        """Neither side has a majority, so both disagree."""
        unknown = Standing(Status.DOUBTFUL, "the settings have no common answer")
        found = [each if each.refuted else unknown for each in standings]
        for each in (each for each in standings if each.status == Status.DISAGREES):
            source = self.survey.source[each.column]
            if found[source].status != Status.DISAGREES:
                found[source] = each._replace(tested=None)
        return found

    def _standing(self, row: int, share: float) -> Standing:
        found = self.survey
        tests = {column: self._test(row, column, share) for column in self._shortlist(row)}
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
            if finding.verdict not in (Verdict.PASS, Verdict.WARN):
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
        unbroken = [
            found.steady[
                [each for each in line if min(row, other) < each < max(row, other)], column
            ].all()
            for line in self._lines
            if row in line
            for other in others
            if other in line
        ]
        if unbroken and not any(unbroken):
            return "unsteady settings lie between, so one side may be starved. Add settings there."
        return ""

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

    def _test(self, row: int, column: int, share: float) -> Finding:
        """Whether that mean is the truth, or that of the setting which gives the common answer."""
        rows = self._compared(row, column)
        count = min(len(self.runs[each]) for each in rows)
        sources = [Given(self.column(each, column).first(count), self._n) for each in rows]
        truth = np.asarray(self.survey.answer[column]) if self.has_truth else None
        atol = np.asarray(self._atol[column]) if self._options.own_units else None
        known = Truth(
            truth, np.zeros(()), np.asarray(self._allowed[column]), None, atol, self._rtol
        )
        targets = known.for_runs(sources[0].runs)
        if self.has_truth:
            claim = unbiased(sources[0], targets, dof=self._dof)
        else:
            claim = agreement(sources[0], sources[1], targets, dof=self._dof)
        rate = self._options.false_fail * share * self.regions.share(column)
        return judge_given([claim], replace(self._options, false_fail=rate, runs=count))[0]

    def column(self, row: int, column: int) -> Runs:
        """As the runs of a plain number. A block has no error bars."""
        runs = self.runs[row]
        errors: Array | None = None
        if runs.errors is not None and column < runs.errors.shape[1]:
            errors = runs.errors[:, [column]]
        values = self.regions.column(runs.values, column)[:, None]
        return replace(runs, values=values, errors=errors, shape=(), labels=None)
