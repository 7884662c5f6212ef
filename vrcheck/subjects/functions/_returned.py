"""Reading what an estimator returned: a number, a pair, an Estimate, a dict or another result."""

import contextlib
import dataclasses
import functools
from collections.abc import Collection, Iterator, Mapping
from numbers import Number
from types import SimpleNamespace
from typing import Any

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._estimate import Estimate
from vrcheck.subjects._names import (
    ERRORS,
    ERRORS_BESIDE,
    VALUES,
    Kind,
    is_bookkeeping,
    kind_of,
    topics,
)
from vrcheck.subjects._sources import is_own_class
from vrcheck.subjects.functions._labels import Leaf, is_a, labels_for, labels_of, leaves_in
from vrcheck.subjects.functions._row import LeftOut, Row, UnreadableResult, numbers, row_of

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
        return _pair(value, error)
    if isinstance(result, _PLAIN) and getattr(result, "dtype", None) is not _OBJECTS:
        if not isinstance(result, int) and result.dtype.kind == "c":
            return row_of(result)
        value, epsilon = numbers(result, "")
        return Row(value, None, None, None, None, epsilon)
    if type(result) is Estimate:
        row = _pair(result.value, result.stderr)
        return with_extras(row, result.dof, result.evaluations, result.cost)
    return _from_container(result)


def _from_container(result: Any) -> Row:
    if isinstance(result, Mapping) and _holds_results(result, top=True):
        return _from_dict(result)
    if is_a(result, "pandas", "Series", "DataFrame"):
        return _from_table(result)
    if is_a(result, "xarray", "DataArray"):
        beside = {
            **result.attrs,
            **{k: v for k, v in result.coords.items() if k not in result.dims},
        }
        bars = (v for k, v in beside.items() if k in ERRORS_BESIDE)
        return row_of(result, next(bars, None))
    if row := _from_names(result):
        return row
    if isinstance(result, tuple):
        return _from_tuple(result)
    if isinstance(result, list | np.ndarray) and (rows := _elements(result)):
        return rows
    try:
        return row_of(result)
    except UnreadableResult:
        _refuse_unknown_fields(result)
        raise


def with_whole(row: Row, result: Any) -> Row:
    """The ``row`` that was read from a result, and its reading with each number as a result."""
    with contextlib.suppress(UnreadableResult):
        if isinstance(result, Mapping) and row.error is None:
            return row._replace(whole=read(_spelled_out(result)))
    return row


def _spelled_out(result: Any) -> Any:
    if not isinstance(result, Mapping):
        return result if isinstance(result, Estimate | tuple) else Estimate(result)
    if not _holds_results(result, top=False):
        others = dict(_left_out(result, (), has_error=False))
        result = {key: inner for key, inner in result.items() if str(key) in others}
    return {key: _spelled_out(inner) for key, inner in result.items()}


def with_extras(row: Row, dof: Any, evaluations: Any, cost: Any = None) -> Row:
    """``row`` with those of its degrees of freedom, evaluations and cost that are not None."""
    if dof is None and evaluations is None and cost is None:
        return row
    counts = _positive(dof) or row.dof, _positive(evaluations) or row.evaluations
    spent = _positive(cost, "a cost") or row.cost
    return Row(row.value, row.error, *counts, row.labels, row.epsilon, spent, row.left_out)


def _pair(value: Any, error: Any) -> Row:
    """Either may be a dict, whose keys are then all names of results."""
    if not isinstance(value, Mapping):
        return row_of(value, error)
    if error is None:
        return _from_dict(value) if _holds_results(value, top=False) else read(value)
    return _from_dict(_zipped(value, error))


def _zipped(values: Any, errors: Any) -> Any:
    if not isinstance(values, Mapping):
        return Estimate(values, errors)
    if not isinstance(errors, Mapping) or errors.keys() != values.keys():
        theirs = list(errors) if isinstance(errors, Mapping) else errors
        raise UnreadableResult(
            f"values with the keys {show(list(values))}, and error bars with "
            f"{show(theirs)}. They must match"
        )
    return {key: _zipped(value, errors[key]) for key, value in values.items()}


def _holds_results(result: Mapping[Any, Any], *, top: bool) -> bool:
    """Whether its keys name several results, and not the fields of one."""
    plain = [str(k) for k, v in result.items() if not isinstance(v, Estimate | Mapping | tuple)]
    if any(isinstance(inner, Estimate) for inner in result.values()):
        return True
    if any(name in result for name in VALUES):
        kinds = {kind_of(str(name)) for name in result}
        return not plain and len(result) > 1 and Kind.ERROR not in kinds
    if _pairs(tuple(map(str, result))):
        return True
    # Sigma is as often a model's parameter, and so is no error bar beside several others.
    if not top or len(result) > 2 or "mu" in result:
        plain = [name for name in plain if name != "sigma"]
    ends = [name for name in plain if kind_of(name) is Kind.END]
    errors = (_is_an_error(*each) for each in topics(tuple(plain)).items())
    return bool(result) and len(ends) < 2 and not any(errors)


def _is_an_error(name: str, about: list[str]) -> bool:
    """A name such as s or noise may be a result's own, unless it is about another."""
    if (kind := kind_of(name)) not in (Kind.SPREAD, Kind.OTHER_ERROR):
        return kind is Kind.ERROR
    return "err" in name.lower() or bool(about)


def _from_dict(result: Mapping[Any, Any]) -> Row:
    found = list(_leaf_rows(result, ""))
    paths, rows = [path for path, _ in found], [row for _, row in found]
    if not rows or len(set(paths)) < len(paths):
        raise UnreadableResult(f"the keys {show(paths)}. Each result needs a path of its own")
    bare = [path for path, row in found if row.error is None]
    if bare and len(bare) < len(rows):
        raise UnreadableResult(f"no error bar for {show(bare)}. Give all results one, or none")
    leaves = []
    for path, row in found:
        inner = [leaf._replace(path=f"{path}.{leaf.path}") for leaf in leaves_in(row.labels)]
        leaves += inner or [Leaf(path, np.shape(row.value), row.labels)]
    return Row(
        np.concatenate([np.ravel(row.value) for row in rows]),
        None if bare else np.concatenate([np.ravel(row.error) for row in rows]),
        min((row.dof for row in rows if row.dof), default=None),
        max((row.evaluations for row in rows if row.evaluations), default=None),
        labels_for(tuple(leaves)),
        max(row.epsilon for row in rows),
        max((row.cost for row in rows if row.cost), default=None),
        tuple((f"{path}.{name}", sound) for path, row in found for name, sound in row.left_out),
    )


def _leaf_rows(result: Mapping[Any, Any], above: str) -> Iterator[tuple[str, Row]]:
    bars = _pairs(tuple(map(str, result))) if all(isinstance(k, str) for k in result) else {}
    errors = set(bars.values())
    for key, inner in result.items():
        path = f"{above}{key}"
        if isinstance(inner, Mapping) and _holds_results(inner, top=False):
            yield from _leaf_rows(inner, f"{path}.")
        elif key not in errors:
            try:
                yield path, _pair(inner, result[bars[key]]) if key in bars else read(inner)
            except UnreadableResult as error:
                full = path if error.path is None else f"{path}.{error.path}"
                raise UnreadableResult(error.what, full) from None


def _from_names(result: Any) -> Row | None:
    """A mapping or an object, one of whose fields is named as an estimate."""
    if isinstance(result, np.ndarray | np.generic | str | int | float | list):
        return None
    name = next((name for name in VALUES if _field(result, name) is not None), None)
    if name is None:
        if not hasattr(result, "__array__"):
            _refuse_interval(result, _names(result))
        return None
    bar = _error_bar(result, name)
    row = row_of(_field(result, name), bar and _field(result, bar))
    used = name, bar or "", "dof", "evaluations"
    row = row._replace(left_out=_left_out(result, used, has_error=bool(bar)))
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


def _error_bar(result: Any, value: str) -> str | None:
    """The field with the error of the field ``value``. None only if no other may be it."""
    for name in ERRORS:
        if _field(result, name) is not None:
            return name
    names = [name for name in _names(result) if name != value]
    kinds = {name: kind_of(name, value) for name in names}
    others = [name for name in names if kinds[name] is Kind.UNKNOWN]
    if isinstance(result, tuple) and len(result) == 2:  # in a pair, any name may mean the error
        kinds |= dict.fromkeys(others, Kind.SPREAD)
    about, unknown = topics(tuple(names)), set(others)
    suspects = [
        name
        for name, kind in kinds.items()
        if kind not in _NOT_ABOUT_ERRORS
        and unknown.isdisjoint(about[name])
        and not isinstance(_field(result, name, methods=kind is Kind.ERROR), str | bool | None)
    ]
    sure = [name for name in suspects if kinds[name] is Kind.ERROR]
    if len(sure) == 1 and _field(result, sure[0]) is not None:
        return sure[0]
    if suspects:
        raise _in_doubt(result, value, sure or suspects)
    return None


def _in_doubt(result: Any, value: str, suspects: list[str]) -> UnreadableResult:
    interval = any(kind_of(name, value) is Kind.END for name in suspects)
    return UnreadableResult(
        f"a {type(result).__name__} with {value!r} and {', '.join(map(repr, suspects))}, "
        "and it is not clear what its standard error is. Return (value, stderr), or the value "
        f"alone{'. To judge an interval, use check_interval' if interval else ''}"
    )


def _refuse_interval(result: Any, names: list[str]) -> None:
    ends = [name for name in names if kind_of(name) is Kind.END]
    if len(ends) > 1 or "confidence_interval" in ends or is_a(result, "pandas", "Interval"):
        raise UnreadableResult(
            f"an interval, {show(result)}, and not an estimate. Judge it with "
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
        listed = ", ".join(map(show, names[:_LISTED])) + (", ..." if len(names) > _LISTED else "")
        raise UnreadableResult(
            f"a {kind.__name__} with {listed}, and it is not clear which is the estimate. "
            "Return the tuple (value, stderr), or the value alone. Return several outputs as a "
            "list, or as a dict of vrcheck.Estimate objects to keep their names"
        ) from None


def _from_tuple(result: tuple[Any, ...]) -> Row:
    if len(result) != 2:
        raise UnreadableResult(
            f"a tuple of {len(result)} items, {show(result)}. A tuple means "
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
    about = topics(names)
    bars = {v: error for error in errors for v in about[error] if kind_of(error, v) is Kind.ERROR}
    pairs = {value: bars[value] for value in names if value in bars}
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
    rest = tuple(dict.fromkeys(each for row in found for each in row.left_out))
    return Row(value.reshape(shape), error.reshape(shape), epsilon=epsilon, left_out=rest)


def _positive(extra: Any, what: str = "a dof or a count of evaluations") -> float | None:
    if extra is None:
        return None
    plain = type(extra) is int
    number = extra if plain else numbers(extra, f"{what} of ")[0]
    if isinstance(number, np.ndarray) or not number > 0:
        raise UnreadableResult(f"{what} of {show(extra)}, not above 0")
    return float(number)


def _left_out(result: Any, used: Collection[str], *, has_error: bool) -> LeftOut:
    """Those of its fields that hold numbers, and are neither ``used`` nor bookkeeping."""
    return tuple(
        (str(name), all(sound))
        for name, value in _fields(result).items()
        if name not in used and not is_bookkeeping(str(name), value, has_error)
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
        yield from _without_nan(
            [x for x in _fields(value).values() if isinstance(x, Number | np.ndarray)]
        )
