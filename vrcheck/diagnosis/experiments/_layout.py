"""Which numbers on a tape belong to which score."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrcheck.diagnosis.experiments._tape import Draw, Tape

_FEW = 16  # numbers outside the scores, such as a chain's start, that leave a layout plain


class Layout(NamedTuple):
    """``places`` has a row for each score: where its numbers lie on the flattened tape.

    ``shared`` numbers belong to no one score. ``laws`` counts the distributions among the scores.
    """

    places: NDArray[np.intp]
    shared: int = 0
    laws: int = 1


def layout(tape: Tape, scores: int) -> Layout | None:
    """If the tape plainly holds that many scores: in arrays, in turns of a loop, or in blocks."""
    if not tape.whole or scores < 4 or tape.numbers < scores:
        return None
    return _in_arrays(tape, scores) or _in_turns(tape, scores) or _in_blocks(tape, scores)


def _in_arrays(tape: Tape, scores: int) -> Layout | None:
    columns, start = [], 0
    for draw in tape.draws:
        shape = np.shape(draw.result)
        if shape.count(scores) == 1:
            places = np.arange(start, start + math.prod(shape)).reshape(shape)
            columns.append(np.moveaxis(places, shape.index(scores), 0).reshape(scores, -1))
        start += math.prod(shape)
    shared = tape.numbers - sum(column.size for column in columns)
    return Layout(np.hstack(columns), shared) if columns and shared <= _FEW else None


def _in_turns(tape: Tape, scores: int) -> Layout | None:
    period, first = divmod(len(tape.draws), scores)
    shared = sum(np.size(draw.result) for draw in tape.draws[:first])
    if not period or shared > _FEW:
        return None
    kinds = [(draw.law(), np.shape(draw.result)) for draw in tape.draws[first:]]
    if kinds != kinds[:period] * scores or any(map(_has_array_parameter, tape.draws[first:])):
        return None
    return Layout(np.arange(shared, tape.numbers).reshape(scores, -1), shared)


def _in_blocks(tape: Tape, scores: int) -> Layout | None:
    shapes = [np.shape(draw.result) for draw in tape.draws]
    if () in shapes or any(map(_has_array_parameter, tape.draws)):
        return None
    stacked = sum(shape[0] for shape in shapes) == scores and len({s[1:] for s in shapes}) == 1
    if tape.numbers != scores and not stacked:
        return None
    laws = len({(draw.method, *_parameters(draw)) for draw in tape.draws})
    return Layout(np.arange(tape.numbers).reshape(scores, -1), laws=laws)


def _has_array_parameter(draw: Draw) -> bool:
    return any(isinstance(each, np.ndarray) for each in (*draw.arguments, *draw.keywords.values()))


def _parameters(draw: Draw) -> list[str]:
    """Without the size, which the last block may have of its own."""
    shape = np.shape(draw.result)
    given = [*draw.arguments, *draw.keywords.values()]
    return [text for text in map(repr, given) if text not in (repr(shape), repr(shape[0]))]
