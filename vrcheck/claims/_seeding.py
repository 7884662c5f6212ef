"""The claim ``seeding``: the same seed repeats, and other seeds give other, uncorrelated runs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._targets import AboutTargets, Target
from vrcheck.engine import Experiment, Source
from vrcheck.engine._claim import MANY
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._quantities import serial_scores, weigh_serial
from vrcheck.evidence._sequential import RARE, Evidence, Rules
from vrcheck.evidence._shape import recycled, shared_period
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, component_name, figure
from vrcheck.subjects._seeds import Role, integer_seeds
from vrcheck.subjects._stream import Stream

_REPEATS = 8
_TOO_MANY_TIES = 5  # runs; fewer counts of a common event can all be the same


class Serial(AboutTargets):
    """Each run is uncorrelated with the next, and they are not all one and the same."""

    name = "seeding"
    unit = "rank correlation of neighbouring runs"
    accepted = (-0.03, 0.03)
    rejected = (-0.3, 0.3)
    exact = incidental = True
    limits = (-1, 1)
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
        noise = moments.noise(
            self.targets[column].magnitude(runs.values[:, column], None), self.epsilon
        )
        return bool(error > noise and (truth is None or abs(value - truth) > noise))

    def _surprise_of_a_tie(self, column: int) -> float:
        """A count of k hits, or of k misses among n, comes again with a chance near 1/√(2πk)."""
        runs = self.runs()
        assert runs.errors is not None
        sharpness = min(abs(runs.values[0, column]) / runs.errors[0, column], 1e100) or 1.0
        root_of_count = min(sharpness, (self.n or 1) / sharpness)
        return max(math.log(math.sqrt(math.tau) * root_of_count), 1.0)

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if self.stuck(column):
            # Only a count of a few events can tie while it waits for a rare one.
            waits = self._surprise_of_a_tie(column) < 2
            return Evidence(self.count, 0.0, self.count - 1.0, rare=RARE if waits else None)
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
        few = bool(experiment.planned)
        if subject.takes("seed") and not few:
            source = experiment.stream(subject.estimator, subject.n, Role.NEIGHBOURS)
            self.neighbours = "neighbouring seeds"
        super().__init__(source, targets=targets, seed=subject.seed)
        self._main = main
        self._repeats = experiment.stream(subject.estimator, subject.n, Role.REPEATS)
        repeats = experiment.options.runs - experiment.planned if few else _REPEATS
        if subject.seeded and repeats and experiment.grow({main: max(repeats, 2)}, more=True):
            experiment.grow({self._repeats: repeats})

    def adopt(self, rules: Rules) -> None:
        super().adopt(rules)
        self.rejected = (-1.0, 1.0) if rules.runs else self.rejected
        self.too_few = "one run has nothing to be compared with." * (rules.runs == 1)

    def shortlist(self) -> Sequence[int]:
        """Seeds reach all components alike, so a few that vary stand for a large array."""
        if len(self.targets) <= MANY:
            return self.columns()
        first, again = self._main.runs.values[:4], self._repeats.runs.values[:1]
        varying = np.flatnonzero(np.ptp(first, axis=0))
        spaced = varying[:: len(varying) // 8 + 1].tolist() if len(varying) else [0]
        return [*spaced, int(np.argmax(np.abs(again - first[0])))] if len(again) else spaced

    def place(self, column: int) -> str:
        component = self.component(column)
        return "" if component is None else component_name(component, self._main.runs.labels)

    def weigh_few(self, column: int, rules: Rules) -> Evidence:
        """Few runs can show a fault of seeding, and cannot rule out a correlation."""
        if self.count < 2:
            return Evidence(self.count, 0.0, 0.0)
        evidence = self.weigh(column, rules)
        if self.stuck(column) and self.count >= _TOO_MANY_TIES:
            for_fail = (self.count - 1) * self._surprise_of_a_tie(column)
            return Evidence(self.count, 0.0, for_fail, doubt="so few counts may tie by chance")
        return replace(evidence, for_pass=math.inf)

    def columns(self) -> Sequence[int]:
        return range(len(self.targets))

    def component(self, column: int) -> tuple[int, ...] | None:
        return self._main.runs.component(column)

    def unrepeated(self, column: int) -> int | None:
        """The first run that came out otherwise, beyond what the order of a sum can change."""
        count = len(self._repeats.runs)
        if not count:
            return None
        first, again = (s.runs.values[:count, column] for s in (self._main, self._repeats))
        spread = np.ptp(self._main.runs.values[: max(count, 4), column])
        margin = 1e-3 * spread + moments.noise(np.abs(first).max(), self._main.runs.epsilon)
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
            "The same seed repeats."
            if len(self._repeats.runs)
            else "No call was spent on a repeat."
        )
        words = words if subject.seeded else "It takes no seed, so no run repeats."
        if rules.runs and not self.identical(column):
            message = "the runs differ from each other."
            finding = Finding(self.name, finding.verdict, message, details=finding.details)
        if streams := recycled(self._main.runs.values[:, column]):
            words = f"But only {streams:,} distinct values occur, evenly and on no lattice."
            return amend(replace(finding, verdict=Verdict.WARN), words)
        return amend(finding, words)
