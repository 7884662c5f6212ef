"""``vrcheck compare``."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.cli._output import Output
from vrcheck.cli._shared_options import Seed

if TYPE_CHECKING:
    from vrcheck.comparison import Comparison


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
