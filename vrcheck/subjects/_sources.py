"""The user's own code: its files, and the functions and values that an estimator reaches."""

import ast
import contextlib
import ctypes
import dis
import functools
import hashlib
import importlib.util
import os
import sys
import sysconfig
from collections import deque
from collections.abc import Iterable, Iterator
from enum import Enum
from importlib.machinery import PathFinder
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from vrcheck.subjects.functions._labels import is_a

PACKAGE = str(Path(__file__).parents[1]) + os.sep


@functools.cache
def is_own_path(path: str) -> bool:
    """Whether it lies outside Python, the installed packages and vrcheck."""
    kinds = ("stdlib", "platstdlib", "purelib", "platlib")
    installed = tuple(os.path.join(sysconfig.get_path(kind), "") for kind in kinds)
    elsewhere = os.path.join(path, "").startswith((*installed, PACKAGE, "<frozen"))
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


_MOST_OBJECTS = 20_000
_LIBRARY_DEPTH = 2  # enough for the arguments of a frozen distribution
_MUTATORS = frozenset(["append", "appendleft", "add", "extend", "update", "pop", "setdefault"])
_WRAPPED = ("__wrapped__", "py_func", "pyfunc", "fget", "__func__")
_CONTAINERS = (list, dict, set, deque, np.ndarray)


class Reach:
    """Digests of all that is reached, each under the names that lead to it.

    Attributes:
        code: Of the user's functions.
        data: Of the values that they use, but for those that they change, such as a counter.
        loose: The keys of ``data`` that lie within a library's object, and so may be its state.
        files: The files of that code.
        modules: The names of its modules and their files, the outermost first.
        imported: The user's modules that a function imports when it runs, and their files.
    """

    def __init__(self, root: object) -> None:
        self.code: dict[str, str] = {}
        self.data: dict[str, str] = {}
        self.loose: set[str] = set()
        self.files: list[str] = []
        self.modules: dict[str, str] = {}
        self.imported: dict[str, str] = {}
        self._rebound: set[str] = set()
        self._mutated: set[str] = set()
        self._containers: set[str] = set()
        self._seen: dict[object, object] = {}
        self._queue: deque[tuple[str, Any, tuple[str, ...], int]] = deque([("", root, (), 0)])
        for _ in range(_MOST_OBJECTS):
            if not self._queue:
                break
            with contextlib.suppress(Exception):  # an object may do anything when it is looked at
                self._visit(*self._queue.popleft())
        self.data = {key: value for key, value in self.data.items() if not self._is_state(key)}

    def _is_state(self, key: str) -> bool:
        parts = key.split(".")
        return any(
            part in self._rebound
            or (part in self._mutated and ".".join(parts[: index + 1]) in self._containers)
            for index, part in enumerate(parts)
        )

    def _visit(self, key: str, thing: Any, names: tuple[str, ...], depth: int) -> None:
        """``names`` are those that the code uses, and ``depth`` counts libraries' objects."""

        if isinstance(thing, _CONTAINERS):
            self._containers.add(key)
        if depth:
            self.loose.add(key)
        if (text := _plain(thing)) is not None:
            self.data[key] = digest(text)
            return
        if not isinstance(thing, ModuleType) and isinstance(getattr(thing, "__name__", 0), str):
            self.data[key] = digest(thing.__name__)
        identity = (id(thing), names) if isinstance(thing, ModuleType) else id(thing)
        if identity in self._seen:
            return
        self._seen[identity] = thing
        if isinstance(thing, FunctionType):
            self._function(key, thing, depth)
            return
        parts = self._parts(thing, names)
        if parts is None:
            own = is_own_class(type(thing))
            parts = _fields(thing, own) if own or depth < _LIBRARY_DEPTH else ()
            depth += not own
        for name, part in parts:
            self._queue.append((f"{key}.{name}".lstrip("."), part, names, depth))

    def _parts(self, thing: Any, names: tuple[str, ...]) -> Iterable[tuple[object, Any]] | None:
        """What a module, a class or one of Python's own holders holds. None for other objects."""
        if isinstance(thing, ModuleType):
            self._note(thing.__name__, path := own_file(thing))
            namespace = "__path__" in vars(thing) and not vars(thing).get("__file__")
            inside = path or namespace or vars(thing).get("__spec__") is None
            return [(name, vars(thing)[name]) for name in names if inside and name in vars(thing)]
        if isinstance(thing, MethodType):
            return [(thing.__name__, thing.__func__), ("self", thing.__self__)]
        if isinstance(thing, functools.partial):
            return [("func", thing.func), ("args", thing.args), *thing.keywords.items()]
        if isinstance(thing, dict):
            return [(k if isinstance(k, str | int) else i, thing[k]) for i, k in enumerate(thing)]
        if isinstance(thing, list | tuple):
            return enumerate(thing)
        if isinstance(thing, ctypes.CDLL):
            self.files += [os.path.abspath(thing._name)] if thing._name else []
            return ()
        if not isinstance(thing, type):
            return None
        members = []
        for kind in filter(is_own_class, thing.__mro__):
            self._note(kind.__module__, own_file(sys.modules.get(kind.__module__)))
            prefix = "" if kind is thing else f"{kind.__name__}."
            for name, member in vars(kind).items():
                runs = callable(member) and not name.startswith("__annotate")
                if runs or not name.startswith(("__", "_abc")):
                    members.append((prefix + name, member))
        return members

    def _note(self, module: str, path: str | None) -> None:
        if path is not None:
            self.modules[module] = path
            self.files.append(path)

    def _function(self, key: str, function: FunctionType, depth: int) -> None:
        code, space = function.__code__, function.__globals__
        used: dict[str, Any] = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not bound yet
                used[name] = cell.cell_contents
        names: tuple[str, ...] = ()
        if own := is_own_path(code.co_filename) and is_own_path(space.get("__file__") or ""):
            self.code[key] = digest(_text(code, function.__doc__))
            self._note(function.__module__, space.get("__file__"))
            blocks = _blocks(code)
            names = tuple(dict.fromkeys(name for block in blocks for name in block.co_names))
            for block in blocks:
                used |= self._scan(block, space)
            last = reversed(code.co_varnames[: code.co_argcount])
            used |= dict(zip(last, reversed(function.__defaults__ or ()), strict=False))
            used |= function.__kwdefaults__ or {}
        used |= {name: vars(function)[name] for name in _WRAPPED if name in vars(function)}
        for name, thing in used.items():
            self._queue.append((f"{key}.{name}".lstrip("."), thing, names, 0 if own else depth + 1))

    def _scan(self, code: CodeType, space: dict[str, Any]) -> dict[str, Any]:
        """The globals and modules that it uses. What it assigns to is noted as state."""
        used: dict[str, Any] = {}
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        changed = {_start(s) for s in steps if s.opname == "STORE_SUBSCR" or _is_mutator(s)}
        for index, step in enumerate(steps):
            name = step.argval
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in space:
                used[name] = space[name]
            elif step.opname == "IMPORT_NAME":
                level, members = (before.argval for before in steps[index - 2 : index])
                full = importlib.util.resolve_name("." * level + name, space.get("__package__"))
                for module in full, *(f"{full}.{member}" for member in members or ()):
                    if path := file_of_import(module):
                        self.imported[module] = path
                        used |= (
                            {f"import {module}": sys.modules[module]}
                            if module in sys.modules
                            else {}
                        )
            outer = step.opname == "STORE_DEREF" and name in code.co_freevars
            later = step.opname == "STORE_ATTR" and not code.co_name.endswith("init__")
            if outer or later or step.opname == "STORE_GLOBAL":
                self._rebound.add(name)
            elif step.opname.startswith("LOAD_") and _start(step) in changed:
                self._mutated.add(str(name))
        return used


def _fields(thing: Any, own: bool) -> Iterable[tuple[str, Any]]:
    """All that the user's object holds; of a library's, what is public and what it wraps."""
    kind = type(thing)
    fields = dict(getattr(thing, "__dict__", {}))
    for name in *_WRAPPED, *(getattr(kind, "__slots__", ()) if own else ()):
        if hasattr(kind, name) and hasattr(thing, name):
            fields[name] = getattr(thing, name)
    if own:
        return [(kind.__name__, kind), *fields.items()]
    return [item for item in fields.items() if item[0][0] != "_" or item[0] in _WRAPPED]


def _start(step: dis.Instruction) -> object:
    """Where its expression begins: ``a[i] = x`` and ``a.append(x)`` begin where ``a`` does."""
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _is_mutator(step: dis.Instruction) -> bool:
    return step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _MUTATORS


def is_own_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or kind.__module__ == "__main__" or own_file(module) is not None


def _blocks(code: CodeType) -> list[CodeType]:
    inner = (_blocks(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return [code, *(block for blocks in inner for block in blocks)]


def _text(code: CodeType, doc: str | None = None) -> str:
    """What it does, without its place in the file or its docstring."""
    constants = [
        _text(c) if isinstance(c, CodeType) else _plain(None if c is doc else c)
        for c in code.co_consts
    ]
    return repr((code.co_code, code.co_names, code.co_varnames[: code.co_argcount], constants))


def _plain(thing: Any, room: int = 4) -> str | None:
    """The text of a value that holds no code, the same in every process. None for the rest."""
    if thing is None or isinstance(
        thing, Number | str | bytes | PurePath | Enum | range | slice | np.bool_
    ):
        return repr(thing)
    if is_a(thing, "pandas", "Series", "DataFrame") or is_a(thing, "xarray", "DataArray"):
        thing = thing.to_numpy()
    if isinstance(thing, np.ndarray):
        if thing.dtype.hasobject:
            return _plain(thing.tolist(), room)
        raw = np.ascontiguousarray(thing).reshape(-1).view(np.uint8)
        return f"{thing.dtype}{thing.shape}{digest(raw.data)}"
    if type(thing) not in (list, tuple, set, frozenset) or not room:
        return None
    texts = [_plain(item, room - 1) for item in thing]
    if None in texts:
        return None
    return repr(texts if isinstance(thing, list | tuple) else sorted(map(str, texts)))
