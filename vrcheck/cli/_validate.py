"""``vrcheck validate``."""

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
    from vrcheck.report import Report

_OTHER = "file.py:function, or a quoted command line"


def validate(
    estimator: code.Code,
    n: code.Size,
    truth: shared.Truth = None,
    runs: Annotated[
        int | None,
        Option(
            metavar="M", help="The most calls of each estimator. Runs are taken to be near normal."
        ),
    ] = None,
    atol: shared.Atol = None,
    rtol: shared.Rtol = None,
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
    max_calls: code.MaxCalls = None,
    max_seconds: code.MaxSeconds = None,
    jobs: code.Jobs = None,
    scheduler: code.Scheduler = None,
    save_runs: shared.SaveRuns = None,
    resume: shared.Resume = False,
    pattern: code.Pattern = None,
    timeout: code.Timeout = 60,
    persistent: code.Persistent = False,
    replay: shared.Replay = None,
    as_json: output.Json = False,
    html: output.Html = None,
) -> None:
    """Check an estimator's bias, error bars, seeding and gain."""
    from vrcheck.checks.estimator._validate import validate as check
    from vrcheck.cli._terminal_session import CommandSession

    size = code.number("-n", n)
    jobs = None if scheduler is not None and jobs == 1 else jobs  # one job would stay here
    program = {"pattern": pattern, "timeout": timeout, "persistent": persistent}
    specs = {"estimator": estimator, "reference": reference, "baseline": baseline}
    keywords: dict[str, Any] = {
        **{"truth": shared.parse_truth(truth), "truth_error": truth_error or 0.0},
        **{
            "bounds": bounds,
            "dof": dof,
            "conservative": conservative,
            "cost": shared.parse_cost(cost),
        },
        **{"tolerance": tolerance, "false_fail": false_fail, "false_pass": false_pass},
        **{"max_calls": max_calls, "max_seconds": max_seconds, "seed": seed, "jobs": jobs},
        **{"at_least": at_least, "save_runs": save_runs, "resume": resume},
        **{"n": size, "allow": allow or 0.0, "runs": runs, "atol": atol, "rtol": rtol},
    }

    def work() -> "Report":
        subjects = code.load_all(specs, program)
        with code.running(scheduler):
            return check(**subjects, **keywords)

    if replay is not None:
        with no_other_exit(), _session.using(CommandSession()):
            _replay(code.load_all(specs, program), replay, n=size, seed=seed or 0)
        raise typer.Exit
    if save_runs is not None:
        protect("--save-runs", save_runs)
    output.report(work, as_json=as_json, html=html)


def _replay(subjects: dict[str, Any], which: str, *, n: int, seed: int) -> None:
    from vrcheck.base import _arguments as arguments
    from vrcheck.subjects._seeds import MAX_RUNS, Role
    from vrcheck.subjects._subject import Subject

    stream, _, index = which.rpartition(":")
    run = arguments.integer("--replay", code.number("--replay", index), minimum=0)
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
    output.print_run(subject, run)
