"""``vrcheck record`` and ``vrcheck unchanged``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vrcheck.cli import _shared_options as shared
from vrcheck.cli._code_under_test import Code
from vrcheck.cli._output import Findings
from vrcheck.cli._overwriting import protect

if TYPE_CHECKING:
    from vrcheck.report import Report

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

    keywords: dict[str, Any] = code.keywords() | {
        "n": shared.number("-n", n),
        "runs": runs,
        "seed": seed,
    }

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

    keywords: dict[str, Any] = code.keywords() | units.keywords() | rates.keywords()

    def work() -> "Report":
        with code.loaded(replays=False) as subjects:
            return check_unchanged(**subjects, path=snapshot, runs=runs, **keywords)

    findings.check(work)
