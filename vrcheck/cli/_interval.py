"""``vrcheck interval``."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from vrcheck.base._errors import UsageError
from vrcheck.cli import _code_under_test as code
from vrcheck.cli import _output as output
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._status import no_other_exit

if TYPE_CHECKING:
    from vrcheck.report import Report


def interval(
    estimator: code.Code,
    n: code.Size = None,
    truth: shared.Truth = None,
    level: Annotated[float, Option(help="The share that should hold the truth.")] = 0.95,
    conservative: Annotated[
        bool, Option("--conservative", help="Accept intervals that cover more often.")
    ] = False,
    runs: Annotated[int | None, Option(metavar="M", help="The most calls to make.")] = None,
    where: shared.Where = None,
    seed: shared.Seed = None,
    false_fail: shared.FalseFail = None,
    false_pass: shared.FalsePass = None,
    max_calls: code.MaxCalls = None,
    max_seconds: code.MaxSeconds = None,
    jobs: code.Jobs = None,
    scheduler: code.Scheduler = None,
    pattern: Annotated[
        str | None, Option(metavar="REGEX", help="Groups that hold a program's two ends.")
    ] = None,
    timeout: code.Timeout = 60,
    persistent: code.Persistent = False,
    inputs: code.Inputs = None,
    written: code.Output = None,
    read: code.Read = None,
    replay: Annotated[
        str | None,
        Option(metavar="RUN", help="Only make the run that a message names, and print its ends."),
    ] = None,
    as_json: output.Json = False,
    as_csv: output.Csv = False,
    html: output.Html = None,
) -> None:
    """Check that a confidence interval covers as often as it says."""
    from vrcheck.checks.studies._interval import check_interval, reading_ends
    from vrcheck.subjects.functions._ends import unpacked

    size = code.number("-n", n)
    program = code.program_options(pattern, timeout, persistent, inputs, written, read)

    def work() -> "Report":
        if truth is None:
            raise UsageError("Give --truth: an interval is judged against the exact answer.")
        subject = code.load_one(estimator, program)
        with code.running(scheduler):
            return check_interval(
                subject,
                truth=shared.parse_truth(truth),
                n=size,
                level=level,
                conservative=conservative,
                runs=runs,
                where=shared.parse_where(where),
                seed=seed,
                false_fail=false_fail,
                false_pass=false_pass,
                max_calls=max_calls,
                max_seconds=max_seconds,
                jobs=code.workers(jobs, scheduler),
            )

    if replay is not None:
        with no_other_exit(), code.running():
            subjects = {"estimator": reading_ends(code.load_one(estimator, program))}
            run = code.replayed(subjects, replay, n=size, seed=seed)
        with output.printing():
            print(*unpacked(run.values).reshape(run.shape).tolist(), sep=" to ")
        raise typer.Exit
    output.report(work, as_json=as_json, as_csv=as_csv, html=html)
