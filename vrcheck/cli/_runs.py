"""``vrcheck runs``: judge runs that were made elsewhere."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vrcheck.base._errors import UsageError
from vrcheck.cli import _file_options as files
from vrcheck.cli import _output as output
from vrcheck.cli import _shared_options as options

if TYPE_CHECKING:
    from vrcheck.report import Report
    from vrcheck.subjects.files._column_choice import ChosenRuns

Estimates = Annotated[
    list[str] | None,
    Option(
        "--estimate",
        metavar="COLUMN",
        help="The column of estimates, by name or number; for an array, several with commas.",
    ),
]
Errors = Annotated[
    list[str] | None, Option("--stderr", metavar="COLUMN", help="The column of standard errors.")
]
NoErrors = Annotated[bool, Option("--no-stderr", help="Read no standard errors.")]

_CLAIMS = ("truth", "truth_error", "allow", "dof", "conservative", "bounds", "atol", "rtol")


def runs(
    file: files.File,
    truth: options.Truth = None,
    truth_error: options.TruthError = None,
    allow: options.Allow = None,
    dof: options.Dof = None,
    conservative: options.Conservative = False,
    bounds: options.Bounds = None,
    count: Annotated[
        int | None,
        Option(
            "--runs",
            metavar="M",
            help="How many rows there must be. They are taken to be near normal.",
        ),
    ] = None,
    atol: options.Atol = None,
    rtol: options.Rtol = None,
    tolerance: options.Tolerance = None,
    false_fail: options.FalseFail = None,
    false_pass: options.FalsePass = None,
    estimate: Estimates = None,
    stderr: Errors = None,
    no_stderr: NoErrors = False,
    delimiter: files.Delimiter = None,
    decimal: files.Decimal = None,
    encoding: files.Encoding = None,
    header: files.Header = None,
    skip: files.Skip = 0,
    sheet: files.Sheet = None,
    as_json: output.Json = False,
    html: output.Html = None,
) -> None:
    """Judge runs made elsewhere, from a file with a row for each."""

    def work() -> "Report":
        from vrcheck.checks.estimator._given_runs import check_runs
        from vrcheck.subjects._saved_runs import is_journal
        from vrcheck.subjects.files._column_choice import read_runs
        from vrcheck.subjects.files._open import read_bytes, read_table

        exact = options.parse_truth(truth)
        given = (exact, truth_error, allow, dof, conservative or None, bounds, atol, rtol)
        claims: dict[str, Any] = {
            k: v for k, v in zip(_CLAIMS, given, strict=True) if v is not None
        }
        hints = files.hints(delimiter, decimal, encoding, header, skip, sheet)
        data, source = read_bytes(file)
        if is_journal(data[: 2**16]):
            if estimate or stderr:
                raise UsageError(f"{source} holds saved runs, which have no columns to choose.")
            found, claims = _saved(data, source, claims)
        else:
            table = read_table(data, source, hints)
            size = len(exact) if isinstance(exact, list) else 1
            found = read_runs(table, estimate or (), None if no_stderr else stderr or (), size=size)
            source = table.source
        report = check_runs(
            found.estimates,
            None if no_stderr else found.stderrs,
            **claims,
            runs=count,
            tolerance=tolerance,
            false_fail=false_fail,
            false_pass=false_pass,
        )
        return dataclasses.replace(report, subject=source, notes=(*found.notes, *report.notes))

    if stderr and no_stderr:
        raise UsageError("Give --stderr or --no-stderr, not both.")
    files.protect(file, html)
    output.report(work, as_json=as_json, html=html)


def _saved(data: bytes, source: str, claims: dict[str, Any]) -> "tuple[ChosenRuns, dict[str, Any]]":
    """The runs that ``--save-runs`` wrote, and the claims with the file's own as defaults."""
    from vrcheck.subjects._saved_runs import read_journal
    from vrcheck.subjects.files._column_choice import ChosenRuns

    saved = read_journal(data, source)
    own = {key: saved.settings.get(key) for key in _CLAIMS if key not in claims}
    own = {key: value for key, value in own.items() if value or (key == "truth" and value == 0)}
    taken = ", ".join(f"{key}={value}" for key, value in own.items())
    note = (
        f"Read {len(saved.values):,} saved runs{f', and from the same file {taken}' * bool(own)}."
    )
    cut = ["Its last line is cut off, and was left out."] * saved.cut_short
    return ChosenRuns(saved.values, saved.errors, [note, *cut]), own | claims
