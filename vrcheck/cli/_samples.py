"""``vrcheck samples``: judge the scores or weights of one run."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

from typer import Option

from vrcheck.cli._file_options import TableFile, about
from vrcheck.cli._output import Findings

if TYPE_CHECKING:
    from vrcheck.report import Report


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
        from vrcheck.subjects.files._open import read_bytes, read_table
        from vrcheck.subjects.files._scores import read_scores

        table = read_table(*read_bytes(given.file), given.hints())
        with table.choosing():
            found = read_scores(table, column, log=log, weights=weights)
        source, doubts, dropped = table.source, table.doubts, max(burn_in, table.warm_up)
        del table  # it holds the text, which is larger than the scores
        report = check_samples(found.scores, log=found.log, weights=found.weights, burn_in=dropped)
        report = dataclasses.replace(report, notes=(*found.notes, *report.notes))
        return about(report, source, doubts)

    findings.check(work)
