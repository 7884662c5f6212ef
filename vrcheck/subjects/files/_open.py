"""Opening a file of results. Its first bytes say what it is, so its name does not matter."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from vrcheck.base._errors import InputError
from vrcheck.subjects.files import _binary
from vrcheck.subjects.files import _json_records as _json
from vrcheck.subjects.files._delimited import read_among_others, read_delimited
from vrcheck.subjects.files._rows import after_lines, unwrapped
from vrcheck.subjects.files._table import MAX_BYTES, Hints, Table
from vrcheck.subjects.files._text import decode, is_guessed

_PACKED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_BINARY = {
    rb"\x93NUMPY": _binary.read_npy,
    rb"PAR1\x15": _binary.read_parquet,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": _binary.read_stata,  # or: version, byte order, 1
}
_FOREIGN = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never opened",
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d": "a MATLAB file",
    rb"RD[AX]\d\n|X\n\0\0": "an R data file",
    rb"ARROW1": "a Feather file",
    rb"%PDF-": "a PDF document",
}
_GUESSED = (
    "The file is not UTF-8, and was read as Windows-1252. For another code page, give --encoding."
)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def read_bytes(path: str) -> tuple[bytes, str]:
    """The unpacked content of a file, or of standard input for "-", and what to call it."""
    source = "standard input" if path == "-" else path
    if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Nothing is piped to standard input. Name a file, or pipe one in.")
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            if path != "-" and os.path.getsize(path) > MAX_BYTES:
                raise _too_large(source, MAX_BYTES)
            data = _at_most(file, source)
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from None
    for magic, unpack in _PACKED.items():
        if data.startswith(magic):
            try:
                return _at_most(unpack(io.BytesIO(data)), source), source
            except _DAMAGE as error:
                raise InputError(f"{source} is damaged or cut off: {error}.") from None
    return data, source


def _at_most(file: Any, source: str) -> bytes:
    buffer = io.BytesIO()
    while block := file.read(1 << 22):
        buffer.write(block)
        if buffer.tell() > MAX_BYTES:
            raise _too_large(source, MAX_BYTES)
    return buffer.getvalue()


def _too_large(source: str, limit: int) -> InputError:
    return InputError(f"{source} holds more than the limit of {limit >> 20:,} MiB.")


def read_table(data: bytes, source: str, hints: Hints) -> Table:
    """The table in ``data``, in any of the formats."""
    is_archive = data.startswith(b"PK\x03\x04")
    read = next((read for magic, read in _BINARY.items() if re.match(magic, data)), None)
    if (is_archive or read) and hints.wrapped:
        raise InputError(f"{source} is not text, so --wrapped does not apply.")
    if is_archive:
        try:
            return _read_archive(data, source, hints)
        except InputError:
            raise
        except (*_DAMAGE, ValueError) as error:
            raise InputError(f"{source} is damaged or cut off: {error}.") from None
    if hints.sheet is not None:
        raise InputError(f"{source} is not a workbook, so --sheet does not apply.")
    if read:
        return read(data, source)
    for pattern, kind in _FOREIGN.items():
        if re.match(pattern, data):
            raise InputError(f"{source} is {kind}. Save it as CSV, .xlsx or .npy.")
    text = decode(data, source, hints.encoding)
    if hints.encoding or not is_guessed(data):
        return _read_text(text, source, hints)
    try:
        table = _read_text(text, source, hints)
    except InputError as error:
        raise InputError(f"{error} {_GUESSED}") from None
    table.notes.append(_GUESSED)
    return table


def _read_text(text: str, source: str, hints: Hints) -> Table:
    if "\r" in text:  # Python's csv module writes two returns to a file opened as text on Windows
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if not text or text.isspace():
        raise InputError(f"{source} is empty.")
    if hints.last_line is not None:
        text = text[: after_lines(text, hints.last_line)]
    if hints.wrapped:
        text = unwrapped(text[after_lines(text, hints.skip) :], hints.decimal)
        return read_delimited(text, f"{source} (one number to a line)", replace(hints, skip=0))
    if hints.delimiter is None and (start := _json.json_start(text, hints.skip)) is not None:
        return _json.read_json(text, start, source, hints)
    return read_among_others(text, source, hints)


def _read_archive(data: bytes, source: str, hints: Hints) -> Table:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.namelist()
        arrays = all(member.endswith(".npy") for member in members)
        if not arrays and "xl/workbook.xml" not in members:
            raise InputError(
                f"{source} is an archive, but not .xlsx or .npz. Unpack it, or save it as CSV."
            )
        # zipfile never unpacks more of a member than the size that it declares.
        limit = MAX_BYTES if arrays else _binary.MAX_UNPACKED
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise _too_large(source, limit)
        if arrays:
            return _binary.read_npz(archive, source)
    return _binary.read_workbook(data, source, hints)
