"""``vrcheck search``."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vrcheck.base._arguments import name_of, signature_of
from vrcheck.base._errors import UsageError
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._code_under_test import Code
from vrcheck.cli._output import Findings
from vrcheck.cli._sweep import _texts, _values

if TYPE_CHECKING:
    from vrcheck.base._types import Estimator
    from vrcheck.report import Report


def search(
    code: Code,
    *,
    over: Annotated[
        list[str],
        Option(
            metavar="NAME=LOW:HIGH|A,B,...",
            help="A parameter's range, of integers if both ends are; or its values. In a "
            "program's command, {NAME} is replaced. Repeat the option for each parameter.",
        ),
    ],
    n: shared.Size = None,
    truth: Annotated[
        str | None,
        Option(
            metavar="T|FILE.py:FUNCTION",
            help="The exact answer, or a function of the parameters that gives it.",
        ),
    ] = None,
    reference: Annotated[
        str | None,
        Option(
            metavar="OTHER",
            help="An estimator to agree with: file.py:function, or a quoted command line. It gets "
            "the parameters that it names.",
        ),
    ] = None,
    examples: Annotated[int, Option(help="How many points to try.")] = 100,
    runs: Annotated[
        int | None, Option(metavar="M", help="The most calls of each estimator in one check.")
    ] = None,
    tolerances: shared.Tolerances,
    conservative: shared.Conservative = False,
    seed: shared.Seed = None,
    rates: shared.Rates,
    max_calls: Annotated[int | None, Option(help="The budget of calls, of all points.")] = None,
    findings: Findings,
) -> None:
    """Look for parameters at which an estimator fails validate."""
    from vrcheck.checks.search._check import search as check

    for_all: dict[str, Any] = (
        code.keywords() | rates.keywords() | {"seed": seed, "max_calls": max_calls}
    )
    for_each = tolerances.keywords() | {"where": for_all.pop("where"), "runs": runs}
    for_each |= {"n": shared.number("-n", n), "conservative": conservative}

    def work() -> "Report":
        with code.loaded(reference=reference) as subjects:
            estimator = subjects["estimator"]
            space = _space(over, estimator)
            at = _Validation(estimator, subjects.get("reference"), _truth(truth), for_each)
            return check(at, over=space, examples=examples, **for_all)

    findings.check(work)


def _space(options: list[str], estimator: "Estimator") -> dict[str, Any]:
    try:
        texts = _texts(options)
    except UsageError as error:
        raise UsageError(f"{error} A range is written as in --over shape=0.1:100.") from None
    space: dict[str, Any] = dict(_values(texts, estimator))
    for name, words in texts.items():
        if name in ("rng", "seed", "n"):
            raise UsageError(f"--over {name} cannot be searched: vrcheck sets it for each run.")
        if len(words) == 1 and ":" in words[0]:
            space[name] = tuple(
                shared.number(f"--over {name}:", end) for end in words[0].split(":")
            )
    return space


def _truth(text: str | None) -> Any:
    from vrcheck.subjects.functions._loader import load_function

    if text is not None and ":" in text and not text.lower().endswith(".npy"):
        return load_function(text)
    return shared.parse_truth(text)


class _Validation:
    """``validate`` at a point."""

    def __init__(
        self, estimator: "Estimator", reference: Any, truth: Any, keywords: dict[str, Any]
    ) -> None:
        self.func = estimator  # as a partial has it: this names the search, and goes to workers
        self._reference, self._truth, self._keywords = reference, truth, keywords

    def __call__(self, /, **point: Any) -> "Report":
        from vrcheck.checks.estimator._validate import validate

        estimator, reference, truth = _at(self.func, point), self._reference, self._truth
        if reference is not None:
            reference = _at(reference, _named_by(reference, point))
        if callable(truth):
            try:
                truth = truth(**_named_by(truth, point))
            except Exception as error:  # it says nothing of the estimator
                what = f"{type(error).__name__}: {error}"
                raise UsageError(f"--truth {name_of(truth)} raised {what}") from error
        return validate(estimator, truth=truth, reference=reference, **self._keywords)


def _at(estimator: "Estimator", point: Mapping[str, Any]) -> "Estimator":
    from vrcheck.checks.sweep._settings import _function_at, _program_at
    from vrcheck.subjects.programs._program import Program

    return (_program_at if isinstance(estimator, Program) else _function_at)(estimator, point)


def _named_by(other: Callable[..., Any], point: Mapping[str, Any]) -> dict[str, Any]:
    """A truth or a reference need not depend on every parameter."""
    from vrcheck.subjects.programs._program import Program

    if isinstance(other, Program):
        return {name: point[name] for name in point if name in other._placeholders()}
    parameters = signature_of(other).parameters
    if any(each.kind == each.VAR_KEYWORD for each in parameters.values()):
        return dict(point)
    return {name: point[name] for name in point if name in parameters}
