"""The scores or weights of one run, from a table."""

from typing import NamedTuple

from vrcheck.base._types import Array
from vrcheck.subjects.files import _names as names
from vrcheck.subjects.files._column_choice import choose_scores, listed, question
from vrcheck.subjects.files._remarks import counted, remarks
from vrcheck.subjects.files._table import Table


class Scores(NamedTuple):
    """The scores, whether they are logarithms, and how they were read."""

    scores: Array
    log: bool
    notes: list[str]


def read_scores(table: Table, column: str | None = None, *, log: bool | None = None) -> Scores:
    """Read the named column, or find it. A name such as log_weight says that it holds logs."""
    at = choose_scores(table, column)
    scores, name, where = table.read([at])[:, 0], [table.names[at]], listed(table, [at])
    if log is None:
        log = bool(names.find(names.LOG_SCORE, name))
        if names.find(names.OTHER_LOG, name):
            raise question(table, f"{where} may hold logarithms to a base other than e", "--no-log")
        if not log and names.find(names.WEIGHT, name) and scores.size and scores.max() < 0:
            raise question(table, f"{where} is negative, as logarithms are", "--log or --no-log")
    notes = [f"Read {counted(scores)}: {'logarithms of ' * log}scores from {where}."]
    if not log and names.plain(name[0]).startswith(("log", "ln ")):
        notes.append("If they are the logarithms of the scores, give --log.")
    return Scores(scores, log, [*notes, *remarks(table, [at], scores)])
