"""The commands on code at one setting: ``validate``, ``interval``, ``record`` and ``unchanged``."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from vrcheck.base._errors import UsageError
from vrcheck.base._paths import first_bytes
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._code_under_test import Code, replayed
from vrcheck.cli._output import Findings, print_run, printing
from vrcheck.cli._overwriting import protect
from vrcheck.cli._status import no_other_exit

if TYPE_CHECKING:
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
    saving: shared.Saving,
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
