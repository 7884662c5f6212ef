"""The settings of a sweep, and their runs. One that crashes does not stop the others."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._arguments import signature_of
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._types import Estimator
from vrcheck.checks._runner import Runner
from vrcheck.claims._truth import Truth
from vrcheck.claims._usable_runs import finite
from vrcheck.diagnosis._tails import diagnose_finite
from vrcheck.engine import Ending
from vrcheck.evidence._plan import FEWEST_FOR_A_SPREAD
from vrcheck.report import Finding, Verdict
from vrcheck.report._finding import Message, Step, placed
from vrcheck.report._sweep import Label, name_of_setting
from vrcheck.subjects._resuming import Fingerprint, refuse_other_code
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._saved_runs import Journal
from vrcheck.subjects._seeds import FIRST_SETTING, MAX_SETTINGS
from vrcheck.subjects._stream import Stream
from vrcheck.subjects.functions._loader import bind
from vrcheck.subjects.functions._row import Row
from vrcheck.subjects.programs._program import Program

_OURS = ("rng", "seed", "n")


@dataclass(frozen=True)
class Setting:
    """The ``values`` of the parameters, the ``labels`` that a file holds, and the code at them."""

    values: dict[str, Any]
    labels: dict[str, Label]
    estimator: Estimator

    @property
    def name(self) -> str:
        return name_of_setting(self.labels)


def settings_of(estimator: Estimator, over: Mapping[str, Iterable[Any]]) -> list[Setting]:
    """Every combination, with the last parameter changing fastest."""
    if not isinstance(over, Mapping) or not over:
        raise UsageError(
            f"over={arguments.show(over)} must name a parameter and its values, as in "
            "over=dict(shift=[0, 2, 4])."
        )
    axes = {name: _axis(name, values) for name, values in over.items()}
    count = math.prod(map(len, axes.values()))
    if count < 2:
        raise UsageError(f"over={arguments.show(over)} is one setting. A sweep needs at least two.")
    if count > MAX_SETTINGS:
        raise UsageError(f"over= makes more than {MAX_SETTINGS:,} settings. List fewer values.")
    settings = []
    for pairs in itertools.product(*axes.values()):
        values, labels = (dict(zip(axes, part, strict=True)) for part in zip(*pairs, strict=True))
        at = _program_at if isinstance(estimator, Program) else _function_at
        settings.append(Setting(values, labels, at(estimator, values)))
    return settings


def labels_by_name(settings: Sequence[Setting]) -> dict[str, list[Label]]:
    """Each parameter's labels, in order."""
    names = settings[0].labels
    return {name: list(dict.fromkeys(each.labels[name] for each in settings)) for name in names}


def lines_of(settings: Sequence[Setting]) -> list[list[int]]:
    """The indices of each set of settings that differ in one number alone. Names have no order."""
    ordered = [k for k, labels in labels_by_name(settings).items() if all(map(_is_number, labels))]
    lines: dict[object, list[int]] = {}
    for index, setting in enumerate(settings):
        for name in ordered:
            others = tuple(item for item in setting.labels.items() if item[0] != name)
            lines.setdefault((name, others), []).append(index)
    return [line for line in lines.values() if len(line) > 1]


def _axis(name: str, given: Any) -> list[tuple[Any, Label]]:
    if not isinstance(name, str) or not name.isidentifier():
        raise UsageError(f"{arguments.show(name)} in over= must be the name of a parameter.")
    shown = f"{name}={arguments.show(given)} in over="
    if name in _OURS:
        raise UsageError(f"{shown} cannot be swept: vrcheck sets rng, seed and n itself.")
    in_order = np.iterable(given) and not isinstance(given, str | bytes | Set | Mapping)
    if not in_order:
        raise UsageError(f"{shown} must be a list of values, from the least biased to the most.")
    values = list(itertools.islice(given, MAX_SETTINGS + 1))
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if not values:
        raise UsageError(f"{shown} is empty. List the values to try.")
    labels: dict[Label, None] = {}
    for index, value in enumerate(values):
        label = _label(value)
        if isinstance(value, float) and math.isnan(value):
            raise UsageError(f"{shown} holds a NaN.")
        if label in labels and _is_plain(value):
            raise UsageError(f"{shown} lists {arguments.show(value)} twice.")
        labels[f"{label} #{index}" if label in labels else label] = None
    return list(zip(values, labels, strict=True))


def _is_number(label: Label) -> bool:
    """A program's numbers may be text, as they were typed."""
    try:
        float(str(label))
    except ValueError:
        return False
    return True


def _is_plain(value: object) -> bool:
    return value is None or type(value) in (bool, int, float, str)


def _label(value: Any) -> Label:
    """The same in every process, so that a resume knows its settings again."""
    if _is_plain(value):
        return value  # type: ignore[no-any-return]
    if isinstance(name := getattr(value, "__name__", None), str):
        return name
    if " at 0x" in repr(value):
        return type(value).__name__
    return " ".join(str(value).split())


def _function_at(estimator: Estimator, values: Mapping[str, Any]) -> Estimator:
    who = arguments.name_of(estimator)
    try:
        parameters = list(signature_of(estimator).parameters.values())
    except (TypeError, ValueError):  # compiled code, which will say itself what it does not take
        return functools.partial(estimator, **values)
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters)
    for name in values:
        if name not in named and not takes_any:
            others = [other for other in named if other not in _OURS]
            takes = f" It takes: {', '.join(others)}." if others else ""
            hint = arguments.suggestion(name, others) or takes
            raise UsageError(f"{who} takes no keyword {name!r} to vary.{hint}")
    bound = functools.partial(estimator, **values)
    try:
        binding = bind(bound)
    except UsageError as error:
        raise UsageError(f"{error} Or sweep it too, with one value or more.") from None
    for name, what in binding.keywords:
        if name in values:
            raise UsageError(f"{name!r} cannot be swept: it is where {who} is given {what}.")
    return bound


def _program_at(program: Any, values: Mapping[str, Any]) -> Estimator:
    """A copy of the program, with all its options, whose placeholders are filled."""
    found = program._placeholders() - set(_OURS)
    for name in values:
        if name not in found:
            hint = arguments.suggestion(name, found) or " Put it where the value goes."
            inputs = " in its command or its inputs" if program._inputs.paths else ""
            raise UsageError(f"`{program}` has no {{{name}}}{inputs} to vary.{hint}")
    at: Program = program._at(values)
    return at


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
