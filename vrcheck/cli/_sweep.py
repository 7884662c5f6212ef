"""``vrcheck sweep``."""

import contextlib
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from vrcheck.base._errors import UsageError
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._code_under_test import Code
from vrcheck.cli._output import Findings, print_run
from vrcheck.cli._status import no_other_exit

if TYPE_CHECKING:
    from vrcheck.base._types import Estimator
    from vrcheck.report import Report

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
    seed: shared.Seed = None,
    rates: shared.Rates,
    max_calls: Annotated[int | None, Option(help="The budget of calls, of all settings.")] = None,
    saving: shared.Saving,
    replay: shared.Replay = None,
    findings: Findings,
) -> None:
    """Find the best biasing, and test that the answer does not depend on it."""
    from vrcheck.checks.sweep._check import sweep as check

    size, texts = shared.number("-n", n), _texts(over)
    keywords = code.keywords() | tolerances.keywords() | rates.keywords() | saving.keywords()
    keywords |= {"truth": shared.parse_truth(truth), "cost": shared.parse_cost(cost)}
    keywords |= {"n": size, "runs": runs, "seed": seed, "max_calls": max_calls}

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
