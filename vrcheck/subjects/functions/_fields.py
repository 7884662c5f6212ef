"""What the names of a result's fields say, and which of its numbers no check judges."""

import dataclasses
import functools
import re
from collections.abc import Collection, Iterator, Mapping
from enum import Enum, auto
from numbers import Integral, Number
from types import SimpleNamespace
from typing import Any

import numpy as np

from vrcheck.subjects._sources import is_own_class
from vrcheck.subjects.functions._row import LeftOut

# In order of preference. SciPy says integral and standard_error; vegas and gvar, mean and sdev;
# the uncertainties package, nominal_value and std_dev.
VALUES = ("value", "estimate", "integral", "nominal_value", "mean", "price")
ERRORS = ("stderr", "standard_error", "std_error", "std_err", "sdev", "std_dev", "se", "error")


class Kind(Enum):
    ERROR = auto()  # a standard error
    SPREAD = auto()  # the standard error or the SD of the scores: the name does not tell
    OTHER_ERROR = auto()  # a variance, a relative error or a half-width
    END = auto()  # an interval, or an end of one
    BOOKKEEPING = auto()
    UNKNOWN = auto()


# The first that matches the whole name counts. Its words are in lower case, with _ between them.
_PATTERNS = {
    Kind.ERROR: r"((mc|monte_carlo|stat|statistical|std?|standard|abs|absolute)_?)?"
    r"(err|error|unc|uncert|uncertainty)s?(_?(bars?|est|estimate))?|(mc_?)?s_?e_?m?|bse|sigma|sdev"
    r"|std_dev|std_mean",
    Kind.BOOKKEEPING: r"(n|num|number)(_.*)?|n?_?(samples|paths|draws|trials|evals?|evaluations)"
    r"|dof|df|seed|size|count|calls|nfev|nit|iterations|(.*_)?(time|seconds|elapsed)|ess"
    r"|name|method|label|message|status|success|converged|details|info",
    Kind.END: r"(.*_)?(ci\d*|conf_?int|interval|lcl|ucl|hdi)(_.*)?"
    r"|(lo|low|lower|hi|high|upper)(_?(bound|limit|end))?|lb|ub|lwr|upr",
    Kind.OTHER_ERROR: r"(.*_)?(var|variance|cov|covariance|mse|sigma_?2|s2|fsd|cv|rse|rsd|moe"
    r"|margin|half_?width|hw|tol|tolerance|precision|accuracy"
    r"|(rel|relative|frac|pct)_?(err.*|s[edt].*))"
    r"(_.*)?",
    Kind.SPREAD: r"(.*_)?(sd|std|stde?v|stddev|dev|deviation|sigma|spread|rmse?|noise|se|sem|mcse"
    r"|unc|uncert.*|[a-z]*err(or)?s?|pm|plus_?minus)\d*(_.*)?|s|e|d",
}


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name.replace("σ", "sigma").replace("±", "pm"))
    return re.sub(r"[\W_]+", "_", spaced).strip("_").lower()


@functools.lru_cache(maxsize=4096)
def kind_of(name: str, value: str = "") -> Kind:
    """What the field ``name`` holds, in a result whose estimate is in the field ``value``."""
    words = _words(name)
    if own := re.escape(_words(value)):
        if re.fullmatch(f"(d|delta)_?{own}", words):
            return Kind.SPREAD
        words = re.sub(f"^{own}_|_(of_)?(the_)?{own}$", "", words)
    found = (kind for kind, pattern in _PATTERNS.items() if re.fullmatch(pattern, words))
    return next(found, Kind.UNKNOWN)


@functools.lru_cache(maxsize=16)
def topics(names: tuple[str, ...]) -> dict[str, list[str]]:
    """For each name, those others that it is about: it has more words at one end, as delta_se."""
    named: dict[str, list[str]] = {}
    for name in names:
        named.setdefault(_words(name), []).append(name)
    found = {}
    for name in names:
        words = _words(name)
        gaps = [at for at, letter in enumerate(words) if letter == "_"]
        parts = dict.fromkeys(part for at in gaps for part in (words[:at], words[at + 1 :]))
        found[name] = [other for part in parts for other in named.get(part, ())]
    return found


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
    elif isinstance(result, SimpleNamespace) or is_own_class(type(result)):
        names = list(getattr(result, "__dict__", ()))
    else:
        return {}
    return {name: getattr(result, name, None) for name in names if not name.startswith("_")}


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
