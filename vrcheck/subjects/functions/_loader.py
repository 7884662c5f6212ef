"""Finding the function that ``file.py:function`` names, and how to hand it rng, seed and n."""

import functools
import importlib
import importlib.util
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from inspect import Parameter
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from vrcheck.base._arguments import name_of, show, signature_of, suggestion
from vrcheck.base._errors import InputError, UsageError

#: The arguments that vrcheck sets for each run.
RUN_ARGUMENTS = ("rng", "seed", "n")
_BY_POSITION = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
# A parameter with a default keeps it, unless its name says that it is one of ours.
_ALIASES = {
    "rng": re.compile(r"gen|generator|prng|random_state"),
    "n": re.compile(r"N|(sample_)?size|(n|num)?_?(samples?|paths|draws|trials|points)"),
}


@dataclass(frozen=True)
class Binding:
    """What goes into each positional slot, and under each keyword: ``rng``, ``seed`` or ``n``."""

    positional: tuple[str, ...]
    keywords: tuple[tuple[str, str], ...]

    def takes(self, what: str) -> bool:
        return what in self.positional or any(given == what for _, given in self.keywords)


def bind(estimator: Callable[..., Any]) -> Binding:
    """Parameters named rng, seed or n get those; other names get (rng, n) by position."""
    try:
        parameters = list(signature_of(estimator).parameters.values())
    except (TypeError, ValueError):
        return Binding(("rng", "n"), ())
    names = {parameter.name for parameter in parameters}
    spare = [] if names & {"rng", "seed"} else ["rng"]
    spare += [] if "n" in names else ["n"]
    positional: list[str] = []
    keywords: list[tuple[str, str]] = []
    for parameter in parameters:
        if parameter.kind == Parameter.VAR_POSITIONAL:
            positional += [] if keywords else spare
            spare = spare if keywords else []
        elif parameter.kind == Parameter.VAR_KEYWORD:
            keywords += [] if positional or keywords else [(what, what) for what in spare]
        elif what := _role(parameter, spare, estimator):
            in_order = parameters.index(parameter) == len(positional)
            if parameter.kind in _BY_POSITION and in_order:
                positional.append(what)
            else:
                keywords.append((parameter.name, what))
    return Binding(tuple(positional), tuple(keywords))


def rng_parameter(estimator: Callable[..., Any], binding: Binding) -> str | None:
    """The name of the parameter that gets the generator, if one does."""
    try:
        by_position = zip(signature_of(estimator).parameters, binding.positional, strict=False)
    except (TypeError, ValueError):
        return None
    return next((name for name, what in (*by_position, *binding.keywords) if what == "rng"), None)


def _role(parameter: Parameter, spare: list[str], estimator: Callable[..., Any]) -> str | None:
    if parameter.name in RUN_ARGUMENTS:
        return parameter.name
    for what in spare:
        if _ALIASES[what].fullmatch(parameter.name):
            spare.remove(what)
            return what
    if parameter.default is not Parameter.empty:
        return None
    if spare and parameter.kind in _BY_POSITION:
        return spare.pop(0)
    raise UsageError(
        f"{name_of(estimator)} needs an argument {parameter.name!r}, and vrcheck gives only rng, "
        "seed and n. Give it a default, or bind it with functools.partial."
    )


def is_python_file(name: str) -> bool:
    return name.lower().endswith(".py")


def load_function(spec: str, *, folder: Path | None = None) -> Callable[..., Any]:
    """Import and return it. This runs the user's code. A relative file lies in ``folder``."""
    where, colon, name = spec.rpartition(":")
    if not (colon and where and name):
        raise UsageError(
            f"{spec!r} does not name a function. Write file.py:function or module:function."
        )
    module = _load(where, folder or Path.cwd())
    try:
        found = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        names = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        hint = suggestion(name, names) or f" It has: {', '.join(names) or 'no functions'}."
        raise UsageError(f"{where} has no function {name!r}.{hint}") from None
    if not callable(found):
        raise UsageError(f"{spec} is {show(found)}, not a function.")
    return found


def _load(where: str, folder: Path) -> ModuleType:
    is_file = is_python_file(where) or "/" in where or "\\" in where
    path = (folder / where).resolve()
    if is_file and not path.is_file():
        raise InputError(f"There is no file {where} (looked for {path}).")
    # As under `python file.py` and `python -m module`, the code can import its neighbours.
    neighbours = str(path.parent if is_file else folder)
    if neighbours not in sys.path:
        sys.path.insert(0, neighbours)
    try:
        return _execute(path) if is_file else importlib.import_module(where)
    except (Exception, SystemExit) as error:
        hint = ". Save it as UTF-8." if "null bytes" in str(error) else ""
        what = f"{type(error).__name__}: {error}{hint}"
        raise InputError(f"Importing {where} raised {what}") from error


class _FreshLoader(SourceFileLoader):
    """Cached bytecode hides an edit that keeps a file's size, within one second of the last."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def _execute(path: Path) -> ModuleType:
    # The file's own name lets a worker import it, unless another module has that name.
    name = path.stem
    owner = sys.modules.get(name)
    taken = owner is not None and getattr(owner, "__file__", None) != str(path)
    if taken or not name.isidentifier():
        name = "_vrcheck_user_code"
    loader = _FreshLoader(name, str(path)) if is_python_file(path.name) else None
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    if spec is None or spec.loader is None:
        raise ImportError("it is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    finally:
        if name != path.stem:
            del sys.modules[name]  # so that its functions travel to workers by value
    return module
