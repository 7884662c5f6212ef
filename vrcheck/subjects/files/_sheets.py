"""Excel workbooks. A sheet becomes text with a line for each row, and is read as any text is."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from vrcheck.base._arguments import suggestion
from vrcheck.base._errors import InputError, VrcheckError
from vrcheck.subjects.files._delimited import read_delimited
from vrcheck.subjects.files._names import is_usual
from vrcheck.subjects.files._rows import after_lines
from vrcheck.subjects.files._table import UNCALCULATED, Hints, Table

MAX_UNPACKED = 2**28  # bytes
_MAX_ROWS = 2**20  # Excel's own limit
_MAX_CELLS = 20_000_000
_UPRIGHT = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')


def read_workbook(data: bytes, source: str, hints: Hints) -> Table:
    """The sheet that is named, or else the only one that holds results."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            texts = _sheet_texts(data, source, hints.sheet)
    except VrcheckError:
        raise
    except Exception as error:  # openpyxl lets the errors of its parsers through
        raise InputError(f"{source} is a damaged workbook: {error!r}") from None
    tables, errors = {}, []
    for name, text in texts.items():
        try:
            where = f"{source}, sheet {name!r}" if len(texts) > 1 or hints.sheet else source
            text = text[: after_lines(text, hints.last_line or len(text))]
            tables[name] = read_delimited(text, where, replace(hints, delimiter="\t"))
        except InputError as error:
            errors.append((len(text), str(error)))
    if not tables:
        if any(re.search(r"(?:^|\t)=\S", text, re.MULTILINE) for text in texts.values()):
            raise InputError(f"{source} has no rows of numbers. {UNCALCULATED}")
        raise InputError(max(errors, default=(0, f"{source} has no sheets."))[1])
    usual = {name: table for name, table in tables.items() if any(map(is_usual, table.names))}
    if len(usual or tables) > 1:
        listed = ", ".join(map(repr, usual or tables))
        raise InputError(f"{source} has results on the sheets {listed}. Choose one with --sheet.")
    return next(iter((usual or tables).values()))


def _sheet_texts(data: bytes, source: str, wanted: str | None) -> dict[str, str]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        sheets = [_choose(book.worksheets, wanted, source)]
    # A formula that was never calculated must not pass for an empty cell, or for 0.
    unsure = _placeholders(data)
    formulas = load_workbook(io.BytesIO(data), read_only=True) if unsure else None
    texts = {}
    for sheet in sheets:
        rows = _rows(sheet, source)
        if formulas is not None:
            pairs = zip(rows, _rows(formulas[sheet.title], source), strict=True)
            rows = ([b if a in unsure else a for a, b in zip(*pair, strict=True)] for pair in pairs)
        texts[sheet.title] = _as_text(_with_merged(list(rows), _merged(data, sheet)), source)
    return texts


def _merged(data: bytes, sheet: Any) -> Iterator[tuple[int, int, int]]:
    """The column, first row and last row of each upright merged cell, counted from 0."""
    from openpyxl.utils import column_index_from_string

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read(sheet._worksheet_path)  # a read-only sheet does not list them
    for letters, first, last in _UPRIGHT.findall(xml):
        yield column_index_from_string(letters.decode()) - 1, int(first) - 1, int(last) - 1


def _with_merged(rows: list[list[Any]], merged: Iterator[tuple[int, int, int]]) -> list[list[Any]]:
    """A merged label, as pandas writes for an index, belongs to each run that stands beside it."""
    ranges = [
        (c, top, end) for c, top, end in merged if 0 <= top < len(rows) and c < len(rows[top])
    ]
    if not ranges:
        return rows
    runs = [any(isinstance(cell, int | float) or cell == "" for cell in row) for row in rows]
    done = (-1, -1)
    for column, top, end in sorted(ranges):
        if (column, top) > done:  # a damaged file's ranges may overlap
            done = column, end
            for i in range(top + 1, min(end + 1, len(rows))):
                if runs[i] and column < len(rows[i]) - 1:
                    rows[i][column] = rows[top][column]
    return rows


def _choose(sheets: list[Any], wanted: str, source: str) -> Any:
    titles = [sheet.title for sheet in sheets]
    for keys in ([title.casefold() for title in titles], [str(i + 1) for i in range(len(titles))]):
        if wanted.casefold() in keys:
            return sheets[keys.index(wanted.casefold())]
    hint = suggestion(wanted, titles) or f" It has: {', '.join(map(repr, titles))}."
    raise InputError(f"{source} has no sheet {wanted!r}.{hint}")


def _placeholders(data: bytes) -> tuple[int | None, ...]:
    """The values that a script may have stored for formulas, as it cannot calculate them."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        marks = [b"</f><v/>", b"</f><v />", b"</f><v></v>", b"</f></c>"]
        is_stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        marks += [b"</f><v>0</v>"] if is_stale else []
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        if not any(mark in part for part in parts for mark in marks):
            return ()
    return (None, 0) if is_stale else (None,)


def _rows(sheet: Any, source: str) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    cells = 0
    for count, row in enumerate(sheet.iter_rows()):
        cells += len(row)
        if count >= _MAX_ROWS or cells > _MAX_CELLS:
            raise _too_large(source)
        # For a NaN pandas writes a text with nothing in it, where a cell left alone has no type.
        yield [(cell.value or "") if cell.data_type == "inlineStr" else cell.value for cell in row]


def _too_large(source: str) -> InputError:
    return InputError(
        f"{source} has a sheet past the limit of {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells. "
        "Save the results as CSV."
    )


def _cell(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.718 is not 1718
    text = "" if value is None else " ".join(str(value).replace('"', "'").split())
    return text[:1000]


def _as_text(values: list[list[Any]], source: str) -> str:
    while values and all(value is None for value in values[-1]):
        values.pop()
    rows = [list(map(_cell, row)) for row in values]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    width = max(map(len, rows), default=0)
    if width * len(rows) > _MAX_CELLS:
        raise _too_large(source)
    margin = 0
    while margin < width and not any(row[margin] for row in rows if len(row) > margin):
        margin += 1
    lines = ("\t".join((row + [""] * (width - len(row)))[margin:]) for row in rows)
    return "".join((line or "\t") + "\n" for line in lines)  # a row of empty cells is no blank line
