"""What the user should know of rows that were read, though it stops nothing."""

from collections.abc import Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.subjects.files._table import Table


def counted(rows: Array) -> str:
    return f"{len(rows):,} row{'s' if len(rows) != 1 else ''}"


def remarks(table: Table, used: Sequence[int], values: Array) -> list[str]:
    """The reader's notes, and signs that the rows are not all of one kind."""
    notes = list(table.notes)
    if any(cell.startswith("(") for i in used for cell in table.columns[i].cells):
        notes.append("Numbers in brackets were read as negative, as accountants write them.")
    if len(values) > 5 and np.isfinite(values).all():
        with np.errstate(over="ignore", invalid="ignore"):
            total, spread = values[:-1].sum(), np.ptp(values[:-1])
            for name, summary in (("sum", total), ("mean", total / (len(values) - 1))):
                near = abs(values[-1] - summary) < 1e-5 * min(spread, abs(summary))
                if near and values[-1] not in values[:-1] and (name == "sum" or len(values) < 1e5):
                    notes.append(f"The last row is the {name} of the others: is it a summary?")
        if values[0] == len(values) - 1 > values[1:].max():
            notes.append(
                "The first row is the count of the others. If it is not data, give --skip."
            )
    return notes
