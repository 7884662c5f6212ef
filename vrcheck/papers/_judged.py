"""One cell of a published table, and what became of it."""

from dataclasses import dataclass
from enum import StrEnum

from vrcheck.papers._format import Paper, PrintedRow, PrintedTable


class CellVerdict(StrEnum):
    CONSISTENT = "consistent"
    INCONSISTENT = "inconsistent"
    NOT_DETERMINABLE = "not determinable"
    NOT_JUDGED = "not judged"


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A printed value beside our rerun and the exact value.

    Attributes:
        paper: The name of the table file, without its ending.
        table: The name of the table.
        row: The position of the row in its table, from 1.
        label: What the row is called.
        n: The printed sample size, if there is one.
        column: The kind of cell, such as ``"mean"``.
        printed: The digits as printed; None for a figure that is only shown.
        rerun: The same figure from one new run.
        exact: The value that the figure estimates, where it is known.
        z: For a mean, printed minus exact, in exact standard errors.
        verdict: Consistent, inconsistent, not determinable or not judged.
        evidence: What the verdict rests on.
        erratum: For an inconsistent cell, the file's explanation, if it has one.
    """

    paper: str
    table: str
    row: int
    label: str
    n: int | None
    column: str
    printed: str | None
    rerun: float | None
    exact: float | None
    z: float | None
    verdict: CellVerdict
    evidence: str
    erratum: str | None

    @property
    def unexplained(self) -> bool:
        """Whether the cell is inconsistent and not a known erratum."""
        return self.verdict == CellVerdict.INCONSISTENT and self.erratum is None


@dataclass(frozen=True, kw_only=True)
class JudgedTable:
    """A table's cells; its means under the suspected mistakes; and how many ran out of runs."""

    paper: Paper
    table: PrintedTable
    cells: tuple[Cell, ...]
    suspected: tuple[Cell, ...]
    out_of_budget: int

    def row_of(self, cell: Cell) -> PrintedRow:
        return self.table.rows[cell.row - 1]
