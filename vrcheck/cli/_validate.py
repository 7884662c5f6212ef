"""``vrcheck validate``."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.cli import _output as output
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._overwriting import protect
from vrcheck.cli._status import no_other_exit

if TYPE_CHECKING:
    from vrcheck.base._types import Estimator
    from vrcheck.report import Report

_OTHER = "file.py:function, or a quoted command line"


def validate(
    estimator: Annotated[
        list[str],
        Argument(
            metavar="FILE.py:FUNCTION | -- PROGRAM ARGUMENTS...",
            help="A Python function, or a command in which {seed} and {n} are replaced.",
        ),
    ],
    n: Annotated[str, Option("-n", "--n", metavar="N", help="The sample size of one run.")],
    truth: shared.Truth = None,
    truth_error: shared.TruthError = None,
    allow: shared.Allow = None,
    bounds: shared.Bounds = None,
    dof: shared.Dof = None,
    conservative: shared.Conservative = False,
    reference: Annotated[
        str | None, Option(metavar="OTHER", help=f"An estimator to agree with: {_OTHER}.")
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="OTHER", help=f"An estimator to beat: {_OTHER}.")
    ] = None,
    at_least: Annotated[float, Option(help="The gain claimed over the baseline.")] = 1.2,
    cost: Annotated[
        str | None,
        Option(metavar="A,B|time", help="What a run of the estimator and of the baseline costs."),
    ] = None,
    seed: shared.Seed = None,
    tolerance: shared.Tolerance = None,
    false_fail: shared.FalseFail = None,
    false_pass: shared.FalsePass = None,
    max_calls: Annotated[int | None, Option(help="The budget of calls. Default: 50000.")] = None,
    max_seconds: Annotated[float | None, Option(help="The budget of time.")] = None,
    jobs: Annotated[
        int | None, Option("--jobs", "-j", help="Worker processes; -1 for all cores. Default: 1.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Make the runs on this Dask cluster.")
    ] = None,
    save_runs: Annotated[
        Path | None, Option(metavar="FILE", help="Write each run to this file as it finishes.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the --save-runs file.")] = False,
    pattern: Annotated[
        str | None,
        Option(metavar="REGEX", help="Groups that hold a program's estimate and its error."),
    ] = None,
    timeout: Annotated[float, Option(help="The seconds that one run of a program may take.")] = 60,
    persistent: Annotated[
        bool, Option("--persistent", help="Start a program once, and give it one seed a line.")
    ] = False,
    replay: Annotated[
        str | None,
        Option(metavar="RUN", help="Only make the run that a message names, and print its result."),
    ] = None,
    as_json: output.Json = False,
    html: output.Html = None,
) -> None:
    """Check an estimator's bias, error bars, seeding and gain."""
    from vrcheck.checks.estimator._validate import validate as check
    from vrcheck.cli._terminal_session import CommandSession

    size = _number("-n", n)
    jobs = None if scheduler is not None and jobs == 1 else jobs  # one job would stay here
    program = {"pattern": pattern, "timeout": timeout, "persistent": persistent}
    specs = {"estimator": estimator, "reference": reference, "baseline": baseline}
    keywords: dict[str, Any] = {
        **{"truth": shared.parse_truth(truth), "truth_error": truth_error or 0.0},
        **{"bounds": bounds, "dof": dof, "conservative": conservative, "cost": _cost(cost)},
        **{"tolerance": tolerance, "false_fail": false_fail, "false_pass": false_pass},
        **{"max_calls": max_calls, "max_seconds": max_seconds, "seed": seed, "jobs": jobs},
        **{"at_least": at_least, "save_runs": save_runs, "resume": resume},
        **{"n": size, "allow": allow or 0.0},
    }

    def work() -> "Report":
        subjects = _load_all(specs, program)
        with _cluster(scheduler), CommandSession() as session, _session.using(session):
            return check(**subjects, **keywords)

    if replay is not None:
        with no_other_exit(), _session.using(CommandSession()):
            _replay(_load_all(specs, program), replay, n=size, seed=seed or 0)
        raise typer.Exit
    if save_runs is not None:
        protect("--save-runs", save_runs)
    output.report(work, as_json=as_json, html=html)


def _number(option: str, text: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    raise UsageError(f"{option} {text!r} must be a number.")


def _cost(text: str | None) -> Any:
    if text is None or text == "time":
        return text
    return tuple(_number("--cost", part) for part in text.split(","))


def _load_all(specs: dict[str, Any], program: dict[str, Any]) -> dict[str, Any]:
    from vrcheck.subjects.programs._program import Program

    subjects = {role: _load(spec, program) for role, spec in specs.items() if spec is not None}
    has_program = any(isinstance(subject, Program) for subject in subjects.values())
    if not has_program and (program["pattern"] or program["persistent"]):
        raise UsageError("--pattern and --persistent are for a program, not a Python function.")
    return subjects


def _load(spec: str | list[str], program: dict[str, Any]) -> "Estimator":
    """One word that ends in :name or .py is Python; anything else is a command."""
    from vrcheck.subjects.functions._loader import is_python_file, load_function
    from vrcheck.subjects.programs._program import Program

    words = [spec] if isinstance(spec, str) else spec
    where, colon, name = words[0].rpartition(":")
    spaced = " " in where and not is_python_file(where)
    is_function = colon and not spaced and all(map(str.isidentifier, name.split(".")))
    if is_function and len(words) > 1:
        raise UsageError(f"{words[1]!r} is unexpected after the function {words[0]}.")
    bare_file = is_python_file(words[0]) and " " not in words[0] and not program["persistent"]
    if is_function or (bare_file and len(words) == 1):
        return load_function(words[0])
    # One quoted word with a placeholder in it is a whole command line.
    return Program(words[0] if len(words) == 1 and "{" in words[0] else spec, **program)


def _replay(subjects: dict[str, Any], which: str, *, n: int, seed: int) -> None:
    from vrcheck.base import _arguments as arguments
    from vrcheck.subjects._seeds import MAX_RUNS, Role
    from vrcheck.subjects._subject import Subject

    stream, _, index = which.rpartition(":")
    run = arguments.integer("--replay", _number("--replay", index), minimum=0)
    if run > MAX_RUNS:
        raise UsageError(f"--replay {which} must be at most {MAX_RUNS}.")
    roles = [*subjects, "neighbours"]
    role = arguments.choice("--replay", stream or "estimator", roles)
    subject = Subject(
        subjects.get(role, subjects["estimator"]),
        n=arguments.integer("n", n),
        seed=arguments.integer("seed", seed, minimum=0),
        stream=Role[role.upper()],
    )
    runs = subject.runs(run, run + 1)
    parts = [runs.values] if runs.errors is None else [runs.values, runs.errors]
    with output.printing():
        print(" ± ".join(str(part.reshape(runs.shape).tolist()) for part in parts))


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    import joblib

    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask: install vrcheck with its dask extra.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError, RuntimeError) as error:
        raise UsageError(f"--scheduler {address!r} cannot be reached: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise UsageError(f"--scheduler {address!r} has had no worker for a minute.") from None
        with joblib.parallel_config(backend="dask"):
            yield
