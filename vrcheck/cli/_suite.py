"""``vrcheck report``."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrcheck.base._errors import InputError
from vrcheck.cli._output import Output

if TYPE_CHECKING:
    from vrcheck.report._suite import SuiteReport

_NOTE = (
    "A single report holds no date, commit or plots. "
    "For those reports, the date and the commit are of where this document was made."
)
_START = re.compile(r"\S")


def report(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="JSON from --json, or from --vrcheck-report."),
    ],
    output: Output,
) -> None:
    """Gather stored reports in one document, with the fails first.

    \b
    Example:
      vrcheck report first.json second.json --html validation.html
    """

    def work() -> "SuiteReport":
        from vrcheck.base._provenance import origin
        from vrcheck.report._suite import SuiteReport, joined, stored

        made = origin(Path.cwd(), ignoring=[*files, *([output.html] if output.html else [])])
        here = SuiteReport(**made, seed=None, versions={}, checks=[], notes=[_NOTE])
        return joined([stored(name, data, here) for file in files for name, data in _read(file)])

    output.report(work)


def _read(file: Path) -> list[tuple[str, Any]]:
    """Each with the name of its row."""
    from vrcheck.subjects.files._text import decode

    try:
        found = list(_values(decode(file.read_bytes(), str(file))))
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{file} is not JSON, as --json writes it: {error}.") from error
    if not found:
        raise InputError(f"{file} is empty. Did the command that wrote it end with an error?")
    return [(f"{file} #{k}" if found[1:] else str(file), x) for k, x in enumerate(found, start=1)]


def _values(text: str) -> Iterator[Any]:
    """One report, a list of them, or several in a row, as ``>>`` leaves them."""
    end = 0
    while start := _START.search(text, end):
        value, end = json.JSONDecoder().raw_decode(text, start.start())
        yield from value if isinstance(value, list) else [value]
