"""The scores or weights of one run, from a table, and remarks on any column that was read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrcheck.base._errors import InputError
from vrcheck.base._types import Array
from vrcheck.subjects import _names as names
from vrcheck.subjects.files._column_choice import (
    choose_scores,
    listed,
    position,
    question,
    weight_columns,
)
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


class Scores(NamedTuple):
    """The scores, whether they are logarithms, how they were read, and their weights."""

    scores: Array
    log: bool
    notes: list[str]
    weights: Array | None = None


def read_scores(
    table: Table, column: str | None = None, *, log: bool | None = None, weights: str | None = None
) -> Scores:
    """Read the named column, or find it. A name such as log_weight says that it holds logs."""
    weighted = [] if weights is None else [position(table, weights, "--weights")]
    at = choose_scores(table, column, weighted)
    numbers = table.read([at, *weighted])
    scores, name, where = numbers[:, 0], [table.names[at]], listed(table, [at])
    if log is None:
        log = bool(names.find(names.LOG_SCORE, name))
        if names.find(names.OTHER_LOG, name):
            raise question(table, f"{where} may hold logarithms to a base other than e", "--no-log")
        if not log and names.find(names.WEIGHT, name) and scores.size and scores.max() < 0:
            raise question(table, f"{where} is negative, as logarithms are", "--log or --no-log")
    read = f"Read {counted(scores)}: {'logarithms of scores' if log else 'scores'} from {where}"
    notes, factors = [f"{read}."], None
    if weighted:
        factors, source = _weights(table, weighted[0], numbers[:, 1])
        notes = [f"{read}, and {source}."]
    elif unused := [i for i in weight_columns(table) if i != at]:
        notes.append(
            f"The weights in {listed(table, unused)} were not used. --weights applies them."
        )
    if not log and names.plain(name[0]).startswith(("log", "ln ")):
        notes.append("If they are the logarithms of the scores, give --log.")
    notes += remarks(table, [at], scores)
    if table.warm_up:  # its rows keep their places, so that a burn-in counts those of the file
        unread = np.full(table.warm_up, np.nan)
        scores = np.append(unread, scores)
        factors = None if factors is None else np.append(unread, factors)
    return Scores(scores, log, notes, factors)


def _weights(table: Table, at: int, numbers: Array) -> tuple[Array, str]:
    """The weights, and where they came from."""
    name, where = [table.names[at]], listed(table, [at])
    if names.find(names.OTHER_LOG, name):
        raise InputError(
            f"{table.source}: {where} may hold logarithms to a base other than e. Give --weights "
            "a column of weights, or of their natural logarithms."
        )
    if not names.find(names.LOG_SCORE, name):
        return numbers, f"weights from {where}"
    largest = np.max(numbers, where=np.isfinite(numbers), initial=-np.finfo(float).max)
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(numbers - largest), f"logarithms of weights from {where}"
