"""Writing an output file, and finding the data that ships with the package."""

import contextlib
import os
import re
import sys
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
    try:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            target.stat()  # from Python 3.14 on, is_dir hides such errors as a name too long
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from error
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"Cannot write {target}: permission denied.")
    if target.is_file() and _is_source(target):
        raise InputError(f"Cannot write {target}: that would overwrite code. Name another file.")


def _is_source(target: Path) -> bool:
    """Whether it is Python code or a table file, under this name or another."""
    if target.resolve().suffix.lower() in (".py", ".toml"):
        return True
    modules = list(sys.modules.values()) if target.stat().st_nlink > 1 else []
    files = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
    return any(isinstance(file, str) and same_file(target, file) for file in files)


def same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Through any link, and whether or not the file exists yet."""
    try:
        return os.path.samefile(one, other)
    except ValueError:
        return False
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def paths_in(word: str) -> list[str]:
    """What may be a path in a word such as ``f.py:f``, ``--in=a.txt`` or ``sh run.sh <a.txt``."""
    parts = [word, word.rpartition(":")[0], word.partition("=")[2]]
    parts += [*re.findall(r"""["']([^"']+)["']""", word), *re.split(r"""[\s"'=:,;|&<>()@]""", word)]
    return [part for part in dict.fromkeys(parts) if part]


def first_bytes(path: str | os.PathLike[str]) -> bytes:
    """The start of a regular file, and nothing for anything else."""
    with contextlib.suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(4096)
    return b""


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text, with the line ends as given."""
    check_writable(path)
    if re.match(rb'[^\n]*"format": ?"vrcheck-runs"', first_bytes(path)):
        raise InputError(
            f"Cannot write {path}: that would overwrite saved runs. Name another file."
        )
    if re.match(rb'\s*{\s*"format": ?"vrcheck-snapshot"', first_bytes(path)):
        raise InputError(
            f"Cannot write {path}: that would overwrite a snapshot. Name another file."
        )
    try:
        Path(path).write_bytes(text.encode("utf-8", errors="replace"))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def replace_text(path: Path, text: str) -> None:
    """Write a file whole or not at all, so that a kill leaves the old one as it was."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{os.getpid()}-{os.urandom(4).hex()}.part")
    try:
        with open(draft, "xb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
