"""Private: the ``vrcheck`` command. Commands import their work when they run, to start quickly."""

import io
import sys
from typing import Annotated

import typer

from vrcheck.base._errors import VrcheckError
from vrcheck.base._version import __version__
from vrcheck.cli._cases import cases
from vrcheck.cli._compare import compare
from vrcheck.cli._reproduce import reproduce
from vrcheck.cli._runs import runs
from vrcheck.cli._samples import samples
from vrcheck.cli._validate import validate

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)
for _command in (validate, runs, samples, compare, reproduce, cases):
    app.command()(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"vrcheck {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """The test oracle for Monte Carlo code.

    Exit status: 0 pass, 1 fail, 2 bad usage or input, 3 inconclusive.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        typer.main.get_command(app)(arguments, prog_name="vrcheck")
    except VrcheckError as error:
        from vrcheck.report._terminal import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
