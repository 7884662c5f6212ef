"""JSON Lines, and one JSON document that holds the same records."""

import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from vrcheck.base._errors import InputError
from vrcheck.base._types import Array
from vrcheck.subjects.files._numbers import Notation
from vrcheck.subjects.files._rows import after_lines
from vrcheck.subjects.files._table import (
    PREVIEW,
    Cells,
    Column,
    FactorBuilder,
    Hints,
    Table,
    check_size,
    gap,
    label,
    not_finite,
)

_BLOCK = 1 << 18  # characters
_MAX_DOCUMENT = 1 << 28  # characters in one value, which is parsed whole
_BETWEEN = re.compile(r"(?:[\s,\x1e]+|(?:#|//|```)[^\n]*)*+")
_START = re.compile(r'\{\s*"|\[\s*[\[{]|\[\s*[-\d"NI][^\]]*+\]\s*(?:,?\s*\[|\Z)')
_TITLE = re.compile(r'(?:[^\n"{}\[\]]*\n){1,10}(?=\{")')
_SPARE_COMMA = re.compile(r",(?=\s*[}\]])")
_C_SPECIALS = re.compile(r"(?<=[:,\[ ])(-?)(nan|inf)(?=\s*[,}\]])")

#: Records, and what to call the place of each: "line" or "record", and the first one's number.
_Batch = tuple[list[Any], str, int]


def json_start(text: str, skip: int) -> int | None:
    """The offset of the JSON, below ``skip`` lines and any title; None if it is not JSON."""
    start = _skip(text, after_lines(text, skip))
    if title := _TITLE.match(text, start):
        start = title.end()
    return start if _START.match(text, start) else None


def read_json(text: str, start: int, source: str, hints: Hints) -> Table:
    """A table with a row for each record, and a column for each key or position."""
    above = text.count("\n", 0, start)
    text = "\n" * above + text[start:]
    if "nan" in text or "inf" in text:
        text = _C_SPECIALS.sub(lambda m: "NaN" if m[2] == "nan" else f"{m[1]}Infinity", text)
    text = _SPARE_COMMA.sub("", text)
    batches = _batches(text, source)
    seen: list[_Batch] = []
    while sum(len(batch[0]) for batch in seen) < PREVIEW and (batch := next(batches, None)):
        seen.append(batch)
    records = itertools.chain.from_iterable(batch[0] for batch in seen)
    preview = [_flat(record) for record in itertools.islice(records, PREVIEW)]
    counts = Counter(key for record in preview for key in record)
    if not counts:
        raise InputError(f"{source} has no rows of data.")
    check_size(source, 1, len(counts))
    keys = [key for key, count in counts.items() if 10 * count >= max(counts.values())]
    names = [key if isinstance(key, str) else "" for key in keys]
    notes: list[str] = []

    def load(used: Sequence[int], texts: Sequence[int]) -> Cells:
        notation = Notation(hints.decimal, grouped=True) if hints.decimal else Notation()
        parts, labels, rows = [], [FactorBuilder() for _ in texts], 0
        gaps: dict[int, str] = {}
        first_odd: list[str] = []
        for batch in itertools.chain(seen, batches):
            read = [
                _numbers(batch, keys[i], label(names, i), source, notation, first_odd) for i in used
            ]
            parts.append(np.column_stack([values for values, _ in read]))
            gaps |= {rows + i: text for _, found in read[::-1] for i, text in found.items()}
            for column, i in zip(labels, texts, strict=True):
                column.add(_label(record, keys[i]) for record in batch[0])
            rows += len(batch[0])
        notes.extend(first_odd)
        return Cells(np.concatenate(parts), [column.factor() for column in labels], gaps)

    columns = [
        Column(name, [row.get(key) for row in preview])
        for key, name in zip(keys, names, strict=True)
    ]
    return Table(source, columns, load, any(names), notes=notes)


def _skip(text: str, start: int) -> int:
    between = _BETWEEN.match(text, start)
    return between.end() if between else start


def _batches(text: str, source: str) -> Iterator[_Batch]:
    start, line, first, careful_until = 0, 1, True, 0
    while (begin := _skip(text, start)) < len(text):
        line += text.count("\n", start, begin)
        if not first and begin >= careful_until:
            end = text.find("\n", begin + _BLOCK) + 1 or len(text)
            if (records := _whole_lines(text[begin:end])) is not None:
                yield records, "line", line
                start, line = end, line + text.count("\n", begin, end)
                continue
            careful_until = end
        record, start = _one_value(text, begin, source)
        if first and _skip(text, start) == len(text):
            yield _document(record), "record", 1
        else:
            yield [record], "line", line
        line, first = line + text.count("\n", begin, start), False


def _whole_lines(block: str) -> list[Any] | None:
    """The records of a block, if it has exactly one on each line."""
    block = block.rstrip()
    try:
        records: list[Any] = json.loads("[" + block.replace("\n", ",") + "]")
    except (ValueError, RecursionError):
        return None
    return records if len(records) == block.count("\n") + 1 else None


def _one_value(text: str, start: int, source: str) -> tuple[Any, int]:
    if len(text) - start > _MAX_DOCUMENT and not _whole_lines(
        text[start : start + _BLOCK].partition("\n")[0]
    ):
        raise InputError(f"{source} is past the limit of 256 MiB, unless it has a record a line.")
    try:
        return json.JSONDecoder().raw_decode(text, start)
    except json.JSONDecodeError as error:
        cut = "\n" not in text[start:].rstrip()
        line = text.count("\n", 0, start if cut else error.pos) + 1
        advice = " The file may be cut off: mend or delete its last line." if cut else ""
        raise InputError(
            f"{source}, line {line:,}: it is not JSON ({error.msg}).{advice}"
        ) from None
    except (ValueError, RecursionError):
        line = text.count("\n", 0, start) + 1
        raise InputError(f"{source}, line {line:,}: it is nested too deeply or too long.") from None


def _document(data: Any) -> list[Any]:
    """The records of a list, of an object that wraps one, or of an object of columns."""
    if not isinstance(data, dict):
        return data if isinstance(data, list) else [data]
    if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):  # from pandas
        names = list(map(str, data["columns"]))
        return [
            dict(zip(names, r, strict=False)) if isinstance(r, list) else r for r in data["data"]
        ]
    lists = {key: item for key, item in data.items() if isinstance(item, list) and len(item) > 1}
    if not lists and all(isinstance(item, dict) for item in data.values()):
        if all(key.isdigit() for key in data):
            return list(data.values())
        rows = dict.fromkeys(row for item in data.values() for row in item)
        return [{key: item.get(row) for key, item in data.items()} for row in rows]
    if len(lists) == 1 and isinstance((only := next(iter(lists.values())))[0], dict):
        return only
    cells = itertools.zip_longest(*lists.values())
    return [dict(zip(lists, row, strict=True)) for row in cells] or [data]


def _flat(record: Any, depth: int = 3) -> dict[Any, Any]:
    """The cells of a record. What is nested gets a name such as ``result.value``."""
    if not isinstance(record, dict | list):
        return {0: record}
    pairs: Iterable[Any] = record.items() if isinstance(record, dict) else enumerate(record)
    cells = {}
    for key, item in pairs:
        if isinstance(item, list) and len(item) == 1:  # as R writes a lone number
            cells[key] = item[0]
        elif isinstance(item, dict | list) and depth:
            for inner, cell in _flat(item, depth - 1).items():
                cells[f"{key}.{inner + 1 if isinstance(inner, int) else inner}"] = cell
        else:
            cells[key] = item
    return cells


def _label(record: Any, key: Any) -> str:
    cell = record.get(key) if isinstance(record, dict) else None
    if not isinstance(cell, str | int | float):
        cell = _flat(record).get(key)
    return "" if cell is None else str(cell)


def _numbers(
    batch: _Batch, key: Any, column: str, source: str, notation: Notation, first_odd: list[str]
) -> tuple[Array, dict[int, str]]:
    """The numbers, and the message on each that is missing.

    ``first_odd`` gets the note on a number that is not finite, unless it has one.
    """
    records, unit, first = batch
    try:
        cells = [record[key] for record in records]
        if (
            set(map(type, cells)) <= {float, int}
            and np.isfinite(quick := np.array(cells, float)).all()
        ):
            return quick, {}
    except (LookupError, TypeError, OverflowError):
        pass
    values, gaps = np.full(len(records), np.nan), {}
    for i, record in enumerate(records):
        flat = _flat(record)
        cell = flat.get(key)
        value = cell if type(cell) is float else notation.read(str(cell))
        place = f"{source}, {unit} {first + i:,}"
        if key not in flat:
            advice = "If it holds settings and not a result, give --skip." if first + i == 1 else ""
            gaps[i] = f"{place}: it has no {column}. {advice}".strip()
        elif value is None:
            gaps[i] = gap(place, column, cell)
        else:
            if not (math.isfinite(value) or first_odd):
                first_odd.append(not_finite(f"{unit} {first + i:,}", column, value))
            values[i] = value
    return values, gaps
