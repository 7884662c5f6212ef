"""The numbers that a result holds beside its one estimate, which no check may drop in silence."""

import dataclasses
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from numbers import Integral, Number
from types import SimpleNamespace
from typing import Any

import numpy as np

from vrcheck.subjects._sources import own_file
from vrcheck.subjects.functions._fields import Kind, kind_of
from vrcheck.subjects.functions._row import LeftOut

_PLAIN = (Number, np.ndarray)
# Any other time, such as wait_time, may be what a simulation is after.
_CLOCK = re.compile(r"((wall|cpu|run|elapsed|total|compute|exec\w*)_?)?(time|seconds|elapsed)")


def left_out(result: Any, used: Collection[str], *, has_error: bool) -> LeftOut:
    """Those of its fields that hold numbers, and are neither ``used`` nor bookkeeping."""
    return tuple(
        (str(name), all(sound))
        for name, value in _fields(result).items()
        if name not in used and not _is_bookkeeping(str(name), value, has_error)
        if (sound := list(_without_nan(value)))
    )


def _fields(result: Any) -> Mapping[Any, Any]:
    """Of a record. The attributes of a library's own class are not what its user returned."""
    if isinstance(result, Mapping):
        return result
    if isinstance(result, tuple):
        return dict(zip(getattr(result, "_fields", ()), result, strict=False))
    if dataclasses.is_dataclass(result) and not isinstance(result, type):
        names = [field.name for field in dataclasses.fields(result)]
    elif isinstance(result, SimpleNamespace) or _is_own(type(result).__module__):
        names = list(getattr(result, "__dict__", ()))
    else:
        return {}
    return {name: getattr(result, name, None) for name in names if not name.startswith("_")}


def _is_own(module: str) -> bool:
    return module == "__main__" or module not in sys.modules or bool(own_file(sys.modules[module]))


def _is_bookkeeping(name: str, value: Any, has_error: bool) -> bool:
    """With no error bar to mark out the estimate, a name such as count may be another result."""
    if kind_of(name) is not Kind.BOOKKEEPING:
        return False
    if name.lower().endswith(("time", "seconds", "elapsed")):
        return bool(_CLOCK.fullmatch(name.lower()))
    return has_error or isinstance(value, Integral)


def _without_nan(value: Any) -> Iterator[bool]:
    """For each number or array in it, whether that holds no NaN."""
    if isinstance(value, Number) and not isinstance(value, bool):
        yield value == value
    elif isinstance(value, Mapping | list | tuple):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from _without_nan(inner)
    elif hasattr(value, "__array__"):
        try:
            array = np.asarray(value)
        except (TypeError, ValueError, RuntimeError):  # such as a tensor on another device
            yield True
            return
        if array.dtype.kind in "iufc" and array.size:
            yield not np.isnan(array).any()
    else:  # a record, whose own fields may lead back to it
        yield from _without_nan([x for x in _fields(value).values() if isinstance(x, _PLAIN)])
