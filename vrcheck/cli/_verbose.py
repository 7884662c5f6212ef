"""``-v``, which every command that prints findings takes."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

_Verbose = Annotated[bool, typer.Option("-v", "--verbose", help="Show each claim that passed.")]


def with_verbose(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(*arguments: Any, verbose: bool = False, **options: Any) -> None:
        from vrcheck.report._terminal import VERBOSE

        token = VERBOSE.set(verbose)
        try:
            command(*arguments, **options)
        finally:
            VERBOSE.reset(token)

    signature, kind = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
    flag = inspect.Parameter("verbose", kind, default=False, annotation=_Verbose)
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), flag])  # type: ignore[attr-defined]
    run.__annotations__ = {**command.__annotations__, "verbose": _Verbose}
    return run
