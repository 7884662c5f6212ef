"""Writing an output file, and finding the data that ships with the package."""

import os
from pathlib import Path

from vrcheck.base._errors import InputError


def reference_cases() -> Path:
    """The folder of exact values and published tables: in the wheel, or else in the checkout."""
    package = Path(__file__).parents[1]
    shipped = package / "reference_cases"
    return shipped if shipped.is_dir() else package.parent / "reference_cases"


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an output path before the work that would fill it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"Cannot write {target}: permission denied.")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text, with the line ends as given."""
    check_writable(path)
    try:
        Path(path).write_bytes(text.encode("utf-8", errors="replace"))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
