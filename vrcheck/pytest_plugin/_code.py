"""Code with its arguments, in words that are short and the same in every process."""

import ast
import contextlib
import dataclasses
import functools
import inspect
import linecache
import os
import reprlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from vrcheck.base._arguments import signature_of
from vrcheck.report._suite_rows import shortened
from vrcheck.subjects.functions._loader import RUN_ARGUMENTS

_LONGEST, _MOST_ARGUMENTS = 60, 12
_SHORTEST_SECRET = 8  # shorter values of variables, such as "1" and "true", turn up by chance


def code_in(
    check: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
) -> dict[str, str]:
    """Each argument of that call which is code, by its name."""
    given = dict(zip(signature_of(check).parameters, args, strict=False))
    given |= {name: kwargs[name] for name in signature_of(check).parameters if name in kwargs}
    over = kwargs.get("over")
    words = _Words(swept=[*over] if isinstance(over, Mapping) else [])
    return {name: words.repr(value) for name, value in given.items() if callable(value)}


def without_environment(text: str) -> str:
    for value in sorted(os.environ.values(), key=len, reverse=True):
        if len(value) >= _SHORTEST_SECRET:
            text = text.replace(value, "<env>")
    return text


def _is_variable(name: object, value: object) -> bool:
    return isinstance(name, str) and isinstance(value, str) and os.environ.get(name) == value


class _Words(reprlib.Repr):
    def __init__(self, swept: Sequence[str]) -> None:
        super().__init__()
        self._swept = swept
        self.maxlevel, self.maxstring, self.maxother = 3, _LONGEST, _LONGEST

    def repr1(self, x: Any, level: int) -> str:
        with contextlib.suppress(Exception):  # users' objects may raise at any touch
            text = self._own(x, level) if level >= 0 else "..."
            return text if level == self.maxlevel else shortened(text, 2 * _LONGEST)
        return type(x).__name__

    def _own(self, x: Any, level: int) -> str:
        if isinstance(x, Mapping) and any(_is_variable(*item) for item in x.items()):
            return "<env>"
        if isinstance(x, functools.partial | FunctionType):
            return self._function(x, level)
        if isinstance(x, MethodType):
            return f"{self.repr1(x.__self__, level)}.{x.__name__}"
        if isinstance(x, PurePath):  # its folder may be a temporary one
            return self.repr1(x.name, level)
        if hasattr(x, "shape") and hasattr(x, "tolist"):
            small = len(x.shape) < 2 and sum(x.shape) <= self.maxlist
            return self.repr1(x.tolist(), level) if small else f"array of shape {tuple(x.shape)}"
        if isinstance(x, type | ModuleType) or (callable(x) and hasattr(x, "__name__")):
            return str(x.__name__)
        return super().repr1(without_environment(x) if type(x) is str else x, level)

    def repr_instance(self, x: Any, level: int) -> str:
        if dataclasses.is_dataclass(x):
            fields = {f.name: getattr(x, f.name) for f in dataclasses.fields(x) if f.repr}
            return self._call(type(x).__name__, (), fields, level)
        for text in (str(x), repr(x)) if callable(x) else (repr(x), str(x)):
            if " at 0x" not in text:
                return shortened(" ".join(without_environment(text).split()), 3 * _LONGEST)
        state = {k: v for k, v in getattr(x, "__dict__", {}).items() if k[0] != "_" and k != "this"}
        return self._call(type(x).__name__, (), state, level)

    def _function(self, x: Any, level: int) -> str:
        """With what a partial binds, what a closure holds, and the defaults."""
        args, values = (), {}
        if isinstance(x, functools.partial):
            x, args, values = x.func, x.args, dict(x.keywords)
        if not isinstance(x, FunctionType):
            return self._call(self.repr1(x, level), args, values, level)
        parameters = list(signature_of(x).parameters.values())[len(args) :]
        others = {p.name: p.default for p in parameters if p.default is not p.empty}
        if isinstance(inner := inspect.unwrap(x), FunctionType):
            others = {**inspect.getclosurevars(inner).nonlocals, **others}
        values |= {k: v for k, v in others.items() if k not in values and k not in RUN_ARGUMENTS}
        values = {k: v for k, v in values.items() if k not in self._swept}
        if x.__name__ != "<lambda>":
            return self._call(x.__name__, args, values, level)
        source, bound = _source(x.__code__), self._call("", args, values, level)
        return f"{source}, with {bound[1:-1]}" if bound else source

    def _call(self, name: str, args: Sequence[Any], values: Mapping[str, Any], level: int) -> str:
        items = [*(("", value) for value in args), *((f"{k}=", v) for k, v in values.items())]
        words = [f"{key}{self.repr1(value, level - 1)}" for key, value in items[:_MOST_ARGUMENTS]]
        words += [f"and {len(items) - len(words)} more"] if items[_MOST_ARGUMENTS:] else []
        return f"{name}({', '.join(words)})" if words else name


def _source(code: CodeType) -> str:
    """Of a lambda, which has no name. Several may share a line, or lie one inside another."""
    places = [(at[0], at[2] or 0) for at in code.co_positions() if at[0] and at[3]]
    for node in _lambdas("".join(linecache.getlines(code.co_filename)))[code.co_firstlineno]:
        start = node.body.lineno, node.body.col_offset
        end = node.body.end_lineno or 0, node.body.end_col_offset or 0
        if any(start <= place < end for place in places):
            return shortened(ast.unparse(node), 2 * _LONGEST)
    return "<lambda>"


@functools.lru_cache(maxsize=8)
def _lambdas(source: str) -> defaultdict[int, list[ast.Lambda]]:
    """By line, the inner ones first."""
    found = defaultdict[int, list[ast.Lambda]](list)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Lambda):
            found[node.lineno].insert(0, node)
    return found
