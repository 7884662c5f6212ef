"""``vrcheck validate``."""

import os
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from vrcheck.base import _session
from vrcheck.base._paths import first_bytes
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
    n: code.Size = None,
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
    side: shared.Side = None,
    bounds: shared.Bounds = None,
    dof: shared.Dof = None,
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
    seed: shared.Seed = None,
    tolerance: shared.Tolerance = None,
    false_fail: shared.FalseFail = None,
    false_pass: shared.FalsePass = None,
    max_calls: code.MaxCalls = None,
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
    """Check an estimator's bias, error bars, seeding and gain."""
    from vrcheck.checks.estimator._validate import validate as check
    from vrcheck.cli._terminal_session import CommandSession

    size, jobs = code.number("-n", n), code.workers(jobs, scheduler)
    program = code.program_options(pattern, timeout, persistent, inputs, written, read)
    stored = reference if reference and _is_snapshot(reference) else None
    specs = {
        "estimator": estimator,
        "reference": None if stored else reference,
        "baseline": baseline,
    }
    own_size = code.number("--reference-n", reference_n)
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
        **{
            "at_least": at_least,
            "side": side,
            "save_runs": save_runs,
            "resume": resume,
            "where": shared.parse_where(where),
        },
        **{"n": size, "allow": allow or 0.0, "runs": runs, "atol": atol, "rtol": rtol},
    }

    def work() -> "Report":
        subjects: dict[str, Any] = {"reference": stored, **code.load_all(specs, program)}
        with code.running(scheduler):
            return check(**subjects, **keywords, reference_n=own_size)

    if replay is not None:
        with no_other_exit(), _session.using(CommandSession()):
            at = own_size if own_size and replay.startswith("reference:") else size
            output.print_run(code.replayed(code.load_all(specs, program), replay, n=at, seed=seed))
        raise typer.Exit
    if save_runs is not None:
        protect("--save-runs", save_runs)
    output.report(work, as_json=as_json, as_csv=as_csv, html=html)


def _is_snapshot(word: str) -> bool:
    """A missing one is still meant, where no command could have its name."""
    named = word.lower().endswith(".json") and (" " not in word or os.path.isfile(word))
    return named or b'"vrcheck-snapshot"' in first_bytes(word)[:100]
