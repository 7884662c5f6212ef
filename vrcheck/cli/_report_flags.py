"""``-v`` and ``--strict`` for commands that print findings, and ``--max-seed`` for running code."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, cast

import typer

from vrcheck.cli._code_under_test import MaxSeed, whole_command
from vrcheck.cli._output import STRICT

_FLAGS = {
    "verbose": Annotated[
        bool, typer.Option("-v", "--verbose", help="Show each claim that passed, in full.")
    ],
    "strict": Annotated[
        bool, typer.Option("--strict", help="Make a report with a warning inconclusive.")
    ],
}


def with_report_flags(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(*arguments: Any, verbose: bool = False, strict: bool = False, **options: Any) -> None:
        from vrcheck.report._terminal import VERBOSE

        tokens = VERBOSE.set(verbose), STRICT.set(strict)
        try:
            command(*arguments, **options)
        finally:
            for token in tokens:
                token.var.reset(token)

    return _with_flags(run, command, _FLAGS, default=False)


def with_max_seed(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(*arguments: Any, max_seed: int | None = None, **options: Any) -> None:
        with whole_command(max_seed):
            command(*arguments, **options)

    return _with_flags(run, command, {"max_seed": MaxSeed}, default=None)


def _with_flags(
    run: Any, command: Callable[..., None], flags: dict[str, Any], *, default: object
) -> Callable[..., None]:
    signature, kind = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
    added = [inspect.Parameter(k, kind, default=default, annotation=v) for k, v in flags.items()]
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *added])
    run.__annotations__ = {**command.__annotations__, **flags}
    return cast(Callable[..., None], run)
