"""A function or a program that gives an interval, as an estimator whose values are its two ends."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Array
from vrcheck.subjects._names import ENDS, Kind, kind_of
from vrcheck.subjects.functions._labels import is_a
from vrcheck.subjects.functions._row import UnreadableResult, numbers
from vrcheck.subjects.programs._printed_result import read_ends
from vrcheck.subjects.programs._program import Program

#: Runs must be finite, so this stands for an open end.
_OPEN = 1e300


def packed(low: Any, high: Any) -> Estimate:
    """The error bar is 0; or −1 where the ends are reversed, which makes the run unusable."""
    ends = np.array([low, high], dtype=np.float64)
    reversed_ends = np.broadcast_to(ends[0] > ends[1], ends.shape)
    return Estimate(np.clip(ends, -_OPEN, _OPEN), np.where(reversed_ends, -1.0, 0.0))


def unpacked(values: Array) -> Array:
    return np.where(np.abs(values) >= _OPEN, np.copysign(np.inf, values), values)


class ReturnsEnds:
    """It has the signature and the name of the function that it calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__ = function
        self.func = getattr(function, "func", function)

    def __call__(self, *args: Any, **kwargs: Any) -> Estimate:
        result = self.__wrapped__(*args, **kwargs)
        low, high = (numbers(end, "an interval with an end of ")[0] for end in _ends(result))
        try:
            return packed(*np.broadcast_arrays(low, high))
        except ValueError:
            shapes = f"{np.shape(low)} and {np.shape(high)}"
            raise UnreadableResult(f"ends of shapes {shapes}. They must match") from None


def _ends(result: Any) -> tuple[Any, Any]:
    inner = getattr(result, "confidence_interval", result)
    if callable(inner):
        raise UnreadableResult(f"a {type(result).__name__}. Return its confidence_interval()")
    is_table = isinstance(inner, Mapping) or is_a(inner, "pandas", "Series", "DataFrame")
    for pair in ENDS:
        low, high = (inner.get(name) if is_table else getattr(inner, name, None) for name in pair)
        if not any(end is None or callable(end) for end in (low, high)):
            return low, high
    if isinstance(inner, tuple | list) and len(inner) == 2 and not _has_error_bar(inner):
        return inner[0], inner[1]
    if hasattr(inner, "__array__") and np.shape(inner) in ((2,), (1, 2)):
        low, high = np.ravel(inner)
        return low, high
    raise UnreadableResult(
        f"{show(result)}, which is not an interval. Return (low, high), or judge an "
        "estimate with validate"
    )


def _has_error_bar(pair: object) -> bool:
    return any(kind_of(name) is Kind.ERROR for name in getattr(pair, "_fields", ()))


class IntervalProgram(Program):
    """The same command as ``program``, with processes of its own."""

    _ask_for_pattern = (
        "Print the lower and the upper end alone on the last line, or give a pattern with a group "
        r"for each, such as --pattern 'from (\S+) to (\S+)' (pattern= in Python)."
    )
    _ask_which = (
        "Say which are meant with --pattern (pattern= in Python). Name the lower end's group `all` "
        r"to judge each as a component, as in --pattern 'from (?P<all>\S+) to (\S+)', or `last` "
        "to judge the last alone."
    )

    def __init__(self, program: Program) -> None:
        self.__setstate__(program.__getstate__())
        if self._reader is not None:
            self._reader = ReturnsEnds(self._reader)

    def _parse(self, text: str, pattern: re.Pattern[str] | None) -> Estimate | None:
        ends: Any = read_ends(text, pattern)
        return None if ends is None else packed(*ends)

    def _printed(self, estimate: Estimate) -> tuple[Any, Any]:
        low, high = unpacked(np.asarray(estimate.value))
        return low, high
