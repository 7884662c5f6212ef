"""NumPy's .npy and .npz, Parquet and Stata. Nothing is ever unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib import format as npy

from vrcheck.base._errors import InputError
from vrcheck.base._types import Array
from vrcheck.subjects.files._decimals import Notation
from vrcheck.subjects.files._factor import Labels
from vrcheck.subjects.files._table import (
    MAX_BYTES,
    PREVIEW,
    Cells,
    Column,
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
        labels = [Labels().add(map(_text, fetch(i))).factor() for i in texts]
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
