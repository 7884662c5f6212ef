"""When a suite ran, on which commit, and with which packages."""

import ast
import contextlib
import datetime
import functools
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

_INSTALLED = {"site-packages", "dist-packages"}
#: They run the checks, so what they require is no part of the code under test.
_TOOLS = {"vrcheck", "pytest", "_pytest", "hypothesis", "__main__", *sys.stdlib_module_names}


def origin(folder: Path, *, ignoring: Iterable[Path]) -> dict[str, Any]:
    """The date, the commit, and whether the tree is clean but for those files."""

    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(folder), *words]
        printed = subprocess.check_output(command, stderr=subprocess.DEVNULL, timeout=60)
        return printed.decode(errors="surrogateescape")

    date = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    try:
        top, commit = git("rev-parse", "--show-toplevel", "HEAD").rstrip("\n").rsplit("\n", 1)
        status = git("status", "--porcelain", "-z", "--no-renames", "--untracked-files=all")
    except (OSError, subprocess.SubprocessError):
        return {"date": date, "commit": None, "clean": None}
    ignored = {path.resolve() for path in ignoring}
    changed = (Path(top, entry[3:]) for entry in status.split("\0") if entry)
    clean = all(path.resolve() in ignored or "__pycache__" in path.parts for path in changed)
    return {"date": date, "commit": commit, "clean": clean}


def imported_versions() -> dict[str, str]:
    """Of the loaded packages that the user's own modules import, and that those require."""
    modules = {k: vars(v) for k, v in sys.modules.copy().items() if isinstance(v, ModuleType)}
    wanted = set()
    for name, space in modules.items():
        file = space.get("__file__")
        if _top(name) not in _TOOLS and file and _INSTALLED.isdisjoint(Path(file).parts):
            wanted |= {*_imports(file), *_homes(space)}
    found, owners = {}, _owners()
    loaded = {_key(owner): owner for name in modules for owner in owners.get(name, ())}
    waiting: list[str] = []
    for name in {*map(_top, wanted)} & modules.keys() - _TOOLS:
        waiting += owners.get(name, ())
        if name not in owners and isinstance(version := modules[name].get("__version__"), str):
            found[name] = version
    while waiting:
        if (owner := waiting.pop()) not in found and owner not in _TOOLS:
            found[owner], required = _release(owner)
            waiting += [loaded[key] for key in required if key in loaded]
    return found


def _top(module: str) -> str:
    return module.partition(".")[0]


def _key(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def _homes(space: Mapping[str, Any]) -> Iterator[str]:
    """For modules that no statement imports, such as those from ``pytest.importorskip``."""
    for value in list(space.values()):
        if issubclass(type(value), ModuleType):
            yield vars(value).get("__name__", "")
        elif type(value) is FunctionType:
            yield value.__module__ or ""


@functools.cache
def _imports(file: str) -> list[str]:
    """With those inside functions."""
    with contextlib.suppress(OSError, SyntaxError, ValueError):
        nodes = list(ast.walk(ast.parse(Path(file).read_bytes())))
        plain = [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
        return plain + [
            n.module or "" for n in nodes if isinstance(n, ast.ImportFrom) if not n.level
        ]
    return []


_owners = functools.cache(metadata.packages_distributions)


@functools.cache
def _release(name: str) -> tuple[str, list[str]]:
    found = metadata.distribution(name)
    return found.version, [_key(each) for each in found.requires or () if "extra ==" not in each]
