"""The claim ``seeding``: the same seed repeats, and other seeds give other, uncorrelated runs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._truth import AboutTargets, Target
from vrcheck.engine import Experiment, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._quantities import serial_scores, weigh_serial
from vrcheck.evidence._sequential import Evidence, Rules
from vrcheck.evidence._shape import recycled, shared_period
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, figure
from vrcheck.subjects._seeds import Role, integer_seeds
from vrcheck.subjects._stream import Stream

_REPEATS = 8


class Serial(AboutTargets):
    """Each run is uncorrelated with the next, and they are not all one and the same."""

    name = "seeding"
    unit = "rank correlation of neighbouring runs"
    accepted = (-0.03, 0.03)
    rejected = (-0.3, 0.3)
    exact = True
    neighbours = "successive runs"

    def __init__(self, source: Source, *, targets: Sequence[Target], seed: int = 0) -> None:
        super().__init__(source, targets=targets)
        self._seed = seed

    def scores(self, column: int) -> Array:
        tie_breakers = np.random.default_rng([self._seed, column]).random(self.count)
        return serial_scores(self.runs().values[:, column], tie_breakers)

    def identical(self, column: int) -> bool:
        return bool(np.ptp(self.runs().values[:, column]) == 0)

    def stuck(self, column: int) -> bool:
        """All runs are the same, though their error bar says that they vary, and not the truth."""
        runs, truth = self.runs(), self.targets[column].value
        if runs.errors is None or not self.identical(column) or np.ptp(runs.errors[:, column]):
            return False
        value, error = runs.values[0, column], runs.errors[0, column]
        noise = moments.noise(self.targets[column].magnitude(runs.values[:, column], None))
        return bool(error > noise and (truth is None or abs(value - truth) > noise))

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if self.stuck(column):
            return Evidence(self.count, 0.0, self.count - 1.0)
        if self.identical(column):
            return Evidence(self.count, math.inf, 0.0, rare=None)
        return weigh_serial(self.scores(column), self.accepted, self.rejected)

    def measure(self, column: int) -> Measure:
        if self.identical(column):
            value = float(self.stuck(column))
            return Measure(value, 0.0, (value, value))
        value = float(np.clip(self.scores(column).mean(), -1, 1))
        measure = normal_measure(value, 1 / math.sqrt(self.count), self.count)
        return replace(
            measure, interval=(max(measure.interval[0], -1), min(measure.interval[1], 1))
        )

    def describe(self, column: int, measure: Measure) -> str:
        if self.stuck(column):
            return "every run is the same, though its error bar says that runs vary"
        if self.identical(column):
            return (
                "every run is the same, as in a zero-variance scheme, or where the seed is ignored"
            )
        correlation = f"{figure(measure.value, 2)} {between(measure)}"
        return f"{self.neighbours} have a correlation of {correlation}"

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        if finding.verdict != Verdict.FAIL:
            return finding
        return amend(finding, identical=self.identical(column))


class Seeding(Serial):
    """For code that can be run: it is also asked to repeat itself, and given neighbouring seeds.

    Generators of different runs are independent by construction; integer seeds need not be.
    """

    def __init__(self, experiment: Experiment, main: Stream, *, targets: Sequence[Target]) -> None:
        subject = main.subject
        source = main
        if subject.takes("seed"):
            source = experiment.stream(subject.estimator, subject.n, Role.NEIGHBOURS)
            self.neighbours = "neighbouring seeds"
        super().__init__(source, targets=targets, seed=subject.seed)
        self._main = main
        self._repeats = experiment.stream(subject.estimator, subject.n, Role.REPEATS)
        if subject.seeded and experiment.grow({main: _REPEATS}, more=True):
            experiment.grow({self._repeats: _REPEATS})

    def columns(self) -> Sequence[int]:
        return range(len(self.targets))

    def component(self, column: int) -> tuple[int, ...] | None:
        return self._main.runs.component(column)

    def unrepeated(self, column: int) -> int | None:
        """The first run that came out otherwise, beyond what the order of a sum can change."""
        count = len(self._repeats.runs)
        if count < 2:
            return None
        first, again = (s.runs.values[:count, column] for s in (self._main, self._repeats))
        margin = 1e-3 * np.ptp(first) + moments.noise(np.abs(first).max())
        differ = np.flatnonzero(np.abs(first - again) > margin)
        return int(differ[0]) if len(differ) else None

    def _period(self, column: int, rules: Rules) -> int:
        """The modulus to which the estimator cuts its seed, if ties show one; else 0."""
        subject, values = self._main.subject, self._main.runs.values[:, column]
        if not subject.takes("seed") or len(np.unique(values)) == len(values):
            return 0
        seeds = integer_seeds(subject.seed, Role.ESTIMATOR, 0, len(values))
        ties, period = shared_period(values, seeds)
        return period if period > 1 and ties > 2 * rules.to_fail + 20 else 0

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if self.unrepeated(column) is not None or self._period(column, rules):
            return Evidence(self.count, 0.0, math.inf, rare=None)
        return super().weigh(column, rules)

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        subject = self._main.subject
        bare = replace(finding, verdict=Verdict.FAIL, value=None, interval=None)
        if (run := self.unrepeated(column)) is not None:
            first, again = (s.runs.values[run, column] for s in (self._main, self._repeats))
            message = (
                f"the same seed does not repeat. {subject.label(run)} gave {first}, then {again}."
            )
            return replace(bare, message=message)
        if period := self._period(column, rules):
            message = f"seeds that differ by a multiple of {period:,} give the same run."
            return replace(bare, message=message)
        if finding.verdict != Verdict.PASS:
            return super().explain(column, finding, measure, rules)
        words = (
            "The same seed repeats." if subject.seeded else "It takes no seed, so no run repeats."
        )
        if streams := recycled(self._main.runs.values[:, column]):
            words = f"But only {streams:,} distinct values occur, evenly and on no lattice."
            return amend(replace(finding, verdict=Verdict.WARN), words)
        return amend(finding, words)
