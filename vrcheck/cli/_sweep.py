"""``vrcheck sweep``."""

import contextlib
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.cli import _code_under_test as code
from vrcheck.cli import _output as output
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._overwriting import protect
from vrcheck.cli._status import no_other_exit

if TYPE_CHECKING:
    from vrcheck.base._types import Estimator
    from vrcheck.report import Report

_CONSTANTS = {"True": True, "False": False, "None": None}


def sweep(
    estimator: code.Code,
    over: Annotated[
        list[str],
        Option(
            metavar="NAME=A,B,...",
            help="A parameter's values, from the least biased to the most. In a program's "
            "command, {NAME} is replaced. Repeat the option for a grid.",
        ),
    ],
    n: code.Size = None,
    runs: Annotated[int, Option(metavar="M", help="The runs at each setting.")] = 30,
    truth: shared.Truth = None,
    truth_error: shared.TruthError = None,
    allow: shared.Allow = None,
    side: shared.Side = None,
    atol: shared.Atol = None,
    rtol: shared.Rtol = None,
    dof: shared.Dof = None,
    cost: Annotated[
        str | None, Option(metavar="A,B,...|time", help="What a run costs at each setting.")
    ] = None,
    seed: shared.Seed = None,
    tolerance: Annotated[
        float | None, Option(help="The difference, in SDs, that a sound setting cannot have.")
    ] = None,
    false_fail: shared.FalseFail = None,
    false_pass: shared.FalsePass = None,
    max_calls: Annotated[int | None, Option(help="The budget of calls, of all settings.")] = None,
    where: shared.Where = None,
    max_seconds: code.MaxSeconds = None,
    jobs: code.Jobs = None,
    scheduler: code.Scheduler = None,
    save_runs: shared.SaveRuns = None,
    resume: shared.Resume = False,
    pattern: code.Pattern = None,
    timeout: code.Timeout = 60,
    persistent: code.Persistent = False,
    inputs: code.Inputs = None,
    written: code.Output = None,
    read: code.Read = None,
    replay: shared.Replay = None,
    as_json: output.Json = False,
    as_csv: output.Csv = False,
    html: output.Html = None,
) -> None:
    """Find the best biasing, and test that the answer does not depend on it."""
    from vrcheck.checks.sweep._check import sweep as check
    from vrcheck.cli._terminal_session import CommandSession

    size, texts = code.number("-n", n), _texts(over)
    jobs = code.workers(jobs, scheduler)
    program = code.program_options(pattern, timeout, persistent, inputs, written, read)
    keywords: dict[str, Any] = {
        **{"n": size, "runs": runs, "dof": dof, "cost": shared.parse_cost(cost)},
        **{"truth": shared.parse_truth(truth), "truth_error": truth_error or 0.0},
        **{"allow": allow or 0.0, "side": side, "atol": atol, "rtol": rtol, "tolerance": tolerance},
        **{"false_fail": false_fail, "false_pass": false_pass, "seed": seed, "jobs": jobs},
        **{"max_calls": max_calls, "max_seconds": max_seconds},
        **{"save_runs": save_runs, "resume": resume, "where": shared.parse_where(where)},
    }

    def work() -> "Report":
        subject = code.load_one(estimator, program)
        with code.running(scheduler):
            return check(subject, over=_values(texts, subject), **keywords)

    if replay is not None:
        with no_other_exit(), _session.using(CommandSession()):
            _replay(code.load_one(estimator, program), texts, replay, n=size, seed=seed or 0)
        raise typer.Exit
    if save_runs is not None:
        protect("--save-runs", save_runs)
    output.report(work, as_json=as_json, as_csv=as_csv, html=html)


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
            parsed = _CONSTANTS[text] if text in _CONSTANTS else code.number("--over", text)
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
    output.print_run(subject.runs(run, run + 1))
