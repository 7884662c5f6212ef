"""The commands on the reference methods: ``cases``, ``compare`` and ``reproduce``."""

import contextlib
import dataclasses
import sys
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from vrcheck.base import _session
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.cli._output import Output
from vrcheck.cli._shared_options import MaxSeed, Seed

if TYPE_CHECKING:
    from vrcheck.comparison import Comparison


def cases(
    name: Annotated[str | None, Argument(metavar="CASE", help="A case to show in full.")] = None,
    dim: Annotated[int | None, Option("--dim", help="The dimension of a Genz case.")] = None,
    *,
    output: Output,
) -> None:
    """List the problems whose exact answers are known."""
    from vrcheck.cases import get, names
    from vrcheck.comparison._listing import Listing

    def work() -> Listing:
        if name is not None:
            return Listing([get(name, dim=dim)])
        return Listing([get(key, dim=dim if key.startswith("genz-") else None) for key in names()])

    output.report(work)


def _function(flag: str, words: str) -> Any:
    return Option(flag, metavar="FILE.py:FUNCTION", help=words)


def compare(
    problem: Annotated[
        str,
        Argument(
            metavar="CASE | FILE.py:FUNCTION",
            help="A name from `vrcheck cases`, or an integrand as file.py:function.",
        ),
    ],
    dim: Annotated[
        int | None, Option("--dim", help="The dimension of the integrand, or of the case.")
    ] = None,
    n: Annotated[
        float, Option("-n", "--n", metavar="N", help="The evaluations in one run.")
    ] = 50_000,
    runs: Annotated[int, Option("--runs", help="The runs of each method.")] = 40,
    truth: Annotated[float | None, Option("--truth", help="The exact integral.")] = None,
    method: Annotated[
        list[str] | None,
        Option("--method", metavar="NAME", help="Run only this method, and crude. Repeatable."),
    ] = None,
    cost: Annotated[
        Literal["evaluations", "time"], Option("--cost", help="How labour is measured.")
    ] = "evaluations",
    bounds: Annotated[
        tuple[float, float] | None,
        Option("--bounds", metavar="LOW HIGH", help="Limits of the integrand, for hit-or-miss."),
    ] = None,
    control: Annotated[list[str] | None, _function("--control", "A control. Repeatable.")] = None,
    control_mean: Annotated[
        list[float] | None,
        Option("--control-mean", metavar="MEAN", help="Its exact mean. Repeatable."),
    ] = None,
    proposal: Annotated[
        str | None, _function("--proposal", "A function of no arguments that returns a proposal.")
    ] = None,
    conditional: Annotated[
        str | None, _function("--conditional", "The integrand's mean given some coordinates.")
    ] = None,
    seed: Seed = None,
    *,
    output: Output,
) -> None:
    """Run each method on an integral, and say which to use."""

    def work() -> "Comparison":
        from vrcheck import comparison
        from vrcheck.subjects.functions._loader import is_python_file, load_function

        if is_python_file(problem):
            raise UsageError(f"{problem!r} names no function. Write {problem}:function.")
        return comparison.compare(
            load_function(problem) if ":" in problem else problem,
            dim=dim,
            n=int(n) if float(n).is_integer() else n,  # type: ignore[arg-type]
            runs=runs,
            truth=truth,
            methods=method or None,
            cost=cost,
            seed=seed,
            bounds=bounds,
            control=[load_function(spec) for spec in control] if control else None,
            control_mean=control_mean or None,
            proposal=_made(proposal, load_function(proposal)) if proposal else None,
            conditional=load_function(conditional) if conditional else None,
        )

    output.report(work)


def _made(spec: str, make: Any) -> Any:
    try:
        return make()
    except Exception as error:
        raise EstimatorError(
            f"{spec} raised {type(error).__name__}: {error}. It must take no arguments and return "
            "a proposal."
        ) from error


def reproduce(
    source: Annotated[
        str | None,
        Argument(
            metavar="NAME | FILE.toml",
            help="A table file, or a built-in paper: ragheb, fathi-vajargah, chapter-5, "
            "antithetic-in-r, importance-notes or multilevel-test. Default: all.",
        ),
    ] = None,
    table: Annotated[
        list[str] | None,
        Option("--table", metavar="NAME", help='Only this table, such as "Table 3". Repeatable.'),
    ] = None,
    seed: Annotated[
        int | None,
        Option(
            "--seed", help="The seed of the reruns shown; no verdict depends on it. Default: 0."
        ),
    ] = None,
    false_fail: Annotated[
        float | None,
        Option("--false-fail", help="The chance of flagging a correct table. Default: 0.01."),
    ] = None,
    max_calls: Annotated[
        int | None, Option("--max-calls", help="The most runs of one row. Default: 50,000.")
    ] = None,
    form: Annotated[
        Literal["text", "json", "markdown", "csv", "latex"] | None,
        Option("--format", help="What to print. Default: text."),
    ] = None,
    max_seed: MaxSeed = None,
    *,
    output: Output,
) -> None:
    """Rerun a paper's tables, and judge each cell.

    Exits with 0 when every inconsistent cell is a known erratum, and with 1 when one is not.
    A table file that names file.py:function runs that code.
    """
    from rich.console import Console

    from vrcheck import papers

    if output.as_json and form not in (None, "json"):
        raise UsageError(f"--json and --format {form} ask for different output. Give one of them.")

    def work() -> papers.Reproduction:
        spinner = Console(stderr=True).status("rerunning the tables")
        shown = spinner if sys.stderr.isatty() else contextlib.nullcontext()
        with shown, _session.seeds_up_to(max_seed):
            return papers.reproduce(
                source, tables=table or None, seed=seed, false_fail=false_fail, max_calls=max_calls
            )

    output = dataclasses.replace(output, as_json=output.as_json or form == "json")
    output.report(work, export="" if form in (None, "text", "json") else str(form))
