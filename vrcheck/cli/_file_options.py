"""The options of the commands that read a file of results."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from vrcheck.base._errors import UsageError

if TYPE_CHECKING:
    from vrcheck.report import Report
    from vrcheck.subjects.files._table import Hints

File = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="CSV, TSV, columns, JSON Lines, .npy, .xlsx, .dta or Parquet; - is standard input.",
        show_default=False,
    ),
]
Delimiter = Annotated[
    str | None,
    Option("--delimiter", metavar="MARK", help="comma, semicolon, tab, space, or one character."),
]
Decimal = Annotated[
    str | None, Option("--decimal", metavar="MARK", help="The decimal mark: point or comma.")
]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="A code page, such as cp1251.")
]
Header = Annotated[
    bool | None,
    Option(
        "--header/--no-header", help="Whether the first row names the columns.", show_default=False
    ),
]
Skip = Annotated[
    int, Option("--skip", metavar="N", min=0, help="Ignore the first N lines.", show_default=False)
]
LastLine = Annotated[
    int | None, Option("--last-line", metavar="N", min=1, help="Ignore the lines below line N.")
]
Wrapped = Annotated[
    bool,
    Option("--wrapped", help="Read all the numbers as one column, however many are on a line."),
]
Sheet = Annotated[
    str | None, Option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number.")
]

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", r"\t": "\t", "space": " "}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def hints(
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    header: bool | None,
    skip: int,
    sheet: str | None,
    last_line: int | None,
    wrapped: bool,
) -> "Hints":
    """The options, checked, in the form that the readers take."""
    from vrcheck.subjects.files._table import Hints

    if delimiter is not None:
        delimiter = _DELIMITERS.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '".+-\r\n':
            raise UsageError(
                f"--delimiter {delimiter!r} must be comma, semicolon, tab, space, or one character "
                "that is not part of a number."
            )
    if decimal is not None and decimal.lower() not in _DECIMALS:
        raise UsageError(f"--decimal {decimal!r} must be point or comma.")
    mark = decimal and _DECIMALS[decimal.lower()]
    return Hints(delimiter, mark, encoding, header, skip, sheet, last_line, wrapped)


def about(report: "Report", source: str, doubts: list[str], *, dropped: bool = False) -> "Report":
    """The report under the file's name. Rows that may be failed runs keep it from passing."""
    from vrcheck.report import Basis, Finding, Verdict
    from vrcheck.report._message import Message, Step

    verdict = Verdict.WARN if dropped else Verdict.INCONCLUSIVE
    words = "That is how pandas writes a run that is all NaN, and leaving one out can hide a bias."
    step = "If it is only a spacer, delete it, or end the table above it with --last-line."
    messages = (Message(f"{doubt}.", words, "" if dropped else Step(step)) for doubt in doubts)
    empty = [Finding("rows", verdict, message, basis=Basis.EXACT) for message in messages]
    return dataclasses.replace(report, subject=source, findings=(*report.findings, *empty))
