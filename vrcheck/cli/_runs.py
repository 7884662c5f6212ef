"""``vrcheck runs``: judge runs that were made elsewhere."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.cli import _shared_options as shared
from vrcheck.cli._file_options import TableFile, about
from vrcheck.cli._output import Findings

if TYPE_CHECKING:
    from vrcheck.report import Report
    from vrcheck.subjects.files._design import Design
    from vrcheck.subjects.files._study_rows import Rows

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
        from vrcheck.subjects._saved_format import is_journal
        from vrcheck.subjects.files._design import Design
        from vrcheck.subjects.files._open import read_bytes, read_table
        from vrcheck.subjects.files._selection import Condition
        from vrcheck.subjects.files._study_rows import read_runs

        exact, column = _truth(truth)
        own = {
            "truth": exact,
            "conservative": conservative or None,
            "bounds": bounds,
            "runs": count,
        }
        claims = {key: value for key, value in own.items() if value is not None}
        claims |= tolerances.keywords() | rates.keywords()
        chosen: dict[str, Any] = columns.keywords() | {
            "where": [*map(Condition.parse, columns.where or ())]
        }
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
