"""Private: the ``vrcheck`` command. Commands import their work when they run, to start quickly."""

import io
import os
import sys
from typing import Annotated

import typer

from vrcheck.base._version import __version__
from vrcheck.cli._checks import interval, record, search, sweep, unchanged, validate
from vrcheck.cli._files import report, runs, samples
from vrcheck.cli._output import command_line
from vrcheck.cli._references import cases, compare, reproduce
from vrcheck.cli._shared_options import with_groups
from vrcheck.cli._status import discard, status_of, supervise

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)
_CHECKS = validate, sweep, search, interval, record, unchanged, runs, samples
for _command in *_CHECKS, compare, reproduce, report, cases:
    app.command()(with_groups(_command))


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

    Exit status: 0 pass, 1 fail, 3 inconclusive, and 2 for anything that is no verdict.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    _prepare_streams()

    def command() -> int:
        with command_line(sys.argv[1:] if arguments is None else arguments):
            return status_of(lambda: typer.main.get_command(app)(arguments, prog_name="vrcheck"))

    # Only a script that is the command may be forked, and not a program that calls it.
    is_script = sys._getframe(1).f_locals is vars(sys.modules["__main__"])
    if arguments is None and is_script:
        supervise(command)
    sys.exit(command())


def _prepare_streams() -> None:
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        stream = getattr(sys, name)
        if stream is None:  # closed from the start: the next file to be opened would take its place
            discard(descriptor)
            setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r", errors="replace"))
        elif descriptor and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
