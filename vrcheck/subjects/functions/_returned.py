"""Reading what an estimator returned: a number, a pair, an Estimate or a library's result."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._estimate import Estimate
from vrcheck.subjects.functions._fields import ERRORS, VALUES, Kind, is_about, kind_of
from vrcheck.subjects.functions._labels import is_a, labels_of
from vrcheck.subjects.functions._row import Row, Unreadable, numbers, row_of

_NOT_ABOUT_ERRORS = (Kind.BOOKKEEPING, Kind.UNKNOWN)
_PLAIN = (np.ndarray, np.generic, int)
_OBJECTS = np.dtype(object)
_LISTED = 30  # names of fields in a message


def read(result: Any) -> Row:
    """A tuple is (value, stderr); a list or an array holds the values of an array estimator."""
    if isinstance(result, float):
        return Row(result)
    if type(result) is tuple and len(result) == 2:
        value, error = result
        if isinstance(value, float) and isinstance(error, float):
            return Row(value, error)
        return row_of(value, error)
    if isinstance(result, _PLAIN) and getattr(result, "dtype", None) is not _OBJECTS:
        value, epsilon = numbers(result, "")
        return Row(value, None, None, None, None, epsilon)
    if type(result) is Estimate:
        return with_extras(row_of(result.value, result.stderr), result.dof, result.evaluations)
    if is_a(result, "pandas", "Series", "DataFrame"):
        return _from_table(result)
    if is_a(result, "xarray", "DataArray"):
        beside = {
            **result.attrs,
            **{k: v for k, v in result.coords.items() if k not in result.dims},
        }
        bars = (v for k, v in beside.items() if k in ERRORS or k in ("err", "sem", "mcse"))
        return row_of(result, next(bars, None))
    if row := _from_names(result):
        return row
    if isinstance(result, tuple):
        return _from_tuple(result)
    if isinstance(result, list | np.ndarray) and (rows := _elements(result)):
        return rows
    try:
        return row_of(result)
    except Unreadable:
        _refuse_unknown_fields(result)
        raise


def with_extras(row: Row, dof: Any, evaluations: Any) -> Row:
    """``row`` with its degrees of freedom and its cost, each of which may be None."""
    if dof is None and evaluations is None:
        return row
    return Row(row.value, row.error, _positive(dof), _positive(evaluations), *row[4:])


def _from_names(result: Any) -> Row | None:
    """A mapping or an object, one of whose fields is named as an estimate."""
    if isinstance(result, np.ndarray | np.generic | str | int | float | list):
        return None
    name = next((name for name in VALUES if _field(result, name) is not None), None)
    if name is None:
        if not hasattr(result, "__array__"):
            _refuse_interval(result, _names(result))
        return None
    row = row_of(_field(result, name), _error_bar(result, name))
    # vegas has a `dof` too, which belongs to its χ² and not to its error bar.
    dof = None if hasattr(result, "chi2") else _field(result, "dof")
    return with_extras(row, dof, _field(result, "evaluations"))


def _field(result: Any, name: str, *, methods: bool = False) -> Any:
    found = result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
    return None if callable(found) and not methods else found


def _names(result: Any) -> list[str]:
    if isinstance(result, Mapping):
        return [key for key in result if isinstance(key, str)]
    own = [*getattr(result, "__dict__", ()), *_class_names(type(result))]  # type: ignore[arg-type]
    return [name for name in dict.fromkeys(own) if not name.startswith("_")]


@functools.lru_cache(maxsize=64)
def _class_names(kind: type) -> list[str]:
    return [name for name in getattr(kind, "_fields", None) or dir(kind) if name[0] != "_"]


def _error_bar(result: Any, value: str) -> Any:
    """The error of the field ``value``. None only if no other field may be it."""
    for name in ERRORS:
        if (found := _field(result, name)) is not None:
            return found
    names = [name for name in _names(result) if name != value]
    kinds = {name: kind_of(name, value) for name in names}
    others = [name for name in names if kinds[name] is Kind.UNKNOWN]
    if isinstance(result, tuple) and len(result) == 2:  # in a pair, any name may mean the error
        kinds |= dict.fromkeys(others, Kind.SPREAD)
    suspects = [
        name
        for name, kind in kinds.items()
        if kind not in _NOT_ABOUT_ERRORS
        and not any(is_about(name, other) for other in others)
        and not isinstance(_field(result, name, methods=kind is Kind.ERROR), str | bool | None)
    ]
    sure = [name for name in suspects if kinds[name] is Kind.ERROR]
    if len(sure) == 1 and (found := _field(result, sure[0])) is not None:
        return found
    if suspects:
        raise _in_doubt(result, value, sure or suspects)
    return None


def _in_doubt(result: Any, value: str, suspects: list[str]) -> Unreadable:
    interval = any(kind_of(name, value) is Kind.END for name in suspects)
    return Unreadable(
        f"returned a {type(result).__name__} with {value!r} and {', '.join(map(repr, suspects))}, "
        "and it is not clear what its standard error is. Return (value, stderr), or the value "
        f"alone{'. To judge an interval, use check_interval' * interval}"
    )


def _refuse_interval(result: Any, names: list[str]) -> None:
    ends = [name for name in names if kind_of(name) is Kind.END]
    if len(ends) > 1 or "confidence_interval" in ends or is_a(result, "pandas", "Interval"):
        raise Unreadable(
            f"returned an interval, {show(result)}, and not an estimate. Judge it with "
            "check_interval, or return (value, stderr). For its ends as two values, return an array"
        )


def _refuse_unknown_fields(result: Any) -> None:
    """A library's own result is told by the names of its fields, for the user to choose from."""
    kind, names = type(result), _names(result)
    if not isinstance(result, Mapping):
        if kind.__module__ == "builtins" or hasattr(result, "__array__"):
            return
        names = [name for name in names if not callable(getattr(kind, name, None))]
    if names:
        listed = ", ".join(map(show, names[:_LISTED])) + ", ..." * (len(names) > _LISTED)
        raise Unreadable(
            f"returned a {kind.__name__} with {listed}, and it is not clear which is the estimate. "
            "Return the tuple (value, stderr), or the value alone. Return several outputs as a "
            "list, or as a pandas Series to keep their names"
        ) from None


def _from_tuple(result: tuple[Any, ...]) -> Row:
    if len(result) != 2:
        raise Unreadable(
            f"returned a tuple of {len(result)} items, {show(result)}. A tuple means "
            "(value, stderr); return several values as an array"
        )
    first, second = getattr(result, "_fields", ("value", "stderr"))
    if kind_of(first, second) is Kind.ERROR and kind_of(second) is Kind.UNKNOWN:
        return row_of(result[1], result[0])
    if kind_of(second, first) in (Kind.OTHER_ERROR, Kind.END) or second == "pvalue":
        raise _in_doubt(result, first, [second])
    return row_of(*result)


def _from_table(table: Any) -> Row:
    """A Series or a DataFrame holds components, unless its labels say that some are errors."""
    names = [name for name in table.keys() if isinstance(name, str)]  # noqa: SIM118
    if names and len(set(names)) == table.shape[-1]:
        value = next((name for name in VALUES if name in names), "")
        rest = [kind_of(name, value) for name in names if name != value]
        if pairs := _pairs(tuple(names)):
            values, errors = table[list(pairs)], table[list(pairs.values())]
            if len(pairs) == 1:
                return row_of(*(table[name] for name in next(iter(pairs.items()))))
            return row_of(values, errors.to_numpy())
        plain = any(name in ERRORS for name in names) or set(rest) <= {Kind.BOOKKEEPING}
        bar = rest.count(Kind.ERROR) == 1 and Kind.UNKNOWN not in rest and "sigma" not in names
        if value and (plain or bar) and (row := _from_names({n: table[n] for n in names})):
            return row
        if len(names) == 2 and {kind_of(name) for name in names} == {Kind.END}:
            _refuse_interval(table, names)
    if table.ndim == 2 and len(table) == 2:  # as from agg(["mean", "sem"])
        top, bottom = map(str, table.index)
        if top in VALUES and bottom != "sigma" and kind_of(bottom, top) is Kind.ERROR:
            return row_of(table.iloc[0], table.iloc[1])
    cells = table.to_numpy()
    if row := _elements(cells):
        return row._replace(labels=labels_of(table))
    return row_of(table)


@functools.lru_cache(maxsize=16)
def _pairs(names: tuple[str, ...]) -> dict[str, str]:
    """Each value's error, if the names are just such pairs as price and price_se."""
    errors = [name for name in names if kind_of(name) is Kind.SPREAD]
    if 2 * len(errors) != len(names):
        return {}
    pairs = {
        value: error
        for value in names
        for error in errors
        if is_about(error, value) and kind_of(error, value) is Kind.ERROR
    }
    return pairs if len({*pairs, *pairs.values()}) == len(names) else {}


def _elements(results: Any) -> Row | None:
    """An array of result objects, as vegas returns for an array-valued integrand."""
    is_array = isinstance(results, np.ndarray)
    if is_array and results.dtype != object:
        return None
    found = []
    for item in results.flat if is_array else results:
        row = _from_names(item)
        if row is None or row.error is None:
            return None
        found.append(row)
    if not found:
        return None
    value, error, *_ = row_of([row.value for row in found], [row.error for row in found])
    shape = results.shape if is_array else value.shape
    epsilon = max(row.epsilon for row in found)
    return Row(value.reshape(shape), error.reshape(shape), epsilon=epsilon)


def _positive(extra: Any) -> float | None:
    if extra is None:
        return None
    plain = type(extra) is int
    number = extra if plain else numbers(extra, "a dof or a count of evaluations of ")[0]
    if isinstance(number, np.ndarray) or not number > 0:
        raise Unreadable(f"returned a dof or a count of evaluations of {show(extra)}, not above 0")
    return float(number)
