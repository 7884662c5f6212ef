"""``vrcheck record`` and ``vrcheck unchanged``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from vrcheck.cli import _code_under_test as code
from vrcheck.cli import _output as output
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._overwriting import protect

if TYPE_CHECKING:
    from vrcheck.report import Report

File = Annotated[Path, Option("--snapshot", metavar="FILE", help="The file of recorded runs.")]


def record(
    estimator: code.Code,
    snapshot: File,
    n: code.Size = None,
    runs: Annotated[int, Option(metavar="M", help="How many runs to record.")] = 100,
    seed: shared.Seed = None,
    where: shared.Where = None,
    max_seconds: code.MaxSeconds = None,
    jobs: code.Jobs = None,
    scheduler: code.Scheduler = None,
    pattern: code.Pattern = None,
    timeout: code.Timeout = 60,
    persistent: code.Persistent = False,
    inputs: code.Inputs = None,
    written: code.Output = None,
    read: code.Read = None,
    as_json: output.Json = False,
    as_csv: output.Csv = False,
    html: output.Html = None,
) -> None:
    """Record a snapshot of an estimator's runs, and say what has moved since the last."""

    def work() -> "Report":
        from vrcheck.checks.snapshots import _checks as checks

        program = code.program_options(pattern, timeout, persistent, inputs, written, read)
        subject = code.load_one(estimator, program)
        with code.running(scheduler, as_validate=code.words_for(estimator, program)):
            size = code.number("-n", n)
            return checks.record(
                subject,
                snapshot,
                n=size,
                runs=runs,
                seed=seed,
                max_seconds=max_seconds,
                jobs=code.workers(jobs, scheduler),
                where=shared.parse_where(where),
            )

    if snapshot.exists():
        protect("--snapshot", snapshot)
    output.report(work, as_json=as_json, as_csv=as_csv, html=html)


def unchanged(
    estimator: code.Code,
    snapshot: File,
    runs: Annotated[int, Option(metavar="M", help="The most calls to make.")] = 30,
    atol: shared.Atol = None,
    rtol: shared.Rtol = None,
    false_fail: shared.FalseFail = None,
    false_pass: shared.FalsePass = None,
    where: shared.Where = None,
    max_seconds: code.MaxSeconds = None,
    jobs: code.Jobs = None,
    scheduler: code.Scheduler = None,
    pattern: code.Pattern = None,
    timeout: code.Timeout = 60,
    persistent: code.Persistent = False,
    inputs: code.Inputs = None,
    written: code.Output = None,
    read: code.Read = None,
    as_json: output.Json = False,
    as_csv: output.Csv = False,
    html: output.Html = None,
) -> None:
    """Check that an estimator has the mean of its snapshot, and no more spread."""

    def work() -> "Report":
        from vrcheck.checks.snapshots._checks import check_unchanged

        program = code.program_options(pattern, timeout, persistent, inputs, written, read)
        subject = code.load_one(estimator, program)
        with code.running(scheduler, as_validate=code.words_for(estimator, program)):
            return check_unchanged(
                subject,
                snapshot,
                runs=runs,
                atol=atol,
                rtol=rtol,
                false_fail=false_fail,
                false_pass=false_pass,
                max_seconds=max_seconds,
                jobs=code.workers(jobs, scheduler),
                where=shared.parse_where(where),
            )

    output.report(work, as_json=as_json, as_csv=as_csv, html=html)
