"""``vrcheck reproduce``."""

import contextlib
import dataclasses
import sys
from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.cli._output import Output
from vrcheck.cli._shared_options import MaxSeed


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    MARKDOWN = "markdown"
    CSV = "csv"
    LATEX = "latex"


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
    form: Annotated[Format | None, Option("--format", help="What to print. Default: text.")] = None,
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

    if output.as_json and form not in (None, Format.JSON):
        raise UsageError(f"--json and --format {form} ask for different output. Give one of them.")

    def work() -> papers.Reproduction:
        spinner = Console(stderr=True).status("rerunning the tables")
        shown = spinner if sys.stderr.isatty() else contextlib.nullcontext()
        with shown, _session.seeds_up_to(max_seed):
            return papers.reproduce(
                source, tables=table or None, seed=seed, false_fail=false_fail, max_calls=max_calls
            )

    output = dataclasses.replace(output, as_json=output.as_json or form == Format.JSON)
    output.report(work, export="" if form in (None, Format.TEXT, Format.JSON) else str(form))
