"""``vrcheck interval``."""

from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from vrcheck.base._errors import UsageError
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._code_under_test import Code, replayed
from vrcheck.cli._output import Findings, printing
from vrcheck.cli._status import no_other_exit

if TYPE_CHECKING:
    from vrcheck.report import Report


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
    from vrcheck.subjects.functions._ends import unpacked

    keywords: dict[str, Any] = (
        code.keywords() | rates.keywords() | {"seed": seed, "max_calls": max_calls}
    )
    keywords |= {"n": shared.number("-n", n), "runs": runs, "conservative": conservative}

    def work() -> "Report":
        if truth is None:
            raise UsageError("Give --truth: an interval is judged against the exact answer.")
        with code.loaded() as subjects:
            return check_interval(
                **subjects, truth=shared.parse_truth(truth), level=level, **keywords
            )

    if replay is not None:
        with no_other_exit(), code.loaded(only_one_run=True) as subjects:
            ends = {"estimator": reading_ends(subjects["estimator"])}
            run = replayed(ends, replay, n=keywords["n"], seed=seed)
        with printing():
            print(*unpacked(run.values).reshape(run.shape).tolist(), sep=" to ")
        raise typer.Exit
    findings.check(work)
