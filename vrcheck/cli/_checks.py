"""The commands that run code: at one setting, or over its parameters."""

import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from vrcheck.base._arguments import name_of, signature_of
from vrcheck.base._errors import UsageError
from vrcheck.base._paths import first_bytes
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._code_under_test import Code, replayed
from vrcheck.cli._output import Findings, Saving, print_run, printing, protect
from vrcheck.cli._status import no_other_exit

if TYPE_CHECKING:
    from vrcheck.base._types import Estimator
    from vrcheck.report import Report

_OTHER = "file.py:function, or a quoted command line"


def validate(
    code: Code,
    *,
    n: shared.Size = None,
    truth: shared.Truth = None,
    runs: Annotated[
        int | None,
        Option(
            metavar="M", help="The most calls of each estimator. Runs are taken to be near normal."
        ),
    ] = None,
    tolerances: shared.Tolerances,
    bounds: shared.Bounds = None,
    conservative: shared.Conservative = False,
    reference: Annotated[
        str | None,
        Option(metavar="OTHER", help=f"An estimator to agree with: {_OTHER}; or a snapshot."),
    ] = None,
    reference_n: Annotated[
        str | None, Option(metavar="N", help="The sample size of one run of the reference.")
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="OTHER", help=f"An estimator to beat: {_OTHER}.")
    ] = None,
    at_least: Annotated[float, Option(help="The gain claimed over the baseline.")] = 1.2,
    cost: Annotated[
        str | None,
        Option(metavar="A,B|time", help="What a run of the estimator and of the baseline costs."),
    ] = None,
    steer: shared.Steer = False,
    seed: shared.Seed = None,
    rates: shared.Rates,
    max_calls: shared.MaxCalls = None,
    saving: Saving,
    replay: shared.Replay = None,
    findings: Findings,
) -> None:
    """Check an estimator's bias, error bars, seeding and gain."""
    from vrcheck.checks.estimator._validate import validate as check

    size, own_size = shared.number("-n", n), shared.number("--reference-n", reference_n)
    stored = reference if reference and _is_snapshot(reference) else None
    others: dict[str, Any] = {"reference": None if stored else reference, "baseline": baseline}
    keywords = shared.keywords(code, tolerances, rates, saving)
    keywords |= {"truth": shared.parse_truth(truth), "cost": shared.parse_cost(cost), "runs": runs}
    keywords |= {"bounds": bounds, "conservative": conservative, "at_least": at_least}
    keywords |= {"n": size, "reference_n": own_size, "seed": seed, "max_calls": max_calls}

    def work() -> "Report":
        with code.loaded(**others) as subjects:
            return check(**{"reference": stored, **subjects}, steer=steer, **keywords)

    if replay is not None:
        with no_other_exit(), code.loaded(only_one_run=True, **others) as subjects:
            at = own_size if own_size and replay.startswith("reference:") else size
            print_run(replayed(subjects, replay, n=at, seed=seed))
        raise typer.Exit
    saving.protect()
    findings.check(work)


def _is_snapshot(word: str) -> bool:
    """A missing one is still meant, where no command could have its name."""
    named = word.lower().endswith(".json") and (" " not in word or os.path.isfile(word))
    return named or b'"vrcheck-snapshot"' in first_bytes(word)[:100]


def interval(
    code: Code,
    *,
    n: shared.Size = None,
    truth: shared.Truth = None,
    level: Annotated[float, Option(help="The share that should hold the truth.")] = 0.95,
    conservative: Annotated[
        bool, Option("--conservative", help="Accept intervals that cover more often.")
    ] = False,
    runs: Annotated[int | None, Option(metavar="M", help="The most calls to make.")] = None,
    seed: shared.Seed = None,
    rates: shared.Rates,
    max_calls: shared.MaxCalls = None,
    replay: shared.Replay = None,
    findings: Findings,
) -> None:
    """Check that a confidence interval covers as often as it says."""
    from vrcheck.checks.studies._interval import check_interval, reading_ends
    from vrcheck.subjects._intervals import unpacked

    keywords = shared.keywords(code, rates, seed=seed, max_calls=max_calls, level=level)
    keywords |= {"n": shared.number("-n", n), "runs": runs, "conservative": conservative}

    def work() -> "Report":
        if truth is None:
            raise UsageError("Give --truth: an interval is judged against the exact answer.")
        with code.loaded() as subjects:
            return check_interval(**subjects, truth=shared.parse_truth(truth), **keywords)

    if replay is not None:
        with no_other_exit(), code.loaded(only_one_run=True) as subjects:
            ends = {"estimator": reading_ends(subjects["estimator"])}
            run = replayed(ends, replay, n=keywords["n"], seed=seed)
        with printing():
            print(*unpacked(run.values).reshape(run.shape).tolist(), sep=" to ")
        raise typer.Exit
    findings.check(work)


File = Annotated[Path, Option("--snapshot", metavar="FILE", help="The file of recorded runs.")]


def record(
    code: Code,
    snapshot: File,
    *,
    n: shared.Size = None,
    runs: Annotated[int, Option(metavar="M", help="How many runs to record.")] = 100,
    seed: shared.Seed = None,
    findings: Findings,
) -> None:
    """Record a snapshot of an estimator's runs, and say what has moved since the last."""
    from vrcheck.checks.snapshots._checks import record as check

    keywords = shared.keywords(code, n=shared.number("-n", n), runs=runs, seed=seed)

    def work() -> "Report":
        with code.loaded(replays=False) as subjects:
            return check(**subjects, path=snapshot, **keywords)

    if snapshot.exists():
        protect("--snapshot", snapshot)
    findings.check(work)


def unchanged(
    code: Code,
    snapshot: File,
    *,
    runs: Annotated[int, Option(metavar="M", help="The most calls to make.")] = 30,
    units: shared.Units,
    rates: shared.Rates,
    findings: Findings,
) -> None:
    """Check that an estimator has the mean of its snapshot, and no more spread."""
    from vrcheck.checks.snapshots._checks import check_unchanged

    keywords = shared.keywords(code, units, rates)

    def work() -> "Report":
        with code.loaded(replays=False) as subjects:
            return check_unchanged(**subjects, path=snapshot, runs=runs, **keywords)

    findings.check(work)


_CONSTANTS = {"True": True, "False": False, "None": None}


def sweep(
    code: Code,
    *,
    over: Annotated[
        list[str],
        Option(
            metavar="NAME=A,B,...",
            help="A parameter's values, from the least biased to the most. In a program's "
            "command, {NAME} is replaced. Repeat the option for a grid.",
        ),
    ],
    n: shared.Size = None,
    runs: Annotated[int, Option(metavar="M", help="The runs at each setting.")] = 30,
    truth: shared.Truth = None,
    tolerances: shared.Tolerances,
    cost: Annotated[
        str | None, Option(metavar="A,B,...|time", help="What a run costs at each setting.")
    ] = None,
    steer: shared.Steer = False,
    seed: shared.Seed = None,
    rates: shared.Rates,
    max_calls: Annotated[int | None, Option(help="The budget of calls, of all settings.")] = None,
    saving: Saving,
    replay: shared.Replay = None,
    findings: Findings,
) -> None:
    """Find the best biasing, and test that the answer does not depend on it."""
    from vrcheck.checks.sweep._check import sweep as check

    size, texts = shared.number("-n", n), _texts(over)
    keywords = shared.keywords(code, tolerances, rates, saving)
    keywords |= {"truth": shared.parse_truth(truth), "cost": shared.parse_cost(cost)}
    keywords |= {"n": size, "runs": runs, "seed": seed, "max_calls": max_calls, "steer": steer}

    def work() -> "Report":
        with code.loaded() as subjects:
            return check(**subjects, over=_values(texts, subjects["estimator"]), **keywords)

    if replay is not None:
        with no_other_exit(), code.loaded(only_one_run=True) as subjects:
            _replay(subjects["estimator"], texts, replay, n=size, seed=seed or 0)
        raise typer.Exit
    saving.protect()
    findings.check(work)


def _texts(options: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for option in options:
        name, _, listed = (part.strip() for part in option.partition("="))
        words = [word.strip() for word in listed.split(",")]
        if not name or not all(words) or set("[]()") & {listed[0], listed[-1]}:
            raise UsageError(
                f"--over {option!r} must be a name and its values, as in --over shift=0,2,4."
            )
        if name in found:
            raise UsageError(f"--over names {name} twice. List all its values in one.")
        found[name] = words
    return found


def _values(texts: dict[str, list[str]], estimator: "Estimator") -> dict[str, list[Any]]:
    """A function gets numbers where it can. A program gets each value just as it was typed."""
    from vrcheck.subjects.programs._program import Program

    def value(text: str) -> Any:
        with contextlib.suppress(UsageError):
            parsed = _CONSTANTS[text] if text in _CONSTANTS else shared.number("--over", text)
            if str(parsed) == text or not isinstance(estimator, Program):
                return parsed
        return text

    return {name: list(map(value, words)) for name, words in texts.items()}


def _replay(
    estimator: "Estimator", texts: dict[str, list[str]], which: str, *, n: int | None, seed: int
) -> None:
    from vrcheck.base import _arguments as arguments
    from vrcheck.checks.sweep._settings import settings_of
    from vrcheck.subjects._seeds import FIRST_SETTING, MAX_RUNS_A_SETTING
    from vrcheck.subjects._subject import Subject, size_for

    settings = settings_of(estimator, _values(texts, estimator))
    try:
        index, run = map(int, which.split(":"))
    except ValueError:
        index = run = -1
    if not (0 <= index < len(settings) and 0 <= run < MAX_RUNS_A_SETTING):
        raise UsageError(
            f"--replay {which!r} must be a setting from 0 to {len(settings) - 1} and a run, "
            "as in --replay 1:7."
        )
    n, seed = size_for(n, settings[index].estimator), arguments.integer("seed", seed, minimum=0)
    subject = Subject(settings[index].estimator, n=n, seed=seed, stream=FIRST_SETTING + index)
    print_run(subject.runs(run, run + 1))


def search(
    code: Code,
    *,
    over: Annotated[
        list[str],
        Option(
            metavar="NAME=LOW:HIGH|A,B,...",
            help="A parameter's range, of integers if both ends are; or its values. In a "
            "program's command, {NAME} is replaced. Repeat the option for each parameter.",
        ),
    ],
    n: shared.Size = None,
    truth: Annotated[
        str | None,
        Option(
            metavar="T|FILE.py:FUNCTION",
            help="The exact answer, or a function of the parameters that gives it.",
        ),
    ] = None,
    reference: Annotated[
        str | None,
        Option(
            metavar="OTHER",
            help="An estimator to agree with: file.py:function, or a quoted command line. It gets "
            "the parameters that it names.",
        ),
    ] = None,
    examples: Annotated[int, Option(help="How many points to try.")] = 100,
    runs: Annotated[
        int | None, Option(metavar="M", help="The most calls of each estimator in one check.")
    ] = None,
    tolerances: shared.Tolerances,
    conservative: shared.Conservative = False,
    seed: shared.Seed = None,
    rates: shared.Rates,
    max_calls: Annotated[int | None, Option(help="The budget of calls, of all points.")] = None,
    findings: Findings,
) -> None:
    """Look for parameters at which an estimator fails validate."""
    from vrcheck.checks.search._check import search as check

    for_all = shared.keywords(code, rates, seed=seed, max_calls=max_calls)
    for_each = shared.keywords(tolerances, where=for_all.pop("where"), runs=runs)
    for_each |= {"n": shared.number("-n", n), "conservative": conservative}

    def work() -> "Report":
        with code.loaded(reference=reference) as subjects:
            estimator = subjects["estimator"]
            space = _space(over, estimator)
            at = _Validation(estimator, subjects.get("reference"), _truth(truth), for_each)
            return check(at, over=space, examples=examples, **for_all)

    findings.check(work)


def _space(options: list[str], estimator: "Estimator") -> dict[str, Any]:
    from vrcheck.subjects.functions._loader import RUN_ARGUMENTS

    try:
        texts = _texts(options)
    except UsageError as error:
        raise UsageError(f"{error} A range is written as in --over shape=0.1:100.") from None
    space: dict[str, Any] = dict(_values(texts, estimator))
    for name, words in texts.items():
        if name in RUN_ARGUMENTS:
            raise UsageError(f"--over {name} cannot be searched: vrcheck sets it for each run.")
        if len(words) == 1 and ":" in words[0]:
            space[name] = tuple(
                shared.number(f"--over {name}:", end) for end in words[0].split(":")
            )
    return space


def _truth(text: str | None) -> Any:
    from vrcheck.subjects.functions._loader import load_function

    if text is not None and ":" in text and not text.lower().endswith(".npy"):
        return load_function(text)
    return shared.parse_truth(text)


class _Validation:
    """``validate`` at a point."""

    def __init__(
        self, estimator: "Estimator", reference: Any, truth: Any, keywords: dict[str, Any]
    ) -> None:
        self.func = estimator  # as a partial has it: this names the search, and goes to workers
        self._reference, self._truth, self._keywords = reference, truth, keywords

    def __call__(self, /, **point: Any) -> "Report":
        from vrcheck.checks.estimator._validate import validate

        estimator, reference, truth = _at(self.func, point), self._reference, self._truth
        if reference is not None:
            reference = _at(reference, _named_by(reference, point))
        if callable(truth):
            try:
                truth = truth(**_named_by(truth, point))
            except Exception as error:  # it says nothing of the estimator
                what = f"{type(error).__name__}: {error}"
                raise UsageError(f"--truth {name_of(truth)} raised {what}") from error
        return validate(estimator, truth=truth, reference=reference, **self._keywords)


def _at(estimator: "Estimator", point: Mapping[str, Any]) -> "Estimator":
    from vrcheck.checks.sweep._settings import _function_at, _program_at
    from vrcheck.subjects.programs._program import Program

    return (_program_at if isinstance(estimator, Program) else _function_at)(estimator, point)


def _named_by(other: Callable[..., Any], point: Mapping[str, Any]) -> dict[str, Any]:
    """A truth or a reference need not depend on every parameter."""
    from vrcheck.subjects.programs._program import Program

    if isinstance(other, Program):
        return {name: point[name] for name in point if name in other._placeholders()}
    parameters = signature_of(other).parameters
    if any(each.kind == each.VAR_KEYWORD for each in parameters.values()):
        return dict(point)
    return {name: point[name] for name in point if name in parameters}
