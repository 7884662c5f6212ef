"""Which files are the user's own code, and what is in them."""

import ast
import functools
import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

_OURS = str(Path(__file__).parents[1]) + os.sep


@functools.cache
def is_own_path(path: str) -> bool:
    """Whether it lies outside Python, the installed packages and vrcheck."""
    kinds = ("stdlib", "platstdlib", "purelib", "platlib")
    installed = tuple(os.path.join(sysconfig.get_path(kind), "") for kind in kinds)
    elsewhere = os.path.join(path, "").startswith((*installed, _OURS, "<frozen"))
    return not elsewhere and not {"site-packages", "dist-packages"} & set(Path(path).parts)


def own_file(module: object) -> str | None:
    """The file of a module, if it is the user's."""
    if not issubclass(type(module), ModuleType):
        return None
    path = object.__getattribute__(module, "__dict__").get("__file__")  # wakes no lazy module
    return path if isinstance(path, str) and is_own_path(path) else None


def file_of_import(name: str) -> str | None:
    """The user's file that ``import name`` would run. Nothing is imported."""
    if name in sys.modules:
        return own_file(sys.modules[name])
    folders, spec = sys.path, None
    for part in name.split("."):
        if (spec := PathFinder.find_spec(part, folders)) is None:
            return None
        folders = list(spec.submodule_search_locations or ())
    return spec.origin if spec and spec.origin and is_own_path(spec.origin) else None


def with_imports(paths: Iterable[str]) -> list[str]:
    """Those of these files that exist, and the user's files that they import, at any depth."""
    found = [path for path in dict.fromkeys(paths) if os.path.isfile(path)]
    for path in found:
        found += [other for other in dict.fromkeys(_imported_by(path)) if other not in found]
    return found


def _imported_by(path: str) -> Iterator[str]:
    for level, name in _read(path, stamp(path))[1]:
        folder = Path(path).parents[min(max(level - 1, 0), len(Path(path).parents) - 1)]
        beside = folder.joinpath(*name.split("."))
        near = (str(f) for f in (Path(f"{beside}.py"), beside / "__init__.py") if f.is_file())
        if found := (None if level else file_of_import(name)) or next(near, None):
            yield found


def stamp(path: str) -> tuple[int, int] | None:
    """It changes when the file is written."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def digest_of_file(path: str) -> str:
    """Of its bytes; of Python code, without its comments and layout."""
    return _read(path, stamp(path))[0]


def digest(data: bytes | memoryview | str) -> str:
    raw = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    return hashlib.sha256(raw).hexdigest()[:16]


@functools.lru_cache(maxsize=1024)
def _read(path: str, _: object) -> tuple[str, tuple[tuple[int, str], ...]]:
    """A file's digest, and the level and name of each module that it may import."""
    try:
        with open(path, "rb") as file:
            if not path.lower().endswith(".py"):
                return hashlib.file_digest(file, "sha256").hexdigest()[:16], ()
            source = file.read()
    except OSError:
        return "unreadable", ()
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return digest(source), ()
    imports: list[tuple[int, str]] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [
                node.module,
                *(f"{node.module or ''}.{a.name}".lstrip(".") for a in node.names),
            ]
            imports += [(node.level, name) for name in names if name]
    return digest(ast.dump(tree)), tuple(imports)
