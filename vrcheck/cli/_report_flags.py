"""``-v`` and ``--strict``, which every command that prints findings takes."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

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

    signature, kind = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
    flags = [inspect.Parameter(k, kind, default=False, annotation=v) for k, v in _FLAGS.items()]
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {**command.__annotations__, **_FLAGS}
    return run
