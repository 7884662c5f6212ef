"""Binary files: .npy and .npz, Parquet, Stata and Excel. Nothing is ever unpickled."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib import format as npy

from vrcheck.base._arguments import suggestion
from vrcheck.base._errors import InputError, VrcheckError
from vrcheck.base._types import Array
from vrcheck.subjects._names import is_usual
from vrcheck.subjects.files._delimited import read_delimited
from vrcheck.subjects.files._numbers import Notation
from vrcheck.subjects.files._rows import after_lines
from vrcheck.subjects.files._table import (
    MAX_BYTES,
    PREVIEW,
    UNCALCULATED,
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


def read_npy(data: bytes, source: str) -> Table:
    """A vector, a matrix with a row for each run, or an array of records."""
    return _from_arrays(_columns("", _load(data, source), source), source)


def read_npz(archive: zipfile.ZipFile, source: str) -> Table:
    """The longest arrays of an archive, as columns."""
    columns = []
    for member in archive.namelist():
        array = _load(archive.read(member), f"{source}, {member}")
        if array.size > 1:
            columns += _columns(member.removesuffix(".npy"), array, source)
    return _from_arrays(columns, source)


def _load(data: bytes, source: str) -> Any:
    stream = io.BytesIO(data)
    try:
        header = (
            npy.read_array_header_1_0
            if npy.read_magic(stream)[0] == 1
            else npy.read_array_header_2_0
        )
        shape, _, dtype = header(stream)
    except Exception:  # a damaged header raises all sorts
        raise InputError(f"{source} is a damaged .npy file: its header cannot be read.") from None
    if dtype.hasobject:
        raise InputError(
            f"{source} holds Python objects, and vrcheck never unpickles a file. "
            "Save it with numpy.save(path, numpy.asarray(values, dtype=float))."
        )
    count = math.prod(shape)
    if min(shape, default=0) < 0 or not dtype.itemsize or not count:
        raise InputError(f"{source} has no rows of data.")
    if count * dtype.itemsize > len(data) - stream.tell():
        raise InputError(f"{source} is cut off: it should hold an array of shape {shape}.")
    if count * dtype.itemsize < len(data) - stream.tell():
        raise InputError(f"{source} goes on after its first array. Save all the rows as one array.")
    try:
        return npy.read_array(io.BytesIO(data), allow_pickle=False)
    except ValueError as error:
        raise InputError(f"{source} is a damaged .npy file: {error}.") from None


def _columns(name: str, array: Any, source: str) -> list[tuple[str, Any]]:
    if array.dtype.names:
        return [pair for key in array.dtype.names for pair in _columns(key, array[key], source)]
    if array.ndim != 2 or (array.shape[0] == 1 and array.shape[1] > 2):
        array = np.atleast_1d(array.squeeze())
    if array.ndim == 1 or array.shape[1:] == (1,):
        return [(name, array.ravel())]
    if array.ndim > 2:
        raise InputError(f"{source} has shape {array.shape}. Save one row for each run or score.")
    check_size(source, 1, array.shape[1])
    return [(name and f"{name}.{i + 1}", column) for i, column in enumerate(array.T)]


def read_frame(frame: Any, source: str) -> Table:
    """A pandas DataFrame. A named index counts among its columns, and what is missing is NaN."""
    import pandas as pd

    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns = []
    for name, series in frame.items():
        parts = name if isinstance(name, tuple) else (name,)
        plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf"
        cells = series.to_numpy() if plain else series.astype(object).to_numpy(na_value=np.nan)
        if isinstance(series.dtype, pd.Float32Dtype | pd.Float64Dtype):
            cells = cells.astype(series.dtype.numpy_dtype)
        columns.append((" ".join(map(str, parts)).strip(), cells))
    return _from_arrays(columns if len(frame) else [], source)


def read_stata(data: bytes, source: str) -> Table:
    """Values that have labels are read as those, unless two share one."""
    import pandas as pd

    for labelled in (True, False):
        try:
            with warnings.catch_warnings(action="ignore"):  # on the encoding of labels
                frame = pd.read_stata(
                    io.BytesIO(data), convert_dates=False, convert_categoricals=labelled
                )
        except Exception as error:  # pandas lets the errors of struct and NumPy through
            problem = repr(error)
        else:
            return read_frame(frame, source)
    raise InputError(f"{source} is a Stata file that pandas cannot read: {problem}")


def _from_arrays(columns: list[tuple[str, Any]], source: str) -> Table:
    if not columns:
        raise InputError(f"{source} has no rows of data.")
    previews = [(name, _plain(array[:PREVIEW])) for name, array in columns]
    return _table(
        source, previews, max(len(array) for _, array in columns), lambda i: columns[i][1]
    )


def _plain(array: Any) -> list[Any]:
    return list((array.astype(int) if array.dtype.kind == "b" else array).tolist())


def read_parquet(data: bytes, source: str) -> Table:
    """Only the chosen columns are unpacked in full."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            f"{source} is a Parquet file, which needs: pip install 'vrcheck[parquet]'"
        ) from None

    def fetch(position: int) -> Any:
        try:
            column = file.read([names[position]], use_threads=False).column(0)
        except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
            raise InputError(f"{source} is a damaged Parquet file: {error}") from None
        if column.null_count:
            return np.array(column.to_pylist(), dtype=object)
        return column.to_numpy()

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        names, about = file.schema_arrow.names, file.metadata
        check_size(source, about.num_rows, 1)
        if sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)) > MAX_BYTES:
            raise InputError(f"{source} unpacks to more than the limit of 1 GiB.")
        if not about.num_rows:
            raise InputError(f"{source} has no rows of data.")
        head = next(file.iter_batches(PREVIEW, use_threads=False))
        previews = [(name, head.column(i).to_pylist()) for i, name in enumerate(names)]
    except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
        raise InputError(f"{source} is a damaged Parquet file: {error}") from None
    return _table(source, previews, about.num_rows, fetch)


def _table(
    source: str, previews: list[tuple[str, list[Any]]], rows: int, fetch: Callable[[int], Any]
) -> Table:
    names = [name for name, _ in previews]
    notes: list[str] = []

    def load(used: Sequence[int], texts: Sequence[int]) -> Cells:
        check_size(source, rows, len(used))
        gaps: dict[int, str] = {}
        stored = [fetch(i) for i in used]
        kinds = [np.float64, *(array.dtype for array in stored if array.dtype.kind == "f")]
        columns = [
            _floats(array, source, label(names, i), gaps)
            for i, array in zip(used, stored, strict=True)
        ]
        labels = [FactorBuilder().add(map(_text, fetch(i))).factor() for i in texts]
        if len(sizes := {*map(len, columns), *(len(factor.codes) for factor in labels)}) > 1:
            lengths = " and ".join(f"{size:,}" for size in sorted(sizes, reverse=True))
            raise InputError(f"{source}: the columns have {lengths} rows.")
        values = np.column_stack(columns)
        if not (finite := np.isfinite(values)).all():
            row, at = np.unravel_index(np.argmin(finite), finite.shape)
            notes.append(
                not_finite(f"row {row + 1:,}", label(names, used[int(at)]), values[row, at])
            )
        return Cells(values, labels, gaps, max(float(np.finfo(kind).eps) for kind in kinds))

    headed = any(name and not name.removeprefix("arr_")[0:1].isdigit() for name in names)
    columns = [Column(name, list(map(_text, cells))) for name, cells in previews]
    return Table(source, columns, load, headed, notes=notes)


def _text(cell: object) -> str:
    return cell.decode("latin-1") if isinstance(cell, bytes) else "" if cell is None else str(cell)


def _floats(array: Any, source: str, column: str, gaps: dict[int, str]) -> Array:
    if array.dtype.kind in "biuf":
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(array, dtype=float)
    values = np.empty(len(array))
    for row, cell in enumerate(array):
        if (value := Notation().read(text := _text(cell))) is None:
            gaps.setdefault(row, gap(f"{source}, row {row + 1:,}", column, text))
        values[row] = np.nan if value is None else value
    return values


MAX_UNPACKED = 2**28  # bytes
_MAX_ROWS = 2**20  # Excel's own limit
_MAX_CELLS = 20_000_000
_UPRIGHT = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')


def read_workbook(data: bytes, source: str, hints: Hints) -> Table:
    """The sheet that is named, or else the only one that holds results."""
    try:
        with warnings.catch_warnings(action="ignore"):  # on styles and extensions
            texts = _sheet_texts(data, source, hints.sheet)
    except VrcheckError:
        raise
    except Exception as error:  # openpyxl lets the errors of its parsers through
        raise InputError(f"{source} is a damaged workbook: {error!r}") from None
    tables, errors = {}, {}
    for name, text in texts.items():
        try:
            where = f"{source}, sheet {name!r}" if len(texts) > 1 or hints.sheet else source
            text = text[: after_lines(text, hints.last_line or len(text))]
            tables[name] = read_delimited(text, where, replace(hints, delimiter="\t"))
        except InputError as error:
            errors[len(text), name] = error
    if not tables:
        if any(re.search(r"(?:^|\t)=\S", text, re.MULTILINE) for text in texts.values()):
            raise InputError(f"{source} has no rows of numbers. {UNCALCULATED}")
        raise errors[max(errors)] if errors else InputError(f"{source} has no sheets.")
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
