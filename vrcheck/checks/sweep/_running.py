"""Making the runs of every setting. One that crashes does not stop the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.checks._runner import Runner
from vrcheck.checks.sweep._settings import Setting
from vrcheck.claims._finite import finite
from vrcheck.claims._truth import Truth
from vrcheck.diagnosis._finite import diagnose_finite
from vrcheck.engine import Ending
from vrcheck.evidence._near_normal import FEWEST_FOR_A_SPREAD
from vrcheck.report import Finding, Verdict
from vrcheck.report._finding import placed
from vrcheck.report._message import Message, Step
from vrcheck.subjects._fingerprint import Fingerprint
from vrcheck.subjects._resuming import refuse_other_code
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._saved_runs import Journal
from vrcheck.subjects._seeds import FIRST_SETTING
from vrcheck.subjects._stream import Stream
from vrcheck.subjects.functions._row import Row

_GROWTH = 4  # of the runs in each round
_KEPT_ALIVE = 32  # persistent programs at once; more are started again in each round


@dataclass
class SettingRuns:
    """The runs at one setting, and the finding on what stopped them, if anything did."""

    setting: Setting
    stream: Stream
    crash: Finding | None = None
    cause: BaseException | None = None

    @property
    def runs(self) -> Runs:
        return self.stream.runs

    @property
    def usable(self) -> bool:
        return self.crash is None and len(self.runs) >= FEWEST_FOR_A_SPREAD


def make_runs(
    runner: Runner,
    settings: Sequence[Setting],
    n: int,
    journal: Journal | None,
    known: Truth,
) -> list[SettingRuns]:
    """The settings take turns, so that whatever ends the sweep leaves runs to compare."""
    samples = [
        SettingRuns(setting, runner.stream(setting.estimator, n, FIRST_SETTING + index))
        for index, setting in enumerate(settings)
    ]
    for sample in samples:
        sample.stream.subject.keywords = sample.setting.labels
    if journal is not None:
        _refuse_changed_code([sample.stream for sample in samples], journal)
    count, first = 0, None
    while count < runner.options.runs:
        count = min(max(FEWEST_FOR_A_SPREAD, _GROWTH * count), runner.options.runs)
        for sample in samples:
            if sample.crash is None and runner.ending is Ending.DECIDED:
                _grow(runner, sample, count, known)
                if len(samples) > _KEPT_ALIVE:
                    sample.stream.subject.close()
            if sample.crash is None and len(sample.runs):
                if first is None:
                    first = sample
                    known.for_runs(sample.runs)  # a truth of the wrong shape is refused early
                _refuse_other_form(first, sample)
    crashes = [sample.crash for sample in samples if sample.crash and sample.crash.name == "crash"]
    if len(crashes) == len(samples):
        message = f"Every setting crashed. At {crashes[0].message}"
        raise EstimatorError(message) from samples[0].cause
    return samples


def _grow(runner: Runner, sample: SettingRuns, count: int, known: Truth) -> None:
    """Only a truth makes results of a dict's other numbers, which may vary with the setting."""
    stream, opening = sample.stream, f"{sample.setting.name}: "
    try:
        if not len(stream.runs) and runner.calls < runner.options.max_calls:
            runner.begin(stream, whole=None if known.value is None else known.fits)
        runner.grow({stream: count}, more=True)
    except EstimatorError as error:
        seen, repeat = error._parts or (str(error), "")
        message = Message(seen, Step(repeat and f"\n{repeat}"))
        sample.crash = placed(Finding("crash", Verdict.INCONCLUSIVE, message), opening)
        sample.cause = error.__cause__
    if stream.broken:
        crash = diagnose_finite(finite(stream.runs, stream.subject), stream.runs)
        sample.crash = placed(crash, opening)
        stream.broken, runner.ending = False, Ending.DECIDED


def _refuse_other_form(first: SettingRuns, other: SettingRuns) -> None:
    def form(runs: Runs) -> str:
        return f"shape {runs.shape} with {'no' if runs.errors is None else 'an'} error bar"

    one, two = first.setting.name, other.setting.name
    if form(first.runs) != form(other.runs):
        raise UsageError(
            f"A run at {one} has {form(first.runs)}, and one at {two} has {form(other.runs)}. "
            "Every setting must estimate the same thing."
        )
    if first.runs.labels != other.runs.labels:
        raise UsageError(
            f"The runs at {one} and at {two} label their components differently. Give them the "
            "same labels, in the same order."
        )


def _refuse_changed_code(streams: Sequence[Stream], journal: Journal) -> None:
    """All settings run one code, so the first has its fingerprint, and any can repeat a run."""
    first = streams[0].subject
    now, then = Fingerprint.of(first), journal.fingerprint(first.stream)
    journal.describe(first.stream, now.record())

    def saved(stream: Stream) -> list[Row]:
        return [row for row, _ in journal.saved(stream.subject.stream) if isinstance(row, Row)]

    varied = max(streams, key=lambda stream: len({np.sum(row.value) for row in saved(stream)}))
    subject, rows = varied.subject, saved(varied)

    def make(run: int) -> Row:
        return subject.accept(run, next(subject.outcomes(run, run + 1))[0], rows[0])

    change = now.change_since(then) if then else now.change_after(journal.written)
    if rows:
        refuse_other_code(subject, rows, change, make=make, calls=1, source=str(journal.path))
