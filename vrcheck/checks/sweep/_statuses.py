"""The status of each setting. Whether its mean disagrees is left to the claims of ``validate``."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._types import Array, Mask
from vrcheck.checks._runner import judge_given
from vrcheck.checks.sweep._survey import (
    FEWEST_FOR_A_TREND,
    LUCKY_RUNS,
    Draws,
    Survey,
    steepest,
    survey,
)
from vrcheck.claims._means import agreement, unbiased
from vrcheck.claims._truth import Targets
from vrcheck.engine import Given, Options
from vrcheck.evidence._plan import HINT_RATE, WARNING_Z
from vrcheck.evidence._regions import Regions
from vrcheck.report import Finding, Verdict
from vrcheck.report._finding import PASSED, Message, Step
from vrcheck.report._phrasing import component_name, option, region_name
from vrcheck.report._sweep import Status
from vrcheck.subjects._runs import Runs

# The share of an array's components at which a sound setting may be unsteady, though not starved.
# Among many, some always lie at the edge of what can be judged.
# _FRINGE: test_one_unsteady_component_among_many_leaves_a_setting_sound
_FRINGE = 0.1
# The common answer stands if this many settings hold it for each one that does not.
# _MAJORITY: corpus "sweep/wrong weights, with the truth"
_MAJORITY = 2
# The share of false_fail that goes to trends, where there can be one.
# _FOR_TRENDS: corpus "sweep/wrong_weights"
_FOR_TRENDS = 0.5
# Evidence that is too weak for a fail can still withhold the pass. Its p-value must be within this
# factor of false_fail, and at least a hint.
# _LEEWAY: test_a_mean_that_nearly_fails_withholds_the_pass
_LEEWAY = 10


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
    """The settings that have enough runs, judged together.

    Those that steering has ``ruled_out`` keep that standing, and have no say in the answer.
    """

    def __init__(
        self,
        runs: Sequence[Runs],
        lines: Sequence[Sequence[int]],
        n: int,
        targets: Targets,
        dof: float | None,
        options: Options,
        *,
        takes_n: bool,
        ruled_out: Mapping[int, Standing],
    ) -> None:
        self.ruled_out = ruled_out
        self.runs, self.has_truth, self.options = runs, targets.value is not None, options
        #: None if the code does not take one, so that no advice names it.
        self.n = n if takes_n else None
        #: Whether the settings turned out to have no common answer.
        self.disputed = False
        self.objection: Objection | None = None
        #: The settings whose means were taken at their word.
        self.relied_on: list[int] = []
        self._lines, self._n, self._dof = lines, n, dof
        self._doubting = min(_LEEWAY * options.false_fail, HINT_RATE)
        self.regions = regions = Regions(runs[0].shape)
        parts = np.broadcast_arrays(targets.centre, targets.offset, targets.allowed, targets.atol)
        truth, self._offset, self._allowed, self._atol = regions.sums(np.array(parts))
        self._rtol = targets.rtol
        draws = [
            Draws(r.values, r.errors, dof or np.fmin.reduce(r.dofs, initial=np.inf), r.epsilon)
            for r in runs
        ]
        level = np.median([r.values.mean(axis=0) for r in runs], axis=0)
        sizes = regions.sums(np.abs(level if targets.value is None else targets.value)[None])[0]
        self._tolerance = self._atol + targets.rtol * sizes
        middle = truth + self._offset if self.has_truth else None
        self.survey: Survey = survey(
            draws, regions, lines, middle, self._allowed + self._tolerance / 2, ruled_out
        )
        #: The truth, or else the common answer. The survey's is the middle of what is allowed.
        self.answer: Array = truth if self.has_truth else self.survey.answer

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

    def blur(self, tested: Finding | None, column: int) -> float:
        """The least difference that this test could rule out, as a share of the answer."""
        answer = abs(float(self.answer[column]))
        if tested is None or tested.rejected is None or self.options.own_units or not answer:
            return 0.0
        return float(tested.rejected[1] * tested.details.get("sd", 0.0) / answer)

    def blurred(self, standings: Sequence[Standing]) -> Mask:
        """Where the answer is not 0, and no sound setting can tell it from twice itself."""
        found, sound = self.survey, [each for each in standings if each.status == Status.SOUND]
        reaches = [
            each.tested.rejected[1] for each in sound if each.tested and each.tested.rejected
        ]
        if self.options.own_units or not reaches:
            return np.zeros(self.regions.count, dtype=bool)
        error = np.where(self.compared(standings), found.gap_error, np.inf).min(axis=0)
        reach = min(reaches) * error * math.sqrt(found.counts.min())
        return np.asarray((WARNING_Z * error < np.abs(self.answer)) & (np.abs(self.answer) < reach))

    def compared(self, standings: Sequence[Standing]) -> Mask:
        """Where a sound setting is steady, and is not itself the source of the answer."""
        sound = np.array([each.status == Status.SOUND for each in standings])
        others = np.arange(len(sound))[:, None] != self.survey.source
        return np.asarray(sound[:, None] & self.survey.steady & (others | self.has_truth))

    def standings(self, among: int) -> list[Standing]:
        """``false_fail`` is split ``among`` all settings; or all pairs, as runs chose the pairs."""
        tests = among if self.has_truth else math.comb(among, 2)
        lines = [line for line in self._lines if len(line) >= FEWEST_FOR_A_TREND]
        share = (1 - _FOR_TRENDS if lines else 1) / max(tests, 1)
        rate = self.options.false_fail * share
        standings = [self._standing(row, rate) for row in range(len(self.runs))]
        self.relied_on = [
            row for row, each in enumerate(standings) if each.status == Status.SOUND or each.tested
        ]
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

    def _trend(self, lines: Sequence[Sequence[int]]) -> Objection | None:
        """Two means that may each be off the truth by the slack may differ by twice that."""
        found, slacks = self.survey, 2 if self.has_truth else 1
        slack = slacks * (self._allowed + self._tolerance / 2)
        trends = [each for line in lines if (each := steepest(found, line, slack))]
        if not trends:
            return None
        trend = max(trends, key=lambda each: each.z)
        rows, column = trend.rows, trend.column
        sides = trend.sides([self.column(row, column) for row in rows])

        share = _FOR_TRENDS / len(lines)

        def verdict(rate: float) -> Verdict:
            return self._judge(sides, column, rate * share, slacks).verdict

        trusted = found.surely_symmetric(rows, column, found.mean[rows, column].mean())
        trusted &= self._unbroken(rows[0], rows[-1:], column)
        if trusted and verdict(self.options.false_fail) == Verdict.FAIL:
            return Objection("trend", rows, column, fails=True)
        # Skewness may excuse a trend from a fail, and that does not earn it a pass.
        chance = math.erfc(trend.z / math.sqrt(2))
        plain = chance < self._doubting * share * self.regions.share(column)
        doubted = verdict(self._doubting)
        if doubted == Verdict.FAIL or (plain and doubted not in PASSED):
            return Objection("trend", rows, column)
        return None

    def _above(self) -> Objection | None:
        """Missed rare scores make a mean low in size, so it is the answer that may be starved."""
        above = self.survey.above
        row, column = map(int, np.unravel_index(above.argmin(), above.shape))
        if above[row, column] * above.size < self._doubting:
            return Objection("above", [row], column)
        return None

    def _apart(self, standings: Sequence[Standing], share: float) -> Objection | None:
        """A steady mean that nearly fails, and that starvation does not explain."""
        for row, each in enumerate(standings):
            if each.alarming and each.tested and not self.doubt(row, each.column):
                rate = self._doubting * share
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
        if row in self.ruled_out:
            return self.ruled_out[row]
        found = self.survey
        tests = {column: self._test(row, column, rate) for column in self._shortlist(row)}
        if failed := [c for c, finding in tests.items() if finding.verdict == Verdict.FAIL]:
            column = min(failed, key=lambda each: bool(self.doubt(row, each)))
            whose = "the truth" if self.has_truth else "others"
            why = f"its mean differs from {whose}{self.place(column)}"
            if not self.doubt(row, column):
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
            # A component that is too noisy is left to the others, and named in a warning.
            blurred = self.blur(finding, column) > 1
            if finding.verdict not in PASSED and (not blurred or column == self._sharpest(row)):
                why = "its mean is not shown to agree"
                if blurred:
                    why = "its runs cannot tell the answer from twice the answer"
                return Standing(Status.DOUBTFUL, why + self.place(column), column, finding)
        return Standing(Status.SOUND, tested=next(iter(tests.values()), None))

    def doubt(self, row: int, column: int) -> str:
        """Why a steady mean that differs may yet be starved, and what would tell; or nothing."""
        found, source = self.survey, int(self.survey.source[column])
        rows = self._compared(row, column)
        if not found.symmetric[rows, column].all():
            return Message(
                "skewed runs may be starved.", Step("Add settings that bias less, or raise n.")
            )
        if not found.surely_symmetric(
            rows, column, (found.mean[row, column] + self.answer[column]) / 2
        ):
            return Message("so few runs may look steady by luck.", self.more_runs())
        others = [source]
        if self.has_truth:
            right = found.steady[:, column] & ~found.suspect[:, column]
            others = np.flatnonzero(right).tolist()
        if not self._unbroken(row, others, column):
            step = Step("Add settings there.")
            return Message("unsteady settings lie between, so one side may be starved.", step)
        return ""

    def more_runs(self) -> str:
        """Advice that doubles each mean's precision, and leaves no room for a lucky shape."""
        runs = 4 * max(int(self.survey.counts.max()), LUCKY_RUNS)
        return Step(f"About {option('runs', runs)} would decide.")

    def _unbroken(self, row: int, others: Sequence[int], column: int) -> bool:
        """Whether steady settings lead to one of the others, or no line does."""
        unbroken = [
            self.survey.symmetric[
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
        columns = self._comparable(row)
        singles = columns[columns < self.runs[row].values.shape[1]]
        z = found.z[row]
        scores = [(part, z[part]) for part in (singles, columns[len(singles) :])]
        if self.options.own_units:
            with np.errstate(divide="ignore"):
                reach = (found.gap[row] + 3 * found.gap_error[row])[singles]
                scores.append((singles, reach / self._tolerance[singles]))
        worst = {int(part[score.argmax()]) for part, score in scores if len(part)}
        worst |= {self._sharpest(row)} if len(columns) else set()
        return sorted(worst, key=lambda column: -z[column])

    def _comparable(self, row: int) -> NDArray[np.intp]:
        found = self.survey
        return np.flatnonzero(found.steady[row] & ((found.source != row) | self.has_truth))

    def _sharpest(self, row: int) -> int:
        """The column with the least error, as a share of its answer."""
        columns = self._comparable(row)
        sizes = np.abs(self.answer[columns]) / self.survey.gap_error[row, columns]
        return int(columns[sizes.argmax()])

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
        truth, offset, allowed, atol = (
            each[[column]] for each in (self.answer, self._offset, self._allowed, self._atol)
        )
        targets = Targets(None, slacks * allowed, slacks * atol, slacks * self._rtol)
        if len(runs) == 1:
            targets = replace(targets, value=truth, offset=offset)
            claim = unbiased(sources[0], targets, dof=self._dof)
        else:
            claim = agreement(sources[0], sources[1], targets, dof=self._dof)
        rate *= self.regions.share(column)
        return judge_given([claim], replace(self.options, false_fail=rate, runs=count))[0]

    def column(self, row: int, column: int) -> Runs:
        """As the runs of a plain number. A block has no error bars."""
        runs = self.runs[row]
        errors: Array | None = None
        if runs.errors is not None and column < runs.errors.shape[1]:
            errors = runs.errors[:, [column]]
        values = self.regions.column(runs.values, column)[:, None]
        return replace(runs, values=values, errors=errors, shape=(), labels=None)
