"""Bytes to text, whichever way an editor, a shell or a spreadsheet saved them."""

import codecs

from vrcheck.base._errors import InputError, UsageError

# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Which bytes in four are zero when the text is mostly ASCII.
_ZEROS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """The text of ``data``, without byte-order marks. ``source`` names it in a message.

    A mark decides; then ``encoding``; then the zero bytes of UTF-16 and UTF-32. What is left is
    UTF-8 where it can be, and else Windows-1252. Digits and separators are the same in every legacy
    code page, so that last guess can misspell a label, but cannot change a number.
    """
    if encoding is not None:
        _check_encoding(encoding)
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    data = data.removeprefix(mark)
    known = _MARKS.get(mark) or encoding or _wide_encoding(data)
    text = _strictly(data, source, known) if known else _narrow_text(data)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{source}, line {line:,}: a zero byte. It is not a text file, or it is damaged."
        )
    # Joined files have a mark at each seam, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").removeprefix("ï»¿").removesuffix("\x1a")


def is_guessed(data: bytes) -> bool:
    """Whether ``decode`` would have to fall back on Windows-1252."""
    if data.isascii() or data.startswith(tuple(_MARKS)) or _wide_encoding(data):
        return False
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return True
    return False


def _check_encoding(encoding: str) -> None:
    try:
        " ".encode(encoding)
    except (LookupError, ValueError):
        raise UsageError(
            f"encoding={encoding!r} is not a text encoding. Examples: utf-8, cp1251, shift_jis."
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    lanes = (data[start:4096:4] for start in range(4))
    first, second, third, fourth = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZEROS.get((first, second, third, fourth))


def _strictly(data: bytes, source: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise InputError(
            f"{source}, line {line:,}: byte 0x{data[error.start]:02x} is not {encoding} text "
            f"({error.reason}). The file is cut off, or mixes encodings."
        ) from None
    except UnicodeError as error:
        raise InputError(f"{source} is not {encoding} text: {error}.") from None


def _narrow_text(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return "".join(map(_narrow_line, data.splitlines(keepends=True)))


def _narrow_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
