"""The options of the commands that read a file of results."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from vrcheck.base._errors import UsageError
from vrcheck.cli._shared_options import Group

if TYPE_CHECKING:
    from vrcheck.report import Report
    from vrcheck.subjects.files._table import Hints

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", r"\t": "\t", "space": " "}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclasses.dataclass(frozen=True)
class TableFile(Group):
    """A file, and what the reader cannot find out by itself."""

    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="CSV, TSV, columns, JSON Lines, .npy, .xlsx, .dta or Parquet; - is standard "
            "input.",
        ),
    ]
    delimiter: Annotated[
        str | None, Option(metavar="MARK", help="comma, semicolon, tab, space, or one character.")
    ] = None
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="The decimal mark: point or comma.")
    ] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="A code page, such as cp1251.")] = (
        None
    )
    header: Annotated[
        bool | None, Option(help="Whether the first row names the columns.", show_default=False)
    ] = None
    skip: Annotated[
        int, Option(metavar="N", min=0, help="Ignore the first N lines.", show_default=False)
    ] = 0
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="A workbook's sheet, by name or number.")
    ] = None
    last_line: Annotated[
        int | None, Option(metavar="N", min=1, help="Ignore the lines below line N.")
    ] = None
    wrapped: Annotated[
        bool,
        Option("--wrapped", help="Read all the numbers as one column, however many are on a line."),
    ] = False

    def hints(self) -> "Hints":
        """The options, checked, in the form that the readers take."""
        from vrcheck.subjects.files._table import Hints

        delimiter = self.delimiter and _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
        if delimiter is not None and (
            len(delimiter) != 1 or delimiter.isalnum() or delimiter in '".+-\r\n'
        ):
            raise UsageError(
                f"--delimiter {delimiter!r} must be comma, semicolon, tab, space, or one character "
                "that is not part of a number."
            )
        if self.decimal is not None and self.decimal.lower() not in _DECIMALS:
            raise UsageError(f"--decimal {self.decimal!r} must be point or comma.")
        mark = self.decimal and _DECIMALS[self.decimal.lower()]
        rest = self.encoding, self.header, self.skip, self.sheet, self.last_line, self.wrapped
        return Hints(delimiter, mark, *rest)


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
