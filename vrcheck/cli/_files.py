"""The commands that read files of results: ``runs``, ``samples`` and ``report``."""

import dataclasses
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from vrcheck.base import _session
from vrcheck.base._errors import InputError, UsageError
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._output import Findings, Output
from vrcheck.cli._shared_options import Group

if TYPE_CHECKING:
    from vrcheck.report import Report
    from vrcheck.report._suite import SuiteReport
    from vrcheck.subjects.files._design import Design
    from vrcheck.subjects.files._study_rows import Rows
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
    from vrcheck.report._finding import Message, Step

    verdict = Verdict.WARN if dropped else Verdict.INCONCLUSIVE
    words = "That is how pandas writes a run that is all NaN, and leaving one out can hide a bias."
    step = "If it is only a spacer, delete it, or end the table above it with --last-line."
    messages = (Message(f"{doubt}.", words, "" if dropped else Step(step)) for doubt in doubts)
    empty = [Finding("rows", verdict, message, basis=Basis.EXACT) for message in messages]
    return dataclasses.replace(report, subject=source, findings=(*report.findings, *empty))


_CLAIMS = ("truth", "truth_error", "allow", "dof", "conservative", "bounds", "atol", "rtol", "side")


def _column(about: str) -> Any:
    return Option(metavar="COLUMN", help=about)


@dataclasses.dataclass(frozen=True)
class _Columns(shared.Group):
    """What a table's columns and rows are. The fields are those of a ``Design``."""

    by: Annotated[
        list[str] | None, _column("Judge each group of rows: method, or method,scenario.")
    ] = None
    where: Annotated[
        list[str] | None,
        Option(
            metavar="CONDITION",
            help="Only some rows: method=a,b or method!=c or 'n>=100'. Repeatable.",
        ),
    ] = None
    pool: Annotated[
        bool, Option("--pool", help="Judge rows together even where a column seems to divide them.")
    ] = False
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="Add each method's gain over this one.")
    ] = None
    replicate: Annotated[
        str | None, _column("The column that pairs the rows which share their draws.")
    ] = None
    drop_failed: Annotated[
        bool,
        Option("--drop-failed", help="Leave out the runs with a NaN or a gap, and count them."),
    ] = False
    lower: Annotated[str | None, _column("The column of the intervals' lower ends.")] = None
    upper: Annotated[str | None, _column("The column of their upper ends.")] = None
    level: Annotated[float | None, Option(help="The level of those. Default: 0.95.")] = None


def runs(
    given: TableFile,
    *,
    truth: Annotated[
        str | None,
        Option(
            metavar="T",
            help="The exact answer, or its column; for an array, numbers with commas or a .npy "
            "file.",
        ),
    ] = None,
    estimate: Annotated[
        list[str] | None,
        _column("The column of estimates, by name or number; for an array, several with commas."),
    ] = None,
    stderr: Annotated[list[str] | None, _column("The column of standard errors.")] = None,
    no_stderr: Annotated[bool, Option("--no-stderr", help="Read no standard errors.")] = False,
    columns: _Columns,
    count: Annotated[
        int | None,
        Option(
            "--runs",
            metavar="M",
            help="How many rows there must be, in each group. They are taken to be near normal.",
        ),
    ] = None,
    tolerances: shared.Tolerances,
    conservative: shared.Conservative = False,
    bounds: shared.Bounds = None,
    rates: shared.Rates,
    findings: Findings,
) -> None:
    """Judge runs made elsewhere, from a file with a row for each, as one or by group."""

    def work() -> "Report":
        from vrcheck.cli._terminal_session import CommandSession
        from vrcheck.subjects._saved_runs import is_journal
        from vrcheck.subjects.files._design import Condition, Design
        from vrcheck.subjects.files._open import read_bytes, read_table
        from vrcheck.subjects.files._study_rows import read_runs

        exact, column = _truth(truth)
        own = {"truth": exact, "conservative": conservative or None, "bounds": bounds}
        claims = {key: value for key, value in (own | {"runs": count}).items() if value is not None}
        claims |= shared.keywords(tolerances, rates)
        chosen = shared.keywords(columns, where=[*map(Condition.parse, columns.where or ())])
        design, hints = Design(truth=column, has_truth=truth is not None, **chosen), given.hints()
        data, source = read_bytes(given.file)
        doubts: list[str] = []
        if is_journal(data[: 2**16]):
            names = estimate, stderr, column, design.by, design.where, design.lower, design.upper
            if any(names) or design.level:
                raise UsageError(f"{source} holds saved runs, which have no columns to choose.")
            rows, claims = _saved(data, source, claims)
            rows.stderrs = None if no_stderr else rows.stderrs
        else:
            table = read_table(data, source, hints)
            del data
            size = len(exact) if isinstance(exact, list) else 1
            errors = None if no_stderr else stderr or ()
            with table.choosing():
                rows = read_runs(table, estimate or (), errors, design, size=size)
            source, doubts = table.source, table.doubts
            del table
        with _session.using(CommandSession()):
            report = _judge(rows, design, claims, as_table=findings.as_csv)
        return about(report, source, doubts, dropped=design.drop_failed)

    if stderr and no_stderr:
        raise UsageError("Give --stderr or --no-stderr, not both.")
    findings.check(work)


def _truth(text: str | None) -> tuple[Any, str | None]:
    """Its numbers, or else the name of its column."""
    try:
        return shared.parse_truth(text), None
    except UsageError:
        if not text or not any(map(str.isalpha, text)):
            raise
        return 1.0, text


def _judge(rows: "Rows", design: "Design", claims: dict[str, Any], *, as_table: bool) -> "Report":
    from vrcheck.checks.estimator._given_runs import Claimed, given_runs
    from vrcheck.checks.studies._study import judge_study

    claimed = Claimed.checked(**claims, in_column=design.truth is not None)
    arrays = rows.estimates is not None and rows.estimates[0].size > 1
    asked = (
        (as_table and not arrays)
        or design.by
        or design.truth
        or design.baseline
        or design.drop_failed
    )
    if asked or rows.estimates is None or rows.ends is not None:
        return judge_study(rows, design, claimed)
    given = given_runs(rows.estimates, rows.stderrs, claimed.options.runs)
    given = dataclasses.replace(given, labels=rows.labels, epsilon=rows.epsilon)
    report = claimed.report(given, rows.seeds)
    return dataclasses.replace(report, notes=(*rows.notes, *report.notes))


def _saved(data: bytes, source: str, claims: dict[str, Any]) -> "tuple[Rows, dict[str, Any]]":
    """The runs that ``--save-runs`` wrote, and the claims with the file's own as defaults."""
    from vrcheck.subjects._saved_runs import read_journal
    from vrcheck.subjects.files._study_rows import Rows

    saved = read_journal(data, source)
    replaced = ("atol", "rtol") if "tolerance" in claims else ()
    own = {key: saved.settings.get(key) for key in _CLAIMS if key not in (*claims, *replaced)}
    own = {key: value for key, value in own.items() if value or (key == "truth" and value == 0)}
    if saved.settings.get("few_runs") and "runs" not in claims:
        own["runs"] = len(saved.values)
    taken = ", ".join(f"{key}={value}" for key, value in own.items())
    more = f", and from the same file {taken}" if own else ""
    note = f"Read {len(saved.values):,} saved runs{more}."
    cut = ["Its last line is cut off, and was left out."] if saved.cut_short else []
    rows = Rows(
        saved.values, saved.errors, [note, *cut], labels=saved.labels, epsilon=saved.epsilon
    )
    return rows, own | claims


def samples(
    given: TableFile,
    *,
    column: Annotated[
        str | None,
        Option("--column", metavar="COLUMN", help="The column of scores, by name or number."),
    ] = None,
    log: Annotated[
        bool | None,
        Option(
            "--log/--no-log",
            help="Whether they are logarithms. Default: only under a name such as log_weight.",
            show_default=False,
        ),
    ] = None,
    weights: Annotated[
        str | None,
        Option(
            "--weights", metavar="COLUMN", help="The weight of each row, or its count of repeats."
        ),
    ] = None,
    burn_in: Annotated[
        int,
        Option(
            "--burn-in",
            metavar="N",
            min=0,
            help="Leave out the first N rows of data, counting any that the file marks as warm-up.",
            show_default=False,
        ),
    ] = 0,
    findings: Findings,
) -> None:
    """Judge one run's scores, weights or batch means, and correct its error bar."""

    def work() -> "Report":
        from vrcheck.checks.samples._check import check_samples
        from vrcheck.subjects.files._column_choice import read_scores
        from vrcheck.subjects.files._open import read_bytes, read_table

        table = read_table(*read_bytes(given.file), given.hints())
        with table.choosing():
            found = read_scores(table, column, log=log, weights=weights)
        source, doubts, dropped = table.source, table.doubts, max(burn_in, table.warm_up)
        del table  # it holds the text, which is larger than the scores
        report = check_samples(found.scores, log=found.log, weights=found.weights, burn_in=dropped)
        report = dataclasses.replace(report, notes=(*found.notes, *report.notes))
        return about(report, source, doubts)

    findings.check(work)


_NOTE = (
    "A single report holds no date, commit or plots. "
    "For those reports, the date and the commit are of where this document was made."
)
_START = re.compile(r"\S")


def report(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="JSON from --json, or from --vrcheck-report."),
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
