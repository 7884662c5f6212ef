"""``vrcheck runs``: judge runs that were made elsewhere."""

import dataclasses
from typing import TYPE_CHECKING, Any

from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.cli import _file_options as files
from vrcheck.cli import _output as output
from vrcheck.cli import _shared_options as options
from vrcheck.cli import _study_options as study

if TYPE_CHECKING:
    from vrcheck.report import Report
    from vrcheck.subjects.files._design import Design
    from vrcheck.subjects.files._study_rows import Rows

_CLAIMS = ("truth", "truth_error", "allow", "dof", "conservative", "bounds", "atol", "rtol", "side")


def runs(
    file: files.File,
    truth: study.Truth = None,
    by: study.By = None,
    where: study.Where = None,
    pool: study.Pool = False,
    baseline: study.Baseline = None,
    replicate: study.Replicate = None,
    drop_failed: study.DropFailed = False,
    truth_error: options.TruthError = None,
    allow: options.Allow = None,
    side: options.Side = None,
    dof: options.Dof = None,
    conservative: options.Conservative = False,
    bounds: options.Bounds = None,
    count: study.Count = None,
    atol: options.Atol = None,
    rtol: options.Rtol = None,
    tolerance: options.Tolerance = None,
    false_fail: options.FalseFail = None,
    false_pass: options.FalsePass = None,
    estimate: study.Estimates = None,
    stderr: study.Errors = None,
    no_stderr: study.NoErrors = False,
    lower: study.Lower = None,
    upper: study.Upper = None,
    level: study.Level = None,
    delimiter: files.Delimiter = None,
    decimal: files.Decimal = None,
    encoding: files.Encoding = None,
    header: files.Header = None,
    skip: files.Skip = 0,
    last_line: files.LastLine = None,
    wrapped: files.Wrapped = False,
    sheet: files.Sheet = None,
    as_json: output.Json = False,
    as_csv: study.Csv = False,
    html: output.Html = None,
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
        given = (exact, truth_error, allow, dof, conservative or None, bounds, atol, rtol, side)
        claims: dict[str, Any] = dict(zip(_CLAIMS, given, strict=True))
        claims |= {"runs": count, "tolerance": tolerance}
        claims |= {"false_fail": false_fail, "false_pass": false_pass}
        claims = {key: value for key, value in claims.items() if value is not None}
        design = Design(
            by=by or (),
            where=list(map(Condition.parse, where or ())),
            truth=column,
            has_truth=truth is not None,
            lower=lower,
            upper=upper,
            level=level,
            baseline=baseline,
            replicate=replicate,
            pool=pool,
            drop_failed=drop_failed,
        )
        hints = files.hints(delimiter, decimal, encoding, header, skip, sheet, last_line, wrapped)
        data, source = read_bytes(file)
        doubts: list[str] = []
        if is_journal(data[: 2**16]):
            if estimate or stderr or by or where or column or lower or upper or level:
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
            report = _judge(rows, design, claims, as_table=as_csv)
        return files.about(report, source, doubts, dropped=drop_failed)

    if stderr and no_stderr:
        raise UsageError("Give --stderr or --no-stderr, not both.")
    output.report(work, as_json=as_json, as_csv=as_csv, html=html)


def _truth(text: str | None) -> tuple[Any, str | None]:
    """Its numbers, or else the name of its column."""
    try:
        return options.parse_truth(text), None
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
