"""Checks of arguments. Each returns the value, or raises an error that echoes ``name=value``."""

import difflib
import inspect
import math
import reprlib
import sys
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any, cast

from vrcheck.base._errors import UsageError


def show(value: object) -> str:
    """A repr that is short enough for a message."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    return short.repr(value)


def name_of(function: object) -> str:
    """What to call a user's callable in a message."""
    inner = getattr(function, "func", function)
    own_text = type(inner).__str__ is not object.__str__
    default = str(inner) if own_text else type(inner).__name__
    return str(getattr(inner, "__name__", default))


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """From Python 3.14 annotations are evaluated here, and may name what was never imported."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def flag(name: str, value: object) -> bool:
    """True or False, of Python or of NumPy."""
    if type(value).__name__ not in ("bool", "bool_"):
        raise UsageError(f"{name}={show(value)} must be True or False.")
    return bool(value)


def integer(name: str, value: object, *, minimum: int = 1) -> int:
    """A whole number of at least ``minimum``. A float such as 1e6 counts."""
    if isinstance(value, Real) and not isinstance(value, bool):
        whole = isinstance(value, Integral) or float(value).is_integer()
        if whole and (number := int(cast(int, value))) >= minimum:
            return number
    raise UsageError(f"{name}={show(value)} must be a whole number of at least {minimum}.")


def number(name: str, value: object, *, minimum: float = -math.inf) -> float:
    """A finite number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise UsageError(f"{name}={show(value)} must be a finite number.")
    if float(value) < minimum:
        raise UsageError(f"{name}={show(value)} must be at least {minimum:g}.")
    return float(value)


def positive(name: str, value: object, *, below: float = math.inf) -> float:
    """A finite number strictly between 0 and ``below``."""
    checked = number(name, value)
    if not 0 < checked < below:
        limit = "" if below == math.inf else f" and below {below:g}"
        raise UsageError(f"{name}={show(value)} must be above 0{limit}.")
    return checked


def function(name: str, value: Callable[..., Any]) -> Callable[..., Any]:
    """A callable."""
    if not callable(value):
        raise UsageError(f"{name}={show(value)} must be callable: pass the function itself.")
    return value


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    """One of the ``allowed`` strings."""
    if isinstance(value, str) and value in allowed:
        return value
    raise UsageError(
        f"{name}={show(value)} must be one of: {', '.join(allowed)}.{suggestion(value, allowed)}"
    )


def suggestion(value: object, allowed: Collection[str]) -> str:
    """A sentence that names the nearest allowed string, with a leading space; or nothing."""
    near = difflib.get_close_matches(str(value), list(allowed), n=1)
    return f" Did you mean {near[0]!r}?" if near else ""
